"""The default method's cooling schedule: every tuned number, with its reason."""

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
    placing: Cooling = Cooling(24, 4.5, 0.6)  # above that grid: hot, to forget the noise
    forming: Cooling = Cooling(96, 4.5, 0.6)  # on it and the next: defects heal only here
    forming_half: Cooling = Cooling(32, 4.5, 0.6)  # the same at half resolution, where it costs
    forming_full: Cooling = Cooling(28, 2.0, 0.3)  # and at full, where heat would leave specks
    smoothing: Cooling = Cooling(48, 1.5, 0.3)  # below: too cold to melt the shapes
    smoothing_half: Cooling = Cooling(24, 1.5, 0.3)
    smoothing_full: Cooling = Cooling(16, 1.5, 0.3)
    quench: tuple[float, ...] = (0.1, 0.03)  # last loops, which remove the thermal roughness
    volume_loops: float = 0.65  # a voxel has more ways out of a defect, so fewer loops serve
    sweeps: int = 2  # in a loop; after more, the tiles' errors are stale
    bias_gain: float = 0.6  # of a loop's slopes joins the bias; more overshoots
    bias_memory: float = 0.97  # of a bias outlasts a loop, or one out of reach would wind up
    interior_step: int = 32  # one in this many cells off a border is tried, so islands can form
    screening_margin: float = 6.0  # temperatures; the other terms seldom make up for more
    tile_cells: int = 128 * 128  # a smaller tile holds too few features to mend its errors
    cuts: int = 8  # places along each axis that are tried as the edge; more gain nothing

    def temperatures(self, depth: int, forming: int, ndim: int, effort: float) -> list[float]:
        """Return those of a grid that was halved `depth` times, if shapes form at `forming`."""
        if depth > forming:
            c = self.placing
        elif depth < forming - 1 or depth == 0 < forming:
            c = (self.smoothing_full, self.smoothing_half, self.smoothing)[min(depth, 2)]
        else:
            c = (self.forming_full, self.forming_half, self.forming)[min(depth, 2)]
        loops = max(2, round(c.loops * effort * (1 if ndim == 2 else self.volume_loops)))
        # A straight line, for a power would differ in its last bit from one system to the next.
        cooling = [c.hot + (c.cold - c.hot) * i / (loops - 1) for i in range(loops)]
        return cooling + list(self.quench) * (depth == 0)


SCHEDULE = Schedule()
