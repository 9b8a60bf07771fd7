"""Greys that are no phase, but two phases mixed at an edge."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from edrecon.common.images import Image, classify
from edrecon.segmenting.greys import Greys
from edrecon.segmenting.sampling import sample


def are_phases(values: NDArray[Any], levels: NDArray[Any]) -> bool:
    """Tell whether a few `levels` are all phases, or some came from resizing with smoothing."""

    if len(levels) < 5 or (np.diff(levels) == 1).all():
        return True
    image = classify(sample(values), levels[:-1])
    least, most = scipy.ndimage.minimum_filter(image, 3), scipy.ndimage.maximum_filter(image, 3)
    counts, between, inside = (
        np.bincount(image[where], minlength=len(levels))
        for where in (image >= 0, (least < image) & (image < most), least == most)
    )
    mixtures = (between > 0.8 * counts) & (inside < 0.01 * counts)
    # In a random scatter of phases every inner level lies between others, but none has a body.
    return bool(mixtures.sum() < 3 or not (inside > 0.01 * counts).any())


def remove_skins(image: Image, greys: Greys, cuts: NDArray[np.float64], reach: int) -> None:
    """Remove, in place, the film of a middle phase that blur lays between a dark and a bright."""

    for phase in range(1, len(cuts)):
        skin = image == phase
        skin &= scipy.ndimage.minimum_filter(image, 2 * reach + 1) < phase
        skin &= scipy.ndimage.maximum_filter(image, 2 * reach + 1) > phase
        below, above = cuts[phase - 1 : phase + 1]
        shades = (greys[skin] - (below + above) / 2) / (above - below)
        # A film takes every shade between the cuts, where a real thin layer keeps its own.
        film = np.count_nonzero(abs(shades) < 0.25) < 0.7 * shades.size
        if film and shades.size < np.count_nonzero(image == phase):
            image[skin] = np.where(shades > 0, phase + 1, phase - 1)
