"""Draw the README's picture, beside this file. Its targets are synthetic."""

import sys
from pathlib import Path

import numpy as np
from scipy import spatial

import edrecon
from edrecon.report.canvas import figure, picture, save

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
import geometry

SIDE, SHOWN = 384, 256


def coated(side, random):
    points = spatial.KDTree(random.uniform(0, side, (side**2 // 600, 2)))
    return np.digitize(-points.query(np.indices((side, side)).T)[0], [-8.5, -5.5])


def labyrinth(side, _):
    return edrecon.Automaton(3.5, 11, 1, -0.1, -0.2).grow((side, side), seed=1).image


makers = geometry.grains, geometry.fibres, geometry.squares, coated, labyrinth
drawn = figure(10, 4.4)
for (above, below), make in zip(drawn.subplots(2, len(makers)).T, makers):
    target = make(SIDE, np.random.default_rng(1))
    picture(above, target[:SHOWN, :SHOWN], make.__name__.replace("coated", "coated particles"))
    picture(below, edrecon.reconstruct(target, seed=1).image[:SHOWN, :SHOWN], "reconstruction")
save(drawn, Path(__file__).with_name("gallery.png"))
