"""Information bars and frames: bands at an edge that are drawn, not photographed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edrecon.files.segmenting.greys import Greys
from edrecon.files.segmenting.lettering import find_marks, has_label, has_text
from edrecon.files.segmenting.sampling import sample
from edrecon.images import few_levels

Region = tuple[int, int, int, int]

_DEEPEST = 0.35  # of the picture's side
_SAME = 0.06  # of the range of greys: what JPEG may do to a plain colour
_LEAST = 32  # the shortest side that has room for a border


def find_picture(values: NDArray[Any]) -> tuple[Region, list[str]]:
    """Return the (top, left, height, width) inside any bars and frame, and what was left out."""
    height, width = values.shape[-2:]
    span = float(values.max()) - float(values.min())
    if values.ndim == 3 or min(height, width) < _LEAST or not span:
        return (0, 0, height, width), []
    span = float(np.ptp(np.quantile(sample(values).astype(float), [0.001, 0.999]))) or span

    cut = [0, 0, 0, 0]  # from the top, the right, the bottom and the left
    notes: list[str] = []
    for turn, side in enumerate((2, 0, 1, 3) * 2):  # twice, for one border can hide another
        inside = values[cut[0] : height - cut[2], cut[3] : width - cut[1]]
        view = np.rot90(inside, side)  # with that side at the top
        if min(view.shape) < _LEAST or (turn == 4 and not notes):
            break
        if side % 2 == 0 and (depth := max(_bar(view, span, same) for same in (1e-6, _SAME))):
            notes.append(f"information bar of {depth} rows left out")
        elif depth := _margin(view, span):
            notes.append("plain border left out")
        cut[side] += depth
    region = cut[0], cut[3], height - cut[0] - cut[2], width - cut[1] - cut[3]
    return region, list(dict.fromkeys(notes))


def _rows(view: NDArray[Any], span: float, columns: int) -> Greys:
    """Return the rows that a border could fill, with the greys' range as their unit."""
    rows = view[: int(_DEEPEST * len(view)) + 4, :: -(-view.shape[1] // columns)]
    return ((rows - np.float64(view[0, 0])) / span).astype(np.float32)


def _margin(view: NDArray[Any], span: float) -> int:
    """Return the depth of a blank band at the top of a grainy picture.

    Beside a clean pattern such a band is a layer or a pore, and stays.
    """
    rows = _rows(view, span, 512)
    colour = np.median(rows[0])
    blank = (abs(rows - colour) < _SAME).mean(axis=1) > 0.95
    depth = int(blank.argmin())
    if not depth:
        return 0
    rest = sample(view[depth:])
    near = abs((rest - np.float64(view[0, 0])) / span - colour) < _SAME
    drawn = _evenness(rows[:depth]) > 0.6 > _evenness(rest)
    straight = (abs(rows[depth : depth + 2] - colour) < _SAME).mean(axis=1).min() < 0.5
    return depth * bool(drawn and straight and near.mean() < 0.1 and few_levels(rest) is None)


def _evenness(rows: NDArray[Any]) -> float:
    return float(np.mean(rows[:, 1:] == rows[:, :-1]))


def _bar(view: NDArray[Any], span: float, same: float) -> int:
    """Return the depth of a band at the top that has writing on a plain ground."""
    rows = _rows(view, span, 1024)
    ground = np.median(rows[: max(8, len(view) // 40)])
    colours = np.median(rows, axis=1, keepdims=True)
    plain = (abs(rows - colours) < same).mean(axis=1)
    bare = (abs(rows - ground) < same).mean(axis=1)
    ruled = (plain > 0.9) & (bare < 0.1)
    # A bar ends at a plain row whose colour the next row breaks off, all along or in part.
    broken = plain[:-1] - (abs(rows[1:] - colours[:-1]) < same).mean(axis=1)
    ends = (plain[:-1] > np.where(broken > 0.5, 0.75, 0.97)) & (broken > 0.005)
    ends &= (np.cumsum(bare > 0.5) > np.arange(len(bare)) / 2)[:-1]
    ends &= np.cumsum(ruled)[:-1] <= 4 + len(view) // 100
    if not ends[6:].any():
        return 0
    depths = np.flatnonzero(ends) + 1

    ink = abs(_rows(view, span, view.shape[1])[: depths[-1]] - ground)
    ink[ruled[: len(ink)]] = 0
    inked = ink > max(0.15, 0.45 * float(ink.max()))
    marks = find_marks(inked)
    found = 0
    for depth in map(int, depths):
        added = [mark for mark in marks if found < mark.top + mark.height <= depth]
        if (1 - bare[found:depth])[~ruled[found:depth]].sum() > 0.45 * (depth - found):
            continue
        # Where the picture is as bare as the bar, only the writing tells them apart.
        beyond = bare[depth : depth + 2 * depth]
        sharp = broken[depth - 1] > 0.1 and np.mean(beyond > 0.97) < 0.1
        if found:
            belongs = sharp or not added or sum(m.letter or m.ruler for m in added) > len(added) / 3
        else:
            belongs = has_text(added) or (sharp and has_label(added))
        if belongs:
            found = depth
            if sharp and beyond.mean() < 0.5 and not ruled[depth]:
                break
    return found
