"""What a file holds."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Scan:
    """The grey values of a file, as a viewer shows them."""

    values: NDArray[Any]  # (y, x) or (z, y, x); larger is brighter
    lossy: bool = False
    pixel_size: tuple[float, ...] | None = None  # metres, one for each axis
    notes: tuple[str, ...] = ()  # what was chosen or left out, as short phrases
