"""The paper's experiment: many runs of several scenarios from one start."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from edrecon.checks import MAX_RUNS, seed_or_fresh, threads_or_all, whole
from edrecon.descriptors import energy
from edrecon.images import Curves, Image, as_two_phases
from edrecon.printing import Printed
from edrecon.reconstruction import ensemble, run_each
from edrecon.results import Result
from edrecon.scenarios import AnyScenario, Auto, Scenario, as_scenario

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from rich.console import RenderableType

PAPER_SCENARIOS = ("2m", "2b", "2rp", "2r")
_PILOTS = 4


@dataclass(eq=False, repr=False)
class Comparison(Printed):
    """The runs of several scenarios. It prints as a table, and `comparison["2m"]` is a list."""

    target: Image
    scenarios: dict[str, Auto | Scenario]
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


def _welch(a: Curves, b: Curves) -> float:
    from scipy.special import stdtr

    parts = np.array([a.var(ddof=1) / len(a), b.var(ddof=1) / len(b)])
    if not parts.any():
        return float(a[0] == b[0])
    freedom = 1 / np.sum((parts / parts.sum()) ** 2 / [len(a) - 1, len(b) - 1])
    return float(2 * stdtr(freedom, -abs(a.mean() - b.mean()) / np.sqrt(parts.sum())))


def compare(
    target: ArrayLike,
    scenarios: Iterable[AnyScenario] = PAPER_SCENARIOS,
    runs: int = 25,
    *,
    start: ArrayLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: "Executor | None" = None,
    keep: bool = True,
    progress: Callable[[Comparison], object] | None = None,
) -> Comparison:
    """Run each scenario `runs` times from one start, as the paper does.

    Parameters
    ----------
    start
        Takes the place of the automaton's start. The random-start scenarios share another.
        An `Auto` scenario makes its own, and its energy is given by Eq. 3.1 like the others'.
    executor
        Does the runs, as for `ensemble`.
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
    chosen = _by_name([scenarios] if isinstance(scenarios, AnyScenario) else scenarios)
    runs, seed = whole(runs, "runs", 1, MAX_RUNS), seed_or_fresh(seed)
    comparison = Comparison(as_two_phases(target, "The target"), chosen, runs, seed)
    swapping = {name: kind for name, kind in chosen.items() if isinstance(kind, Scenario)}
    starts = _starts(comparison.target, swapping, start, seed, threads_or_all(threads))

    def deliver(result: Result) -> None:
        if result.scenario not in swapping:
            result = replace(result, energy=energy(comparison.target, result.image))
        best = comparison.best.setdefault(result.scenario, result)
        if (result.energy, result.run) < (best.energy, best.run):
            comparison.best[result.scenario] = result
        if keep:
            comparison.results.setdefault(result.scenario, []).append(result)
        comparison.records.append(result.record())
        if progress:
            progress(comparison)

    for name, scenario in chosen.items():
        options: dict[str, Any] = {"scenario": scenario, "start": starts.get(name), "seed": seed}
        run_each(comparison.target, deliver, runs, threads, executor, **options)
    comparison.records.sort(key=lambda row: (list(chosen).index(row["scenario"]), row["run"]))
    for results in comparison.results.values():
        results.sort(key=lambda result: result.run)
    return comparison


def _starts(
    target: Image, scenarios: dict[str, Scenario], given: ArrayLike | None, seed: int, threads: int
) -> dict[str, ArrayLike]:
    """Return each scenario's start: one for all that begin with the automaton, and one random."""
    origins = {scenario.start for scenario in scenarios.values()}
    if given is not None and "automaton" not in origins:
        raise ValueError("No scenario here takes a given start; leave it out, or add 2m.")

    def make(origin: Literal["automaton", "random"]) -> ArrayLike:
        if origin == "random":
            pilot, count = Scenario(start=origin, loops=1), 1
        elif given is None:
            # Every run inherits this start's luck, which only a short annealing shows.
            pilot, count = Scenario(length_factor=0.15 * max(1, target.size / 1e4)), _PILOTS
        else:
            return given
        tried = ensemble(target, count, threads, scenario=pilot, seed=seed)
        return min(tried, key=lambda result: result.energy).start

    made = {origin: make(origin) for origin in sorted(origins)}
    return {name: made[scenario.start] for name, scenario in scenarios.items()}


def _by_name(scenarios: Iterable[AnyScenario]) -> dict[str, Auto | Scenario]:
    named: dict[str, Auto | Scenario] = {}
    for scenario in map(as_scenario, scenarios):
        if named.setdefault(scenario.name, scenario) != scenario:
            raise ValueError(f"Two scenarios are called {scenario.name!r}; give each its own name.")
    if not named:
        raise ValueError("There is no scenario to compare; name at least one, such as 2m.")
    return named
