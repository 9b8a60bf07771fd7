"""MATLAB files, and HDF5, which is what their version 7.3 is."""

import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from edrecon.files.formats.arrays import Stored, choose, layout
from edrecon.files.formats.scan import DAMAGED, Raster, Source

_NUMBERS = r"double|single|logical|sparse|u?int\d+"
_COMPRESSED = 15
_DIMENSIONS = rb"(?s)\x06\0\0\0\x08\0\0\0.{8}\x05\0\0\0(?:\x08\0\0\0(.{8})|\x0c\0\0\0(.{12}))"


def read(source: Source) -> Raster:
    from scipy import io

    def load(name: str) -> Any:
        with source.path.open("rb") as file:
            return io.loadmat(file, variable_names=[name])[name]

    starts = list(_starts(source))
    with source.path.open("rb") as file:
        variables = io.whosmat(file)
    arrays = {}
    for index, (name, shape, kind) in enumerate(variables):
        if re.fullmatch(_NUMBERS, kind) and not name.startswith("__"):
            arrays[name] = Stored(shape, partial(load, name))
        elif kind in ("struct", "cell") and source.array not in [one[0] for one in variables]:
            # SciPy loads a struct whole, so look for the sizes of its members first.
            for found in re.findall(_DIMENSIONS, b"".join(starts[index : index + 1])):
                sides = np.frombuffer(b"".join(found), "<i4").tolist()
                if min(sides[:2]) > 1:
                    layout(source, sides)
            arrays.update(_members(name, load(name)))
        elif kind in ("struct", "cell") and source.array == name:
            return choose(Source(source.path), dict(_members(name, load(name))))
    return choose(source, arrays)


def _starts(source: Source) -> Iterator[bytes]:
    """Yield the first bytes of each variable, and refuse a file that ends inside one."""
    size = source.path.stat().st_size
    with source.path.open("rb") as file:
        if not file.read(128).endswith(b"\0\x01IM"):
            return
        while len(tag := file.read(8)) == 8:
            kind, length = struct.unpack("<II", tag)
            end = file.tell() + length
            if end > size:
                raise source.fault(DAMAGED)
            data = file.read(min(length, 2**16))
            yield zlib.decompressobj().decompress(data, 2**16) if kind == _COMPRESSED else data
            file.seek(end)


def _members(name: str, value: Any) -> Iterator[tuple[str, Stored]]:
    """Yield the matrices in a struct or a cell array, under the names that MATLAB would use."""
    if value.dtype.kind in "biuf":
        yield name, Stored(value.shape, lambda: value)
    elif value.dtype.names:
        for index, item in enumerate(value.ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names:
                if hasattr(item[field], "dtype"):
                    yield from _members(f"{owner}.{field}", item[field])
    elif value.dtype.hasobject:
        for index, item in enumerate(value.ravel("F"), 1):
            if hasattr(item, "dtype"):
                yield from _members(f"{name}{{{index}}}", item)


def read_hdf5(source: Source) -> Raster:
    import h5py

    with source.path.open("rb") as file, h5py.File(file) as archive:
        matlab = archive.userblock_size > 0
        arrays = {}

        def visit(name: str, node: Any) -> None:
            name = name.replace("/", ".") if matlab else name
            kind = np.asarray(node.attrs.get("MATLAB_class", "double"), "S").item().decode()
            if not re.fullmatch(_NUMBERS, kind) or name.startswith("#subsystem#"):
                return
            if "MATLAB_sparse" in node.attrs:
                shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
                arrays[name] = Stored(shape, partial(_sparse, node, shape))
            elif isinstance(node, h5py.Dataset) and node.dtype.kind in "biuf" and node.shape:
                # MATLAB stores its axes in reverse.
                turned = Stored(node.shape[::-1], lambda: node[()].T)
                arrays[name] = turned if matlab else Stored(node.shape, lambda: node[()])

        archive.visititems(visit)
        return choose(source, arrays)


def _sparse(node: Any, shape: tuple[int, int]) -> Any:
    from scipy import sparse

    if "data" not in node:
        return np.zeros(shape, bool)
    matrix = sparse.csc_array((node["data"][()], node["ir"][()], node["jc"][()]), shape)
    matrix.check_format()
    return matrix
