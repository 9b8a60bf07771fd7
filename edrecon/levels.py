"""The terms' histograms of a target, at each resolution."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from edrecon import _core
from edrecon.images import Curves, Image
from edrecon.pyramid import fractions, pyramid
from edrecon.targets import Sample

Shares = NDArray[np.float32]

ISOTROPIC = "isotropic"  # stands for every plane of a volume, where only xy is known
CONTACTS = "patterns/3x3"


@dataclass(frozen=True, eq=False)
class Level:
    """A target at one resolution."""

    fractions: list[float]
    shares: dict[str, dict[int, dict[str, Shares]]]
    """By plane, set of phases (a bit each) and term. NaN marks what the target cannot tell."""

    def variogram(self) -> Curves:
        """Return how unlike two pixels are in the xy plane, from 0 to 1 for independent ones.

        The axes are: along axes or diagonals, which of the two, and the distance less 1.
        """
        phases = _distinct(len(self.fractions))
        unlike = sum(self.shares["xy"][1 << phase]["two_point/rays"] for phase in phases)
        chance = sum(2 * self.fractions[phase] * (1 - self.fractions[phase]) for phase in phases)
        return np.reshape(unlike, (2, 2, -1)) / max(chance, 1e-12)


def count_levels(sample: Sample, threads: int, *, isotropic: bool) -> list[Level]:
    phases, levels = len(sample.counts), []
    for depth, sections in enumerate(pyramid(sample)):
        planes = [(plane, cuts, False) for plane, cuts in sections.items()]
        if isotropic and len(sections) == 1:
            planes.append((ISOTROPIC, sections["xy"], True))
        shares = {
            plane: {
                members: count_shares(cuts, members, terms, threads, turned=turned)
                for members, terms in phase_sets(phases, depth).items()
            }
            for plane, cuts, turned in planes
        }
        levels.append(Level(fractions(sections, phases).tolist(), shares))
    return levels


def usual_weights(depth: int) -> dict[str, float]:
    """Return the weights of the terms that act at the full resolution (0) or at a coarser one."""
    weights = {name: pair[depth > 0] for name, pair, _ in _core.terms()}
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


def count_shares(
    images: list[Image], members: int, terms: list[str], threads: int, *, turned: bool
) -> dict[str, Shares]:
    """Return each term's histogram, as shares of the places within the images' edges.

    If `turned`, the images count in all eight turns and mirrorings.
    """

    def count(turn: int) -> list[NDArray[np.uint64]]:
        views = [np.rot90(image.T if turn > 3 else image, turn) for image in images]
        return _core.count([np.ascontiguousarray(view) for view in views], members, terms, threads)

    def shares(counts: Iterable[NDArray[np.uint64]]) -> Shares:
        found, places = np.reshape(sum(counts), (-1, 2)).T
        # An offset that fits few places is mostly noise.
        return np.where(3 * places > places.max(), found / places.clip(1), np.nan).astype("f4")

    return dict(zip(terms, map(shares, zip(*map(count, range(8 if turned else 1))))))
