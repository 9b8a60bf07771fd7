//! Single flips within one tile of a grid, against a still copy of its surroundings.

use std::ops::Range;

use super::Schedule;
use crate::auto::objective::View;
use crate::auto::plane::{Plane, axes_across};
use crate::auto::site::Patch;
use crate::auto::term::Quadratic;
use crate::grid::{Grid, Shape};
use crate::metropolis::threshold;
use crate::random::Stream;
use crate::vector::{LANES, total};

pub type Region = [Range<usize>; 3];

/// A view, with its energies and its planes or their patches.
pub struct ViewState<'a, P = Plane> {
    pub view: &'a View,
    pub planes: Vec<P>,
    pub energies: Vec<Quadratic>,
}

impl<'a> ViewState<'a> {
    fn crop(&self, region: &Region) -> ViewState<'a, Patch> {
        let across = axes_across(self.view.normal).map(|axis| region[axis].clone());
        let planes = self.planes[region[self.view.normal].clone()].iter();
        let planes = planes.map(|plane| Patch::of(plane, across.clone())).collect();
        ViewState { view: self.view, planes, energies: self.energies.clone() }
    }
}

impl ViewState<'_, Patch> {
    /// The plane of a cell, and its place there.
    #[inline(always)]
    fn locate(&self, cell: Shape) -> (usize, [usize; 2]) {
        let [down, right] = axes_across(self.view.normal);
        (cell[self.view.normal], [cell[down], cell[right]])
    }

    #[inline(always)]
    fn energy_change(&self, cell: Shape, screening: bool, sum: &mut [f32; LANES]) {
        let (layer, place) = self.locate(cell);
        let mut site = self.planes[layer].site(place);
        for (target, energy) in self.view.targets.iter().zip(&self.energies) {
            if target.screens == screening {
                target.term.energy_change(&mut site, energy, sum);
            }
        }
    }

    fn commit(&mut self, cell: Shape) {
        let (layer, place) = self.locate(cell);
        let mut site = self.planes[layer].site(place);
        for (target, energy) in self.view.targets.iter().zip(&mut self.energies) {
            target.term.commit(&mut site, energy);
        }
        self.planes[layer].flip(place);
    }
}

pub struct Tile<'a> {
    region: Region,
    schedule: Schedule,
    /// The tile's cells, in a rim one cell thick.
    rimmed: Grid,
    /// The distances in `rimmed` to the neighbours of a cell.
    neighbours: Vec<isize>,
    views: Vec<ViewState<'a, Patch>>,
}

