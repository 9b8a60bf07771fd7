"""report.png: whether to trust a reconstruction, at one glance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from edrecon.description import describe
from edrecon.files import Micrograph
from edrecon.images import Image, middle_sections
from edrecon.report.assessment import LABELS, TOO_SMALL
from edrecon.report.canvas import bands, figure, label, picture
from edrecon.survey import Assessment, Profile, Survey

_DETAIL = 256  # pixels along a close-up's side

Pictures = list[tuple[str, NDArray[Any]]]


def verdict(
    title: str, source: Micrograph | None, survey: Survey, results: Sequence[Image]
) -> tuple[Figure, Assessment]:
    """Draw the original, its phases and the results, over their curves and errors."""
    profiles = [survey.profile(image) for image in results]
    assessment = survey.assess(profiles)
    pictures: Pictures = []
    if source:
        pictures += [("original", _middle(source.original)), ("its phases", _middle(source.image))]
    if results[0].ndim == 3:
        sections = middle_sections(results[0]).items()
        pictures += [(f"reconstruction 1, {plane}", cut) for plane, cut in sections]
    else:
        pictures += [(f"reconstruction {i}", image) for i, image in enumerate(results, 1)]
    details = _details(pictures, source)
    heights = [3.2] * (1 + bool(details)) + [3.4]
    drawn = figure(15, sum(heights) + 0.8)
    notes = [label(title), *_spanning(results[0]), *[TOO_SMALL] * assessment.too_small]
    drawn.suptitle("\n".join(notes))
    *rows, bottom = bands(drawn, *heights)
    for area, shown in zip(rows, (pictures, details)):
        for axes, (name, image) in zip(area.subplots(1, len(shown), squeeze=False)[0], shown):
            picture(axes, image, name)
    if source and source.region[2:] != source.original.shape[-2:]:
        top, left, height, width = source.region
        outline = Rectangle((left - 0.5, top - 0.5), width, height, fill=False, color="C1", lw=2)
        rows[0].axes[0].add_patch(outline)
    _curves(bottom, survey, profiles, assessment)
    return drawn, assessment


def _middle(image: NDArray[Any]) -> NDArray[Any]:
    return middle_sections(image)["xy"]


def _details(pictures: Pictures, source: Micrograph | None) -> Pictures:
    """Return corners at one scale, if the whole pictures are large or differ in size."""
    shapes = {image.shape for _, image in pictures[bool(source) :]}
    if len(shapes) == 1 and max(map(max, shapes)) < 400:
        return []
    side = min(_DETAIL, max(16, min(map(min, shapes))))
    corners = [image[:side, :side] for _, image in pictures]
    if source:
        top, left, height, _ = source.region
        reach = side * height // source.image.shape[-2]
        corners[0] = pictures[0][1][top : top + reach, left : left + reach]
    return [(f"{side} × {side} corner", corner) for corner in corners]


def _spanning(result: Image) -> list[str]:
    if result.ndim == 2:
        return []
    shares = describe(result, reach=1).spanning[:, ::-1]
    phases = (f"phase {p}: " + " ".join(f"{s:.0%}" for s in row) for p, row in enumerate(shares))
    return ["Share that spans the volume along x, y and z. " + "; ".join(phases)]


def _curves(area: SubFigure, survey: Survey, profiles: list[Profile], found: Assessment) -> None:
    *panels, entropic, errors = area.subplots(1, 5)
    wanted, r = survey.wanted(profiles[0]), survey.distances
    axes = [axis for axis in (2, 1, 0) if np.isfinite(profiles[0]["interface"][0, axis, 0])]
    if len(wanted["fraction"]) == 2:  # the rarer phase says most, and leaves room for directions
        rare = int(wanted["fraction"].argmin())
        lines = [(f"phase {rare} along {'zyx'[axis]}", rare, [axis]) for axis in axes]
    else:
        lines = [(f"phase {phase}", phase, axes) for phase in range(len(wanted["fraction"]))]
    for i, (name, phase, along) in enumerate(lines):
        for curves in (wanted, *profiles):
            style: dict[str, Any] = {"color": f"C{i}", "ls": "", "marker": ".", "ms": 4}
            if curves is wanted:
                style = {"color": f"C{i}", "label": name}
            for panel, key in zip(panels, ("two_point", "lineal_path", "cluster")):
                panel.plot(r, curves[key][phase, along].mean(axis=0), **style)
                panel.set(xlabel="distance (pixels)", title=LABELS[key])
            if i == 0 or len(along) > 1:
                entropic.plot(r[1:], curves["entropic"][phase], **style)
    entropic.set(xlabel="window side (pixels)", title="entropic $S_Δ$")
    panels[0].legend(title="lines: target; dots: results", fontsize=8, title_fontsize=8)
    _errors(errors, found)


def _errors(axes: Axes, found: Assessment) -> None:
    ratios = np.array([found.errors[name] / (found.variation[name] + 1e-12) for name in LABELS])
    colours = ["C2" if ratio <= 1 else "C3" for ratio in ratios]
    bars = axes.barh([*LABELS.values()], ratios.clip(0, 2), color=colours, alpha=0.6)
    texts = [f"{found.errors[name]:.2g} / {found.variation[name]:.2g}" for name in LABELS]
    for bar, text in zip(bars, texts):
        axes.text(1.97, bar.get_y() + bar.get_height() / 2, text, ha="right", va="center", size=8)
    axes.axvline(1, color="k", lw=0.8)
    axes.invert_yaxis()
    axes.set(xlim=(0, 2), title="error / target's own variation", xlabel="under 1 does not matter")
