"""Draw the manual's pictures, beside this file."""

from pathlib import Path

import edrecon
from edrecon.report.canvas import figure, picture, save

target = edrecon.stand_in()
runs = edrecon.ensemble(target, 3, scenario="2m", seed=1)
images = [("target", target), ("the automaton's start", runs[0].start)]
images += [(f"reconstruction {run.run + 1}", run.image) for run in runs]
drawn = figure(9, 2.1)
for axes, (title, image) in zip(drawn.subplots(1, len(images)), images):
    picture(axes, image, title)
save(drawn, Path(__file__).with_name("paper.png"))
