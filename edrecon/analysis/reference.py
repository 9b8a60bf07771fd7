"""Curves by which a result is held against its target, and the target against its own parts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from edrecon import _core
from edrecon.analysis.assessment import Assessment
from edrecon.analysis.curves import CONTACTS, axis_curves, count_histograms, thin
from edrecon.common.checks import real, whole
from edrecon.common.images import PLANES, Curves, Image, Shape
from edrecon.common.sections import Sections, Target, fractions, sections_of, spread

Profile = dict[str, Curves]

DIRECTED = ("interface", "two_point", "cluster", "lineal_path")  # indexed [phase, zyx, distance]
NAMES = ("fraction", *DIRECTED, "patterns", "entropic")
_BUDGET = 2**20  # pixels in one plane's sections
_LEAST_FEATURES = 10  # correlation lengths along a side


@dataclass(frozen=True, eq=False)
class Reference:
    """A target's curves, and how much they vary within it."""

    distances: NDArray[np.int64]
    curves: Profile
    variation: dict[str, float]
    too_small: bool
    area: float
    """The pixels of a section that would tell as much as the whole target."""

    @classmethod
    def of(cls, target: Target) -> "Reference":
        phases, sections = len(target.counts), target.sections
        side = min(max(min(cut.shape) for cut in cuts) for cuts in sections.values())
        first = sections["xy"][len(sections["xy"]) // 2]
        chord = first.size / (1 + np.count_nonzero(np.diff(first)))
        distances = np.append(0, thin(max(1, min(side // 4, max(24, round(4 * chord)))), 40))
        curves = profile(sections, phases, distances)
        curves["fraction"] = np.divide(target.counts, sum(target.counts))
        quarters = [profile(_quarter(sections, i), phases, distances) for i in range(4)]
        uneven = np.std([q["fraction"] for q in quarters], axis=0) > 0.4 * curves["fraction"]
        small = uneven.any() or _correlated(curves, distances, target.shape)
        volume = len(target.shape) == 3 and len(sections["xy"]) > 1
        area = sum(target.counts) / (_chord(curves) if volume else 1)
        variation = _differences([(quarter, curves) for quarter in quarters])
        return cls(distances, curves, variation, bool(small), area)

    @classmethod
    def read(cls, record: dict[str, Any], phases: int) -> "Reference":
        """Return what `record` wrote. Damage raises as it would in a look-up or a conversion."""
        distances = np.array([whole(r, "", 0, 2**28) for r in record["distances"]])
        if distances[:2].tolist() != [0, 1] or (np.diff(distances) <= 0).any():
            raise ValueError
        shapes = {
            "fraction": (phases,),
            "interface": (1, 3, 1),
            "patterns": (phases, 512),
            "entropic": (phases, len(distances) - 1),
        }
        curves = {
            name: np.array(record["curves"][name], float).reshape(
                shapes.get(name, (phases, 3, len(distances)))
            )
            for name in NAMES
        }
        variation = {name: real(record["variation"][name], "", 0) for name in NAMES}
        return cls(
            distances, curves, variation, bool(record["too_small"]), real(record["area"], "", 0)
        )

    def record(self) -> dict[str, Any]:
        """Return the fields as a statistics file holds them."""
        return vars(self)

    def cramps(self, shape: Shape) -> bool:
        """Return whether a result of this shape has no room for even a few of the features."""
        return min(shape) < 2 * _chord(self.curves)

    def profile(self, image: Image) -> Profile:
        """Return a result's curves, to match the target's."""
        phases = len(self.curves["fraction"])
        whole = fractions({"": [image]}, phases)
        return profile(sections_of(image), phases, self.distances) | {"fraction": whole}

    def wanted(self, found: Profile) -> Profile:
        """Return the target's curves, made isotropic if a volume was made from one plane."""
        if np.isnan(found["interface"][0, 0, 0]) or not np.isnan(self.curves["interface"][0, 0, 0]):
            return self.curves
        means = {name: self.curves[name][:, 1:].mean(1, keepdims=True) for name in DIRECTED}
        return self.curves | {name: mean.repeat(3, axis=1) for name, mean in means.items()}

    def assess(self, profiles: list[Profile], shape: Shape) -> Assessment:
        errors = _differences([(found, self.wanted(found)) for found in profiles])
        area = math.prod(shape) / (_chord(self.curves) if len(shape) == 3 else 1)
        # Quarters differ from their own mean as much as thirds would from the truth.
        scatter = math.sqrt(max(1, self.area / 3 / area))
        variation = {name: scatter * value for name, value in self.variation.items()}
        return Assessment(errors, variation, self.too_small)


def _chord(curves: Profile) -> float:
    """Return the mean distance between borders, along the axis where it is least."""
    return 1 / float(np.max(np.nan_to_num(curves["interface"]), initial=1e-9))


def profile(sections: Sections, phases: int, distances: NDArray[np.int64]) -> Profile:
    """Return the mean curves of some sections, with NaN where none reaches."""

    sums, pixels = np.zeros((2, 3, phases, 3, len(distances)))
    cuts = [(plane, cut) for plane, stack in sections.items() for cut in spread(stack, _BUDGET)]
    for (plane, cut), phase in ((pair, phase) for pair in cuts for phase in range(phases)):
        labels = scipy.ndimage.label(cut == phase)[0]
        for axis, across in enumerate(sorted({0, 1, 2} - {PLANES.index(plane)})):
            reached = distances[2 * distances <= cut.shape[axis]]  # a result repeats beyond
            sums[:, phase, across, : len(reached)] += cut.size * axis_curves(labels, axis, reached)
            pixels[:, phase, across, : len(reached)] += cut.size
    two_point, cluster, lineal_path = sums / np.where(pixels, pixels, np.nan)
    some = spread([cut[:1024, :1024] for _, cut in cuts], _BUDGET // 4)
    patterns = [count_histograms(some, 1 << p, [CONTACTS], 1, turned=True) for p in range(phases)]
    return {
        "fraction": fractions(sections, phases),
        "interface": 1 - two_point[..., 1:2].sum(axis=0, keepdims=True),
        "two_point": two_point,
        "cluster": cluster,
        "lineal_path": lineal_path,
        "patterns": np.array([found[CONTACTS] for found in patterns], float),
        "entropic": np.array([_inhomogeneity(some, p, distances[1:]) for p in range(phases)]),
    }


def _inhomogeneity(cuts: list[Image], phase: int, scales: NDArray[np.int64]) -> Curves:
    """Return S_Δ, as the mean over the sections that fit each scale.

    The largest scales are left out: there it depends more on the image's size than on its pattern.
    """
    sums, fits = np.zeros((2, len(scales)))
    for cut in cuts:
        sides = scales[scales <= 1 + min(min(cut.shape) // 4, scales[-1] // 2)].tolist()
        found = _core.descriptors((cut != phase).view(np.uint8), sides, False, 1)
        sums[: len(sides)] += np.reshape(found, (-1, 4))[:, 0]
        fits[: len(sides)] += 1
    return sums / np.where(fits, fits, np.nan)


def _quarter(sections: Sections, number: int) -> Sections:
    def part(cut: Image) -> Image:
        return np.array_split(np.array_split(cut, 2)[number // 2], 2, axis=1)[number % 2]

    return {plane: list(map(part, cuts)) for plane, cuts in sections.items()}


def _scaled(curves: Profile, name: str) -> Curves:
    """Return a statistic freed of the phase fraction, whose scatter would hide all else."""
    phi = curves["fraction"][:, None, None]
    phi = np.where((phi > 0) & (phi < 1), phi, np.nan)
    if name == "two_point":
        return (curves[name] - phi**2) / (phi - phi**2)
    return curves[name] / phi if name in ("cluster", "lineal_path") else curves[name]


def _differences(pairs: list[tuple[Profile, Profile]]) -> dict[str, float]:
    def root_mean_square(name: str) -> float:
        squares = np.square([_scaled(a, name) - _scaled(b, name) for a, b in pairs])
        return float(np.sqrt(np.nansum(squares) / max(1, np.isfinite(squares).sum())))

    return {name: root_mean_square(name) for name in NAMES}


def _correlated(curves: Profile, distances: NDArray[np.int64], shape: Shape) -> bool:
    """Return whether, along some axis, a phase stays correlated over a good part of the target."""
    correlation = _scaled(curves, "two_point")
    for axis, side in enumerate(shape, 3 - len(shape)):
        near = distances <= side / _LEAST_FEATURES
        if not near.all() and (correlation[:, axis, near] > 0.25).all(axis=1).any():
            return True
    return False
