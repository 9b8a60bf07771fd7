//! Single flips within one tile of a grid, against a still copy of its surroundings.

use std::ops::Range;

use super::threshold;
use crate::grid::{Grid, Shape};
use crate::objective::joint::View;
use crate::objective::plane::{Plane, axes_across};
use crate::objective::site::Patch;
use crate::objective::term::Parabolas;
use crate::random::Stream;
use crate::vector::{LANES, total};

/// One in this many cells inside a phase is offered a flip, so that new islands can form.
const INNER: usize = 32;
/// The margin, in temperatures, past which the screening terms alone reject a flip.
const HOPELESS: f64 = 6.0;

pub type Region = [Range<usize>; 3];

/// A view, with its energies and its planes or their patches.
pub struct Sight<'a, P = Plane> {
    pub view: &'a View,
    pub planes: Vec<P>,
    pub energies: Vec<Parabolas>,
}

impl<'a> Sight<'a> {
    fn crop(&self, region: &Region) -> Sight<'a, Patch> {
        let across = axes_across(self.view.normal).map(|axis| region[axis].clone());
        let planes = self.planes[region[self.view.normal].clone()].iter();
        let planes = planes.map(|plane| Patch::of(plane, across.clone())).collect();
        Sight { view: self.view, planes, energies: self.energies.clone() }
    }
}

impl Sight<'_, Patch> {
    /// The plane of a cell, and its place there.
    #[inline(always)]
    fn locate(&self, cell: Shape) -> (usize, [usize; 2]) {
        let [down, right] = axes_across(self.view.normal);
        (cell[self.view.normal], [cell[down], cell[right]])
    }

    #[inline(always)]
    fn price(&self, cell: Shape, screening: bool, cost: &mut [f32; LANES]) {
        let (layer, place) = self.locate(cell);
        let mut site = self.planes[layer].site(place);
        for (goal, energy) in self.view.goals.iter().zip(&self.energies) {
            if goal.screens == screening {
                goal.term.price(&mut site, energy, cost);
            }
        }
    }

    fn commit(&mut self, cell: Shape) {
        let (layer, place) = self.locate(cell);
        let mut site = self.planes[layer].site(place);
        for (goal, energy) in self.view.goals.iter().zip(&mut self.energies) {
            goal.term.commit(&mut site, energy);
        }
        self.planes[layer].flip(place);
    }
}

pub struct Tile<'a> {
    region: Region,
    /// The tile's cells, in a rim one cell thick.
    rimmed: Grid,
    /// The distances in `rimmed` to the neighbours of a cell.
    neighbours: Vec<isize>,
    sights: Vec<Sight<'a, Patch>>,
}

impl<'a> Tile<'a> {
    pub fn new(grid: &Grid, region: Region, sights: &[Sight<'a>]) -> Self {
        let source =
            |axis: usize, i| (region[axis].start + i + grid.shape[axis] - 1) % grid.shape[axis];
        let rimmed = grid.resampled(region.clone().map(|range| range.len() + 2), source);
        let steps = (0..3).filter(|&axis| grid.shape[axis] > 1).map(|axis| rimmed.steps()[axis]);
        Self {
            neighbours: steps.flat_map(|step| [step as isize, -(step as isize)]).collect(),
            sights: sights.iter().map(|sight| sight.crop(&region)).collect(),
            region,
            rimmed,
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
            (stream.below(INNER)..width).step_by(INNER).for_each(|x| unlike[x] = 1);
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

    /// Flips a cell to the phase `to` if that costs at most `allowed`. The screening terms are
    /// priced first, and end the trial if they alone overshoot by `hopeless`.
    pub fn try_flip(&mut self, cell: Shape, to: u8, allowed: f32, hopeless: f32) -> bool {
        let from = self.phase(cell);
        let mut cost = [0.0; LANES];
        for (screening, limit) in [(true, allowed + hopeless), (false, allowed)] {
            for sight in self.sights.iter().filter(|sight| sight.view.tells(from, to)) {
                sight.price(cell, screening, &mut cost);
            }
            if total(cost) > limit {
                return false;
            }
        }
        let sights = self.sights.iter_mut().filter(|sight| sight.view.tells(from, to));
        sights.for_each(|sight| sight.commit(cell));
        let index = self.index(cell);
        self.rimmed.cells[index] = to;
        true
    }

    /// Offers each candidate a flip. Returns the numbers tried and accepted.
    pub fn sweep(&mut self, phases: usize, temperature: f64, stream: &mut Stream) -> [u64; 2] {
        let (cells, mut accepted) = (self.candidates(stream), 0);
        for cell in cells.iter().map(|cell| cell.map(usize::from)) {
            let to = self.propose(cell, phases, stream);
            let allowed = threshold(temperature, stream) as f32;
            accepted +=
                u64::from(self.try_flip(cell, to, allowed, (HOPELESS * temperature) as f32));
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
