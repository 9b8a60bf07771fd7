"""The default method's temperatures, gains and tile sizes. The terms' weights are in weights.py."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Cooling:
    """Loops whose temperature falls in a straight line."""

    loops: int
    hot: float
    cold: float


@dataclass(frozen=True)
class Schedule:
    """Shapes form on one grid. Coarser grids only place them, and finer ones only smooth them."""

    least_side: int = 12  # a smaller grid holds no feature
    thin: float = 0.7  # neighbours are this unlike where features are two pixels wide, and form
    placing: Cooling = Cooling(5, 9.0, 1.2)  # above that grid: hot, to forget the noise
    forming: Cooling = Cooling(22, 9.0, 1.2)  # on it and the next: defects heal only here
    forming_half: Cooling = Cooling(11, 9.0, 1.2)  # the same at half resolution, where it costs
    forming_full: Cooling = Cooling(14, 5.0, 0.75)  # and at full, where heat would leave specks
    smoothing: Cooling = Cooling(12, 3.0, 0.6)  # below: too cold to melt the shapes
    smoothing_half: Cooling = Cooling(9, 3.0, 0.6)
    smoothing_full: Cooling = Cooling(6, 3.75, 0.75)
    given: Cooling = Cooling(8, 2.0, 0.5)  # a start keeps its shapes
    after_a_model: float = 0.5  # of those loops, for a fitted start is close already
    volume: tuple[Cooling, ...] = (
        Cooling(4, 3.75, 0.75),
        Cooling(18, 6.0, 1.2),
        Cooling(36, 9.0, 1.2),
    )
    """By depth. Connections form on the coarse grids, which cost an eighth each."""
    quench: tuple[float, ...] = (0.25, 0.08)  # last loops, which remove the thermal roughness
    trimming: tuple[float, ...] = (0.08,) * 3
    """From a volume, one more loop for each axis, for the quench has moved its conductivity."""
    ample_interface: int = 40_000  # unlike pairs; with fewer, each flip moves the errors more
    most_lengthening: float = 3.0  # of the loops of such a stiff grid; more gains little
    ample_pixels: int = 384**2  # a larger result has work for a second core on its coarse grids
    ample_voxels: int = 96**3
    most_shortening: float = 0.45
    """Of the loops on the two finest grids of a larger volume, which take most of its time. Their
    counts are steadier, so their biases settle sooner. An image would lose its straight walls."""
    sweeps: int = 2  # in a loop; after more, the tiles' errors are stale
    bias_gain: float = 1.0  # of a loop's slopes joins the bias; more overshoots
    bias_memory: float = 0.97  # of a bias outlasts a loop, or one out of reach would wind up
    interior_step: int = 32  # one in this many cells off a border is tried, so islands can form
    rest_above: float = 3.0  # temperatures; a flip that is refused by more will be again
    rest_rate: float = 0.3  # sweeps of rest for each further one; more costs straightness
    longest_rest: int = 6  # sweeps; by then the biases have moved
    rare_contact: float = 0.01  # of what chance gives; two phases that touch less are kept apart
    contact_energy: float = 35.0  # of a face between them: several of the hottest temperatures
    isotropic: float = 1.25  # slices whose axes differ less also stand for the oblique planes
    least_conductor: float = 0.03  # a rarer phase does not span
    most_conductor: float = 0.55  # a commoner one conducts as it should without help
    proportional_gain: float = 200.0  # of the PI controller on conductivity; more overshoots
    integral_gain: float = 20.0  # both are field strengths for a relative lack of conductivity
    responses: tuple[float, float] = (25, 40)
    """The relative rise in conductivity and in permeability, for one in the phase's most sensitive
    voxels. With less, a tile widens its throats too far."""
    seam_gain: float = 30.0  # integral gain of the field toward known neighbours' phases
    longest_chord: float = 12.0  # voxels; a wider phase gets no stronger field
    field_strength: tuple[float, ...] = (0.003, 0.01, 0.01)
    """By depth, times a phase's mean chord cubed, where only slices are known. Annealing alone
    connects too little, even Gaussian fields, and the more so the wider the features are."""
    least_field_strength: float = 1.5  # on the full grid a weaker one is lost in the heat
    tile_side: int = 192  # a smaller tile holds too few features to mend its errors
    least_tile_side: int = 90
    """Down to this, a large result's coarse grids get two tiles, for a second core. Not so from a
    volume, whose conductivity was then missed by more."""
    least_walled_side: int = 64  # from here on, curves are matched as people measure them

    def conductors(self, fractions: Iterable[float]) -> list[int]:
        """Return the phases whose conduction is steered."""
        least, most = self.least_conductor, self.most_conductor
        return [phase for phase, fraction in enumerate(fractions) if least < fraction < most]

    def shortening(self, sides: Sequence[int], depth: int) -> float:
        """Return what multiplies a grid's loops, in a result of this shape."""
        if len(sides) == 2 or depth >= 2:
            return 1
        return min(max(math.sqrt(self.ample_voxels / math.prod(sides)), self.most_shortening), 1)

    def tile(self, shape: Sequence[int], sides: Sequence[int]) -> int:
        """Return the side of the tiles on a grid of this `shape`, in a result of these `sides`."""
        if math.prod(sides) <= self.ample_pixels:
            return self.tile_side
        pixels = math.prod(shape) * (3 if len(sides) == 3 else 1)  # a voxel lies in three planes
        return min(max(math.isqrt(pixels // 2), self.least_tile_side), self.tile_side)

    def temperatures(
        self, depth: int, forming: int | None, ndim: int, pairs: float, effort: float
    ) -> list[float]:
        """Return those of a grid that was halved `depth` times, if shapes form at `forming`."""
        if forming is None:
            c = self.given
        elif ndim == 3:
            c = self.volume[min(depth + (forming == 0), 2)]
        elif depth > forming:
            c = self.placing
        elif depth < forming - 1 or depth == 0 < forming:
            c = (self.smoothing_full, self.smoothing_half, self.smoothing)[min(depth, 2)]
        else:
            c = (self.forming_full, self.forming_half, self.forming)[min(depth, 2)]
        most = self.most_lengthening if ndim == 2 else 1
        lengthening = min(math.sqrt(max(1, self.ample_interface / pairs)), most)
        loops = max(2, round(c.loops * effort * lengthening))
        # A straight line, for a power would differ in its last bit from one system to the next.
        cooling = [c.hot + (c.cold - c.hot) * i / (loops - 1) for i in range(loops)]
        # A large volume's loops are few and slow, and the colder quench alone smooths it.
        quench = self.quench[1:] if ndim == 3 and loops == 2 else self.quench
        return cooling + list(quench) * (depth == 0)


SCHEDULE = Schedule()
