"""Check known pixels, other fractions and blends on cut Gaussian fields, whose truth is known.

usage: python benchmarks/variants.py [SEED]
"""

import sys

import judge
import numpy as np
from scipy import ndimage

import edrecon


def field(side, width, seed):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), width)


def cut(values, bright):
    return (values > np.quantile(values, 1 - bright)).astype(np.uint8)


def interface(image):
    return np.mean([np.mean(np.diff(image, axis=axis) != 0) for axis in (0, 1)])


def filling(target, seed):
    hole = np.zeros(target.shape, bool)
    hole[96:224, 96:224] = True
    holed = np.ma.array(target, mask=hole)
    first, second = (r.image for r in edrecon.ensemble(holed, 2, known=holed, seed=seed))
    across = [np.diff(first, axis=a)[np.diff(hole, axis=a)] != 0 for a in (0, 1)]
    return (
        f"border {np.mean(across) / interface(target):.2f}, "
        f"interface {interface(first[96:224, 96:224]) / interface(target) - 1:+.0%}, "
        f"two runs differ in {np.mean(first[hole] != second[hole]):.0%}"
    )


def main(seed):
    for width in (2, 3, 5):
        values = field(320, width, seed)
        print(f"width {width}: a hole of 128²: {filling(cut(values, 0.4), seed)}")
        for bright in (0.2, 0.45):
            made = edrecon.reconstruct(cut(values, 0.3), fractions=[1 - bright, bright], seed=seed)
            errors = judge.score(cut(values, bright), made.image)
            print(
                f"  30% → {bright:.0%}:",
                *(f"{n} {errors[n]:.3f}" for n in ("two_point", "interface")),
            )
    fine, coarse = (cut(field(320, width, seed), 0.5) for width in (2, 6))
    for t in (0, 0.25, 0.5, 0.75, 1):
        made = edrecon.reconstruct(edrecon.blend(fine, coarse, t), seed=seed).image
        tiles = [interface(tile) for band in np.split(made, 8) for tile in np.split(band, 8, 1)]
        spread = np.std(tiles) / np.mean(tiles)
        print(f"blend {t:4}: interface {interface(made):.4f}, varies by {spread:.0%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
