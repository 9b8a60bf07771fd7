"""Information bars and frames."""

from typing import Any

from numpy.typing import NDArray

Region = tuple[int, int, int, int]


def find_picture(values: NDArray[Any]) -> tuple[Region, list[str]]:
    return (0, 0, values.shape[-2], values.shape[-1]), []
