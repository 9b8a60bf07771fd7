"""From a file to an image of phases."""

import os
from pathlib import Path
from typing import Literal

import numpy as np

from edrecon.images import Image, as_numbers, as_phases


def read(path: str | os.PathLike[str], *, crop: tuple[int, int, int, int] | None = None) -> Image:
    """Return the phases in a PNG, PGM or NPY file. `crop` is (top, left, height, width).

    >>> read(Path(__file__).parents[1] / "data" / "target.pgm", crop=(0, 0, 40, 60)).shape
    (40, 60)
    """
    from PIL import Image as Picture

    if Path(path).suffix == ".npy":
        values = as_numbers(np.load(path), str(path))
    else:
        with Picture.open(path) as picture:
            values = np.asarray(picture.convert("L"))
    if crop is not None:
        top, left, height, width = crop
        if top + height > values.shape[0] or left + width > values.shape[1]:
            raise ValueError(f"The crop leaves {path}; choose a region inside it.")
        values = values[top : top + height, left : left + width]
    return as_phases(values, str(path))


def stand_in(which: Literal["target", "start"] = "target") -> Image:
    """Return our stand-in for the paper's target or start: a labyrinth grown by the automaton.

    >>> int((stand_in() == 0).sum())
    5910
    """
    if which not in ("target", "start"):
        raise ValueError(f'The stand-ins are "target" and "start", not {which!r}.')
    return read(Path(__file__).parents[1] / "data" / f"{which}.pgm")