impl<'a> Tile<'a> {
    pub fn new(grid: &Grid, region: Region, views: &[ViewState<'a>], schedule: Schedule) -> Self {
        let source =
            |axis: usize, i| (region[axis].start + i + grid.shape[axis] - 1) % grid.shape[axis];
        let rimmed = grid.resampled(region.clone().map(|range| range.len() + 2), source);
        let steps = (0..3).filter(|&axis| grid.shape[axis] > 1).map(|axis| rimmed.steps()[axis]);
        Self {
            neighbours: steps.flat_map(|step| [step as isize, -(step as isize)]).collect(),
            views: views.iter().map(|state| state.crop(&region)).collect(),
            region,
            rimmed,
            schedule,
        }
    }

    fn index(&self, cell: Shape) -> usize {
        let steps = self.rimmed.steps();
        (0..3).map(|axis| (cell[axis] + 1) * steps[axis]).sum()
    }

    pub fn phase(&self, cell: Shape) -> u8 {
        self.rimmed.cells[self.index(cell)]
    }

    /// The cells on a border between phases and a few of the others, in random order.
    pub fn candidates(&self, stream: &mut Stream) -> Vec<[u16; 3]> {
        let [depth, height, width] = self.region.clone().map(|range| range.len());
        let (mut found, mut unlike, cells) = (Vec::new(), vec![0; width], &self.rimmed.cells);
        for (z, y) in (0..depth).flat_map(|z| (0..height).map(move |y| (z, y))) {
            let first = self.index([z, y, 0]);
            unlike.fill(0);
            for &step in &self.neighbours {
                let pairs = cells[first..].iter().zip(&cells[first.wrapping_add_signed(step)..]);
                unlike.iter_mut().zip(pairs).for_each(|(unlike, (a, b))| *unlike |= a ^ b);
            }
            let step = self.schedule.interior_step;
            (stream.below(step)..width).step_by(step).for_each(|x| unlike[x] = 1);
            let mut kept = found.len();
            found.resize(kept + width, [0; 3]);
            for (x, &unlike) in unlike.iter().enumerate() {
                found[kept] = [z as u16, y as u16, x as u16];
                kept += usize::from(unlike != 0);
            }
            found.truncate(kept);
        }
        stream.shuffle(&mut found);
        found
    }

    /// A new phase for a cell: most often that of an unlike neighbour.
    fn propose(&self, cell: Shape, phases: usize, stream: &mut Stream) -> u8 {
        let (here, cells) = (self.index(cell), &self.rimmed.cells);
        if phases == 2 {
            return 1 - cells[here];
        }
        let first = stream.below(self.neighbours.len());
        let around = self.neighbours.iter().cycle().skip(first).take(self.neighbours.len());
        let unlike = around.map(|&step| cells[here.wrapping_add_signed(step)]);
        let unlike = unlike.into_iter().find(|&phase| phase != cells[here]);
        let other = (usize::from(cells[here]) + 1 + stream.below(phases - 1)) % phases;
        unlike.filter(|_| stream.below(8) > 0).unwrap_or(other as u8)
    }

    /// Flips a cell to the phase `to` if the energy rises by at most `threshold`. The screening terms are
    /// evaluated first, and end the trial if they alone overshoot by `margin`.
    pub fn try_flip(&mut self, cell: Shape, to: u8, threshold: f32, margin: f32) -> bool {
        let from = self.phase(cell);
        let mut sum = [0.0; LANES];
        for (screening, limit) in [(true, threshold + margin), (false, threshold)] {
            for state in self.views.iter().filter(|state| state.view.sees(from, to)) {
                state.energy_change(cell, screening, &mut sum);
            }
            if total(sum) > limit {
                return false;
            }
        }
        let views = self.views.iter_mut().filter(|state| state.view.sees(from, to));
        views.for_each(|state| state.commit(cell));
        let index = self.index(cell);
        self.rimmed.cells[index] = to;
        true
    }

    /// Offers each candidate a flip. Returns the numbers tried and accepted.
    pub fn sweep(&mut self, phases: usize, temperature: f64, stream: &mut Stream) -> [u64; 2] {
        let (cells, mut accepted) = (self.candidates(stream), 0);
        for cell in cells.iter().map(|cell| cell.map(usize::from)) {
            let to = self.propose(cell, phases, stream);
            let threshold = threshold(temperature, stream) as f32;
            accepted += u64::from(self.try_flip(
                cell,
                to,
                threshold,
                (self.schedule.screening_margin * temperature) as f32,
            ));
        }
        [cells.len() as u64, accepted]
    }

    pub fn into_piece(self) -> Piece {
        let shape = self.region.clone().map(|range| range.len());
        Piece { cells: self.rimmed.resampled(shape, |_, i| i + 1), region: self.region }
    }
}

/// What a tile leaves: its cells, and where they belong.
pub struct Piece {
    region: Region,
    cells: Grid,
}

impl Piece {
    pub fn paste(&self, grid: &mut Grid) {
        let ([layers, rows, columns], steps) = (&self.region, grid.steps());
        let starts =
            layers.clone().flat_map(|z| rows.clone().map(move |y| z * steps[0] + y * steps[1]));
        for (start, row) in starts.zip(self.cells.cells.chunks(columns.len())) {
            grid.cells[start..][columns.clone()].copy_from_slice(row);
        }
    }
}
