"""The errors of results, as a table."""

from rich.console import Group

from edrecon.report.terminal import table
from edrecon.survey import Assessment

LABELS = {
    "fraction": "phase fractions",
    "interface": "interface",
    "two_point": "two-point S₂",
    "cluster": "cluster C₂",
    "lineal_path": "lineal path",
    "patterns": "3 × 3 patterns",
    "entropic": "entropic S_Δ",
}
TOO_SMALL = "The target is too small for its features, so its statistics may not be typical."


def summary(found: Assessment) -> Group:
    def row(name: str) -> list[str]:
        error, variation = found.errors[name], found.variation[name]
        verdict = "no" if error <= variation else "yes"
        return [LABELS[name], f"{error:.5f}", f"{variation:.5f}", verdict]

    title = "Errors, beside the variation between the target's own quarters"
    made = table(title, ["", "error", "variation", "matters?"], map(row, LABELS))
    return Group(made, *[TOO_SMALL] * found.too_small)
