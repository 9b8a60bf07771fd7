//! The default annealer: from a coarse grid to the full one, in loops over independent tiles.
//!
//! Each loop counts the whole grid, and gives every tile its part of the errors to mend. Tiles
//! and their streams do not depend on the number of threads, so neither does the result.

use rayon::prelude::*;

use super::Schedule;
use super::tile::{Region, Tile, ViewState};
use crate::Result;
use crate::auto::objective::{Target, View};
use crate::grid::{Grid, Shape};
use crate::metropolis::{Loop, Run};
use crate::random::Stream;
use crate::runs::Monitor;

/// The side under which the tiles of a volume do not shrink: their halos would outweigh them.
const LEAST_TILE_SIDE: usize = 32;
/// Tiles that even a small grid is given, to keep a few cores busy.
const FEW_TILES: usize = 4;
/// Pixels between tiles. Flips this far apart share no 3 × 3 pattern.
const GAP: usize = 2;
/// Beyond this side the pairs across the edges are too few to matter.
const WIDEST_CUT: usize = 512;
/// Raises the threshold between two passes that fix the fractions, so that few are needed.
const THRESHOLD_GROWTH: f32 = 4.0;

/// The annealing of one grid.
pub struct Stage {
    pub shape: Shape,
    /// The cells of each phase.
    pub counts: Vec<usize>,
    pub views: Vec<View>,
    /// One for each loop.
    pub temperatures: Vec<f64>,
    pub schedule: Schedule,
}

/// Anneals `start`, or noise, through `stages`, the coarsest first.
pub fn anneal(
    stages: &[Stage],
    start: Option<Grid>,
    stream: &mut Stream,
    monitor: &Monitor,
) -> Result<Run> {
    // A loop's work, for progress. A coarser grid has more of its cells on borders.
    let work = |i: usize| stages[i].counts.iter().sum::<usize>() * (2 * (stages.len() - i) - 1);
    let total: usize = (0..stages.len()).map(|i| work(i) * stages[i].temperatures.len()).sum();
    let free = start.is_none();
    let image = start.unwrap_or_else(|| Grid::random(stages[0].shape, &stages[0].counts, stream));
    let mut run =
        Run { start: image.clone(), image, loops: vec![], trace: vec![], energy: 0.0, missed: 0 };
    for (i, stage) in stages.iter().enumerate() {
        let coarse = run.image.shape;
        let enlarge = |axis: usize, i: usize| (2 * i + 1) * coarse[axis] / (2 * stage.shape[axis]);
        run.start = run.image.resampled(stage.shape, enlarge);
        let mut state = State::new(stage, run.start.clone(), monitor)?;
        for (number, &temperature) in stage.temperatures.iter().enumerate() {
            // The start's own errors are large and soon gone; a bias from them would overshoot.
            state.update_biases(if number == 0 { 0.0 } else { stage.schedule.bias_gain });
            run.loops.push(state.run_loop(temperature, stream, monitor)?);
            run.trace.extend(run.loops.last().map(|last| last.energy));
            monitor.advance(work(i) as f64 / total as f64);
        }
        if i + 1 == stages.len() {
            state.fix_fractions(stream, monitor)?;
        }
        run.energy = state.energy();
        run.image = state.grid.rolled([0, 1, 2].map(|a| stage.shape[a] - state.origin[a]));
    }
    if let Some(last) = stages.last().filter(|_| free) {
        let origin = last.typical_origin(&run.image, monitor)?;
        (run.image, run.start) = (run.image.rolled(origin), run.start.rolled(origin));
    }
    Ok(run)
}

impl Stage {
    fn targets(&self) -> impl Iterator<Item = &Target> {
        self.views.iter().flat_map(|view| &view.targets)
    }

