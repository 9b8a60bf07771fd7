"""The target that a command's files make."""

import warnings
from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import edrecon
from edrecon.cli import reading
from edrecon.images import PLANES


@dataclass(frozen=True)
class Source:
    statistics: edrecon.Statistics
    micrographs: dict[str, edrecon.Micrograph]
    """By the name that each is saved under. Saved statistics have none."""


def add_sources(parser: ArgumentParser, text: str) -> None:
    parser.add_argument("images", nargs="+", type=Path, metavar="IMAGE", help=text)
    parser.add_argument("--xz", type=Path, metavar="FILE", help="a slice with x across and z down")
    parser.add_argument("--yz", type=Path, metavar="FILE", help="a slice with y across and z down")


def paths(options: Namespace) -> dict[str, Path]:
    """Return the files, by the name that each is saved under."""
    first, *others = options.images
    if not (options.xz or options.yz):
        return {"target": first} | {f"target-{i}": path for i, path in enumerate(others, 2)}
    if others or not (options.xz and options.yz):
        raise ValueError("Orthogonal slices come in threes; give one xy IMAGE, --xz and --yz.")
    return {"target": first, "target-xz": options.xz, "target-yz": options.yz}


def load(options: Namespace) -> dict[str, edrecon.Micrograph]:
    from edrecon.files.stored import is_json

    files = paths(options)
    if saved := [path for path in files.values() if is_json(path)]:
        raise ValueError(f"{saved[0]} is not an image; saved statistics go alone to reconstruct.")
    return {name: reading.load(path, options) for name, path in files.items()}


def source(options: Namespace) -> Source:
    from edrecon.files.stored import is_json

    first, *others = paths(options).values()
    if others or not is_json(first):
        micrographs = load(options)
        return Source(measure(micrographs, options.threads), micrographs)
    if reading.settings(options) != reading.defaults():
        raise ValueError(f"{first} holds statistics; leave out the flags that read an image.")
    return Source(edrecon.Statistics.load(first), {})


def measure(micrographs: dict[str, edrecon.Micrograph], threads: int | None) -> edrecon.Statistics:
    first, *others = loaded = list(micrographs.values())
    images, size = [micrograph.image for micrograph in loaded], first.pixel_size
    widths = [m.pixel_size[-1] for m in loaded if m.pixel_size]
    if widths and np.ptp(widths) > 0.02 * min(widths):
        warnings.warn(
            "The images differ in pixel size, but are taken pixel for pixel; resample them alike.",
            stacklevel=1,
        )
    if "target-xz" not in micrographs:
        return edrecon.measure(images, pixel_size=size, threads=threads)
    size = size and ((others[0].pixel_size or size)[0], *size[-2:])
    return edrecon.measure(dict(zip(PLANES, images)), pixel_size=size, threads=threads)
