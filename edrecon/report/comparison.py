"""The paper's tables, from a comparison."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from edrecon.comparison import Comparison
from edrecon.description import describe
from edrecon.images import Curves, Image
from edrecon.report.terminal import add_row, console, printable, say, table
from edrecon.results import Loop
from edrecon.scenarios import SCENARIOS, Auto, Scenario

SIGNIFICANCE = 0.05

# Piasecki and Olchawa's figures: best δ, mean δ ± SD, mean accepted and mean steps. Their run
# with γ = 0.85 is a single one.
_PUBLISHED = {
    SCENARIOS["2m"]: ("0.00250", "0.00346 ± 0.00036", "1324", "111501"),
    SCENARIOS["2b"]: ("0.00342", "0.00409 ± 0.00041", "1612", "117054"),
    SCENARIOS["2rp"]: ("0.00306", "0.00435 ± 0.00054", "1341", "117054"),
    SCENARIOS["2r"]: ("0.03002", "0.03419 ± 0.00435", "1047", "117054"),
    Scenario("2m", cooling=0.85): ("0.00201", "", "2331", "106340"),
}


def summary(comparison: Comparison) -> Group:
    """Return Table 1, and what its differences mean."""
    return Group(_table_one(comparison), "", Text(significance(comparison)))


def _table_one(comparison: Comparison) -> Table:
    headers = "", "best δ", "mean δ ± SD", "accepted", "steps", "s a run"
    runs = "1 run" if comparison.runs == 1 else f"{comparison.runs} runs"
    made = table(f"Table 1. Final energy δ, {runs} a scenario, seed {comparison.seed}", headers)
    for name, scenario in comparison.scenarios.items():
        energies = comparison.column(name)
        if not len(energies):
            add_row(made, [name])
            continue
        label = name if len(energies) == comparison.runs else f"{name} ({len(energies)})"
        digits = 5 if energies.max() < 10 else 2
        counts = (_spread(comparison.column(name, key), 0) for key in ("accepted", "steps"))
        seconds = f"{comparison.column(name, 'seconds').mean():.2f}"
        best = f"{energies.min():.{digits}f}"
        add_row(made, [label, best, _spread(energies, digits), *counts, seconds])
        if published := _published(scenario):
            add_row(made, ["  paper", *published], "dim")
            made.caption, made.caption_justify = "The paper's rows are for its own target.", "left"
    return made


def _published(scenario: Auto | Scenario) -> tuple[str, ...] | None:
    return None if isinstance(scenario, Auto) else _PUBLISHED.get(replace(scenario, shortcut=True))


def _spread(values: Curves, digits: int) -> str:
    deviation = f" ± {values.std(ddof=1):.{digits}f}" if values.min() < values.max() else ""
    return f"{values.mean():.{digits}f}{deviation}"


def significance(comparison: Comparison) -> str:
    """Return one sentence on which differences in mean δ are significant."""
    p_values = comparison.p_values()
    if not p_values:
        return "A test of significance needs two scenarios with two runs each."
    order = sorted(comparison.best, key=lambda name: comparison.column(name).mean())
    unclear = [" against ".join(pair) for pair, p in p_values.items() if p >= SIGNIFICANCE]
    if len(unclear) == len(p_values):
        verdict = "no difference is significant"
    elif 2 * len(unclear) > len(p_values):
        clear = [" against ".join(pair) for pair, p in p_values.items() if p < SIGNIFICANCE]
        verdict = f"the only significant differences are {', '.join(clear)}"
    elif unclear:
        verdict = f"every difference is significant except {', '.join(unclear)}"
    else:
        verdict = "every difference is significant"
    test = f"Welch's test with Holm's correction, p < {SIGNIFICANCE}"
    return printable(f"From lowest mean δ the order is {', '.join(order)}, and {verdict} ({test}).")


def clusters(comparison: Comparison) -> Table:
    """Return the sizes of the black clusters in the target and the best runs."""

    def listed(image: Image) -> str:
        tally = Counter(describe(image, reach=1).cluster_sizes[0].tolist())
        return ", ".join(f"{size} ({n})" if n > 1 else str(size) for size, n in tally.items())

    images = [("target", comparison.target), *((n, r.image) for n, r in comparison.best.items())]
    rows = ((name, listed(image)) for name, image in images)
    made = table("Black clusters in the best runs", ["", "pixels (how many)"], rows)
    made.columns[1].justify = "left"
    return made


def table_two(comparison: Comparison) -> Table:
    """Return the accepted moves in each loop of the best runs."""

    def cell(loops: tuple[Loop, ...], i: int) -> str:
        if i >= len(loops):
            return ""
        loop = loops[i]
        return f"{'' if loop.biased else '*'}{loop.accepted} {loop.accepted / loop.steps:6.1%}"

    best = comparison.best
    count = max(len(result.loops) for result in best.values())
    rows = ([i + 1, *(cell(result.loops, i) for result in best.values())] for i in range(count))
    title = "Table 2. Accepted moves and their share α in the best runs (* is random)"
    return table(title, ["loop", *best], rows)


@contextmanager
def watching() -> Iterator[Callable[[Comparison], None]]:
    """Yield a function that shows a comparison's progress: a live table, or a line a run."""

    def log(comparison: Comparison) -> None:
        row = comparison.records[-1]
        line = "{scenario} run {run}: δ {energy:.5f}, {accepted} of {steps} moves, {seconds:.2f} s"
        say(line.format(**row), stderr=True)

    screen = console(stderr=True)
    if not screen.is_terminal:
        yield log
        return
    shown: list[Comparison] = []

    def render() -> Table | str:
        return _table_one(shown[0]) if shown else "Preparing the start and the first runs…"

    with Live(console=screen, transient=True, get_renderable=render):
        yield lambda comparison: None if shown else shown.append(comparison)
