"""Make samples that are statistically equivalent to an image."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

import edrecon
from edrecon.cli import options as shared
from edrecon.files.atomic import write_json
from edrecon.files.folder import prepare
from edrecon.files.writing import FORMATS

_OUTPUTS = r"summary\.json|report\.png|target\.\w+|reconstruction-\d+\.\w+"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("image", type=Path, metavar="IMAGE")
    parser.add_argument("-n", "--runs", type=int, default=1, metavar="N", help="how many (1)")
    parser.add_argument("--size", type=shared.size, metavar="WxH", help="default: the image's")
    parser.add_argument("--scenario", choices=edrecon.SCENARIOS, default="2m", help="default: 2m")
    shared.add_running(parser)
    parser.add_argument("--format", choices=FORMATS, default="png", help="default: png")
    shared.add_output(parser, "DIR", "default: the image's name and -edrecon")
    shared.add_reading(parser)
    shared.add_schedule(parser)


def run(options: Namespace) -> None:
    from edrecon.report.canvas import save
    from edrecon.report.overview import overview
    from edrecon.report.terminal import progress_bar, say

    scenario = shared.scenario(options.scenario, options)
    target = shared.read(options.image, options)
    start = edrecon.read(options.start) if options.start else None
    folder = options.output or Path(f"{options.image.stem}-edrecon")
    prepare(folder, _OUTPUTS, options.force)
    records, shown = [], [("target", target)]

    def deliver(result: edrecon.Result) -> None:
        name = f"reconstruction-{result.run + 1:03}"
        edrecon.write(folder / f"{name}.{options.format}", result.image)
        records.append(result.record())
        shown.extend([(name, result.image)] * (result.run < 3))

    with progress_bar("Annealing") as progress:
        edrecon.run_each(
            target,
            deliver,
            options.runs,
            options.threads,
            scenario=scenario,
            start=start,
            seed=options.seed,
            shape=options.size,
            progress=progress,
        )
    edrecon.write(folder / f"target.{options.format}", target)
    summary = {"format_version": 1, "scenario": asdict(scenario), "runs": records}
    write_json(folder / "summary.json", summary)
    described = [(name, image, edrecon.describe(image)) for name, image in shown]
    save(overview(options.image.name, described), folder / "report.png")
    if options.json:
        print(json.dumps(summary))
    say(f"Saved in {folder}", stderr=options.json)
