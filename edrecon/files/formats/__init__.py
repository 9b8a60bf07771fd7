"""From a file of any known format to grey values."""

from pathlib import Path

import numpy as np

from edrecon.files.formats.scan import Scan
from edrecon.images import as_numbers

__all__ = ["Scan", "decode"]


def decode(path: Path, array: str | None = None) -> Scan:
    """Return the grey values in a file."""
    import tifffile
    from PIL import Image

    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"\x93NUMPY"):
        return Scan(as_numbers(np.load(path), str(path)))
    with Image.open(path) as picture:
        if picture.format == "TIFF" and picture.mode not in ("P", "RGB", "RGBA"):
            return Scan(as_numbers(tifffile.imread(path), str(path)))
        grey = picture if picture.mode.startswith(("I", "F")) else picture.convert("L")
        return Scan(as_numbers(np.asarray(grey), str(path)), picture.format == "JPEG")
