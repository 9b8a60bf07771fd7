"""Images beside their curves."""

from collections.abc import Sequence

from matplotlib.figure import Figure, SubFigure

from edrecon.description import Description
from edrecon.images import Image
from edrecon.report.canvas import bands, figure, label, picture
from edrecon.report.description import FUNCTIONS, descriptor_curve


def overview(title: str, named: Sequence[tuple[str, Image, Description]]) -> Figure:
    """Draw the images, and under them their curves. The first is the reference, in black."""
    drawn = figure(13, 7)
    drawn.suptitle(label(title))
    top, bottom = bands(drawn, 1, 1)
    for axes, (name, image, _) in zip(top.subplots(1, len(named), squeeze=False)[0], named):
        picture(axes, image, name)
    _curves(bottom, [(name, description) for name, _, description in named])
    return drawn


def _curves(area: SubFigure, named: Sequence[tuple[str, Description]]) -> None:
    *panels, entropic = area.subplots(1, 4)
    for i, (name, found) in enumerate(named):
        style = {"label": label(name), "color": f"C{i - 1}" if i else "k"}
        for axes, (symbol, field) in zip(panels, FUNCTIONS.items()):
            axes.plot(found.distances, getattr(found, field)[0].mean(axis=0), **style)
            axes.set(xlabel="distance r (pixels)", ylabel=f"{symbol} of black")
        entropic.plot(found.descriptors.scales, descriptor_curve(found, "s_delta", 0), **style)
    entropic.set(xlabel="window side k (pixels)", ylabel="$S_Δ$")
    panels[0].legend()
