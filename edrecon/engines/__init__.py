"""Engines: checked input and all that its runs share, as plain data that the core reads."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from edrecon.engines.base import Engine
from edrecon.engines.flips import flip_engine
from edrecon.engines.swaps import swap_engine
from edrecon.scenarios import Auto, Scenario


def prepare(
    target: Any,
    scenario: Auto | Scenario,
    start: ArrayLike | None,
    shape: Sequence[int] | None,
    seed: int,
    threads: int,
) -> Engine:
    if isinstance(scenario, Auto):
        return flip_engine(target, scenario, start, shape, seed, threads)
    return swap_engine(target, scenario, start, shape, seed, threads)
