"""Information bars and frames: bands at an edge that are drawn, not photographed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edrecon.common.images import few_levels
from edrecon.segmenting.greys import Greys
from edrecon.segmenting.lettering import Mark, find_marks, has_ruler, has_text, has_word
from edrecon.segmenting.sampling import sample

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

    cut = np.zeros(4, int)  # from the top, the right, the bottom and the left
    notes = []
    for _ in range(2):  # for a frame can hide a bar
        for side in (2, 0):
            view = np.rot90(_inside(values, cut), side)  # with that side at the top
            if depth := max(_bar(view, span, same) for same in (1e-6, _SAME)):
                notes.append(f"information bar of {depth} rows left out")
                cut[side] += depth
        if not (frame := _frame(_inside(values, cut), span)).any():
            break
        notes.append("plain border left out")
        cut += frame
    rows, columns = _inside(values, cut).shape
    return (int(cut[0]), int(cut[3]), rows, columns), list(dict.fromkeys(notes))


def _inside(values: NDArray[Any], cut: NDArray[np.int_]) -> NDArray[Any]:
    return values[cut[0] : len(values) - cut[2], cut[3] : values.shape[1] - cut[1]]


def _rows(view: NDArray[Any], span: float, columns: int) -> Greys:
    """Return the rows that a border could fill, with the greys' range as their unit."""
    rows = view[: int(_DEEPEST * len(view)) + 4, :: -(-view.shape[1] // columns)]
    return ((rows - np.float64(view[0, 0])) / span).astype(np.float32)


def _frame(values: NDArray[Any], span: float) -> NDArray[np.int_]:
    """Return the depth at each side of the blank bands round a grainy picture.

    A band beside a clean pattern, or in the grey of a phase, is a layer or a pore, and stays.
    """
    cut, colours = np.zeros(4, int), np.zeros(4)
    for side in range(4):
        view = np.rot90(values, side)
        rows, colours[side] = _rows(view, span, 512), np.median(view[0].astype(float))
        depth = ((abs(rows - np.median(rows[0])) < _SAME).mean(axis=1) > 0.95).argmin()
        cut[side] = depth if depth and _evenness(rows[:depth]) > 0.6 else 0
    inside = _inside(values, cut)
    if not cut.any() or _evenness(part := sample(inside)) > 0.6 or few_levels(part) is not None:
        return cut * 0

    def near(greys: NDArray[Any], side: int) -> float:
        return float(np.mean(abs(greys - colours[side]) < _SAME * span))

    if cut.all() and any(near(np.rot90(inside, side)[1], side) < 0.85 for side in range(4)):
        return cut
    straight = [near(np.rot90(inside, side)[1], side) < 0.5 for side in range(4)]
    return cut * straight * [near(part, side) < 0.03 for side in range(4)]


def _evenness(rows: NDArray[Any]) -> float:
    return float(np.mean(rows[:, 1:] == rows[:, :-1]))


def _bar(view: NDArray[Any], span: float, same: float) -> int:
    """Return the depth of a band at the top that has writing on a plain ground."""
    rows = _rows(view, span, 1024)
    ground = np.median(rows[: max(8, len(view) // 40)])
    colours = np.median(rows, axis=1, keepdims=True)
    plain = (abs(rows - colours) < same).mean(axis=1)
    bare = (abs(rows - ground) < same).mean(axis=1)
    ruled = (plain > 0.95) & (bare < 0.1)
    # A bar ends at a plain row whose colour the next row breaks off, all along or in part.
    broken = plain[:-1] - (abs(rows[1:] - colours[:-1]) < same).mean(axis=1)
    ends = (plain[:-1] > np.where(broken > 0.5, 0.75, 0.97)) & (broken > 0.005)
    ends &= (bare[:-1] > 0.5) | (ruled[:-1] & (broken > 0.1))
    ends &= (np.cumsum(bare > 0.5) > np.arange(len(bare)) / 2)[:-1]
    ends &= np.cumsum(ruled)[:-1] <= 4 + len(view) // 100
    if not ends[6:].any():
        return 0
    depths = np.flatnonzero(ends) + 1

    ink = abs(_rows(view, span, view.shape[1])[: depths[-1]] - ground)
    ink[ruled[: len(ink)]] = 0
    faintest = max(0.15, 0.45 * float(ink.max()))
    marks = find_marks(ink > faintest)

    def labelled(band: list[Mark], depth: int) -> bool:
        """Tell whether a band has a scale bar or a word, and the picture no fibres or rings."""
        signs = [sign for sign in (has_ruler, has_word) if sign(band)]
        if not signs:
            return False
        rest = abs((view[depth : depth + 1000] - np.float64(view[0, 0])) / span - ground)
        native = find_marks(rest > faintest) if np.median(rest) < _SAME else []
        return not all(sign(native) for sign in signs)

    found = 0
    for depth in map(int, depths):
        added = [mark for mark in marks if found < mark.top + mark.height <= depth]
        if (1 - bare[found:depth])[~ruled[found:depth]].sum() > 0.45 * (depth - found):
            continue
        # Where the picture is as bare as the bar, only the writing tells them apart.
        beyond = bare[depth : depth + 2 * depth]
        sharp = broken[depth - 1] > 0.1 and np.mean(beyond > 0.97) < 0.1
        if found:
            written = sum(mark.letter or mark.ruler for mark in added) > len(added) / 2
            belongs = (
                sharp or not added or (written and (has_text(added) or labelled(added, depth)))
            )
        else:
            belongs = has_text(added) or (sharp and labelled(added, depth))
        if belongs:
            found = depth
            if sharp and beyond.mean() < 0.5 and not ruled[depth]:
                break
    return found
