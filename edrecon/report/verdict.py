"""report.png: whether to trust a reconstruction, at one glance."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from edrecon.analysis.assessment import LABELS, TOO_SMALL, Assessment
from edrecon.analysis.describing import describe
from edrecon.analysis.reference import Profile, Reference
from edrecon.common.images import Image, middle_sections, size_text
from edrecon.files.reading import Micrograph
from edrecon.report.canvas import bands, figure, label, picture

_DETAIL = 256  # pixels along a close-up's side

Pictures = list[tuple[str, NDArray[Any]]]


def verdict(
    names: list[str], sources: list[Micrograph], reference: Reference, results: list[Image]
) -> tuple[Figure, Assessment]:
    """Draw the originals, their phases and the results, over their curves and errors."""
    profiles = [reference.profile(image) for image in results]
    assessment = reference.assess(profiles, results[0].shape)
    first = sources[0] if sources else None
    pictures = _found(first) if first else []
    if results[0].ndim == 3:
        pictures += _sections("reconstruction 1", results[0])
    else:
        pictures += [(f"reconstruction {i}", image) for i, image in enumerate(results, 1)]
    others = _sections("target", first.image) if first and first.image.ndim == 3 else []
    for name, source in zip(names[1:3], sources[1:]):
        others += _found(source, name)
    rows = [row for row in (pictures, _details(pictures, first), others) if row]
    volumes = {"target": first.image} if first else {}
    notes = [", ".join(map(label, names[:3])) + f" and {len(names) - 3} more" * (len(names) > 3)]
    notes += _spanning(volumes | {"reconstruction 1": results[0]})
    drawn = figure(15, 3.2 * len(rows) + 4.2)
    drawn.suptitle("\n".join(notes + [TOO_SMALL] * assessment.too_small), wrap=True)
    *areas, bottom = bands(drawn, *[3.2] * len(rows), 3.4)
    for area, row in zip(areas, rows):
        for axes, (name, image) in zip(area.subplots(1, len(row), squeeze=False)[0], row):
            picture(axes, image, name)
    if first and first.region[2:] != first.original.shape[-2:]:
        top, left, height, width = first.region
        outline = Rectangle((left - 0.5, top - 0.5), width, height, fill=False, color="C1", lw=2)
        areas[0].axes[0].add_patch(outline)
    _curves(bottom, reference, profiles, assessment)
    return drawn, assessment


def _found(source: Micrograph, name: str = "original") -> Pictures:
    original, phases = (middle_sections(image)["xy"] for image in (source.original, source.image))
    return [(name, original), ("its phases", phases)]


def _sections(name: str, volume: Image) -> Pictures:
    return [(f"{name}, {plane}", cut) for plane, cut in middle_sections(volume).items()]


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
    return [(f"{size_text(corner.shape)} corner", corner) for corner in corners]


def _spanning(images: dict[str, Image]) -> list[str]:
    def line(name: str, volume: Image) -> str:
        spanning = enumerate(describe(volume, reach=1).spanning[:, ::-1])
        phases = (f"phase {p}: " + " ".join(f"{s:.0%}" for s in row) for p, row in spanning)
        return f"Fraction that spans {name} along x, y and z. {'; '.join(phases)}"

    return [line(name, image) for name, image in images.items() if image.ndim == 3]


def _curves(
    area: SubFigure, reference: Reference, profiles: list[Profile], found: Assessment
) -> None:
    *panels, entropic, errors = area.subplots(1, 5)
    wanted, r = reference.wanted(profiles[0]), reference.distances
    axes = [axis for axis in (2, 1, 0) if np.isfinite(profiles[0]["interface"][0, axis, 0])]
    if len(wanted["fraction"]) == 2:  # the rarer phase says most, and leaves room for directions
        rare = int(wanted["fraction"].argmin())
        lines = [(f"phase {rare} along {'zyx'[axis]}", rare, [axis]) for axis in axes]
    else:
        lines = [(f"phase {phase}", phase, axes) for phase in range(len(wanted["fraction"]))]
    for i, (name, phase, along) in enumerate(lines):
        colour = f"C{i}" if i < 10 else ("k", "gold")[i - 10]
        for curves in (wanted, *profiles):
            style: dict[str, Any] = {"color": colour, "ls": "", "marker": ".", "ms": 4}
            if curves is wanted:
                style = {"color": colour, "label": name}
            for panel, key in zip(panels, ("two_point", "lineal_path", "cluster")):
                panel.plot(r, curves[key][phase, along].mean(axis=0), **style)
                panel.set(xlabel="distance (pixels)", title=LABELS[key])
            if i == 0 or len(along) > 1:
                entropic.plot(r[1:], curves["entropic"][phase].round(9), **style)
    entropic.set(xlabel="window side (pixels)", title="entropic $S_Δ$")
    panels[0].legend(
        title="lines: target; dots: results",
        fontsize=8,
        title_fontsize=8,
        ncols=1 + len(lines) // 7,
    )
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
