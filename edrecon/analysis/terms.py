"""The histograms that `auto` matches, and counting them.

Saved statistics hold a histogram by its name, so a name's bins must keep their meaning.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edrecon import _core

Histogram = NDArray[np.float32]
"""The relative frequency of each bin."""

CONTACTS = "patterns/3x3"  # the term that tells which phases touch
ALL_TURNS = range(8)  # quarter turns, and then those of the mirror image
CURVES = {"two_point/disc": 264, "two_point/rays": 96, "lineal_path": 192}
"""The terms that the core lays out itself, with their numbers of bins."""


class Stencil(NamedTuple):
    """Its bin is the sum of the weights of the points (z, y, x) that lie in the phase."""

    points: list[list[int]]
    weights: list[int]


class View(NamedTuple):
    """The set `phases` against the rest, with curves in the planes across the axis `normal`."""

    phases: int
    normal: int
    stencils: list[Stencil]
    curves: list[str]


def _stencil(points: Iterable[Sequence[int]], together: int = 1) -> Stencil:
    """Tell every point apart, or count the points in each run of `together`."""
    offsets = np.array([(0, *point)[-3:] for point in points])
    weights = [(together + 1) ** (i // together) for i in range(len(offsets))]
    return Stencil((offsets - offsets.min(axis=0)).tolist(), weights)


def _square(side: int, spacing: int = 1) -> list[tuple[int, ...]]:
    return list(product(range(0, side * spacing, spacing), repeat=2))


def _lines(step: float, together: int, angles: int = 16) -> list[Stencil]:
    """Two parallel lines of six points, two pixels apart, at each angle."""

    def points(angle: float) -> Iterable[list[int]]:
        sine, cosine = math.sin(angle), math.cos(angle)
        for across, i in product((-1, 1), range(6)):
            along = (i - 2.5) * step
            exact = along * sine + across * cosine, along * cosine - across * sine
            yield [math.floor(x + 0.500001) for x in exact]  # a tie rounds alike on every system

    return [_stencil(points(math.pi * i / angles), together) for i in range(angles)]


STENCILS = {
    "fraction": [_stencil(_square(1))],
    "patterns/2x2": [_stencil(_square(2))],
    "patterns/3x3": [_stencil(_square(3))],
    "patterns/3x3 by 2": [_stencil(_square(3, 2))],
    "patterns/3x3 by 4": [_stencil(_square(3, 4))],
    "patterns/4x4": [_stencil(_square(4))],
    "patterns/4x4 by 2": [_stencil(_square(4, 2))],
    "patterns/4x4 rounded": [_stencil(p for p in _square(4) if not set(p) <= {0, 3})],
    "entropic/4": [_stencil(_square(4), 16)],
    "entropic/8": [_stencil(_square(8), 64)],
    "lines/patterns": _lines(3.1, 1),
    "lines/counts": _lines(2.6, 2),
}
"""In the xy plane."""


def bins(name: str) -> int:
    return CURVES.get(name) or sum(1 + sum(stencil.weights) for stencil in STENCILS[name])


def in_order(names: Iterable[str]) -> list[str]:
    """Return terms in the order of a view's bins."""
    return sorted(names, key=lambda name: name in CURVES)


def view(names: Sequence[str], phases: int, normal: int = 0) -> View:
    """Return terms as the core takes them, laid in the planes across the axis `normal`."""
    axes = [(0, 1, 2), (1, 0, 2), (1, 2, 0)][normal]
    stencils = [
        Stencil([[point[axis] for axis in axes] for point in points], weights)
        for name in names
        for points, weights in STENCILS.get(name, [])
    ]
    return View(phases, normal, stencils, [name for name in names if name in CURVES])


def turned(image: NDArray[np.uint8], turn: int) -> NDArray[np.uint8]:
    return np.rot90(image.T if turn > 3 else image, turn)


def count_histograms(
    images: list[NDArray[np.uint8]],
    phases: int,
    terms: list[str],
    threads: int,
    turns: Iterable[int] = (0,),
) -> dict[str, Histogram]:
    """Return each term's frequencies among the places within the images' edges, or else NaN.

    The images count in each of `turns`.
    """
    names, found, places = in_order(terms), 0, 0
    for turn in turns:
        views = [turned(image, turn) for image in images]
        counts = _core.count(list(map(np.ascontiguousarray, views)), view(names, phases), threads)
        found, places = found + counts["found"], places + counts["places"]
    ends = np.cumsum([bins(name) for name in names])
    # An offset that fits few places is mostly noise.
    return {
        name: np.where(3 * room > room.max(), hits / room.clip(1), np.nan).astype(np.float32)
        for name, hits, room in zip(names, np.split(found, ends), np.split(places, ends))
    }
