"""Pixels that hold no measurement."""

from typing import Any

import numpy as np

from edrecon.common.images import Array

# What programs write for "no data". Beyond ±10³⁰ lie the largest floats, which serve too.
_CODES = (-99, -999, -999.25, -9999, -99999, -999999, 9999, 99999, -32767, -32768, -(2**31))
_HUGE = 1e30


def missing(pixels: Array, no_data: float | None) -> Array | None:
    """Return which pixels are NaN, infinite, or a code for no data, whether stated or usual."""
    gaps: Any = np.zeros(pixels.shape[:-1], bool)
    low, high = float(pixels.min()), float(pixels.max())
    if not max(-low, high) < _HUGE:
        gaps = ~(abs(pixels) < np.float64(_HUGE)).all(axis=-1)
        if gaps.all():
            return gaps
        low, high = _range(pixels, gaps)
    stated = [] if no_data is None else [no_data]
    for code in stated + [code for code in (low, high) if code in _CODES]:
        coded = gaps | (pixels[..., :3] == code).all(axis=-1)
        if coded.all():
            continue
        low, high = _range(pixels, coded)
        # A code that leaves one value is the other phase; so is a usual one among its like.
        if low < high and (code == no_data or max(low - code, code - high) > 2 * (high - low)):
            gaps = coded
    return gaps if gaps.any() else None


def transparent(pixels: Array) -> Array | None:
    """Return which pixels are not opaque, unless they make the pattern."""
    alpha = pixels[..., -1]
    if pixels.shape[-1] % 2 or alpha.min() > 0 or not (clear := alpha < alpha.max()).any():
        return None
    shown = pixels[~clear]
    return clear if (shown != shown[0]).any() else None


def _range(pixels: Array, gaps: Array) -> tuple[float, float]:
    known = pixels[~gaps]
    return float(known.min()), float(known.max())
