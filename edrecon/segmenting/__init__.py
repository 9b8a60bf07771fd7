"""From grey levels to phases.

Each step of the clean-up is tried on a sample, and taken only if it makes the phases plainer.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edrecon.common.images import Image, classify, few_levels, phase_counts
from edrecon.segmenting import light, mixtures, noise
from edrecon.segmenting.greys import Greys, Split, best_split
from edrecon.segmenting.recipe import Recipe
from edrecon.segmenting.sampling import mosaic, sample

__all__ = ["Recipe", "Segmented", "segment"]

_WORTHWHILE = 0.02  # the least saving, in nats a pixel, for which the light is levelled
_CRISP = 15  # phases this many deviations apart are evenly lit


@dataclass(frozen=True)
class Segmented:
    image: Image
    phases: int
    steps: list[str]
    doubtful: bool = False


def segment(values: NDArray[Any], recipe: Recipe) -> Segmented:
    """Return the phases of a picture or volume that has more than one colour."""
    levels = few_levels(values)
    if levels is not None and recipe.cuts is None and recipe.smooth is None:
        if recipe.phases == len(levels) or (
            recipe.phases is None and mixtures.are_phases(values, levels)
        ):
            image = classify(values, levels[:-1])
            return Segmented(image, len(levels), ["phases kept as they are"])
        if (recipe.phases or 0) > len(levels):
            raise ValueError(
                f"The image has only {len(levels)} grey levels; ask for no more phases than that."
            )

    clean = recipe.clean and (levels is None or recipe.smooth is not None)
    # Greys run from 0 to 1 from here on, so that float32 serves any units.
    low, span = float(values.min()), float(values.max()) - float(values.min())
    greys = np.subtract(values, low, out=np.empty(values.shape, np.float32), dtype=np.float64)
    greys /= span
    steps, width = _clean(greys, recipe) if clean else ([], 0.0)

    doubtful = False
    if recipe.cuts is None:
        found = _split(greys, recipe.phases)
        cuts, doubtful = found.cuts, found.doubtful
    else:
        cuts = (np.array(recipe.cuts) - low) / span
    shown = low + span * cuts if recipe.cuts is None else np.array(recipe.cuts)
    image = classify(greys, cuts) if steps else classify(values, shown)
    steps.append("threshold " + ", ".join(f"{cut:.5g}" for cut in shown))
    if clean and (width or recipe.cuts is None) and not doubtful:
        mixtures.remove_skins(image, greys, cuts, 1 + int(width))
    del greys
    if width:
        noise.remove_specks(image, len(cuts) + 1, round(4 * width**2))

    if np.count_nonzero(phase_counts(image)) <= len(cuts):
        raise ValueError(
            f"The {steps[-1]} leaves a phase empty; give thresholds between the image's grey "
            f"levels, which run from {low:g} to {low + span:g}, or turn the clean-up off."
        )
    return Segmented(image, len(cuts) + 1, steps, doubtful)


def _split(greys: Greys, phases: int | None) -> Split:
    # A sample can miss a very rare phase.
    found = best_split(sample(greys), phases) or best_split(greys, phases)
    if found is None:
        raise ValueError(
            f"The grey levels do not fall into {phases or 2} phases; give the thresholds yourself."
        )
    return found


def _clean(greys: Greys, recipe: Recipe) -> tuple[list[str], float]:
    """Clean `greys` in place. Return what was done, and the width of the blur."""
    phases, places = recipe.phases, mosaic(greys.shape)
    steps = []
    if hot := noise.mend_hot_pixels(greys):
        steps.append(f"{hot:,} stray pixel{'s' * (hot > 1)} mended")

    widths = noise.WIDTHS if recipe.smooth is None else [recipe.smooth]
    part = sample(greys)
    width, cost = noise.least_blur(part, phases, widths)
    found = best_split(part, phases)
    if recipe.level and not (found and found.contrast > _CRISP * found.spread):
        field = light.fit_light(noise.blur(part, 1), places, greys.shape, phases)
        even = field.remove(part.copy(), places)
        even_width, even_cost = noise.least_blur(even, phases, widths)
        if levelled := even_cost < cost - _WORTHWHILE:
            field.remove(greys)
            part, width = even, even_width
        if window := light.blotch_window(noise.blur(part, width), phases):
            light.remove_blotches(greys, window)
            part = sample(greys)
            width, _ = noise.least_blur(part, phases, widths)
        if levelled or window:
            steps.append("light levelled")
    if recipe.smooth is None:
        width = noise.harmless_blur(part, phases, width)
    if width:
        noise.blur(greys, width, out=greys)
        steps.append(f"noise smoothed (σ = {width:g} px)")
    return steps, width
