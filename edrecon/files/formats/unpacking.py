"""Unpacking compressed data, and never more of it than is expected."""

import zlib
from typing import Any

DEFLATE_RATIO = 1032  # the most by which zlib can shrink anything
HARMLESS = 2**27  # bytes that a library may unpack unwatched


def unpack(data: bytes, most: int, codec: str = "zlib") -> bytes:
    """Return the first `most` bytes of a stream of zlib or gzip, bzip2 or LZMA."""
    import bz2
    import lzma

    others: dict[str, Any] = {"bzip2": bz2.BZ2Decompressor, "lzma": lzma.LZMADecompressor}
    stream = others[codec]() if codec in others else zlib.decompressobj(zlib.MAX_WBITS | 32)
    result = stream.decompress(data, max(most, 1))
    if len(result) < most and not stream.eof:
        raise EOFError
    return result


def overflows(data: bytes, most: int, codec: str = "zlib") -> bool:
    """Tell whether a stream holds more than `most` bytes, before a library unpacks all of it."""
    try:
        return len(unpack(data, most + 1, codec)) > most
    except EOFError:
        return False
