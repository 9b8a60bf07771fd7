"""The default annealer: single flips, from a coarse grid to the full one."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from edrecon import _core
from edrecon.analysis.terms import Histogram
from edrecon.auto import enlarging, weights
from edrecon.auto.levels import ISOTROPIC, Level, count_levels
from edrecon.auto.scenario import Auto
from edrecon.auto.schedule import SCHEDULE, Schedule
from edrecon.auto.statistics import Statistics
from edrecon.common.checks import as_shape
from edrecon.common.images import PLANES, Image, Shape, as_phases_of, size_text
from edrecon.common.sections import as_target
from edrecon.engine import Engine

_ANISOTROPY = 1.2  # ratio of two directions' variograms that sampling error rarely reaches


@dataclass(frozen=True, eq=False)
class Stage:
    """The annealing of one grid."""

    shape: Shape
    counts: list[int]
    rule: Histogram
    targets: list[weights.Target]
    contacts: list[list[float]]
    temperatures: list[float]
    wrap: bool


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
    forming = next(thin, len(levels) - 1) if start is None else None
    factors = {"fraction": 1.0, **cast("dict[str, float]", scenario.terms)}
    held = {name.partition("/")[0] for name in levels[0].histograms["xy"][0b10]} - {"fraction"}
    table = (
        weights.WITH_LINES if factors.get("lines") and "lines" in held else weights.WITHOUT_LINES
    )
    if not any(factors.get(name) for name in held):
        raise ValueError(f"The statistics lack those terms; choose from {', '.join(sorted(held))}.")
    stages = []
    for depth, level in enumerate(levels):
        shape = (1, *(-(-side >> depth) for side in sides))[-3:]
        usual = weights.at_depth(table, depth).items()
        chosen = {name: weight * factors.get(name.partition("/")[0], 0) for name, weight in usual}
        pairs = 1 + level.interface() * math.prod(shape)
        cooling = SCHEDULE.temperatures(depth, forming, pairs, scenario.effort)
        wrap = depth > 0 or min(sides) < SCHEDULE.least_walled_side
        stages.append(_stage(level, shape, len(sides), chosen, cooling, wrap))
    return FlipEngine(scenario.name, seed, stages[::-1], start, SCHEDULE)


def _stage(
    level: Level, shape: Shape, ndim: int, terms: dict[str, float], cooling: list[float], wrap: bool
) -> Stage:
    counts = _apportion(level.fractions, math.prod(shape))
    planes = ["xy"] if ndim == 2 else PLANES if "xz" in level.histograms else [ISOTROPIC] * 3
    # A flip is seen in each plane, and in two sets if there are several phases.
    factors = {name: w / (len(planes) * min(len(counts) - 1, 2)) for name, w in terms.items()}
    targets = []
    for normal, plane in enumerate(planes):
        for members, histograms in level.histograms[plane].items():
            inside = sum(n for phase, n in enumerate(counts) if members >> phase & 1) / sum(counts)
            if "fraction" in histograms:  # all planes must ask for the same
                histograms = histograms | {"fraction": np.array([1 - inside, inside], np.float32)}
            targets.append(weights.target(histograms, factors, members, normal))
    rule = np.concatenate(
        [enlarging.rule(level.histograms[plane], len(counts)) for plane in planes]
    )
    barred = level.contacts() < SCHEDULE.rare_contact
    contacts = (SCHEDULE.contact_energy * barred).tolist() if barred.any() else []
    return Stage(shape, counts, rule, targets, contacts, cooling, wrap)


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
