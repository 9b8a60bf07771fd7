"""Draw the manual's pictures, beside this file. Their targets are synthetic."""

import sys
from pathlib import Path

import numpy as np
from scipy import ndimage, spatial

import edrecon
from edrecon.report.canvas import figure, picture, save

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
import geometry

SIDE, SHOWN = 384, 256


def particles(side, random):
    points = spatial.KDTree(random.uniform(0, side, (side**2 // 600, 2)))
    return np.digitize(-points.query(np.indices((side, side)).T)[0], [-8.5, -5.5])


def labyrinth(side, _):
    return edrecon.Automaton(3.5, 11, 1, -0.1, -0.2).grow((side, side), seed=1).image


def made(target, **options):
    return edrecon.reconstruct(target, seed=1, **options).image


def draw(name, *rows):
    drawn = figure(2 * len(rows[0]), 2.2 * len(rows))
    for places, row in zip(drawn.subplots(len(rows), len(rows[0]), squeeze=False), rows):
        for axes, (title, image) in zip(places, row):
            picture(axes, image[:SHOWN, :SHOWN], title)
            axes.set_facecolor("C0")
    save(drawn, Path(__file__).with_name(f"{name}.png"))


makers = geometry.grains, geometry.fibres, geometry.squares, particles, labyrinth
targets = {make.__name__: make(SIDE, np.random.default_rng(1)) for make in makers}
draw("gallery", [*targets.items()], [("reconstruction", made(t)) for t in targets.values()])

random = np.random.default_rng(1)
relief = ndimage.gaussian_filter(1.0 * targets["particles"], 1.5)
greys = 90 + 30 * relief + 150 * np.gradient(relief, axis=0) + random.normal(0, 8, relief.shape)
greys = greys.clip(0, 255).astype(np.uint8)[:SHOWN, :SHOWN]
samples = edrecon.ensemble(greys, 2, grey=True, seed=1)
draw("grey", [("target", greys), *((f"sample {s.run + 1}", s.image) for s in samples)])

holed = np.ma.array(targets["labyrinth"][:SHOWN, :SHOWN], mask=False)
holed[70:170, 40:140] = holed[20:26] = holed[:, 200:] = np.ma.masked
samples = edrecon.ensemble(holed, 2, known=holed, seed=1)
draw("known", [("known; blue is not", holed), *((f"sample {s.run + 1}", s.image) for s in samples)])

field = ndimage.gaussian_filter(random.normal(size=(SIDE, SIDE)), 4)
pores = field > np.quantile(field, 0.3)
others = [(f"{f:.0%} black", made(pores, fractions=[f, 1 - f])) for f in (0.15, 0.45)]
draw("fractions", [("target, 30% black", pores), *others])

a, b = geometry.discs(SIDE, random), targets["labyrinth"]
blends = [(f"t = {t}", made(edrecon.blend(a, b, t))) for t in (0.25, 0.5, 0.75)]
draw("blend", [("a", a), *blends, ("b", b)])
