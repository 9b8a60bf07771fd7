"""Load clean patterns of many kinds. None may lose a pixel of its area, and none may warn.

usage: python benchmarks/clean.py [COUNT] [FIRST_SEED]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage, spatial

import edrecon


def field(random, shape, fraction):
    widths = random.uniform(1, min(shape) / 16) * random.choice([1, 1, 1, 0.4, 2.5], len(shape))
    mode = random.choice(["wrap", "reflect"])
    heights = ndimage.gaussian_filter(random.normal(size=shape), widths.clip(1), mode=mode)
    return heights > np.quantile(heights, 1 - fraction)


def labyrinth(random, shape, fraction):
    noise, width = random.normal(size=shape), random.uniform(1.2, 4)
    heights = ndimage.gaussian_filter(noise, width) - ndimage.gaussian_filter(noise, 1.3 * width)
    return heights > np.quantile(heights, 1 - fraction)


def _distances(random, shape, count, clearance=0, k=1):
    """Return each pixel's distance to the nearest of some points, and which that is."""
    points = random.uniform(clearance, np.subtract(shape, clearance), (max(count, 6), len(shape)))
    pixels = np.moveaxis(np.indices(shape), 0, -1)
    return spatial.KDTree(points, boxsize=shape if random.random() < 0.3 else None).query(pixels, k)


def _balls(random, shape, fraction, largest):
    radius = random.uniform(2, max(3, largest))
    count = int(-np.log(1 - fraction) * np.prod(shape) / ((len(shape) + 1) * radius ** len(shape)))
    return _distances(random, shape, count, radius * random.integers(2))[0] / radius


def discs(random, shape, fraction):
    return _balls(random, shape, fraction, min(shape) / 10) < 1


def particles(random, shape, fraction):
    return _balls(random, shape, 0.004 + fraction / 12, min(shape) / 24) < 1


def rings(random, shape, fraction):
    return abs(_balls(random, shape, fraction / 2, min(shape) / 12) - 1.1) < 0.3


def lamellae(random, shape, fraction):
    normal = random.normal(size=len(shape))
    if random.random() < 0.5:
        normal = np.eye(len(shape))[random.integers(len(shape))]
    depth = np.tensordot(normal / np.linalg.norm(normal), np.indices(shape), 1)
    waves = ndimage.gaussian_filter(random.normal(size=shape), 8)
    depth += random.choice([0, 1, 3]) * waves / waves.std()
    period = random.uniform(8, max(9, min(shape) / 4))
    starts = np.cumsum(period * (1 + random.integers(2) * random.uniform(-0.6, 0.6, 999)))
    return np.interp(depth + starts[400], starts, range(999)) % 1 < np.clip(fraction, 0.25, 0.75)


def boundaries(random, shape, fraction):
    count = np.prod(shape) / random.uniform(12, max(13, min(shape) / 4)) ** len(shape)
    distances, _ = _distances(random, shape, int(count), k=2)
    return np.diff(distances)[..., 0] < 1.5 + 3 * fraction


def grains(random, shape, fraction):
    count = max(30, int(np.prod(shape) / random.uniform(8, max(9, min(shape) / 5)) ** len(shape)))
    return (random.permutation(count) < max(4, fraction * count))[
        _distances(random, shape, count)[1]
    ]


def fibres(random, shape, fraction):
    image, length = np.zeros(shape, bool), random.uniform(12, max(shape) / 3)
    along = np.arange(-length / 2, length / 2, 0.5)[:, None]
    level, width = random.random() < 0.4, random.integers(2, 5)
    for _ in range(6 + int(fraction / 3 * image.size / length / width ** (len(shape) - 1))):
        way = np.eye(len(shape))[-1] if level else random.normal(size=len(shape))
        line = (random.uniform(0, shape) + along * way / np.linalg.norm(way)).astype(int)
        image[tuple(line[((line >= 0) & (line < shape)).all(axis=1)].T)] = True
    return ndimage.maximum_filter(image, width)


def squares(random, shape, fraction):
    side = random.integers(3, max(4, min(shape) // 8))
    seeds = np.zeros(shape, bool)
    seeds.flat[
        random.integers(seeds.size, size=6 + int(fraction * seeds.size / side**seeds.ndim))
    ] = 1
    return ndimage.maximum_filter(seeds, side)


KINDS = field, labyrinth, discs, particles, rings, lamellae, boundaries, grains, fibres, squares


def pattern(seed, largest=400):
    """Return a name and a picture: exact, blurred, or blurred and noisy. One in 11 is a volume."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    shape = np.geomspace(64, largest, 99)[random.integers(99, size=2)].astype(int)
    if random.random() < 0.6:
        shape = shape[[0, 0]]
    if seed % 11 == 0:
        shape = random.integers(32, 40 + largest // 16, 3)
    shape = tuple(shape.tolist())
    phases = 1 * kind(random, shape, random.uniform(0.1, 0.8))
    if random.random() < 0.25:
        other = KINDS[random.integers(3)](random, shape, random.uniform(0.3, 0.6))
        phases = np.where(phases, 2, other)
    count, look = phases.max() + 1, random.choice(["exact", "exact", "blurred", "noisy"])
    darkest = 0 if look == "exact" else random.integers(10, 70)
    greys = random.permutation(np.linspace(darkest, 255 - darkest, count))[phases]
    if look != "exact":
        greys = ndimage.gaussian_filter(greys, random.uniform(0.4, 0.9))
    if look == "noisy":
        greys += random.normal(0, random.uniform(0.02, 0.15) * np.ptp(greys) / (count - 1), shape)
    return f"{kind.__name__}, {count} phases, {look}", greys.clip(0, 255).astype(np.uint8)


def fault(picture, folder):
    """Return what was lost or warned of, or None."""
    np.save(path := Path(folder, "clean.npy"), picture)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            found = edrecon.load(path)
        except ValueError as error:
            return f"refused: {error}"
    if found.image.shape != picture.shape:
        return f"lost: {found.note}"
    return f"warned: {warned[0].message}" if warned else None


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *[1500, 0][len(sys.argv) - 1 :]]
    faults = 0
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(first, first + count):
            name, picture = pattern(seed)
            if text := fault(picture, scratch):
                faults += 1
                print(f"{seed} ({name}, {picture.shape}) {text}", flush=True)
    print(f"{count - faults} of {count} clean patterns load whole and quietly")
    sys.exit(faults > 0)
