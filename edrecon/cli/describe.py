"""The `describe` command."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from pathlib import Path

import edrecon
from edrecon.analysis.description import summary
from edrecon.auto.stored import as_bytes
from edrecon.cli import options as shared, reading, sources
from edrecon.common.terminal import console, waiting
from edrecon.runs.folder import spare

_FORMAT = {"format": "edrecon-description", "format_version": 1}


def configure(parser: ArgumentParser) -> None:
    sources.add_sources(parser, "micrographs or volumes")
    shared.add_output(parser, "FILE", "save their pooled statistics, which reconstruct takes")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="draw the images and curves")
    shared.add_pixel_size(parser)
    reading.add_reading(parser)


def run(options: Namespace) -> None:

    paths = sources.paths(options)
    spare(paths.values(), options.output, options.figure)
    micrographs = sources.load(options)
    images = [(paths[key].name, micrograph.image) for key, micrograph in micrographs.items()]
    sizes = [sources.pixel_size(micrograph, options) for micrograph in micrographs.values()]
    with waiting("Measuring"):
        named = [(n, edrecon.describe(i, pixel_size=size)) for (n, i), size in zip(images, sizes)]
    if options.output:
        if options.given_size:
            pairs = zip(micrographs.items(), sizes)
            micrographs = {key: replace(one, pixel_size=size) for (key, one), size in pairs}
        source = sources.combine(micrographs, options)
        statistics = edrecon.measure(source.target, pixel_size=source.pixel_size)
        statistics = replace(statistics, labels=source.labels)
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
