"""The paper's experiment: many runs of several scenarios from one start."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from edrecon import _core
from edrecon.checks import MAX_RUNS, seed_or_fresh, threads_or_all, whole
from edrecon.engines import swap_engine
from edrecon.images import Curves, Image, as_phases
from edrecon.reconstruction import run_each
from edrecon.results import Result
from edrecon.scenarios import Scenario, as_scenario

if TYPE_CHECKING:
    from rich.console import RenderableType

PAPER_SCENARIOS = ("2m", "2b", "2rp", "2r")


@dataclass(eq=False, repr=False)
class Comparison:
    """The runs of several scenarios. It prints as a table, and `comparison["2m"]` is a list."""

    target: Image
    scenarios: dict[str, Scenario]
    runs: int
    seed: int
    records: list[dict[str, Any]] = field(default_factory=list)
    """One row a run, as `pandas.DataFrame` takes them."""
    best: dict[str, Result] = field(default_factory=dict)
    """Each scenario's run of lowest energy."""
    results: dict[str, list[Result]] = field(default_factory=dict)

    def __getitem__(self, scenario: str) -> list[Result]:
        return self.results[scenario]

    def column(self, scenario: str, name: str = "energy") -> Curves:
        """Return one figure of a scenario's runs: energy, accepted, steps or seconds.

        >>> from edrecon import stand_in
        >>> compare(stand_in(), ["2b"], 2).column("2b", "steps").tolist()
        [117054.0, 117054.0]
        """
        return np.array([row[name] for row in self.records if row["scenario"] == scenario], float)

    def p_values(self) -> dict[tuple[str, str], float]:
        """Return, for each pair of scenarios, the p-value of their difference in mean energy.

        The test is Welch's, with Holm's correction for the number of pairs.

        >>> from edrecon import stand_in
        >>> compare(stand_in(), ["2b", "2r"], 5, seed=1).p_values()["2b", "2r"] < 0.05
        True
        """
        energies = {name: self.column(name) for name in self.scenarios}
        pairs = combinations([name for name in energies if len(energies[name]) > 1], 2)
        raw = {(a, b): _welch(energies[a], energies[b]) for a, b in pairs}
        floor = 0.0
        for rank, pair in enumerate(sorted(raw, key=raw.__getitem__)):
            raw[pair] = floor = max(floor, min(1.0, (len(raw) - rank) * raw[pair]))
        return raw

    def __rich__(self) -> "RenderableType":
        from edrecon.report.comparison import summary

        return summary(self)

    def __repr__(self) -> str:
        from edrecon.report.terminal import as_text

        return as_text(self)


def _welch(a: Curves, b: Curves) -> float:
    from scipy.special import stdtr

    parts = np.array([a.var(ddof=1) / len(a), b.var(ddof=1) / len(b)])
    if not parts.any():
        return float(a[0] == b[0])
    freedom = 1 / np.sum((parts / parts.sum()) ** 2 / [len(a) - 1, len(b) - 1])
    return float(2 * stdtr(freedom, -abs(a.mean() - b.mean()) / np.sqrt(parts.sum())))


def compare(
    target: ArrayLike,
    scenarios: Iterable[str | Scenario] = PAPER_SCENARIOS,
    runs: int = 25,
    *,
    start: ArrayLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    keep: bool = True,
    progress: Callable[[Comparison], object] | None = None,
) -> Comparison:
    """Run each scenario `runs` times from one start, as the paper does.

    Parameters
    ----------
    start
        Takes the place of the automaton's start. The random-start scenarios share another.
    keep
        Whether to keep every result. The records and the best results are always kept.
    progress
        Called with the comparison so far, after each run.

    Examples
    --------
    >>> from edrecon import stand_in
    >>> comparison = compare(stand_in(), ["2m", "2r"], runs=3, seed=1)
    >>> comparison.best["2m"].energy < comparison.best["2r"].energy
    True
    """
    chosen = _by_name([scenarios] if isinstance(scenarios, str | Scenario) else scenarios)
    runs, seed = whole(runs, "runs", 1, MAX_RUNS), seed_or_fresh(seed)
    threads = threads_or_all(threads)
    comparison = Comparison(as_phases(target, "The target"), chosen, runs, seed)
    if start is not None and all(scenario.start == "random" for scenario in chosen.values()):
        raise ValueError("Every scenario here has a random start; leave the start out, or add 2m.")
    starts = {}
    for origin, scenario in {scenario.start: scenario for scenario in chosen.values()}.items():
        given = start if origin == "automaton" else None
        engine = swap_engine(target, scenario, given, None, seed, threads)
        starts[origin] = _core.start(engine, threads)

    def deliver(result: Result) -> None:
        best = comparison.best.setdefault(result.scenario, result)
        if (result.energy, result.run) < (best.energy, best.run):
            comparison.best[result.scenario] = result
        if keep:
            comparison.results.setdefault(result.scenario, []).append(result)
        comparison.records.append(result.record())
        if progress:
            progress(comparison)

    for scenario in chosen.values():
        shared = starts[scenario.start]
        run_each(target, deliver, runs, threads, scenario=scenario, start=shared, seed=seed)
    comparison.records.sort(key=lambda row: (list(chosen).index(row["scenario"]), row["run"]))
    for results in comparison.results.values():
        results.sort(key=lambda result: result.run)
    return comparison


def _by_name(scenarios: Iterable[str | Scenario]) -> dict[str, Scenario]:
    named: dict[str, Scenario] = {}
    for scenario in map(as_scenario, scenarios):
        if named.setdefault(scenario.name, scenario) != scenario:
            raise ValueError(f"Two scenarios are called {scenario.name!r}; give each its own name.")
    if not named:
        raise ValueError("There is no scenario to compare; name at least one, such as 2m.")
    return named
