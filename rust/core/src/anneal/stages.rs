//! The default annealer: from a coarse grid to the full one, in loops over independent tiles.
//!
//! Each loop counts the whole grid, and gives every tile its share of the errors to mend. Tiles
//! and their streams do not depend on the number of threads, so neither does the result.

use rayon::prelude::*;

use super::tile::{Region, Sight, Tile};
use crate::Result;
use crate::grid::{Grid, Shape};
use crate::objective::joint::View;
use crate::random::Stream;
use crate::runs::Watch;

/// The sweeps between two counts of the whole grid.
const SWEEPS: usize = 2;
/// The share of a loop's slopes that joins the bias.
const GAIN: f32 = 0.6;
/// The places along each axis that are tried as the result's edge.
const CUTS: usize = 8;
/// A smaller tile would hold too few features to mend its share of the errors.
const TILE_CELLS: usize = 128 * 128;

/// The annealing of one grid.
pub struct Stage {
    pub shape: Shape,
    /// The cells of each phase.
    pub counts: Vec<usize>,
    pub views: Vec<View>,
    /// One for each loop.
    pub temperatures: Vec<f64>,
}

pub struct Record {
    pub temperature: f64,
    pub steps: u64,
    pub accepted: u64,
    pub energy: f64,
}

pub struct Run {
    /// What the finest stage began with.
    pub start: Grid,
    pub image: Grid,
    pub loops: Vec<Record>,
    pub energy: f64,
}

/// Anneals `start`, or noise, through `stages`, the coarsest first.
pub fn anneal(
    stages: &[Stage],
    start: Option<Grid>,
    stream: &mut Stream,
    watch: &Watch,
) -> Result<Run> {
    // A loop's work, for progress. A coarser grid has more of its cells on borders.
    let work = |i: usize| stages[i].cells() * (2 * (stages.len() - i) - 1);
    let total: usize = (0..stages.len()).map(|i| work(i) * stages[i].temperatures.len()).sum();
    let free = start.is_none();
    let image = start.unwrap_or_else(|| Grid::random(stages[0].shape, &stages[0].counts, stream));
    let mut run = Run { start: image.clone(), image, loops: Vec::new(), energy: 0.0 };
    for (i, stage) in stages.iter().enumerate() {
        let coarse = run.image.shape;
        let enlarge = |axis: usize, i: usize| (2 * i + 1) * coarse[axis] / (2 * stage.shape[axis]);
        run.start = run.image.resampled(stage.shape, enlarge);
        let mut state = State::new(stage, run.start.clone(), watch)?;
        for (number, &temperature) in stage.temperatures.iter().enumerate() {
            // The start's own errors are large and soon gone; a bias from them would overshoot.
            state.aim(if number == 0 { 0.0 } else { GAIN });
            run.loops.push(state.run_loop(temperature, stream, watch)?);
            watch.advance(work(i) as f64 / total as f64);
        }
        if i + 1 == stages.len() {
            state.settle(stream, watch)?;
        }
        run.energy = state.energy();
        run.image = state.grid.rolled([0, 1, 2].map(|a| stage.shape[a] - state.origin[a]));
    }
    if let Some(last) = stages.last().filter(|_| free) {
        let origin = last.typical_origin(&run.image, watch)?;
        (run.image, run.start) = (run.image.rolled(origin), run.start.rolled(origin));
    }
    Ok(run)
}

impl Stage {
    fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    /// Where to cut the periodic `image` open. People measure a result as they did the target,
    /// without the pairs across its edges, so in a small one those had better be typical.
    fn typical_origin(&self, image: &Grid, watch: &Watch) -> Result<Shape> {
        let energy = |origin: Shape| {
            let rolled = image.rolled(origin);
            let energies = self.views.par_iter().map(|view| view.walled_energy(&rolled, watch));
            Ok(energies.collect::<Result<Vec<_>>>()?.iter().sum::<f64>())
        };
        let (mut best, mut least) = ([0; 3], None);
        for axis in (0..3).filter(|&axis| (2..=512).contains(&self.shape[axis])) {
            for cut in usize::from(least.is_some())..CUTS {
                let mut origin = best;
                origin[axis] = cut * self.shape[axis] / CUTS;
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
        let cells = |side: usize| self.shape.iter().map(|&n| n.min(side)).product::<usize>();
        let side = (32..TILE_CELLS).find(|&side| cells(side) >= TILE_CELLS).unwrap_or(TILE_CELLS);
        let mut parts = self.shape.map(|n| ((n + side / 2) / side).max(1));
        // A small grid takes smaller tiles, to keep a few cores busy. A voxel lies in three planes.
        let pixels = self.cells() * if self.shape[0] > 1 { 3 } else { 1 };
        for axis in (0..3).filter(|&axis| self.shape[axis] >= 16) {
            let count: usize = parts.iter().product();
            if count < 4 && parts[axis] == 1 && pixels >= count * TILE_CELLS {
                parts[axis] = 2;
            }
        }
        let [layers, rows, columns] = [0, 1, 2].map(|axis| {
            let (n, parts) = (self.shape[axis], parts[axis]);
            let gap = (n / 4).min(2);
            (0..parts).map(|i| i * n / parts + gap..(i + 1) * n / parts).collect::<Vec<_>>()
        });
        let mut regions = Vec::new();
        for (z, y) in layers.iter().flat_map(|z| rows.iter().map(move |y| (z, y))) {
            regions.extend(columns.iter().map(|x| [z.clone(), y.clone(), x.clone()]));
        }
        regions
    }
}

/// A number for each view, goal and bin.
type ByBin = Vec<Vec<Vec<f32>>>;

struct State<'a> {
    stage: &'a Stage,
    /// The grid, rolled between loops so that the tiles' edges leave no mark.
    grid: Grid,
    origin: Shape,
    regions: Vec<Region>,
    sights: Vec<Sight<'a>>,
    errors: ByBin,
    biases: ByBin,
}

impl<'a> State<'a> {
    fn new(stage: &'a Stage, grid: Grid, watch: &Watch) -> Result<Self> {
        let (regions, sights) = (stage.regions(), Vec::new());
        let mut new =
            Self { stage, grid, origin: [0; 3], regions, sights, errors: vec![], biases: vec![] };
        new.recount(watch)?;
        new.biases.clone_from(&new.errors);
        new.biases.iter_mut().flatten().for_each(|biases| biases.fill(0.0));
        Ok(new)
    }

