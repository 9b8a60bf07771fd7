"""The labels behind the colours of a picture with a palette."""

from contextlib import suppress
from pathlib import Path

from edrecon.common.images import Array
from edrecon.files.formats.quiet import quietly


def indices(path: Path, colours: Array) -> tuple[int, ...] | None:
    """Return the place of each RGB colour in a file's palette, if it has one that holds them."""
    from PIL import Image

    # Whatever Pillow does not open has no palette that we know of.
    with suppress(OSError, ValueError), quietly(), Image.open(path) as picture:
        if picture.mode == "P" and picture.palette:
            entries = picture.getpalette() or []
            table = [entries[first : first + 3] for first in range(0, len(entries), 3)]
            return tuple(table.index(colour) for colour in colours.tolist())
    return None
