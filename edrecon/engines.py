"""Engines: checked input and all that its runs share, as plain data that the core reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from edrecon import _core
from edrecon.images import Image, as_shape, as_two_phases, phase_counts, size_text
from edrecon.results import Loop, Result
from edrecon.scenarios import PlannedLoop, Scenario

Deliver = Callable[[Result], object]
Progress = Callable[[float], object]

MAX_SWAP_PIXELS = 512 * 512


@dataclass(frozen=True, eq=False)
class SwapEngine:
    """The paper's annealer. With neither a start nor an automaton, its starts are random."""

    name: str
    seed: int
    target: Image
    start: Image | None
    parameters: tuple[float, float, float, float, float, int] | None
    loops: list[PlannedLoop]
    switch_below: float
    tolerance: float
    shortcut: bool

    def run(
        self, numbers: Sequence[int], threads: int, deliver: Deliver, progress: Progress
    ) -> None:
        _core.anneal_swaps(self, numbers, threads, _wrapping(self, deliver), progress)


def swap_engine(
    target: ArrayLike,
    scenario: Scenario,
    start: ArrayLike | None,
    shape: Sequence[int] | None,
    seed: int,
    threads: int,
) -> SwapEngine:
    target = as_two_phases(target, "The target")
    if target.size > MAX_SWAP_PIXELS:
        raise ValueError(
            f"The target is {size_text(target.shape)}, but the paper's objective can afford only "
            f"{MAX_SWAP_PIXELS:,} pixels (512 × 512); crop it (--crop 512x512)."
        )
    if shape is not None and as_shape(shape) != target.shape:
        raise ValueError(
            f"The paper's scenarios keep the target's size, {size_text(target.shape)}; "
            "leave the size out."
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
        _core.fit(target, threads) if grown else None,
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


def _wrapping(engine: SwapEngine, deliver: Deliver) -> Callable[..., None]:
    """Return a receiver of the core's bare values that delivers results."""

    def receive(
        run: int, image: Image, start: Image, energy: float, loops: Any, *rest: Any
    ) -> None:
        records = tuple(Loop(*loop) for loop in loops)
        deliver(Result(engine.name, engine.seed, run, image, start, energy, records, *rest))

    return receive
