"""Uneven light: a smooth field across the picture, or blotches under a fine pattern."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from edrecon.files.segmenting.greys import Greys, best_split
from edrecon.files.segmenting.sampling import Places

_PAIRS = 12_000
_WINDOWS = (13, 25, 49)  # in pixels


@dataclass(frozen=True)
class Light:
    """A polynomial field s that turns the grey g into g + s (1 + gain (g − pivot))."""

    shape: Sequence[int]
    weights: NDArray[np.float64]  # of products of Legendre polynomials, one along each axis
    gain: float
    pivot: float

    def remove(self, greys: Greys, places: Places | None = None) -> Greys:
        """Level, in place, the whole picture or the part of it at `places`."""
        field = self.weights.astype(np.float32)
        for side, where in zip(self.shape, places or map(np.arange, self.shape)):
            basis = _basis(where, side, len(self.weights) - 1).astype(np.float32)
            field = np.tensordot(field, basis, (0, 1))
        greys -= field
        greys -= self.pivot
        field *= self.gain
        field += 1
        greys /= field.clip(0.2, out=field)
        greys += self.pivot
        return greys


def _basis(where: NDArray[np.intp], side: int, degree: int) -> NDArray[np.float64]:
    return legvander(2 * where / (side - 1) - 1, degree)


def fit_light(greys: Greys, places: Places, shape: Sequence[int]) -> Light:
    """Fit the light to the differences between pairs of pixels in the sample `greys`.

    Two pixels of one phase differ by the light alone. Pairs that straddle an edge are outliers
    and lose their weight, so no feature is taken for light, however large it is.
    """
    degree = int(np.clip(min(shape[-2:]) // 24, 1, 6 if len(shape) == 2 else 4))
    terms = np.array([t for t in product(range(degree + 1), repeat=len(shape)) if sum(t) <= degree])
    terms = terms[(terms < np.array(shape)).all(axis=1)][1:]
    random, sides = np.random.RandomState(0), np.array(greys.shape)[:, None]  # noqa: NPY002
    first = random.randint(0, sides, (len(shape), _PAIRS))
    reach = sides // 6 + 1
    second = (first + random.randint(-reach, reach + 1, first.shape)).clip(0, sides - 1)

    def design(points: NDArray[np.int_]) -> NDArray[np.float64]:
        axes = zip(places, points, shape, terms.T)
        return np.prod([_basis(at[i], side, degree)[:, n] for at, i, side, n in axes], axis=0)

    pivot = float(greys.mean())
    designs = np.stack([design(first), design(second)])
    seen = np.stack([greys[tuple(first)], greys[tuple(second)]]) - pivot
    slopes = designs[0] - designs[1]
    fitted, gain = np.zeros(len(terms)), 0.0
    for turn in range(24):
        field = designs @ fitted
        grey = ((seen - field) / (1 + gain * field)).mean(axis=0)
        rise, response = field[0] - field[1], 1 + gain * grey
        misfit = seen[0] - seen[1] - rise * response
        scale = 4 * np.quantile(abs(misfit), 0.3) + 1e-6
        trust = 1 / (1 + (misfit / scale) ** 2) ** 2
        columns = np.column_stack([slopes * response[:, None], rise * grey * (turn > 3)])
        weighted = columns.T * trust
        change = np.linalg.lstsq(weighted @ columns, weighted @ misfit, rcond=1e-9)[0]
        fitted += change[:-1]
        limit = 0.8 / (abs(designs @ fitted).max() + 1e-9)
        gain = float(np.clip(gain + change[-1], -limit, limit))

    weights = np.zeros((degree + 1,) * len(shape))
    weights[tuple(terms.T)] = fitted
    return Light(shape, weights, gain, pivot)


def _local_mean(greys: Greys, window: int) -> Greys:
    from scipy import ndimage

    mean = ndimage.uniform_filter(greys, window)
    return ndimage.uniform_filter(mean, window, output=mean)


def remove_blotches(greys: Greys, window: int) -> Greys:
    """Level, in place, all that is wider than `window`."""
    background = _local_mean(greys, window)
    background -= background.mean(dtype=np.float64)
    greys -= background
    return greys


def blotch_window(greys: Greys, phases: int | None, to_beat: float) -> int | None:
    """Return the window whose levelling best separates the phases, if one beats that merit."""
    chosen = None
    for window in (window for window in _WINDOWS if 4 * window <= max(greys.shape)):
        detail = greys - _local_mean(greys, window)
        # A window inside one feature would hollow it out, so each must hold some pattern.
        activity = _local_mean(abs(detail), window // 2)
        if np.quantile(activity, 0.001) < 0.3 * np.median(activity):
            continue
        found = best_split(detail, phases)
        if found and found.merit > to_beat:
            chosen, to_beat = window, found.merit
    return chosen
