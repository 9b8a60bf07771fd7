"""The errors of results, as a table."""

from dataclasses import dataclass

from rich.console import Group

from edrecon.common.terminal import Printed, table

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


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Printed):
    """How far results are from their target. It prints as a table."""

    errors: dict[str, float]
    """Each statistic's root mean square difference from the target's."""
    variation: dict[str, float]
    """The same for the target's own quarters, raised if the results are as small as those. An
    error below it does not matter."""
    too_small: bool
    """Whether the target holds too few features for its statistics to be typical."""

    def __rich__(self) -> Group:
        def row(name: str) -> list[str]:
            error, variation = self.errors[name], self.variation[name]
            verdict = "no" if error <= variation else "yes"
            return [LABELS[name], f"{error:.5f}", f"{variation:.5f}", verdict]

        title = "Errors, beside the variation between the target's own quarters"
        made = table(title, ["", "error", "variation", "matters?"], map(row, LABELS))
        return Group(made, *[TOO_SMALL] * self.too_small)
