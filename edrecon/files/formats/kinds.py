"""Knowing a file by its first bytes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from edrecon.files.formats import (
    arrays,
    encoding,
    gslib,
    matlab,
    metaimage,
    netpbm,
    pictures,
    stl,
    text,
    tiff,
    vti,
)
from edrecon.files.formats.scan import DAMAGED, Raster, Reader, Source, Unreadable


def _mesh(source: Source) -> Raster:
    raise source.fault("is a mesh, not an image; give the image that it was made from")


_SIGNATURES: dict[bytes, Reader] = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|BM.{12}[\x0c-\x7c]\0\0\0": pictures.read,
    rb"II[*+]\0|MM\0[*+]": tiff.read,
    netpbm.HEADER: netpbm.read,
    rb"\x93NUMPY": arrays.read_npy,
    rb"PK(\x03\x04|\x05\x06)": arrays.read_npz,
    rb"\x89HDF|MATLAB 7\.3 MAT": matlab.read_hdf5,
    rb"MATLAB 5\.0 MAT|.{124}(\0\x01IM|\x01\0MI)": matlab.read,
    rb"[\0-\x34]\0\0\0.{8}[\0\x01]\0\0\0[\x02-\x40]\0\0\0[A-Za-z]": matlab.read,  # version 4
    rb"(<\?xml[^>]*>)?\s*<VTKFile": vti.read,
    rb"(?i)(\*\*[^\n]*\n)*\*(heading|node)\s*[,\n]|solid[^\n]*\n\s*facet|" + stl.MARK: _mesh,
}
_NAMED = (arrays.read_npz, matlab.read, matlab.read_hdf5, gslib.read)


def reader(source: Source) -> Reader | None:
    """Return the reader for a file, or None if its type is unknown."""
    with explained(source):
        if source.path.is_fifo():
            raise source.fault("is a pipe, which can be read only once; save it to a file")
        with source.path.open("rb") as file:
            head = file.read(2**16)
    for signature, found in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return found
    if metaimage.is_header(head):
        return metaimage.read
    if not encoding.is_text(head):
        return None
    return gslib.read if gslib.is_header(head) else text.read


def is_picture(path: Path) -> bool:
    return reader(Source(path)) not in (text.read, _mesh, None)


def parts(path: Path) -> list[Path]:
    """Return a file, and the others that hold its pixels."""
    source = Source(path)
    with suppress(OSError, ValueError), explained(source):  # reading it will say what is wrong
        if reader(source) is metaimage.read:
            return [path, *metaimage.data_files(source)]
    return [path]


def read(source: Source) -> Raster:
    found = reader(source)
    if found is None:
        raise source.fault("is not of a known type; save it as PNG, TIFF, NPY, MAT or CSV")
    with explained(source):
        raster = found(source)
    if source.array is not None and found not in _NAMED:
        return replace(raster, notes=(*raster.notes, "found no named arrays to choose from"))
    return raster


@contextmanager
def explained(source: Source) -> Iterator[None]:
    """Turn whatever a library raises into a sentence with the file, the cause and the cure."""
    try:
        yield
    except Unreadable:
        raise
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{error.filename} does not exist; check its name.") from None
    except MemoryError:
        raise source.fault("does not fit in memory; crop it, or free some memory") from None
    except Exception as error:  # on damaged bytes the decoders raise errors of every class
        if not (isinstance(error, OSError) and error.filename):
            raise source.fault(DAMAGED) from error
        raise type(error)(
            f"Cannot read {error.filename} ({error.strerror}); check its name and permissions."
        ) from None
