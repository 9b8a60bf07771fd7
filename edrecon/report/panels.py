"""The curves in report.png, and the bars of their errors."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from edrecon.analysis import shapes, surfaces
from edrecon.analysis.assessment import LABELS, Assessment
from edrecon.analysis.errors import Profile
from edrecon.report.canvas import phase_colour
from edrecon.report.pictures import PixelSize
from edrecon.target.images import PLANES, Floats
from edrecon.target.units import SAME_SIZE, unit

_DOTS: dict[str, Any] = {"ls": "", "marker": ".", "ms": 4}
_LEGEND: dict[str, Any] = {"fontsize": 8, "title_fontsize": 8}


def _oblong(pixel_size: PixelSize) -> bool:
    return pixel_size is not None and max(pixel_size) > (1 + SAME_SIZE) * min(pixel_size)


def draw_correlations(
    panels: Sequence[Axes], wanted: Profile, profiles: list[Profile], r: Floats, size: PixelSize
) -> None:
    """Draw S₂, the lineal path, C₂ and S_Δ at the distances `r`."""
    *directed, entropic = panels
    axes = [axis for axis in (2, 1, 0) if np.isfinite(profiles[0]["interface"][0, axis, 0])]
    if len(wanted["fraction"]) == 2:  # the rarer phase says most, and leaves room for directions
        rare = int(wanted["fraction"].argmin())
        lines = [(f"phase {rare} along {'zyx'[axis]}", rare, [axis]) for axis in axes]
    else:  # a mean over axes needs them to have one step
        along, note = ([2], " along x") if _oblong(size) else (axes, "")
        lines = [(f"phase {p}{note}", p, along) for p in range(len(wanted["fraction"]))]
    name, pixel = unit(r[-1] / 2, size[-1] if size else None)
    for i, (title, phase, along) in enumerate(lines):
        colour = phase_colour(i)
        step = pixel * (size[along[0] - 3] / size[-1] if size else 1)
        for curves in (wanted, *profiles):
            style = {"color": colour} | ({"label": title} if curves is wanted else _DOTS)
            for panel, key in zip(directed, ("two_point", "lineal_path", "cluster")):
                panel.plot(step * r, curves[key][phase, along].mean(axis=0), **style)
                panel.set(xlabel=f"distance ({name})", title=LABELS[key])
            if i == 0 or phase != lines[0][1]:
                entropic.plot(pixel * r[1:], curves["entropic"][phase].round(9), **style)
    entropic.set(xlabel=f"window width ({name})", title=LABELS["entropic"])
    panels[0].legend(title="lines: target; dots: results", ncols=1 + len(lines) // 7, **_LEGEND)


def draw_shapes(
    panels: Sequence[Axes], wanted: Profile, profiles: list[Profile], reach: int, size: PixelSize
) -> None:
    """Draw the measures of shape, in each plane of the results."""
    straightness, curvature, orientation, circularity = panels
    arcs = shapes.choose_arcs(reach)
    # Shapes are measured in the grid, where oblong pixels give an arc no one length.
    name, pixel = unit(arcs[-1] / 2, size[-1] if size and not _oblong(size) else None)
    turns, circularities = (-180, *shapes.TURNS, 180), (-1, *shapes.CIRCULARITIES, 1)
    angles = np.arange(shapes.DIRECTIONS + 1)
    planes = np.flatnonzero(np.isfinite(profiles[0]["orientation"][:, 0, 0]))
    for plane, curves in ((plane, curves) for plane in planes for curves in (wanted, *profiles)):
        style = {"color": f"C{plane}"} | ({"label": PLANES[plane]} if curves is wanted else _DOTS)
        straightness.plot(pixel * arcs, curves["straightness"][plane, :, 0], **style)
        curvature.plot(*_density(turns, curves["curvature"][plane, 1, :-1]), **style)
        rose = curves["orientation"][plane, 0, -angles % shapes.DIRECTIONS]  # y points down
        orientation.plot(180 / shapes.DIRECTIONS * angles, rose, **style)
        circularity.plot(*_density(circularities, curves["circularity"][plane, 0]), **style)
    grid = " in the grid" * _oblong(size)
    straightness.set(xlabel=f"length of boundary ({name})", ylabel="fraction that is straight")
    curvature.set(xlabel=f"turn over {pixel * arcs[1]:.3g} {name} (°); convex > 0")
    curvature.locator_params("y", steps=[1, 2, 5, 10])  # steps of 0.0025 crowd the next panel
    orientation.set(xlabel=f"direction of boundary{grid} (°)", xticks=range(0, 181, 45))
    circularity.set(xlabel="4π area / perimeter²; holes < 0")
    for panel, key in zip(panels, shapes.SHAPES):
        panel.set(title=LABELS[key], ylim=(0, 1.1 * panel.get_ylim()[1]))
    if len(planes) > 1:
        straightness.legend(**_LEGEND)


def draw_volume_shapes(
    panels: Sequence[Axes],
    wanted: Profile,
    profiles: list[Profile],
    scale: surfaces.Scale,
    size: PixelSize,
) -> None:
    """Draw the measures of shape in 3D, as the share of the interface below each value."""
    name, pixel = unit(scale.windows[-1], size[-1] if size and not _oblong(size) else None)
    labels = (
        "λ₂ + λ₃ of the normals; a plane has 0",
        "λ₃ of the normals; a rod has 0",
        "cup −1, saddle 0, ridge ½, cap 1",
        "curvedness × thickness",
    )
    for panel, xlabel, (key, edges) in zip(panels, labels, surfaces.EDGES.items()):
        for row, curves in product(range(len(wanted[key])), (wanted, *profiles)):
            window = f"{pixel * scale.windows[row]:.3g} {name}"
            style = {"color": f"C{row}"} | ({"label": window} if curves is wanted else _DOTS)
            panel.plot(edges, curves[key][row, :-1].cumsum(), **style)
        panel.set(title=LABELS[key], xlabel=xlabel, ylim=(0, 1.03), yticks=(0, 0.5, 1))
    panels[0].set_ylabel("share of interface below")
    panels[1].legend(title="window", loc="lower right", **_LEGEND)


def _density(edges: Sequence[float], frequencies: Floats) -> tuple[Floats, Floats]:
    widths = np.diff(edges)
    return edges[1:] - widths / 2, frequencies / widths


def draw_errors(axes: Axes, found: Assessment) -> None:
    ratios = np.array([found.errors[n] / (found.variation[n] + 1e-12) for n in found.errors])
    colours = ["C3" if name in found.mismatches else "C2" for name in found.errors]
    axes.barh([LABELS[name] for name in found.errors], ratios.clip(0, 2), color=colours, alpha=0.6)
    for row, (name, error) in enumerate(found.errors.items()):
        text = f"{error:.2g} / {found.variation[name]:.2g}"
        axes.text(1.97, row, text, ha="right", va="center", size=8)
    axes.axvline(1, color="k", lw=0.8)
    axes.invert_yaxis()
    axes.set(xlim=(0, 2), title="error / target's own variation", xlabel="under 1 does not matter")
