"""Measure images, and show their statistics side by side."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

import edrecon
from edrecon.cli import options as shared

_FORMAT = {"format": "edrecon-description", "format_version": 1}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("images", nargs="+", type=Path, metavar="IMAGE")
    parser.add_argument("--json", action="store_true", help="print the whole curves as JSON")
    shared.add_reading(parser)


def run(options: Namespace) -> None:
    from edrecon.report.description import summary
    from edrecon.report.terminal import console

    named = [(path.name, edrecon.describe(shared.read(path, options))) for path in options.images]
    if options.json:
        images = [{"name": name} | asdict(description) for name, description in named]
        print(json.dumps(_FORMAT | {"images": images}, default=lambda array: array.tolist()))
    else:
        console().print(summary(named))
