"""What the reader of each format is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from edrecon.common.images import Array, check_size

DAMAGED = "is truncated or damaged; copy or export it again"


@dataclass(frozen=True)
class Scan:
    """The grey values of a file, as a viewer shows them."""

    values: Array  # (y, x) or (z, y, x); larger is brighter
    pixel_size: tuple[float, ...] | None = None  # metres, one for each axis
    notes: tuple[str, ...] = ()  # what was chosen or left out, as short phrases


@dataclass(frozen=True)
class Raster:
    """Pixels that are still in colour, so that all slices can be made grey alike."""

    pixels: Array  # (z, y, x, channel); the channels are grey or RGB, and then perhaps alpha
    lossy: bool = False
    pixel_size: tuple[float, ...] | None = None  # (y, x), or (z, y, x) where the file gives z
    notes: tuple[str, ...] = ()
    no_data: float | None = None  # the value that the file says marks what was not measured


class Unreadable(ValueError):
    """A fault in our own words, as opposed to a library's."""


@dataclass(frozen=True)
class Source:
    """A file to read."""

    path: Path
    array: str | None = None
    stack: Path | None = None  # the folder of which this file is a slice
    depth: int = 1  # how many slices that folder has
    page: int | None = None  # counted from 1
    shape: tuple[int, ...] | None = None  # of bare voxels, or of one column of text
    dtype: str | None = None

    def fault(self, cause_and_cure: str) -> Unreadable:
        return Unreadable(f"{self.path} {cause_and_cure}.")

    def admit(self, shape: Sequence[int]) -> None:
        """Refuse a size past the limit. Each reader asks before it decodes any pixel."""
        sides = [int(side) for side in (self.depth, *shape) if side != 1]
        try:
            check_size(sides, str(self.stack or self.path))
        except ValueError as error:
            raise Unreadable(str(error)) from None


Reader = Callable[[Source], Raster]
