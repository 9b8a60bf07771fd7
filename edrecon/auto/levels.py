"""The terms' histograms of a target, at each resolution."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from edrecon import _core, _moved
from edrecon.analysis.curves import CONTACTS, Histogram, count_histograms
from edrecon.auto.pyramid import pyramid
from edrecon.common.images import Curves
from edrecon.common.sections import Target, fractions

ISOTROPIC = "isotropic"  # stands for every plane of a volume, where only xy is known


@dataclass(frozen=True, eq=False)
class Level:
    """A target at one resolution."""

    fractions: list[float]
    histograms: dict[str, dict[int, dict[str, Histogram]]]
    """By plane, set of phases (a bit each) and term. NaN marks what the target cannot tell."""
    __setstate__ = _moved.restore

    def variogram(self) -> Curves:
        """Return how unlike two pixels are in the xy plane, from 0 to 1 for independent ones.

        The axes are: along axes or diagonals, which of the two, and the distance less 1.
        """
        phases = _distinct(len(self.fractions))
        unlike = sum(self.histograms["xy"][1 << phase]["two_point/rays"] for phase in phases)
        chance = sum(2 * self.fractions[phase] * (1 - self.fractions[phase]) for phase in phases)
        return np.reshape(unlike, (2, 2, -1)) / max(chance, 1e-12)


def count_levels(target: Target, threads: int, *, isotropic: bool) -> list[Level]:
    phases, levels = len(target.counts), []
    for depth, sections in enumerate(pyramid(target)):
        planes = [(plane, cuts, False) for plane, cuts in sections.items()]
        if isotropic and len(sections) == 1:
            planes.append((ISOTROPIC, sections["xy"], True))
        histograms = {
            plane: {
                members: count_histograms(cuts, members, terms, threads, turned=turned)
                for members, terms in phase_sets(phases, depth).items()
            }
            for plane, cuts, turned in planes
        }
        levels.append(Level(fractions(sections, phases).tolist(), histograms))
    return levels


def usual_weights(depth: int) -> dict[str, float]:
    """Return the weights of the terms that act at the full resolution (0) or at a coarser one."""
    weights = {t["name"]: t["coarse_weight" if depth else "weight"] for t in _core.terms()}
    return {name: weight for name, weight in weights.items() if weight}


def phase_sets(phases: int, depth: int) -> dict[int, list[str]]:
    """Return the sets of phases that are seen against the rest, each with its terms.

    Up to three phases, those of one phase also settle which phases touch. Beyond, pairs do.
    """
    sets = {1 << phase: list(usual_weights(depth)) for phase in _distinct(phases)}
    if phases > 3:
        sets |= {1 << a | 1 << b: [CONTACTS] for a, b in combinations(range(phases), 2)}
    return sets


def _distinct(phases: int) -> range:
    return range(int(phases == 2), phases)  # of two phases, one says it all
