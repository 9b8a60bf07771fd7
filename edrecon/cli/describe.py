"""The `describe` command."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

import edrecon
from edrecon.analysis.description import summary
from edrecon.auto.stored import as_bytes
from edrecon.cli import options as shared, reading, sources
from edrecon.common.terminal import console
from edrecon.runs.folder import spare

_FORMAT = {"format": "edrecon-description", "format_version": 1}


def configure(parser: ArgumentParser) -> None:
    sources.add_sources(parser, "micrographs or volumes")
    shared.add_output(parser, "FILE", "save their pooled statistics, which reconstruct takes")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="draw the images and curves")
    reading.add_reading(parser)


def run(options: Namespace) -> None:

    paths = sources.paths(options)
    spare(paths.values(), options.output, options.figure)
    micrographs = sources.load(options)
    images = [(paths[key].name, micrograph.image) for key, micrograph in micrographs.items()]
    named = [(name, edrecon.describe(image)) for name, image in images]
    if options.output:
        source = sources.combine(micrographs)
        statistics = edrecon.measure(source.target, pixel_size=source.pixel_size)
        shared.save(options.output, as_bytes(**vars(statistics)), options.force)
    if options.figure:
        from edrecon.report.canvas import rendered
        from edrecon.report.overview import overview

        drawn = rendered(overview(images, named), options.figure)
        shared.save(options.figure, drawn, options.force)
    if options.json:
        records = [{"name": name} | asdict(description) for name, description in named]
        text = json.dumps(_FORMAT | {"images": records}, default=lambda array: array.tolist())
        print(text)
    else:
        console().print(summary(named))
