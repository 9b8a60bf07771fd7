"""The statistics by which people judge a microstructure. None wraps around an edge."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edrecon.checks import whole
from edrecon.descriptors import Descriptors, entropic_descriptors
from edrecon.images import Curves, Image, Shape, as_phases, phase_counts
from edrecon.printing import Printed

if TYPE_CHECKING:
    from rich.console import RenderableType

# Budgets in pixel visits, which keep any image to seconds.
_WINDOW_BUDGET = 3e8
_PAIR_BUDGET = 1.5e8
_LINE_BUDGET = 2e6


@dataclass(frozen=True, eq=False, repr=False)
class Description(Printed):
    """The statistics of one image. Curves are indexed [phase, axis, distance]."""

    shape: Shape
    fractions: Curves
    distances: NDArray[np.int64]
    two_point: Curves
    """S₂: the chance that two points this far apart both lie in the phase."""
    cluster: Curves
    """C₂: the chance that they lie in one cluster of the phase. Clusters join by their sides."""
    lineal_path: Curves
    """The chance that the whole line between them lies in the phase."""
    cluster_sizes: list[NDArray[np.int64]]
    """For each phase, the pixels in each of its clusters, largest first."""
    spanning: Curves
    """[phase, axis]: the share of the phase in clusters that touch both faces."""
    descriptors: Descriptors
    """For a volume, those of its middle slice."""
    thinned: bool
    """Whether the image was so large that some scales, distances or lines were left out."""

    @property
    def interface(self) -> Curves:
        """For each axis, the share of neighbouring pixels that differ in phase."""
        return 1 - self.two_point[:, :, 1].sum(axis=0)

    def __rich__(self) -> "RenderableType":
        from edrecon.report.description import summary

        return summary([("image", self)])


def describe(image: ArrayLike, *, reach: int | None = None) -> Description:
    """Return the statistics of an image of phases, up to `reach` pixels or half its shortest side.

    >>> stripes = describe(np.tile([0, 0, 1, 1], (8, 2)))
    >>> stripes.fractions.tolist(), stripes.cluster_sizes[0].tolist()
    ([0.5, 0.5], [16, 16])
    >>> stripes.spanning[0].tolist()
    [1.0, 0.0]
    """
    phases = as_phases(image)
    counts, side = phase_counts(phases), min(phases.shape)
    reach = side // 2 if reach is None else whole(reach, "reach", 1, side - 1)
    sampled = min(phases.size, _LINE_BUDGET) * len(counts) * phases.ndim
    distances = np.append(0, thin(reach, max(16, 4 * _PAIR_BUDGET / sampled)))
    measures = [_measure(phases == phase, distances) for phase in range(len(counts))]
    curves, sizes, spanning = zip(*measures)
    two_point, cluster, lineal_path = np.moveaxis(np.array(curves), 2, 0)
    section = phases if phases.ndim == 2 else _section(phases, len(counts))
    passes = section.size * (1 if len(counts) == 2 else len(counts))
    scales = thin(min(section.shape), max(6, _WINDOW_BUDGET / passes))
    return Description(
        phases.shape,
        np.array(counts) / phases.size,
        distances,
        two_point,
        cluster,
        lineal_path,
        list(sizes),
        np.array(spanning),
        entropic_descriptors(section, scales=scales),
        phases.size > _LINE_BUDGET or len(scales) < min(section.shape) or len(distances) <= reach,
    )


def thin(last: int, count: float) -> NDArray[np.int64]:
    """Return 1 … `last`, or about `count` of them that crowd at the small end."""
    if last <= count:
        return np.arange(1, last + 1)
    return np.unique(np.geomspace(1, last, int(count)).round().astype(np.int64))


def _section(volume: Image, phases: int) -> Image:
    """Return the slice nearest the middle that shows every phase, or else the most."""
    slices = [volume[z] for z in np.argsort(abs(np.arange(len(volume)) - len(volume) // 2))]
    slices += [volume[:, volume.shape[1] // 2]]
    shown = (cut for cut in slices if np.count_nonzero(phase_counts(cut)) == phases)
    return next(shown, max(slices, key=np.ptp))


def _measure(
    inside: NDArray[np.bool_], distances: NDArray[np.int64]
) -> tuple[list[Curves], NDArray[np.int64], list[float]]:
    """Return one phase's curves by axis, its cluster sizes, and its spanning shares."""
    from scipy import ndimage

    labels, count = ndimage.label(inside)
    sizes = np.zeros(count + 1, np.int64)
    for part in np.array_split(labels.ravel(), 16):  # bincount widens its input to 64 bits
        sizes += np.bincount(part, minlength=count + 1)
    sizes[0] = 0
    curves, spanning = [], []
    for axis in range(inside.ndim):
        lines = np.moveaxis(labels, axis, 0)
        spanning.append(sizes[np.intersect1d(lines[0], lines[-1])].sum() / sizes.sum())
        curves.append(axis_curves(labels, axis, distances))
    return curves, -np.sort(-sizes[1:]), spanning


def axis_curves(labels: NDArray[Any], axis: int, distances: NDArray[np.int64]) -> Curves:
    """Return S₂, C₂ and the lineal path along an axis, from a phase's labelled clusters."""
    step = int(np.ceil((labels.size / _LINE_BUDGET) ** (1 / (labels.ndim - 1))))
    some = (slice(None),) + (slice(None, None, step),) * (labels.ndim - 1)
    labels = np.ascontiguousarray(np.moveaxis(labels, axis, 0)[some])
    inside, length = labels > 0, len(labels)
    gaps = np.cumsum(~inside, axis=0, dtype=np.min_scalar_type(length))
    rows = []
    for r in distances:
        both = inside[: length - r] & inside[r:]
        joined = (both & (array[: length - r] == array[r:]) for array in (labels, gaps))
        rows.append([np.count_nonzero(pairs) / both.size for pairs in (both, *joined)])
    return np.transpose(rows)
