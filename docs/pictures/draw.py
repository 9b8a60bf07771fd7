"""Draw the README's picture, beside this file. Its targets are synthetic."""

from pathlib import Path

import numpy as np
from scipy import ndimage, spatial

import edrecon
from edrecon.report.canvas import figure, picture, save

SHAPE = (256, 256)
random = np.random.default_rng(1)


def nearest(count):
    """Return each pixel's distance to the nearest of some random points, and which that is."""
    return spatial.KDTree(random.uniform(0, 256, (count, 2))).query(np.indices(SHAPE).T)


targets = {
    "labyrinth": edrecon.Automaton(3.5, 11, 1, -0.1, -0.2).grow(SHAPE, seed=1).image,
    "grains": ndimage.morphological_gradient(nearest(70)[1], 3) == 0,
    "coated particles": np.digitize(-nearest(110)[0], [-8.5, -5.5]),
    "layered rock": ndimage.gaussian_filter(random.normal(size=SHAPE), (1.8, 14)) > -0.005,
}
drawn = figure(8, 4.4)
for (above, below), (name, target) in zip(drawn.subplots(2, 4).T, targets.items()):
    picture(above, target, name)
    picture(below, edrecon.reconstruct(target, seed=1).image, "reconstruction")
save(drawn, Path(__file__).with_name("gallery.png"))
