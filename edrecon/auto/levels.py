"""The terms' histograms of a target, at each resolution."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from edrecon.analysis.terms import ALL_TURNS, CONTACTS, Histogram, count_histograms
from edrecon.auto.enlarging import ENLARGEMENT, count_rule
from edrecon.auto.pyramid import pyramid
from edrecon.auto.weights import WITH_LINES, WITHOUT_LINES, at_depth
from edrecon.common.images import Curves, Image
from edrecon.common.sections import Target, fractions

ISOTROPIC = "isotropic"  # stands for every plane of a volume, where only xy is known
_LEAST_FOR_PATTERNS = 90 * 90  # pixels; with fewer, whole grains recurred in the results
_LEAST_UNTURNED = 128 * 128  # the same, unless a coarse level is pooled with its half turn
_RETIRED = ("patterns/4x4", "patterns/4x4 by 2")  # only the statistics of 0.1.0 hold them


@dataclass(frozen=True, eq=False)
class Level:
    """A target at one resolution."""

    fractions: list[float]
    histograms: dict[str, dict[int, dict[str, Histogram]]]
    """By plane, set of phases (a bit each) and term. NaN marks what the target cannot tell."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open the pickles of 0.1.0 too."""
        vars(self).update({key.replace("shares", "histograms"): state[key] for key in state})

    def interface(self) -> float:
        """Return the unlike neighbours that a pixel has along one axis, summed over the phases."""
        views = (self.histograms["xy"][1 << phase] for phase in distinct(len(self.fractions)))
        return float(sum(np.nanmean(view["two_point/rays"][[0, 24]]) for view in views))

    def contacts(self) -> Curves:
        """Return how often two phases share a face, over how often they would by chance."""
        count = len(self.fractions)
        ratios, everything = np.ones((count, count)), (1 << count) - 1
        if count == 2 or CONTACTS not in self.histograms["xy"][1]:
            return ratios
        bits = np.arange(512)[:, None] >> np.array([4, 5, 7]) & 1  # the centre, right and below
        faces = (bits[:, 1:] != bits[:, :1]).sum(axis=1)

        def border(members: int) -> float:
            views = (v.get(members) or v[everything ^ members] for v in self.histograms.values())
            return float(np.nansum([view.get(CONTACTS, 0 * faces) @ faces for view in views]))

        own = np.array([border(1 << phase) for phase in range(count)]) + 1e-12
        for a, b in combinations(range(count), 2):
            shared = (own[a] + own[b] - border(1 << a | 1 << b)) / 2
            ratios[a, b] = ratios[b, a] = shared * own.sum() / (own[a] * own[b])
        return ratios

    def variogram(self) -> Curves:
        """Return how unlike two pixels are in the xy plane, from 0 to 1 for independent ones.

        The axes are: along axes or diagonals, which of the two, and the distance less 1.
        """
        phases = distinct(len(self.fractions))
        unlike = sum(self.histograms["xy"][1 << phase]["two_point/rays"] for phase in phases)
        chance = sum(2 * self.fractions[phase] * (1 - self.fractions[phase]) for phase in phases)
        return np.reshape(unlike, (2, 2, -1)) / max(chance, 1e-12)


def count_levels(target: Target, threads: int, *, isotropic: bool) -> list[Level]:
    phases, levels = len(target.counts), []
    pixels = sum(cut.size for cut in target.sections["xy"])
    for depth, (sections, families) in enumerate(pyramid(target)):
        planes: dict[str, tuple[str, Sequence[int]]] = {plane: (plane, [0]) for plane in sections}
        if isotropic and len(planes) == 1:
            planes[ISOTROPIC] = "xy", ALL_TURNS
        histograms = {}
        for name, (plane, turns) in planes.items():
            histograms[name] = _count(
                sections[plane], phases, depth, pixels >> 2 * depth, threads, turns
            )
            for phase in distinct(phases) if depth else ():
                histograms[name][1 << phase][ENLARGEMENT] = count_rule(
                    families[plane], phase, turns
                )
        levels.append(Level(fractions(sections, phases).tolist(), histograms))
    return levels


def _count(
    cuts: list[Image], phases: int, depth: int, pixels: int, threads: int, turns: Sequence[int]
) -> dict[int, dict[str, Histogram]]:
    """Count one plane of a level that has this many pixels of its own."""
    names = at_depth(WITH_LINES, depth) | at_depth(WITHOUT_LINES, depth)
    terms = [name for name in names if name not in _RETIRED and not name.startswith("lines")]
    # In a small image the lines would spell out the image itself. So there they tell less.
    lines = "lines/patterns" if pixels >= _LEAST_FOR_PATTERNS else "lines/counts"
    blurred = sorted({*turns, 2}) if depth and pixels < _LEAST_UNTURNED else turns
    counted = {}
    for members, chosen in phase_sets(phases, terms).items():
        found = count_histograms(cuts, members, chosen, threads, turns)
        if chosen is terms:
            found |= count_histograms(cuts, members, [lines], threads, blurred)
        counted[members] = {name: row for name, row in found.items() if not np.isnan(row).all()}
    return counted


def phase_sets(phases: int, terms: list[str]) -> dict[int, list[str]]:
    """Return the sets of phases that are seen against the rest, each with its terms.

    Up to three phases, those of one phase also settle which phases touch. Beyond, pairs do.
    """
    sets = {1 << phase: terms for phase in distinct(phases)}
    if phases > 3:
        sets |= {1 << a | 1 << b: [CONTACTS] for a, b in combinations(range(phases), 2)}
    return sets


def distinct(phases: int) -> range:
    return range(int(phases == 2), phases)  # of two phases, one says it all
