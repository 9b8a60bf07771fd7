"""The `describe` command."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

import edrecon
from edrecon.cli import options as shared
from edrecon.cli import reading, sources

_FORMAT = {"format": "edrecon-description", "format_version": 1}


def configure(parser: ArgumentParser) -> None:
    sources.add_sources(parser, "micrographs or volumes")
    shared.add_output(parser, "FILE", "save their pooled statistics, which reconstruct takes")
    parser.add_argument("--figure", type=Path, metavar="PNG", help="draw the images and curves")
    reading.add_reading(parser)


def run(options: Namespace) -> None:
    from edrecon.files.stored import as_bytes
    from edrecon.report.description import summary
    from edrecon.report.terminal import console

    micrographs, paths = sources.load(options), sources.paths(options)
    images = [(paths[key].name, micrograph.image) for key, micrograph in micrographs.items()]
    named = [(name, edrecon.describe(image)) for name, image in images]
    if options.output:
        statistics = as_bytes(sources.measure(micrographs, None))
        shared.save(options.output, statistics, options.force)
    if options.figure:
        from edrecon.report.canvas import as_png
        from edrecon.report.overview import overview

        shared.save(options.figure, as_png(overview(images, named)), options.force)
    if options.json:
        records = [{"name": name} | asdict(description) for name, description in named]
        text = json.dumps(_FORMAT | {"images": records}, default=lambda array: array.tolist())
        print(text)
    else:
        console().print(summary(named))
