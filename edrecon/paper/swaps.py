"""The paper's annealer: swaps on the entropic energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from edrecon import _core
from edrecon.common.checks import as_shape
from edrecon.common.images import Image, as_two_phases, phase_counts, size_text
from edrecon.engine import Engine
from edrecon.paper.automaton import Automaton
from edrecon.paper.scenario import PlannedLoop, Scenario

MAX_SWAP_PIXELS = 512 * 512


@dataclass(frozen=True, eq=False)
class SwapEngine(Engine):
    """With neither a start nor an automaton, starts are random."""

    target: Image
    start: Image | None
    automaton: Automaton | None
    loops: list[PlannedLoop]
    switch_below: float
    tolerance: float
    shortcut: bool
    anneal = _core.anneal_swaps


def swap_engine(
    target: Any,
    scenario: Scenario,
    start: ArrayLike | None,
    shape: Sequence[int] | None,
    seed: int,
    threads: int,
) -> SwapEngine:
    if shape is not None and len(as_shape(shape)) == 3:
        raise ValueError("The paper's scenarios cannot make a volume; use the auto scenario.")
    target = as_two_phases(target, "The target")
    if target.size > MAX_SWAP_PIXELS:
        raise ValueError(
            f"The target is {size_text(target.shape)}, but the paper's objective can afford only "
            f"{MAX_SWAP_PIXELS:,} pixels (512 × 512); crop it (--crop 512x512) or use auto."
        )
    if shape is not None and as_shape(shape) != target.shape:
        raise ValueError(
            f"The paper's scenarios keep the target's size, {size_text(target.shape)}; "
            "leave the size out, or use auto."
        )
    if start is not None:
        start = as_two_phases(start, "The start")
        _check_start(start, target)
    grown = start is None and scenario.start == "automaton"
    return SwapEngine(
        scenario.name,
        seed,
        target,
        start,
        Automaton.fit(target, threads=threads) if grown else None,
        scenario.plan(target.size),
        scenario.switch_below,
        scenario.tolerance,
        bool(scenario.shortcut),
    )


def _check_start(start: Image, target: Image) -> None:
    if start.shape != target.shape:
        raise ValueError(
            f"The start is {size_text(start.shape)} but the target is {size_text(target.shape)}; "
            "give a start of the target's shape, or none."
        )
    found, wanted = phase_counts(start)[0], phase_counts(target)[0]
    if found != wanted:
        raise ValueError(
            f"The start has {found} black pixels but the target has {wanted}, and swaps keep the "
            "count; give a start with the same count, or none."
        )
