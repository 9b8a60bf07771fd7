"""Each property of the bulk, and the effect of each cause of error on it.

Transport is reckoned in square roots, which fall linearly to 0 at a percolation threshold.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from edrecon.bulk.effective_medium import fit_threshold, solve_medium
from edrecon.bulk.intervals import Effects, Estimate, combine
from edrecon.bulk.samples import Problem, Solved
from edrecon.bulk.survey import LEVEL, Survey
from edrecon.target.images import Floats


class Calibration(NamedTuple):
    """The method's own errors, as benchmarks/calibration.py finds them on drawn materials."""

    threshold_error: float = 0.053
    """The standard error of the samples' percolation threshold, over the root of the fraction."""
    length_bias: float = 0.026
    """The logarithm of the hydraulic length, √(permeability / diffusivity), is too high by this."""
    length_error: float = 0.052
    """Its standard error."""


CALIBRATION = Calibration()
_UNSEEN_STRETCH = 0.1  # of the logarithm of lengths out of the plane; an assumption
_AXIS_ERROR = 0.1  # of the logarithm of one axis's root; a margin, for few cases were solved
_SURFACE_ERROR = 0.015  # of its logarithm: counts of crossings against the voxels' surface in 3D
_THREE_PLANES = 0.07  # the same for each unit of stretch; they miss 15% of parallel layers
_SOLVER_ERROR = 0.001  # of a root
_KOZENY = 2  # the permeability is about the diffusivity times (porosity / surface)² over this
_STEP = 1e-4  # of a finite difference
_EDGE = 1e-6  # how near a threshold may come to 0 and 1
_Z = float(scipy.special.ndtri((1 + LEVEL) / 2))

Response = Callable[[Floats], float]
"""A property as a function of a survey's `means`."""


def estimate_fractions(survey: Survey) -> list[Estimate]:
    return [
        combine(value, _vary_image(survey, np.eye(len(survey.means))[phase].dot), {}, (0, 1))
        for phase, value in enumerate(survey.fractions)
    ]


def estimate_surfaces(survey: Survey) -> list[Estimate]:
    found = []
    for value, row in zip(survey.surface, np.eye(len(survey.means))[len(survey.fractions) :]):
        error = math.hypot(_SURFACE_ERROR, _THREE_PLANES * survey.stretch * (survey.planes > 1))
        others = {"method": _vary_factor(value, error)}
        others["isotropy"] = _vary_factor(value, _find_stretch(survey))
        found.append(combine(value, _vary_image(survey, row.dot), others))
    return found


def _find_stretch(survey: Survey) -> float:
    """Return the error of a length's logarithm, for one of the three axes was not seen."""
    return math.hypot(_UNSEEN_STRETCH, survey.stretch) / 3 if survey.planes == 1 else 0.0


def _vary_factor(value: float, error: float) -> tuple[float, float]:
    return -value * math.expm1(-_Z * error), value * math.expm1(_Z * error)


def _spread(centre: float, ends: Sequence[float]) -> tuple[float, float]:
    return max(centre - min(ends), 0), max(max(ends) - centre, 0)


def _vary_image(survey: Survey, response: Response) -> Callable[[float], tuple[float, float]]:
    means, count = survey.means, len(survey.fractions)

    def nudge(index: int, step: float) -> float:
        changed = means * np.exp(step * (np.arange(len(means)) == index))
        changed[:count] /= changed[:count].sum()
        return response(changed)

    rises = [nudge(i, _STEP) - nudge(i, -_STEP) for i in range(len(means))]
    gradient, centre = rises / means / _STEP, response(means)
    return lambda area: _spread(centre, [*map(response, survey.move(gradient, area))])


