"""Making reconstructions: one, many, or one after another."""

from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from edrecon.checks import MAX_RUNS, seed_or_fresh, threads_or_all, whole
from edrecon.engines import Deliver, Progress, swap_engine
from edrecon.results import Result
from edrecon.scenarios import Scenario, as_scenario


def reconstruct(
    target: ArrayLike,
    scenario: str | Scenario = "2m",
    start: ArrayLike | None = None,
    seed: int | None = None,
    shape: Sequence[int] | None = None,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Return one image that is statistically equivalent to `target`.

    Parameters
    ----------
    target
        An image of phases, with 0 the darkest.
    scenario
        A name in `SCENARIOS`, or a `Scenario` of your own.
    start
        The image to anneal, with the target's shape and phase counts. By default one is made.
    seed
        One seed gives one image. By default it is drawn, and recorded in the result.
    shape
        The result's (y, x). By default the target's.
    threads
        By default, all cores. The result does not depend on it.
    progress
        Called now and then with the share of the work that is done.

    Examples
    --------
    >>> from edrecon import energy, stand_in
    >>> result = reconstruct(stand_in(), "2m", seed=1)
    >>> result.energy == energy(stand_in(), result.image)
    True
    """
    return ensemble(
        target,
        1,
        threads,
        scenario=scenario,
        start=start,
        seed=seed,
        shape=shape,
        progress=progress,
    )[0]


def ensemble(
    target: ArrayLike,
    runs: int = 25,
    threads: int | None = None,
    *,
    scenario: str | Scenario = "2m",
    start: ArrayLike | None = None,
    seed: int | None = None,
    shape: Sequence[int] | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Return `runs` independent reconstructions. The keywords are those of `reconstruct`.

    Each run has a start of its own unless `start` is given. Run i depends on the seed and i alone,
    and run 0 is `reconstruct`'s result.

    >>> from edrecon import stand_in
    >>> [result.run for result in ensemble(stand_in(), 3, scenario="2b", seed=1)]
    [0, 1, 2]
    """
    results: list[Result] = []
    run_each(
        target,
        results.append,
        runs,
        threads,
        scenario=scenario,
        start=start,
        seed=seed,
        shape=shape,
        progress=progress,
    )
    return sorted(results, key=lambda result: result.run)


def run_each(
    target: ArrayLike,
    deliver: Deliver,
    runs: int | Iterable[int] = 25,
    threads: int | None = None,
    *,
    scenario: str | Scenario = "2m",
    start: ArrayLike | None = None,
    seed: int | None = None,
    shape: Sequence[int] | None = None,
    progress: Progress | None = None,
) -> None:
    """Do `ensemble`'s runs, but hand each result to `deliver` as it finishes, and keep none.

    `runs` is a count, or the numbers of the runs to do.

    >>> from edrecon import stand_in
    >>> run_each(stand_in(), lambda result: print(result.run), [7], scenario="2b", seed=1)
    7
    """
    if isinstance(runs, Iterable):
        numbers = [whole(number, "A run's number", 0, MAX_RUNS) for number in runs]
    else:
        numbers = list(range(whole(runs, "runs", 1, MAX_RUNS)))
    threads = threads_or_all(threads)
    engine = swap_engine(target, as_scenario(scenario), start, shape, seed_or_fresh(seed), threads)
    if numbers:
        engine.run(
            numbers, threads, deliver, lambda done: progress and progress(done / len(numbers))
        )
