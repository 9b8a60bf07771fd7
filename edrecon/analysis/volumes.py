"""Measuring reconstructed volumes and their target alike, with bounded work.

A smaller piece conducts less, and has more Euler number from its cut faces. So both are measured
on pieces of one size.
"""

import math
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import scipy

from edrecon.analysis.morphology import (
    count_euler,
    measure_surfaces,
    measure_thicknesses,
    measure_triple_line,
)
from edrecon.analysis.pieces import fit_shape, pick_typical
from edrecon.analysis.properties import Properties, VolumeReport
from edrecon.analysis.reference import Reference
from edrecon.system.threads import thread_pool
from edrecon.target.checks import as_spacing
from edrecon.target.images import PLANES, Floats, Image, Shape, size_text
from edrecon.target.sections import sections_of, spread
from edrecon.transport.conductivity import conductivity
from edrecon.transport.permeability import permeability

SPANNED = 2**21  # voxels in which spanning clusters are sought
_PIECE = 2**20  # voxels at the most
_CONDUCTING = 2**18  # voxels in one piece of a rare phase; a commoner one needs fewer
_PORES = 200_000  # pore voxels in a piece whose permeability is solved
_PIECES = 2  # of the target and of the results; more where they are smaller than they may be
_MOST_PIECES = 8
_TOLERANCE = 0.05  # which leaves an error of about 0.3%
_FLOW_TOLERANCE = 0.1  # and this about 1%
_THICKNESS_SAMPLE = 2**12
_CUTS = 2**18  # pixels in one plane's sections

Spacing = tuple[float, ...]


def compare_volumes(
    targets: Sequence[tuple[str, Image]],
    reference: Reference,
    results: list[Image],
    pixel_size: Spacing | None,
    threads: int,
) -> VolumeReport:
    """Measure results and their targets: volumes, slices by their plane, or none."""
    fractions, spacing = reference.curves["fraction"], as_spacing(pixel_size, 3)
    volumes = [image for _, image in targets if image.ndim == 3]
    common = np.min([image.shape for image in (*volumes, *results)], axis=0).tolist()
    # The scatter of a piece's fraction φ, relative to φ, goes with (1 − φ) / φ over its volume.
    budgets = [_PIECE, *np.minimum(_PIECE, _CONDUCTING * (1 / fractions - 1))]
    shapes = [fit_shape(common, budget) for budget in budgets]
    counts = [int(_PIECES * budget / math.prod(shape)) for budget, shape in zip(budgets, shapes)]
    porous = fit_shape(common, min(_PIECE, _PORES / fractions[0]))

    def measure(images: list[Image]) -> Properties:
        numbers = np.clip(counts, min(len(images), len(results)), _MOST_PIECES)
        pieces = (pick_typical(images, shape, number) for shape, number in zip(shapes, numbers))
        with warnings.catch_warnings(), thread_pool(threads) as pool:
            # Narrow throats pass too much in the target and in the result alike.
            warnings.filterwarnings("ignore", ".* most of the flow passes throats")
            return _measure(pool, spacing, pick_typical(images, porous, 3), *pieces)

    notes = _note_pieces(
        shapes, porous, {image.shape for image in (*volumes, results[0])}, len(results)
    )
    result = measure(results)
    if volumes:
        target = measure(volumes)
    else:
        two_point = reference.curves["two_point"]
        crossings = 2 * (two_point[..., 0] - two_point[..., 1])
        target = _apply_stereology(Properties.unknown(len(fractions)), crossings, targets, spacing)
        (piece,) = pick_typical(results, shapes[0], 1)
        cuts = [(p, cut) for p, stack in sections_of(piece).items() for cut in spread(stack, _CUTS)]
        result = _apply_stereology(result, _count_crossings(piece, len(fractions)), cuts, spacing)
        named = "Surface and triple line are" if len(fractions) > 2 else "Surface is"
        notes.append(f"{named} by stereology in both, for the target gives only sections.")
        notes.append("Sections cannot tell whether the result conducts as the material does.")
    if (result.conductivity == 0).any() or (target.conductivity == 0).any():
        notes.append("A phase that does not span has a conductivity of 0.")
    return VolumeReport(target, result, pixel_size[-1] if pixel_size else None, notes)


