"""The compiled module. It trusts its caller: images are uint8 phases, and numbers are in range.

A struct goes in as an object with the same fields, and comes out as a dict of them.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Image = NDArray[np.uint8]
_Struct = dict[str, Any]

VERSION: str
MAX_RADIUS: float

def descriptors(
    image: _Image, scales: Sequence[int], grey: bool, threads: int
) -> NDArray[np.float64]: ...
def energy(target: _Image, image: _Image, threads: int) -> float: ...
def grow(
    automaton: object, initial: _Image | None, shape: Sequence[int], limit: int, seed: int
) -> _Struct: ...
def fit(target: _Image, threads: int) -> _Struct: ...
def block_conductivity(volume: _Image, probe: object, threads: int) -> list[float]: ...
def count(images: Sequence[_Image], view: object, threads: int) -> _Struct: ...
def conduct(
    image: _Image, problem: object, threads: int, progress: Callable[[float], object]
) -> _Struct: ...
def areas(image: _Image, spacing: Sequence[float]) -> list[tuple[int, float]]: ...
def lengths(image: _Image, spacing: Sequence[float]) -> list[tuple[int, float]]: ...
def diameters(
    image: _Image, spacing: Sequence[float], cells: Sequence[int], threads: int
) -> list[float]: ...

_Callbacks = tuple[Callable[[_Struct], object], Callable[[float], object]]

def anneal_swaps(engine: Any, numbers: Sequence[int], threads: int, calls: _Callbacks) -> None: ...
def anneal_flips(engine: Any, numbers: Sequence[int], threads: int, calls: _Callbacks) -> None: ...
