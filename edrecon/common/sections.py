"""The forms that a target can take, each reduced to 2D sections."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edrecon.common.images import PLANES, Curves, Image, Shape, as_phases, few_levels, phase_counts

Sections = dict[str, list[Image]]

BLOCKS = 16
_SECTION_BUDGET = 2**23  # pixels in one plane's sections of a volume


@dataclass(frozen=True, eq=False)
class Target:
    """What is known of a material."""

    shape: Shape
    """The size that a reconstruction has by default."""
    counts: list[int]
    """The pixels of each phase."""
    sections: Sections
    volumes: list[Image] = field(default_factory=list)
    """Those that the sections are of."""


def as_target(target: Any) -> Target:
    """Take an image or volume, a list of them to pool, or a slice for each of `PLANES`."""
    if isinstance(target, Mapping):
        return _orthogonal(target)
    pooled = is_pool(target)
    names = (f"Image {i + 1}" for i in range(len(target))) if pooled else ["The target"]
    images = [as_phases(*pair) for pair in zip(target if pooled else [target], names)]
    if len({image.ndim for image in images}) > 1:
        raise ValueError("The target mixes images and volumes; pool only one kind.")
    check_greys(target if pooled else [])
    sections: Sections = {}
    for image in images:
        for plane, cuts in sections_of(image).items():
            sections.setdefault(plane, []).extend(cuts)
    counts, volumes = (
        _counts(images, "images").sum(axis=0).tolist(),
        [i for i in images if i.ndim == 3],
    )
    return Target(images[0].shape, counts, sections, volumes)


def is_pool(target: Any) -> bool:
    # A volume may be nested lists too, but then its slices are not arrays.
    return isinstance(target, list | tuple) and getattr(next(iter(target), 0), "ndim", 0) > 1


def sections_of(image: Image) -> Sections:
    if image.ndim == 2:
        return {"xy": [image]}
    stacks = (list(np.moveaxis(image, axis, 0)) for axis in range(3))
    return {plane: spread(stack, _SECTION_BUDGET) for plane, stack in zip(PLANES, stacks)}


def spread(images: list[Image], pixels: int) -> list[Image]:
    """Return images from all over the list, with about this many pixels at the most."""
    step = min(len(images), -(-sum(image.size for image in images) // pixels))
    return images[step // 2 :: step]


def sample(images: list[Image], pixels: int) -> list[Image]:
    """Return what `spread` does, with an image that is too large cut down to a corner."""

    def corner(image: Image) -> Image:
        height = min(len(image), max(math.isqrt(pixels), pixels // image.shape[1]))
        return image[:height, : pixels // height]

    return spread(list(map(corner, images)), pixels)


def quarters(images: list[Image]) -> list[list[Image]]:
    """Return the images' top left quarters, then their top right ones, and so on."""

    def parts(image: Image) -> list[Image]:
        return [part for half in np.array_split(image, 2) for part in np.array_split(half, 2, 1)]

    return list(map(list, zip(*map(parts, images))))


def blocks(images: list[Image]) -> list[list[Image]]:
    """Return each of the `quarters` in four parts: by image if there are enough, else by place."""

    def parts(quarter: list[Image]) -> list[list[Image]]:
        n = len(quarter)
        return (
            [quarter[i * n // 4 : (i + 1) * n // 4] for i in range(4)]
            if n > 3
            else quarters(quarter)
        )

    return [part for quarter in quarters(images) for part in parts(quarter)]


def _orthogonal(slices: Mapping[str, Any]) -> Target:
    if set(slices) != set(PLANES):
        raise ValueError(f"Give three slices named {', '.join(PLANES)}, not {list(slices)}.")
    images = [as_phases(slices[plane], f"The {plane} slice") for plane in PLANES]
    if any(image.ndim == 3 for image in images):
        raise ValueError("One of the three slices is a volume; give 2D images, or it alone.")
    counts = _counts(images, "slices")
    check_greys(slices.values())
    fractions = counts / counts.sum(axis=1, keepdims=True)
    phase = np.ptp(fractions, axis=0).argmax()
    filled = f"phase {phase} fills {', '.join(f'{f:.0%}' for f in fractions[:, phase])}"
    if np.ptp(fractions[:, phase]) > 0.3:
        raise ValueError(
            f"The slices disagree on their phases ({filled} of them); "
            "check that they show one material and that none is inverted."
        )
    if np.ptp(fractions[:, phase]) > 0.1:
        warnings.warn(f"The slices differ ({filled} of them); the mean is used.", stacklevel=2)
    sections = {plane: [image] for plane, image in zip(PLANES, images)}
    return Target((len(images[1]), *images[0].shape), counts.sum(axis=0).tolist(), sections)


def check_greys(images: Iterable[ArrayLike]) -> None:
    """Make sure that a grey which several images of phases share is the same phase in each."""
    tables = [levels for image in images if (levels := few_levels(np.asarray(image))) is not None]
    phases: dict[tuple[int, float], int] = {}
    for levels in tables:
        for phase, grey in enumerate(levels.tolist()):
            if phases.setdefault((len(levels), grey), phase) != phase:
                raise ValueError(
                    f"The images disagree on their phases: the value {grey} is phase "
                    f"{phases[len(levels), grey]} in one and {phase} in another; "
                    "give images that each show every phase, in the same greys."
                )


def _counts(images: list[Image], kind: str) -> Any:
    counts = [phase_counts(image) for image in images]
    if len(set(map(len, counts))) > 1:
        raise ValueError(
            f"The {kind} disagree on their phases, having "
            f"{', '.join(str(len(row)) for row in counts)}; segment them alike (--phases)."
        )
    return np.array(counts)


def fractions(sections: Sections, phases: int) -> Curves:
    cuts = [cut for cuts in sections.values() for cut in cuts]
    counts = [sum(np.count_nonzero(cut == phase) for cut in cuts) for phase in range(phases)]
    return np.array(counts) / sum(counts)
