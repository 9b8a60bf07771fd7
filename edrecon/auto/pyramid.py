"""A target at half its resolution, a quarter, and so on."""

from collections.abc import Iterator

import numpy as np
import scipy

from edrecon.common.images import Curves, Image
from edrecon.common.sections import Sections, Target, fractions, spread

_LEAST_SIDE = 48  # a smaller image has so few features that matching it would mean copying it
_LEAST_BUDGET = 2**20  # pixels that are halved, if the offsets give that many
_MOST_FAMILIES = 16  # sections that teach how to enlarge
_BOOSTS = (1, 3, 255)  # the thinnest phase takes a coarse pixel with a half, a quarter or a trace


def pyramid(target: Target) -> Iterator[tuple[Sections, dict[str, list[tuple[Image, Image]]]]]:
    """Yield the sections at each resolution from the full one, and some beside their originals.

    A plain vote would break thin walls, such as grain boundaries. So the thinnest phase's votes
    may count more, by the factor that best keeps each phase's fraction and connectedness.
    """
    sections, phases = target.sections, len(target.counts)
    yield sections, {}
    if not _can_halve(sections):
        return
    thin, wanted = int(np.argmax(_thinness(sections, phases))), _character(sections, phases)
    coverage = {
        plane: [np.stack([(cut == p) * np.uint8(255) for p in range(phases)]) for cut in cuts]
        for plane, cuts in sections.items()
    }
    while _can_halve(sections):
        blocks = {plane: _whole_blocks(cuts) for plane, cuts in sections.items()}
        originals = {p: [sections[p][i][part] for i, part in blocks[p]] for p in blocks}
        coverage = {p: [_halved(coverage[p][i][:, *part]) for i, part in blocks[p]] for p in blocks}
        votes = (
            {plane: [_vote(m, thin, boost) for m in maps] for plane, maps in coverage.items()}
            for boost in _BOOSTS
        )
        sections = min(votes, key=lambda vote: np.abs(_character(vote, phases) - wanted).sum())
        if fractions(sections, phases).max() == 1:
            return
        step = -(-len(sections["xy"]) // _MOST_FAMILIES)
        yield sections, {p: list(zip(sections[p], originals[p]))[::step] for p in sections}


def _large(image: Image) -> bool:
    return min(image.shape[-2:]) >= 2 * _LEAST_SIDE


def _can_halve(sections: Sections) -> bool:
    return all(any(map(_large, cuts)) for cuts in sections.values())


def _whole_blocks(cuts: list[Image]) -> list[tuple[int, tuple[slice, ...]]]:
    """Return parts with even sides. Small targets are cut at each offset, for more samples."""
    parts = [
        (i, tuple(slice(first, n - (n - first) % 2) for first, n in zip(offset, cut.shape)))
        for offset in np.ndindex(2, 2)
        for i, cut in enumerate(cuts)
        if _large(cut)
    ]
    budget = max(sum(cut.size for cut in cuts), _LEAST_BUDGET)
    step = min(len(parts), -(-sum(cuts[i][part].size for i, part in parts) // budget))
    return parts[step // 2 :: step]


def _halved(coverage: Image) -> Image:
    rows = coverage[:, ::2].astype(np.uint16) + coverage[:, 1::2]
    return ((rows[..., ::2] + rows[..., 1::2] + 3) // 4).astype(np.uint8)


def _vote(coverage: Image, thin: int, boost: int) -> Image:
    winner = np.full(coverage.shape[1:], thin, np.uint8)
    most = coverage[thin] * np.uint16(boost)
    for phase, covered in enumerate(coverage):
        winner[covered > most] = phase
        most = np.maximum(most, covered)
    return winner


def _probes(sections: Sections) -> list[Image]:
    return [cut for cuts in sections.values() for cut in spread(cuts, 2**18)]


def _thinness(sections: Sections, phases: int) -> Curves:
    """Return each phase's border over its area."""
    masks = ([cut == phase for cut in _probes(sections)] for phase in range(phases))
    borders = [
        sum(np.count_nonzero(np.diff(m, axis=a)) for m in ms for a in (0, 1)) for ms in masks
    ]
    return np.array(borders) / (fractions(sections, phases) + 1e-9)


def _character(sections: Sections, phases: int) -> Curves:
    """Return, on like scales, the fractions and the chance that two pixels of a phase connect."""

    def connectedness(inside: Image) -> float:
        sizes = np.bincount(scipy.ndimage.label(inside)[0].ravel())[1:]
        return int(sizes @ sizes) / max(int(sizes.sum()), 1) ** 2

    probes = _probes(sections)
    joined = [np.mean([connectedness(cut == phase) for cut in probes]) for phase in range(phases)]
    return np.append(joined, 0.4 * np.log(fractions(sections, phases) + 1e-6))