class Conduction:
    """The root of a conductivity as the samples give it, and how that would change."""

    def __init__(self, survey: Survey, values: Floats, found: Floats, errors: Calibration) -> None:
        """`found` is by sample and axis. The mean over its axes is estimated."""
        self.survey, self._values, self._roots = survey, values, np.sqrt(values)
        fractions, mean = survey.fractions, float(survey.fractions @ values)
        # Wiener's bounds: the phases in series, and side by side.
        least = 1 / (fractions @ (1 / values)) if values.all() else 0
        self.bounds = math.sqrt(least), math.sqrt(mean)
        self.root = float(np.clip(math.sqrt(found.mean()), *self.bounds))
        # A rare conductor has a low threshold, and so a small error of it.
        self.scale = math.sqrt(fractions @ self._roots / self._roots.max())
        error = _Z * errors.threshold_error * self.scale
        # A structure may beat any threshold. The nearest one then lends its slopes.
        self._threshold = max(fit_threshold(fractions, self._roots, self.root), error)
        self._offset = self.root - solve_medium(fractions, self._roots, self._threshold)
        # A direction matters only as far as the structure does.
        hindrance = 1 - self.root**2 / mean
        ends = [self.respond(survey.means, shift) for shift in (-error, error)]
        beside = _SOLVER_ERROR + _AXIS_ERROR * hindrance * (found.shape[1] == 1)
        method = np.hypot(_spread(self.root, ends), _vary_factor(self.root, beside))
        self.effects: Effects = {
            "samples": _vary_samples(found),
            "method": tuple(method),
            "isotropy": _vary_factor(self.root, hindrance * _find_stretch(survey) / 2),
        }
        # Without isotropy, one axis that spans is enough to keep the mean above 0.
        if not (found if survey.planes == 1 else found.max(axis=1)).all():
            self.effects["method"] = self.root, method[1]

    def respond(self, means: Floats, shift: float = 0) -> float:
        threshold = float(np.clip(self._threshold + shift, _EDGE, 1 - _EDGE))
        found = solve_medium(means[: len(self._roots)], self._roots, threshold)
        return max(found + self._offset, 0)

    def estimate(self) -> Estimate:
        image = _vary_image(self.survey, self.respond)
        bounds = self._roots.min(), self._roots.max()
        return combine(self.root, image, self.effects, bounds).convert(lambda root: root**2)

    def estimate_tortuosity(self) -> Estimate:
        def respond(means: Floats) -> float:
            return self.respond(means) / math.sqrt(means[: len(self._values)] @ self._values)

        most = self.bounds[1]
        effects = {name: (down / most, up / most) for name, (down, up) in self.effects.items()}
        found = combine(self.root / most, _vary_image(self.survey, respond), effects, (0, 1))
        return found.convert(lambda root: root**-2 if root else math.inf)


def _vary_samples(found: Floats) -> tuple[float, float]:
    error = _Z * float(np.sqrt(found.mean(axis=1)).std(ddof=1)) / math.sqrt(len(found))
    return error, error


def _estimate_flow(
    pores: Conduction, problem: Problem, flow: Floats, errors: Calibration
) -> Estimate:
    """The permeability is the pores' diffusivity times the square of a hydraulic length."""
    survey = pores.survey

    def find_radius(means: Floats) -> float:
        fractions, surface = np.reshape(means, (2, -1))
        # Between two phases of pores there is no wall.
        walls = min(surface @ problem.open, surface @ (1 - problem.open))
        return float(fractions @ problem.open / walls)

    radius = find_radius(survey.means)
    length = math.sqrt(flow.mean()) / pores.root if pores.root else radius / _KOZENY**0.5
    length *= math.exp(-errors.length_bias)
    root = length * pores.root
    error = math.hypot(errors.length_error, _AXIS_ERROR * (flow.shape[1] == 1))
    method = length * np.array(pores.effects["method"]), _vary_factor(root, error)
    stretch = (
        length * np.array(pores.effects["isotropy"]),
        _vary_factor(root, _find_stretch(survey)),
    )
    effects = {"samples": _vary_samples(flow), "method": tuple(np.hypot(*method))}
    effects["isotropy"] = tuple(np.add(*stretch))
    image = _vary_image(survey, lambda m: pores.respond(m) * length * find_radius(m) / radius)
    return combine(root, image, effects).convert(lambda root: root**2)


def estimate_transport(
    survey: Survey, problem: Problem, solved: Sequence[Solved], errors: Calibration = CALIBRATION
) -> dict[str, Estimate]:
    """Return the conductivity, the tortuosity and, if asked, the permeability in pixel widths."""
    found, alone, flow = (np.array([one[i] for one in solved]) for i in range(3))

    def estimate(survey: Survey, axes: slice) -> dict[str, Estimate]:
        whole = Conduction(survey, problem.values, found[:, axes], errors)
        estimates = {"conductivity": whole.estimate(), "tortuosity": whole.estimate_tortuosity()}
        if problem.pores:
            pores = Conduction(survey, problem.open, alone[:, axes], errors)
            estimates["permeability"] = _estimate_flow(pores, problem, flow[:, axes], errors)
        return estimates

    seen = {"x": 2, "y": 1, "z": 0} if survey.planes > 1 else {}
    # What sets one axis apart is seen in single planes, each with a third of the area.
    plane = replace(survey, covariance=3 * survey.covariance)
    along = {name: estimate(plane, slice(axis, axis + 1)) for name, axis in seen.items()}
    return {
        name: replace(mean, along={axis: along[axis][name] for axis in along})
        for name, mean in estimate(survey, slice(None)).items()
    }
