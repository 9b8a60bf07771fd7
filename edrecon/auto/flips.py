"""The default annealer: single flips, from a coarse grid to the full one."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from edrecon import _core
from edrecon.analysis.curves import Histogram
from edrecon.auto.levels import ISOTROPIC, Level, count_levels, usual_weights
from edrecon.auto.scenario import Auto
from edrecon.auto.schedule import SCHEDULE, Schedule
from edrecon.auto.statistics import Statistics
from edrecon.common.checks import as_shape
from edrecon.common.images import PLANES, Image, Shape, as_phases_of, size_text
from edrecon.common.sections import as_target
from edrecon.engine import Engine

_ANISOTROPY = 1.2  # ratio of two directions' variograms that sampling error rarely reaches


class Term(NamedTuple):
    name: str
    weight: float
    target: Histogram


class View(NamedTuple):
    """The planes across the axis `normal`, with the set `phases` against the rest."""

    normal: int
    phases: int
    terms: list[Term]


@dataclass(frozen=True, eq=False)
class Stage:
    """The annealing of one grid."""

    shape: Shape
    counts: list[int]
    views: list[View]
    temperatures: list[float]


@dataclass(frozen=True, eq=False)
class FlipEngine(Engine):
    stages: list[Stage]
    start: Image | None
    schedule: Schedule
    anneal = _core.anneal_flips


def flip_engine(
    target: Any,
    scenario: Auto,
    start: ArrayLike | None,
    shape: Sequence[int] | None,
    seed: int,
    threads: int,
) -> FlipEngine:
    sides = None if shape is None else as_shape(shape)
    known = target if isinstance(target, Statistics) else as_target(target)
    if start is not None:
        start = as_phases_of(start, len(known.counts), "The start")
        if start.shape != (sides or known.shape):
            raise ValueError(
                f"The start is {size_text(start.shape)} but the result is to be "
                f"{size_text(sides or known.shape)}; give a start of that shape, or none."
            )
    sides = sides or known.shape
    if 0 in _apportion(known.counts, math.prod(sides)):
        raise ValueError(f"{size_text(sides)} has no room for the rarest phase; ask for more.")
    if isinstance(known, Statistics):
        levels = known._levels
    else:
        levels = count_levels(known, threads, isotropic=len(sides) == 3)
    if len(sides) > len(known.shape):
        _warn_of_anisotropy(levels[0])
    coarser = (
        0 if start is not None else max(0, (max(sides) // SCHEDULE.least_side).bit_length() - 1)
    )
    exact = Level([count / sum(known.counts) for count in known.counts], levels[0].histograms)
    levels = [exact, *levels[1 : 1 + coarser]]
    thin = (
        i for i, level in enumerate(levels) if level.variogram()[0, :, 0].mean() > SCHEDULE.thin
    )
    forming = next(thin, len(levels) - 1) if start is None else 1
    stages = [
        Stage(
            *_grid(level, depth, sides, scenario),
            SCHEDULE.temperatures(depth, forming, len(sides), scenario.effort),
        )
        for depth, level in enumerate(levels)
    ]
    return FlipEngine(scenario.name, seed, stages[::-1], start, SCHEDULE)


def _grid(
    level: Level, depth: int, sides: Shape, scenario: Auto
) -> tuple[Shape, list[int], list[View]]:
    shape = (1, *(-(-side >> depth) for side in sides))[-3:]
    counts = _apportion(level.fractions, math.prod(shape))
    planes = ["xy"] if len(sides) == 2 else PLANES if "xz" in level.histograms else [ISOTROPIC] * 3
    # A flip is seen in each plane, and in two sets if there are several phases.
    seen = len(planes) * min(len(counts) - 1, 2)
    factors = {"fraction": 1.0, **cast("dict[str, float]", scenario.terms)}
    weights = {
        name: weight * factors.get(name.partition("/")[0], 0) / seen
        for name, weight in usual_weights(depth).items()
    }
    views = []
    for normal, plane in enumerate(planes):
        for members, histograms in level.histograms[plane].items():
            inside = sum(n for phase, n in enumerate(counts) if members >> phase & 1) / sum(counts)
            if "fraction" in histograms:  # all planes must ask for the same
                histograms = histograms | {"fraction": np.array([1 - inside, inside], np.float32)}
            terms = [
                Term(name, w, histograms[name])
                for name, w in weights.items()
                if w and name in histograms
            ]
            views.append(View(normal, members, terms))
    return shape, counts, views


def _apportion(amounts: Sequence[float], total: int) -> list[int]:
    """Divide `total` in proportion to `amounts`, rounding up the largest remainders."""
    exact = [amount * total / sum(amounts) for amount in amounts]
    counts = [math.floor(amount) for amount in exact]
    for phase in sorted(range(len(exact)), key=lambda p: -(exact[p] % 1))[: total - sum(counts)]:
        counts[phase] += 1
    return counts


def _warn_of_anisotropy(level: Level) -> None:
    """Compare how fast the phase changes along the two axes, and along the two diagonals."""
    unlike = level.variogram()
    rising = np.maximum.accumulate(unlike.mean(axis=(0, 1))) < 0.6
    near = np.nan_to_num(unlike[..., : max(1, rising.sum())]).sum(axis=2) + 1e-9
    if (near.max(axis=1) / near.min(axis=1)).max() > _ANISOTROPY:
        warnings.warn(
            "The slice is clearly not isotropic, but a volume from one slice has no preferred "
            "direction; give three orthogonal slices (--xz, --yz) to keep its orientation.",
            stacklevel=2,
        )