    fn recount(&mut self, watch: &Watch) -> Result<()> {
        self.sights.clear();
        let look = |view: &'a View| {
            let planes = view.planes(&self.grid, true);
            let errors = view.errors(&planes, watch)?;
            Ok((Sight { view, planes, energies: Vec::new() }, errors))
        };
        (self.sights, self.errors) =
            self.stage.views.par_iter().map(look).collect::<Result<_>>()?;
        Ok(())
    }

    fn energy(&self) -> f64 {
        let goals = self.stage.views.iter().flat_map(|view| &view.goals);
        goals.zip(self.errors.iter().flatten()).map(|(goal, errors)| goal.energy(errors)).sum()
    }

    /// Updates the biases, and sets the energies that the tiles will see.
    fn aim(&mut self, gain: f32) {
        let cells = self.stage.cells() / self.regions.len();
        let views = self.sights.par_iter_mut().zip(&self.errors).zip(&mut self.biases);
        views.for_each(|((sight, errors), biases)| {
            let goals = sight.view.goals.iter().zip(errors).zip(biases);
            let energies =
                goals.map(|((goal, errors), biases)| goal.parabolas(errors, biases, gain, cells));
            sight.energies = energies.collect();
        });
    }

    fn roll(&mut self, stream: &mut Stream, watch: &Watch) -> Result<()> {
        let shift = self.grid.shape.map(|n| stream.below(n));
        self.origin = [0, 1, 2].map(|a| (self.origin[a] + shift[a]) % self.grid.shape[a]);
        self.grid = self.grid.rolled(shift);
        self.recount(watch)
    }

    fn run_loop(&mut self, temperature: f64, stream: &mut Stream, watch: &Watch) -> Result<Record> {
        let jobs: Vec<_> = self.regions.iter().map(|r| (r.clone(), stream.split())).collect();
        let anneal_tile = |(region, mut stream): (Region, Stream)| {
            let (mut tile, mut moves) = (Tile::new(&self.grid, region, &self.sights), [0; 2]);
            for _ in 0..SWEEPS {
                watch.check()?;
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
        self.roll(stream, watch)?;
        let [steps, accepted] = [0, 1].map(|i| done.iter().map(|(_, moves)| moves[i]).sum());
        Ok(Record { temperature, steps, accepted, energy: self.energy() })
    }

    /// Makes the phase counts exact, by the cheapest flips from a phase in surplus to one short.
    fn settle(&mut self, stream: &mut Stream, watch: &Watch) -> Result<()> {
        let surplus = |(&n, phase): (&usize, u8)| self.grid.count(phase) as isize - n as isize;
        let mut surplus: Vec<_> = self.stage.counts.iter().zip(0..).map(surplus).collect();
        let mut allowed = self.stage.temperatures.last().map_or(0.0, |&last| last as f32);
        while surplus.iter().any(|&n| n != 0) {
            self.aim(0.0);
            stream.shuffle(&mut self.regions);
            for (i, region) in self.regions.iter().enumerate() {
                watch.check()?;
                let owed: usize = surplus.iter().map(|&n| n.max(0) as usize).sum();
                let mut quota = owed.div_ceil(self.regions.len() - i);
                if quota == 0 {
                    break;
                }
                let mut tile = Tile::new(&self.grid, region.clone(), &self.sights);
                for cell in tile.candidates(stream).iter().map(|cell| cell.map(usize::from)) {
                    let (from, to) = (usize::from(tile.phase(cell)), stream.below(surplus.len()));
                    let wanted = quota > 0 && surplus[from] > 0 && surplus[to] < 0;
                    if wanted && tile.try_flip(cell, to as u8, allowed, f32::INFINITY) {
                        (surplus[from], surplus[to]) = (surplus[from] - 1, surplus[to] + 1);
                        quota -= 1;
                    }
                }
                tile.into_piece().paste(&mut self.grid);
            }
            allowed = 4.0 * allowed.max(1e-6);
            self.roll(stream, watch)?;
        }
        Ok(())
    }
}
