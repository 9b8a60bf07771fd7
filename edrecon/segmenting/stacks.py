"""Mishaps between the slices of a stack: a blank one, and steps in brightness."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from edrecon.common.images import few_levels
from edrecon.segmenting.greys import Greys, best_split
from edrecon.segmenting.regions import Mask, runs
from edrecon.segmenting.sampling import mosaic, sample
from edrecon.segmenting.texture import is_grainy

_SIDE = 128  # pixels, to which each slice is thinned
_STEP = 0.04  # of the range of greys: a smaller step moves no threshold much


def _thinned(volume: NDArray[Any]) -> NDArray[Any]:
    return volume[:, :: 1 + volume.shape[1] // _SIDE, :: 1 + volume.shape[2] // _SIDE]


def blank_slices(volume: NDArray[Any]) -> Mask:
    """Return which slices show nothing, though the one beside them is full of features."""
    thinned = _thinned(volume)
    plain = volume.min(axis=(1, 2)) == volume.max(axis=(1, 2))
    blank = np.zeros(len(volume), bool)
    if plain.all() or min(volume.shape[1:]) < 16:
        return blank
    spreads, means = thinned.std(axis=(1, 2), dtype=float), thinned.mean(axis=(1, 2))
    dull = spreads <= 0.5 * np.median(spreads[~plain])
    inner = [run for run in runs(dull) if run.start > 0 and run.stop < len(volume)]
    layered = sum(run.stop - run.start for run in inner) > max(3, len(volume) // 20)
    if not dull.all() and is_grainy(thinned[~plain]):
        # With the beam off there is still grain, but about a grey that the material lacks.
        low, high = np.quantile(thinned[~dull], [0.002, 0.998])
        foreign = dull & ((means < low) | (means > high))
        return foreign | (plain & (not layered or not (dull & ~plain).any()))
    if layered:
        return blank
    for run in runs(plain):
        beside = [z for z in (run.start - 1, run.stop) if 0 <= z < len(volume)]
        grey = volume[run.start, 0, 0]
        # Whole particles thin out toward a face, where cut ones do not.
        filled = abs(means - grey)
        cut = filled[beside].max() > 0.7 * np.median(filled[~plain])
        blank[run] = cut and all(not dull[z] and _is_full(volume[z] != grey) for z in beside)
    return blank


def _is_full(features: Mask) -> bool:
    """Tell whether a slice has too many features for all to end there by chance or design."""
    if all(len(runs(features.any(axis=axis))) > 1 for axis in (0, 1)):  # sparse, or a lattice
        return False
    pieces = sum(scipy.ndimage.label(side)[1] for side in (features, ~features))
    return bool(pieces > 25 or (pieces > 3 and features.mean() > 0.15))


def relabelled_at(volume: NDArray[Any]) -> int:
    """Return the first slice that carries on the pattern of the last in other values, or 0."""
    thinned = _thinned(volume)
    levels = [few_levels(one) for one in thinned]
    for z in range(1, len(volume)):
        old, new = levels[z - 1], levels[z]
        if old is None or new is None or not 1 < len(old) == len(new) or (old == new).all():
            continue
        before, after = np.searchsorted(old, thinned[z - 1]), np.searchsorted(new, thinned[z])
        if np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.6:
            return z
    return 0


def _change(before: Greys, after: Greys, least: float) -> tuple[float, float] | None:
    """Return the gain and offset that match a slice to the last, if their light differs."""
    # These pixels keep their phase from slice to slice, so their greys change with the light alone.
    was, now = before > before.mean(), after > after.mean()
    kept = ~was & ~now, was & now
    if not all(one.any() for one in kept):
        return None
    old, new = (np.array([np.median(greys[one]) for one in kept]) for greys in (before, after))
    gain, spread = np.ptp(old) / np.ptp(new), before.std() / after.std()
    if not 0.4 < spread < 2.5 or abs(new - old).max() < least:
        return None
    if not 0.7 < gain / spread < 1 / 0.7:  # a rare phase has come or gone
        return None
    return gain, old[0] - gain * new[0]


def level_slices(greys: Greys, phases: int | None) -> int:
    """Undo sudden changes of brightness or contrast, in place. Return how many there were."""
    thinned = _thinned(greys).reshape(len(greys), -1)
    least = _STEP * np.ptp(np.quantile(thinned, [0.002, 0.998]))
    gains, offsets, steps = np.ones(len(greys)), np.zeros(len(greys)), 0
    for z in range(1, len(greys)):
        gain, offset = _change(thinned[z - 1], thinned[z], least) or (1, 0)
        steps += (gain, offset) != (1, 0)
        gains[z], offsets[z] = gains[z - 1] * gain, gains[z - 1] * offset + offsets[z - 1]
    if not steps:
        return 0

    usual = np.argsort(gains / 2 + offsets)[len(greys) // 2]  # this slice keeps its greys
    scale = (gains / gains[usual]).astype(np.float32)[:, None, None]
    shift = ((offsets - offsets[usual]) / gains[usual]).astype(np.float32)[:, None, None]
    part, sampled = sample(greys), mosaic(greys.shape)[0]
    even = part * scale[sampled] + shift[sampled]
    found, better = (
        best_split(scipy.ndimage.uniform_filter(one, (1, 3, 3)), phases) for one in (part, even)
    )
    if not (found and better) or better.merit < found.merit + 0.02:
        return 0  # they were the material's own layers
    greys *= scale
    greys += shift
    return steps
