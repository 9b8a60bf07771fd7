"""From a file to an image of phases."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from edrecon.common.checks import as_path, as_shape, whole
from edrecon.common.images import MAX_CELLS, Image, few_levels, phase_counts, size_text
from edrecon.files.formats import decode
from edrecon.segmenting import Recipe, segment
from edrecon.segmenting.borders import Region, find_picture

_DATA = Path(__file__).parents[1] / "data"


@dataclass(frozen=True, eq=False)
class Micrograph:
    """The phases found in a file, and how they were found."""

    image: Image = field(repr=False)
    """The phases 0 … P − 1, darkest first."""
    original: NDArray[Any] = field(repr=False)
    """The file's whole picture, in its own grey units."""
    region: Region
    """The (top, left, height, width) of `original` that was used."""
    pixel_size: tuple[float, ...] | None
    """Metres along each axis of `image`, if the file says."""
    note: str
    """One line on what was done, with the size (width first) and the phase fractions."""
    labels: tuple[float, ...] | None = None
    """The value in the file that each phase had, if its phases were kept as they are."""


def load(
    path: str | os.PathLike[str],
    *,
    crop: Sequence[int] | None = None,
    phases: int | None = None,
    threshold: float | Sequence[float] | None = None,
    downscale: int = 1,
    invert: bool = False,
    clean: bool = True,
    level: bool = True,
    smooth: float | None = None,
    keep_border: bool = False,
    array: str | None = None,
    page: int | None = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
) -> Micrograph:
    """Return the phases in a file, with its picture and a note of what was done to it.

    An image of a few phases is kept exactly, and a grey one is segmented.

    Parameters
    ----------
    crop : (top, left, height, width) in the file's pixels; a volume keeps all its slices.
    phases : how many to find; by default two, or more if the grey levels clearly show them.
    threshold : one or several, in the file's grey units; a pixel above one is the brighter phase.
    downscale : keep one pixel in this many along each axis, after segmenting.
    invert : number the phases from the brightest.
    clean : False thresholds the grey levels as they are.
    level : False leaves uneven light alone.
    smooth : the width σ in pixels of the blur against noise; by default the least that serves.
    keep_border : keep what looks like an information bar or a frame, as a crop does too.
    array : which array of an NPZ or MATLAB file.
    page : which page of a TIFF, or frame of an animation, counted from 1.
    shape, dtype : those of bare voxels, or the shape of one column of text.

    >>> load(_DATA / "target.pgm", invert=True).note
    '100 × 100; phases kept as they are; inverted; fractions 40.9%, 59.1%'
    """
    recipe = Recipe.checked(phases, threshold, clean, level, smooth)
    step = whole(downscale, "downscale", 1, MAX_CELLS)
    page = None if page is None else whole(page, "page", 1, MAX_CELLS)
    shape = None if shape is None else as_shape(shape)
    scan = decode(as_path(path), array, page=page, shape=shape, dtype=dtype)
    values, steps = scan.values, list(scan.notes)

    region = (0, 0, values.shape[-2], values.shape[-1])
    if crop is not None:
        region = _checked_crop(crop, values.shape, path)
        steps.append("cropped")
    elif not keep_border:
        region, left_out = find_picture(values)
        steps += left_out
    top, left, height, width = region
    picture = values[..., top : top + height, left : left + width]
    if min(picture.shape) < 2 * step:
        raise ValueError(
            f"Downscaling by {step} leaves too little of {path}; "
            f"use at most {min(picture.shape) // 2}."
        )
    if picture.min() == picture.max():
        raise ValueError(
            f"{path} has a single colour{' in that crop' * (crop is not None)}; "
            "give an image or region with at least two phases."
        )

    found = segment(picture, recipe)
    image = found.image
    steps += found.steps
    if step > 1:
        # Sampling keeps fractions and correlations, where a vote would shrink the rarer phase.
        image = image[tuple(slice(step // 2, n - n % step, step) for n in image.shape)].copy()
        region = (top, left, height - height % step, width - width % step)
        steps.append(f"downscaled by {step}")
    counts = phase_counts(image)
    if len(counts) < found.phases or 0 in counts:
        raise ValueError(f"Downscaling by {step} loses a phase of {path}; downscale it less.")
    if invert:
        image, counts = np.uint8(len(counts) - 1) - image, counts[::-1]
        steps.append("inverted")
    if found.doubtful:
        warnings.warn(
            f"The grey levels of {path} do not show {found.phases} separate phases, so the cut "
            "between them is arbitrary; check the result, or give a threshold.",
            stacklevel=2,
        )

    fractions = "fractions " + ", ".join(f"{count / image.size:.1%}" for count in counts)
    note = "; ".join([size_text(image.shape), *steps, fractions])
    pixel_size = scan.pixel_size and tuple(side * step for side in scan.pixel_size)
    kept = few_levels(picture) if "phases kept as they are" in found.steps else None
    labels = None if kept is None else tuple(kept[:: -1 if invert else 1].tolist())
    return Micrograph(image, values, region, pixel_size, note, labels)


def read(path: str | os.PathLike[str], **options: Any) -> Image:
    """Return the phases in a file, segmenting it where needed. The options are those of `load`.

    >>> read(_DATA / "target.pgm", crop=(0, 0, 40, 60)).shape
    (40, 60)
    """
    return load(path, **options).image


def stand_in(which: Literal["target", "start"] = "target") -> Image:
    """Return our stand-in for the paper's target or start: a labyrinth grown by the automaton.

    >>> int((stand_in() == 0).sum())
    5910
    """
    if which not in ("target", "start"):
        raise ValueError(f'The stand-ins are "target" and "start", not {which!r}.')
    return read(_DATA / f"{which}.pgm", keep_border=True)


def _checked_crop(crop: Sequence[int], shape: Sequence[int], path: object) -> Region:
    if np.shape(np.array(crop, object)) != (4,):
        raise ValueError(f"crop must be (top, left, height, width), not {crop!r}.")
    top, left = (whole(n, "Each offset of the crop", 0, MAX_CELLS) for n in crop[:2])
    height, width = (whole(n, "Each side of the crop", 2, MAX_CELLS) for n in crop[2:])
    if top + height > shape[-2] or left + width > shape[-1]:
        raise ValueError(
            f"The crop leaves {path}, which is {shape[-1]} wide and {shape[-2]} high; "
            "choose a region inside it."
        )
    return top, left, height, width