    /// Where to cut the periodic `image` open. People measure a result as they did the target,
    /// without the pairs across its edges, so in a small one those had better be typical.
    fn typical_origin(&self, image: &Grid, monitor: &Monitor) -> Result<Shape> {
        let energy = |origin: Shape| {
            let rolled = image.rolled(origin);
            let energies =
                self.views.par_iter().map(|view| view.nonperiodic_energy(&rolled, monitor));
            Ok(energies.collect::<Result<Vec<_>>>()?.iter().sum::<f64>())
        };
        let (mut best, mut least) = ([0; 3], None);
        for axis in (0..3).filter(|&axis| (2..=WIDEST_CUT).contains(&self.shape[axis])) {
            for cut in usize::from(least.is_some())..self.schedule.cuts {
                let mut origin = best;
                origin[axis] = cut * self.shape[axis] / self.schedule.cuts;
                let found = energy(origin)?;
                if least.is_none_or(|least| found < least) {
                    (best, least) = (origin, Some(found));
                }
            }
        }
        Ok(best)
    }

    /// Tiles that cover the grid but for thin gaps, which keep their flips apart.
    fn regions(&self) -> Vec<Region> {
        let most = self.schedule.tile_cells;
        let cells = |side: usize| self.shape.iter().map(|&n| n.min(side)).product::<usize>();
        let side = (LEAST_TILE_SIDE..most).find(|&side| cells(side) >= most).unwrap_or(most);
        let mut parts = self.shape.map(|n| ((n + side / 2) / side).max(1));
        // A voxel lies in three planes.
        let pixels = cells(usize::MAX) * if self.shape[0] > 1 { 3 } else { 1 };
        for axis in (0..3).filter(|&axis| 2 * self.shape[axis] >= LEAST_TILE_SIDE) {
            let count: usize = parts.iter().product();
            if count < FEW_TILES && parts[axis] == 1 && pixels >= count * most {
                parts[axis] = 2;
            }
        }
        let [layers, rows, columns] = [0, 1, 2].map(|axis| {
            let (n, parts) = (self.shape[axis], parts[axis]);
            let gap = (n / 4).min(GAP);
            (0..parts).map(|i| i * n / parts + gap..(i + 1) * n / parts).collect::<Vec<_>>()
        });
        let mut regions = Vec::new();
        for (z, y) in layers.iter().flat_map(|z| rows.iter().map(move |y| (z, y))) {
            regions.extend(columns.iter().map(|x| [z.clone(), y.clone(), x.clone()]));
        }
        regions
    }
}

struct State<'a> {
    stage: &'a Stage,
    /// The grid, rolled between loops so that the tiles' edges leave no mark.
    grid: Grid,
    origin: Shape,
    regions: Vec<Region>,
    views: Vec<ViewState<'a>>,
    /// For each term of each view in turn.
    residuals: Vec<Residual>,
}

/// A term's error and bias, by bin.
#[derive(Default)]
struct Residual {
    errors: Vec<f32>,
    biases: Vec<f32>,
}

impl<'a> State<'a> {
    fn new(stage: &'a Stage, grid: Grid, monitor: &Monitor) -> Result<Self> {
        let residuals = stage.targets().map(|_| Residual::default()).collect();
        let (regions, views) = (stage.regions(), Vec::new());
        let mut new = Self { stage, grid, origin: [0; 3], regions, views, residuals };
        new.recount(monitor)?;
        Ok(new)
    }