def _measure(
    pool: Executor,
    spacing: Spacing,
    porous: list[Image],
    pieces: list[Image],
    *conducting: list[Image],
) -> Properties:
    """Return the means over `pieces`. The flow and each phase's current have pieces of their own.

    Such small solves share out badly, so each has one thread, and several run at once.
    """
    count, volume = len(conducting), pieces[0].size * math.prod(spacing)
    options: dict[str, Any] = {"pixel_size": spacing, "threads": 1}

    def flow(axis: int) -> float:
        # Pieces scatter, so each axis takes another.
        if not (solid := porous[axis % len(porous)] != 0).any():
            return math.nan
        return permeability(solid, 0, axis, tolerance=_FLOW_TOLERANCE, **options).effective[0]

    def alone(phase: int, piece: Image) -> Floats:
        return conductivity(piece == phase, [0, 1], tolerance=_TOLERANCE, **options).effective

    def medians(piece: Image) -> list[float]:
        found = measure_thicknesses(piece, count, spacing, 1, _THICKNESS_SAMPLE)
        return [one.median for one in found]

    flows = pool.map(flow, range(3))
    currents = [pool.map(partial(alone, phase), own) for phase, own in enumerate(conducting)]
    thicknesses = pool.map(medians, pieces)
    surfaces = pool.map(lambda piece: measure_surfaces(piece, count, spacing), pieces)
    lines = pool.map(lambda piece: measure_triple_line(piece, spacing), pieces)
    eulers = [[count_euler(piece == phase) for phase in range(count)] for piece in pieces]
    return Properties(
        np.array([np.mean([*own], axis=0) for own in currents]),
        np.mean([*surfaces], axis=0),
        np.mean(eulers, axis=0) / volume,
        np.ma.masked_invalid([*thicknesses]).mean(axis=0).filled(np.nan),
        np.array(np.mean([*lines])),
        np.array(np.mean([*flows])),
    )


def measure_spanning(volume: Image, count: int) -> dict[int, list[float]]:
    """Return the share of each phase that spans each axis, in a typical piece of a large volume."""
    (piece,), found = pick_typical([volume], fit_shape(volume.shape, SPANNED), 1), {}
    for phase in range(count):
        labels, clusters = scipy.ndimage.label(piece == phase)
        if clusters:
            sizes = np.bincount(labels.ravel())
            sizes[0] = 0
            both = (np.intersect1d(labels.take(0, a), labels.take(-1, a)) for a in range(3))
            found[phase] = [sizes[spanning].sum() / sizes.sum() for spanning in both]
    return found


def _apply_stereology(
    measured: Properties, crossings: Floats, slices: Sequence[tuple[str, Image]], spacing: Spacing
) -> Properties:
    """Take surface as twice a line's crossings, and triple line as twice a plane's points."""
    measured = measured._replace(surface=2 * np.nanmean(crossings / spacing, axis=1))
    steps = {plane: np.delete(spacing, axis).tolist() for axis, plane in enumerate(PLANES)}
    points = [measure_triple_line(cut, steps[plane]) for plane, cut in slices]
    return measured._replace(triple_line=np.array(2 * np.mean(points))) if points else measured


def _count_crossings(volume: Image, count: int) -> Floats:
    """Return [phase, axis]: how often a step enters or leaves the phase."""
    return np.array([[np.diff(volume == p, axis=a).mean() for a in range(3)] for p in range(count)])


def _note_pieces(shapes: list[Shape], porous: Shape, wholes: set[Shape], results: int) -> list[str]:
    """Return what a reader must know of the pieces."""
    general, *conducting = shapes
    notes = [f"The result is the mean of the first {results} samples."] * (results > 1)
    if wholes != {general}:
        notes.append(f"The figures are from typical pieces of {size_text(general)} voxels.")
    if smaller := [
        f"{size_text(s)} for phase {p}" for p, s in enumerate(conducting) if s != general
    ]:
        notes.append(f"Conductivity is from typical pieces of {', '.join(smaller)}.")
    own = f", in pieces of {size_text(porous)}" * (porous != general)
    notes.append(f"Permeability is the mean over the axes, with phase 0 as the pores{own}.")
    if wholes != {*shapes, porous}:
        notes.append("Pieces scatter; edrecon conductivity and permeability solve whole volumes.")
    return notes
