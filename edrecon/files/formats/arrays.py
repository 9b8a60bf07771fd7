"""NPY and NPZ, and the rules for every file that holds bare arrays."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from edrecon.common.images import Array, size_text
from edrecon.files.formats.scan import Raster, Source

VOLUME_MARK = b"# z, y, x"  # a comment in an NPY header: the last axis is not colour


class Stored(NamedTuple):
    """An array of numbers that is not yet loaded."""

    shape: Sequence[int]
    load: Callable[[], Any]


def layout(source: Source, shape: Sequence[int], volume: bool = False) -> tuple[int, ...]:
    """Return the (z, y, x, channel) that an array's shape stands for, if its size is allowed."""
    sides = [side for side in shape if side != 1]
    channels = sides.pop() if len(sides) > 2 and sides[-1] in (3, 4) and not volume else 1
    if len(sides) not in (2, 3):
        raise source.fault(
            f"holds an array of shape {tuple(shape)}; reshape it to (y, x) or (z, y, x)"
        )
    source.admit(sides)
    return (*[1, *sides][-3:], channels)


def as_raster(source: Source, stored: Stored, volume: bool = False) -> Raster:
    shape = layout(source, stored.shape, volume)
    loaded = stored.load()
    values: Array = loaded.toarray() if hasattr(loaded, "toarray") else loaded
    if values.dtype.kind not in "biuf":
        raise source.fault("holds an array that is not of real numbers; save a plain matrix")
    notes = ("took the last axis as colour",) if shape[-1] > 1 else ()
    native = values.dtype.newbyteorder("=")
    return Raster(np.asarray(values, native, order="C").reshape(shape), notes=notes)


def choose(source: Source, arrays: dict[str, Stored]) -> Raster:
    """Take the named array, or else the only one that can be an image."""

    def breadth(name: str) -> int:
        return sorted([0, 0, *arrays[name].shape])[-2]

    # Scalars and vectors are never images; colour maps and transforms, only if nothing else is.
    names = [name for name in arrays if breadth(name) > 4]
    names = names or [name for name in arrays if breadth(name) > 1]
    listed = ", ".join(f"{name!r} ({size_text(arrays[name].shape)})" for name in names[:8])
    listed += ", …" * (len(names) > 8)
    if source.array in arrays:
        names = [source.array]
    elif not names:
        raise source.fault("holds no 2D or 3D array of numbers; save the image as a plain matrix")
    elif source.array is not None:
        names = [name for name in names if name.endswith((f".{source.array}", f"/{source.array}"))]
        if len(names) != 1:
            raise source.fault(f"has no array {source.array!r}; choose from {listed}")
    elif len(names) > 1:
        raise source.fault(f"holds several arrays, {listed}; choose one with --array")
    raster = as_raster(source, arrays[names[0]])
    return replace(raster, notes=(f"took the array {names[0]!r}", *raster.notes))


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def read_npy(source: Source) -> Raster:
    with source.path.open("rb") as file:
        volume = VOLUME_MARK in file.readline(256)
        file.seek(0)
        shape, dtype = _header(file)
    if dtype.kind not in "biuf":
        held = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise source.fault(f"holds {held}; save a plain array of real numbers")
    load = partial(np.load, source.path, allow_pickle=False)
    return as_raster(source, Stored(shape, load), volume)


def read_npz(source: Source) -> Raster:
    import zipfile

    with zipfile.ZipFile(source.path) as archive:

        def load(member: str) -> Array:
            with archive.open(member) as file:
                return npy.read_array(file, allow_pickle=False)

        members = [name for name in archive.namelist() if name.endswith(".npy")]
        if not members:
            raise source.fault(
                "is a workbook or an archive without arrays; save the sheet as CSV, or unpack it"
            )
        if {"format.npy", "shape.npy", "data.npy"} <= set(members):
            from scipy import sparse

            return as_raster(
                source, Stored(load("shape.npy").tolist(), partial(sparse.load_npz, source.path))
            )
        arrays = {}
        for member in members:
            with archive.open(member) as file:
                shape, dtype = _header(file)
            if dtype.kind in "biuf":
                arrays[member.removesuffix(".npy")] = Stored(shape, partial(load, member))
        return choose(source, arrays)
