"""Hot pixels, grain, and the specks that grain leaves."""

from itertools import product

import numpy as np

from edrecon.files.segmenting.greys import Greys, best_split
from edrecon.files.segmenting.sampling import sample
from edrecon.images import Image

_WIDTHS = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0)
_CLEAR = 9  # phases this many deviations apart have no pixel in doubt


def mend_hot_pixels(greys: Greys) -> int:
    """Give lone pixels far outside the picture's range their neighbours' grey, in place."""
    from scipy import ndimage

    calm = ndimage.median_filter(sample(greys), 3, axes=(-2, -1))
    low, high = np.quantile(calm, [0.005, 0.995])
    wild = (greys < low - (high - low) / 4) | (greys > high + (high - low) / 4)
    if low == high or np.count_nonzero(wild) > 0.05 * wild.size:
        return 0
    *z, y, x = where = np.nonzero(wild)
    height, width = greys.shape[-2:]
    around = np.stack(
        [
            greys[*z, abs(y + dy) - 2 * (y + dy == height), abs(x + dx) - 2 * (x + dx == width)]
            for dy, dx in product((-1, 0, 1), repeat=2)
            if dy or dx
        ]
    )
    usual = np.median(around, axis=0)
    excess = greys[where] - usual
    # A pixel on a line has two neighbours like itself.
    lone = (abs(around - greys[where]) < 0.6 * abs(excess)).sum(axis=0) < 2
    lone &= abs(excess) > (high - low) / 2
    greys[tuple(axis[lone] for axis in where)] = usual[lone]
    return int(lone.sum())


def blur(greys: Greys, width: float, out: Greys | None = None) -> Greys:
    from scipy import ndimage

    return ndimage.gaussian_filter(greys, width, truncate=3, output=out) if width else greys


def least_blur(greys: Greys, phases: int | None) -> float:
    """Return the narrowest blur that sets the phases clearly apart, or as far as blur can."""
    chosen, best = 0.0, best_split(greys, phases)
    for width in _WIDTHS:
        if best is None or best.contrast > _CLEAR * best.spread:
            break
        found = best_split(blur(greys, width), phases)
        if found and found.merit > best.merit + 0.01:
            chosen, best = width, found
        elif best.merit > 0 and width > 0.5:
            break  # from here on, blur costs more in features than it removes in noise
    return chosen


def remove_specks(image: Image, phases: int, largest: int) -> None:
    """Give islands of up to `largest` pixels to the phase beside them, in place."""
    from scipy import ndimage

    touching = np.ones((3,) * image.ndim, bool)
    for phase in range(1, phases):
        for bright in (True, False):
            labels, count = ndimage.label((image >= phase) == bright, touching)
            sizes = np.zeros(count + 1, np.int64)
            np.add.at(sizes, labels.ravel(), 1)
            small = sizes <= largest
            small[0] = False
            image[small[labels]] = phase - bright
            del labels
