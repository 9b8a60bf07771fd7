"""The default annealer: single flips, from a coarse grid to the full one."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edrecon import _core
from edrecon.auto.levels import Level
from edrecon.auto.measuring import image_levels, rays_alone, volume_levels
from edrecon.auto.scenario import Auto
from edrecon.auto.schedule import SCHEDULE, Schedule
from edrecon.auto.stages import Stage, apportion, stages
from edrecon.auto.statistics import Statistics
from edrecon.common.checks import as_shape
from edrecon.common.images import Image, as_phases_of, size_text
from edrecon.common.sections import as_target
from edrecon.engine import Engine

_ANISOTROPY = 1.2  # ratio of two directions' variograms that sampling error rarely reaches


@dataclass(frozen=True, eq=False)
class FlipEngine(Engine):
    stages: list[Stage]
    start: Image | None
    schedule: Schedule
    anneal = _core.anneal_flips

    @property
    def pixels(self) -> int:
        return math.prod(self.stages[-1].shape)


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
    if 0 in apportion(known.counts, math.prod(sides)):
        raise ValueError(f"{size_text(sides)} has no room for the rarest phase; ask for more.")
    if isinstance(known, Statistics):
        levels = known._levels if len(sides) == 2 else known._volume_levels or known._levels
    else:
        levels = (image_levels if len(sides) == 2 else volume_levels)(known, threads)
    if len(sides) > len(known.shape):
        flat = known._levels[0] if isinstance(known, Statistics) else rays_alone(known, threads)
        _warn_of_anisotropy(flat)
    exact = Level([count / sum(known.counts) for count in known.counts], levels[0].histograms)
    plan = stages([exact, *levels[1:]], known.shape, sides, scenario, given=start is not None)
    return FlipEngine(scenario.name, seed, plan, start, SCHEDULE)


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
