"""The compiled module. It trusts its caller: images are uint8 phases, and numbers are in range."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edrecon.engines.flips import FlipEngine
from edrecon.engines.swaps import SwapEngine
from edrecon.images import Image

_Parameters = tuple[float, float, float, float, float, int]

VERSION: str
MAX_RADIUS: float

def vector_level() -> str: ...
def descriptors(
    image: Image, scales: Sequence[int], grey: bool, threads: int
) -> list[list[list[float]]]: ...
def energy(target: Image, image: Image, threads: int) -> float: ...
def grow(
    parameters: _Parameters, initial: Image | None, shape: Sequence[int], limit: int, seed: int
) -> tuple[Image, list[list[int]], Literal["still", "cycle", "unfinished"]]: ...
def fit(target: Image, threads: int) -> _Parameters: ...
def anneal_swaps(
    engine: SwapEngine,
    numbers: Sequence[int],
    threads: int,
    deliver: Callable[..., object],
    progress: Callable[[float], object],
) -> None: ...
def terms() -> list[tuple[str, list[float], int]]: ...
def count(
    images: Sequence[Image], phases: int, names: Sequence[str], threads: int
) -> list[NDArray[np.uint64]]: ...
def anneal_flips(
    engine: FlipEngine,
    numbers: Sequence[int],
    threads: int,
    deliver: Callable[..., object],
    progress: Callable[[float], object],
) -> None: ...
