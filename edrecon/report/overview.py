"""Images beside their curves."""

from collections.abc import Sequence

from matplotlib.figure import Figure, SubFigure

from edrecon.analysis.description import FUNCTIONS, Description, descriptor_curve
from edrecon.common.images import Image, middle_sections
from edrecon.report.canvas import bands, figure, label, picture

_ABREAST = 6


def overview(
    images: Sequence[tuple[str, Image]], named: Sequence[tuple[str, Description]]
) -> Figure:
    """Draw the images or their sections, and under them their curves."""
    cuts = [
        (name if image.ndim == 2 else f"{plane} of {name}", cut)
        for name, image in images
        for plane, cut in middle_sections(image).items()
    ]
    rows = -(-len(cuts) // _ABREAST)
    height = rows * (3.5 if len(cuts) < 5 else 2.5)
    drawn = figure(13, height + 3.5)
    top, bottom = bands(drawn, height, 3.5)
    for i, (name, cut) in enumerate(cuts, 1):
        picture(top.add_subplot(rows, min(len(cuts), _ABREAST), i), cut, name)
    _curves(bottom, named)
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
