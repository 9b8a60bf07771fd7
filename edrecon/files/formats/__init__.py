"""From a file of any known format, or a folder of slices, to grey values."""

from pathlib import Path
from typing import Any

from edrecon.common.images import as_numbers, size_text
from edrecon.files.formats import colour, kinds, slices
from edrecon.files.formats.quiet import quietly
from edrecon.files.formats.scan import Scan, Source

__all__ = ["Scan", "decode"]


def decode(path: Path, array: str | None = None, **layout: Any) -> Scan:
    """Return the grey values in a file, which is known by its content, or in a folder of slices.

    `array` names the array to take from an NPZ, MAT or HDF5 file that holds several. `layout`
    may give the `page`, `shape` and `dtype` of a `Source`.

    >>> decode(Path(__file__).parents[2] / "data" / "target.pgm").values.shape
    (100, 100)
    """
    source = Source(path, array, **layout)
    with quietly():
        with kinds.explained(source):
            files = list(path.iterdir()) if path.is_dir() else None
        raster = (
            kinds.read(source)
            if files is None
            else slices.read(source, files, kinds.read, kinds.is_picture)
        )
        sides = raster.pixels.shape[:3]
        axes = [axis for axis in range(3) if sides[axis] != 1]
        if len(axes) < 2 or 0 in sides:
            shape = size_text(sides[sides[0] == 1 :])
            raise source.fault(f"holds only {shape} values; give an image of at least 2 × 2")
        values, notes = colour.to_grey(raster.pixels, raster.lossy)
    values = as_numbers(values.reshape([sides[axis] for axis in axes]), str(path))

    size = raster.pixel_size
    if size is not None:
        if len(size) == 2 and 0 in axes:
            notes += ("took the slices to be one pixel apart",)
        size = tuple((size[-1], *size)[axis - 3] for axis in axes)
    return Scan(values, size, raster.notes + notes)