    fn recount(&mut self, monitor: &Monitor) -> Result<()> {
        self.views.clear();
        let count = |view: &'a View| {
            let planes = view.planes(&self.grid, true);
            let errors = view.errors(&planes, monitor)?;
            Ok((ViewState { view, planes, energies: Vec::new() }, errors))
        };
        let errors: Vec<_>;
        (self.views, errors) = self.stage.views.par_iter().map(count).collect::<Result<_>>()?;
        for (residual, errors) in self.residuals.iter_mut().zip(errors.into_iter().flatten()) {
            residual.biases.resize(errors.len(), 0.0);
            residual.errors = errors;
        }
        Ok(())
    }

    fn energy(&self) -> f64 {
        self.stage.targets().zip(&self.residuals).map(|(target, r)| target.energy(&r.errors)).sum()
    }

    /// Updates the biases, and sets the energies that the tiles will see.
    fn update_biases(&mut self, gain: f32) {
        let cells = self.grid.cells.len() / self.regions.len();
        let (mut residuals, rates) =
            (self.residuals.iter_mut(), [gain, self.stage.schedule.bias_memory]);
        for state in &mut self.views {
            let terms = state.view.targets.iter().zip(&mut residuals);
            state.energies =
                terms.map(|(t, r)| t.quadratic(&r.errors, &mut r.biases, rates, cells)).collect();
        }
    }

    fn roll(&mut self, stream: &mut Stream, monitor: &Monitor) -> Result<()> {
        let shift = self.grid.shape.map(|n| stream.below(n));
        self.origin = [0, 1, 2].map(|a| (self.origin[a] + shift[a]) % self.grid.shape[a]);
        self.grid = self.grid.rolled(shift);
        self.recount(monitor)
    }

    fn run_loop(
        &mut self,
        temperature: f64,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Loop> {
        let jobs: Vec<_> = self.regions.iter().map(|r| (r.clone(), stream.split())).collect();
        let anneal_tile = |(region, mut stream): (Region, Stream)| {
            let (mut tile, mut moves) =
                (Tile::new(&self.grid, region, &self.views, self.stage.schedule), [0; 2]);
            for _ in 0..self.stage.schedule.sweeps {
                monitor.check()?;
                let more = tile.sweep(self.stage.counts.len(), temperature, &mut stream);
                moves = [moves[0] + more[0], moves[1] + more[1]];
            }
            Ok((tile.into_piece(), moves))
        };
        let done: Vec<_> =
            jobs.into_par_iter().with_max_len(1).map(anneal_tile).collect::<Result<_>>()?;
        for (piece, _) in &done {
            piece.paste(&mut self.grid);
        }
        self.roll(stream, monitor)?;
        let [steps, accepted] = [0, 1].map(|i| done.iter().map(|(_, moves)| moves[i]).sum());
        Ok(Loop { temperature, biased: true, steps, accepted, energy: self.energy() })
    }

    /// Makes the phase counts exact, by the cheapest flips from a phase in surplus to one short.
    fn fix_fractions(&mut self, stream: &mut Stream, monitor: &Monitor) -> Result<()> {
        let surplus = |(&n, phase): (&usize, u8)| self.grid.count(phase) as isize - n as isize;
        let mut surplus: Vec<_> = self.stage.counts.iter().zip(0..).map(surplus).collect();
        let mut threshold = self.stage.temperatures.last().map_or(0.0, |&last| last as f32);
        while surplus.iter().any(|&n| n != 0) {
            self.update_biases(0.0);
            stream.shuffle(&mut self.regions);
            for (i, region) in self.regions.iter().enumerate() {
                monitor.check()?;
                let owed: usize = surplus.iter().map(|&n| n.max(0) as usize).sum();
                let mut quota = owed.div_ceil(self.regions.len() - i);
                if quota == 0 {
                    break;
                }
                let mut tile =
                    Tile::new(&self.grid, region.clone(), &self.views, self.stage.schedule);
                for cell in tile.candidates(stream).iter().map(|cell| cell.map(usize::from)) {
                    let (from, to) = (usize::from(tile.phase(cell)), stream.below(surplus.len()));
                    let wanted = quota > 0 && surplus[from] > 0 && surplus[to] < 0;
                    if wanted && tile.try_flip(cell, to as u8, threshold, f32::INFINITY) {
                        (surplus[from], surplus[to]) = (surplus[from] - 1, surplus[to] + 1);
                        quota -= 1;
                    }
                }
                tile.into_piece().paste(&mut self.grid);
            }
            threshold = THRESHOLD_GROWTH * threshold.max(1e-6);
            self.roll(stream, monitor)?;
        }
        Ok(())
    }
}
