"""VTK image data with one value in each cell, stored inline, as DAMASK keeps its grids."""

import base64
import re
import zlib
from typing import BinaryIO

import numpy as np

from edrecon.common.images import Array, Image
from edrecon.files.formats import pixel_size
from edrecon.files.formats.scan import Raster, Source

_OPENING = """<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt32" \
compressor="vtkZLibDataCompressor">
 <ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{spacing}">
  <Piece Extent="{extent}">
   <CellData Scalars="material">
    <DataArray type="Int32" Name="material" format="binary">
"""
_CLOSING = """
    </DataArray>
   </CellData>
  </Piece>
 </ImageData>
</VTKFile>
"""
_BLOCK = 2**18  # cells compressed at once


def write(file: BinaryIO, phases: Image, size: pixel_size.Size | None) -> None:
    # VTK names its axes x, y, z and lets x run fastest, which is our order in memory.
    sides = (*phases.shape[::-1], 1)[:3]
    steps = (*size[::-1], size[-1])[:3] if size else (1, 1, 1)
    extent = " ".join(f"0 {side}" for side in sides)
    file.write(_OPENING.format(extent=extent, spacing=" ".join(map(str, steps))).encode())
    cells = phases.ravel()
    blocks = [
        zlib.compress(cells[first : first + _BLOCK].astype("<i4").tobytes(), 1)
        for first in range(0, cells.size, _BLOCK)
    ]
    header = [len(blocks), 4 * _BLOCK, 4 * (cells.size % _BLOCK), *map(len, blocks)]
    file.write(base64.b64encode(np.array(header, "<u4").tobytes()))
    file.write(base64.b64encode(b"".join(blocks)))
    file.write(_CLOSING.encode())


def read(source: Source) -> Raster:
    from xml.etree import ElementTree

    foreign = source.fault(
        "is not VTK image data with an inline cell array 'material'; save it as TIFF or NPY"
    )
    with source.path.open("rb") as file:
        head = file.read(2**12)
    extent = re.search(rb'<ImageData[^>]*WholeExtent="([^"]*)"', head)
    if not extent or b'format="appended"' in head:
        raise foreign
    shape = np.diff(np.array(extent[1].split(), int))[::-2].clip(1).tolist()
    source.admit(shape)
    root = ElementTree.parse(source.path).getroot()
    array = root.find(".//CellData/DataArray[@Name='material']")
    if array is None or root.get("byte_order") == "BigEndian":
        raise foreign
    dtype = np.dtype(array.attrib["type"].lower())
    values: Array
    if array.get("format") == "ascii":
        values = np.fromstring(array.text or "", dtype, sep=" ")
    else:
        word = np.dtype(root.get("header_type", "UInt32").lower())
        values = np.frombuffer(_binary(array.text or "", word, "compressor" in root.attrib), dtype)
    steps = root[0].get("Spacing", "").split()[::-1]
    size = None if set(map(float, steps)) == {1} else pixel_size.checked(steps)
    return Raster(values.reshape(*shape, 1), pixel_size=size)


def _binary(text: str, word: np.dtype[np.integer], compressed: bool) -> bytearray:
    # The header and the data may each end in padding, at which a decoder would stop.
    data = b"".join(map(base64.b64decode, re.findall(r"[^=]+=*", text.strip())))
    if not compressed:
        return bytearray(data[word.itemsize :])
    header = np.frombuffer(data, word, 3 + int(np.frombuffer(data, word, 1)[0]))
    result, start = bytearray(), header.nbytes
    for length in header[3:].tolist():
        result += zlib.decompress(data[start : start + length])
        start += length
    return result
