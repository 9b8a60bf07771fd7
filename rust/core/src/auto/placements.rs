//! A stencil's bins at every anchor from which it sees a tile, kept up to date under flips.
//!
//! A flip moves one count for each point of the stencil, so its energy change is a sum of
//! `enter[new bin] + leave[old bin]`. Moves that meet in a bin count as if each came first.
//!
//! ```
//! # use edrecon_core::{auto::{placements::*, stencil::*}, grid::Grid};
//! // An Ising chain: each unlike pair has the energy 1.
//! let (pair, grid) = (Stencil::new(vec![[0, 0, 0], [0, 0, 1]], vec![1, 2]), Grid::parse("0001"));
//! let block = Block::new(&grid, 0b10, &grid.whole(), [pair.span; 2]);
//! let chain = Placements::new(&pair, &block, pair.span, grid.shape);
//! let steps = [0.0, 1.0, 1.0, 0.0].map(|energy| Step { enter: energy, leave: -energy });
//! assert_eq!([1, 2].map(|x| chain.energy_change([0, 0, x], 0, &steps)), [2.0, 0.0]);
//! ```

use super::stencil::{Block, RUN, Stencil, Tap, bins_of, dot, rows};
use crate::grid::Shape;
use crate::vector::vectorised;

/// The most points of a pattern that has unrolled code.
const MOST: usize = 12;

/// Calls `$unrolled::<N>` for a pattern of one of the usual sizes, and else `$any`.
macro_rules! by_size {
    ($self:ident, $unrolled:ident $some:tt, $any:ident $all:tt) => {
        match $self.pattern {
            12 => $self.$unrolled::<12> $some,
            9 => $self.$unrolled::<9> $some,
            8 => $self.$unrolled::<8> $some,
            7 => $self.$unrolled::<7> $some,
            4 => $self.$unrolled::<4> $some,
            1 => $self.$unrolled::<1> $some,
            _ => $self.$any $all,
        }
    };
}

/// What one more count in a bin does to the energy, and what one fewer does.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub struct Step {
    pub enter: f32,
    pub leave: f32,
}

impl Step {
    /// Follows a change in the bin's slope.
    #[inline(always)]
    pub fn tilt(&mut self, by: f32) {
        (self.enter, self.leave) = (self.enter + by, self.leave - by);
    }
}

pub struct Placements {
    shape: Shape,
    strides: Shape,
    /// Each point's anchor for the tile's first cell, and its weight.
    taps: Vec<Tap>,
    /// The number of points if their weights are 1, 2, 4 …, and else 0.
    pattern: usize,
    /// The first of the taps' anchors.
    anchors: [u32; MOST],
    bins: Vec<u16>,
}

impl Placements {
    /// For a tile of `shape`, which `block` holds with `halo` on every side.
    pub fn new(stencil: &Stencil, block: &Block, halo: Shape, shape: Shape) -> Self {
        let anchors = [0, 1, 2].map(|axis| shape[axis] + stencil.span[axis]);
        let corner = dot(halo, block.steps) - dot(stencil.span, block.steps);
        let (taps, strides) = (stencil.taps(block.steps), [anchors[1] * anchors[2], anchors[2], 1]);
        let mut bins = Vec::with_capacity(anchors[0] * strides[0] + RUN);
        vectorised!(for (z, y) in rows(anchors) {
            for x in (0..anchors[2]).step_by(RUN) {
                bins.extend(bins_of(&taps, &block.ones[corner + dot([z, y, x], block.steps)..]));
            }
            bins.truncate(dot([z, y + 1, 0], strides));
        });
        let mut taps = stencil.taps(strides);
        for tap in &mut taps {
            tap.offset = dot(stencil.span, strides) as u32 - tap.offset;
        }
        let binary = taps.iter().zip(0..).all(|(tap, bit)| bit < MOST && tap.weight == 1 << bit);
        let anchors = std::array::from_fn(|bit| taps.get(bit).map_or(0, |tap| tap.offset));
        Self { shape, strides, pattern: if binary { taps.len() } else { 0 }, taps, anchors, bins }
    }

    #[inline(always)]
    fn index(&self, cell: Shape) -> usize {
        assert!((0..3).all(|axis| cell[axis] < self.shape[axis]));
        dot(cell, self.strides)
    }

    /// The change in energy if `cell` flips from `colour`.
    #[inline(always)]
    pub fn energy_change(&self, cell: Shape, colour: usize, steps: &[Step]) -> f32 {
        by_size!(self, sum_pattern(cell, steps), sum_any(cell, colour, steps))
    }

    /// Flips `cell` from `colour`. Each count in a bin raises its slope by its `stiffness`.
    #[inline(always)]
    pub fn commit(&mut self, cell: Shape, colour: usize, steps: &mut [Step], stiffness: &[f32]) {
        by_size!(
            self,
            flip_pattern(cell, steps, stiffness),
            flip_any(cell, colour, steps, stiffness)
        );
    }

    #[inline(always)]
    fn sum_pattern<const N: usize>(&self, cell: Shape, steps: &[Step]) -> f32 {
        let (bins, steps, mut sums) = (&self.bins[self.index(cell)..], &steps[..1 << N], [0.0; 2]);
        for bit in 0..N {
            // SAFETY: a cell of the tile has all its anchors in `bins`, and a pattern of N points
            // has as many bits. With checks a run takes a fifth longer.
            #[allow(unsafe_code)]
            unsafe {
                let from = usize::from(*bins.get_unchecked(self.anchors[bit] as usize));
                sums[0] += steps.get_unchecked(from).leave;
                sums[1] += steps.get_unchecked(from ^ 1 << bit).enter;
            }
        }
        sums[0] + sums[1]
    }

    #[inline(always)]
    fn sum_any(&self, cell: Shape, colour: usize, steps: &[Step]) -> f32 {
        let (bins, mut sums) = (&self.bins[self.index(cell)..], [0.0; 2]);
        for tap in &self.taps {
            let from = bins[tap.offset as usize];
            sums[0] += steps[usize::from(from)].leave;
            sums[1] += steps[usize::from(shift(from, tap.weight, colour))].enter;
        }
        sums[0] + sums[1]
    }

    #[inline(always)]
    fn flip_pattern<const N: usize>(&mut self, cell: Shape, steps: &mut [Step], stiffness: &[f32]) {
        let (first, steps, stiffness) =
            (self.index(cell), &mut steps[..1 << N], &stiffness[..1 << N]);
        let bins = &mut self.bins[first..];
        for bit in 0..N {
            let bin = &mut bins[self.anchors[bit] as usize];
            let from = usize::from(*bin) % (1 << N); // which spares the checks of the index
            *bin ^= 1 << bit;
            steps[from].tilt(-stiffness[from]);
            steps[from ^ 1 << bit].tilt(stiffness[from ^ 1 << bit]);
        }
    }

    #[inline(always)]
    fn flip_any(&mut self, cell: Shape, colour: usize, steps: &mut [Step], stiffness: &[f32]) {
        let (first, stiffness) = (self.index(cell), &stiffness[..steps.len()]);
        let bins = &mut self.bins[first..];
        for tap in &self.taps {
            let bin = &mut bins[tap.offset as usize];
            let (from, to) = (usize::from(*bin), shift(*bin, tap.weight, colour));
            *bin = to;
            steps[from].tilt(-stiffness[from]);
            steps[usize::from(to)].tilt(stiffness[usize::from(to)]);
        }
    }
}

#[inline(always)]
fn shift(bin: u16, weight: u16, colour: usize) -> u16 {
    bin.wrapping_add(weight.wrapping_mul(1_u16.wrapping_sub(2 * colour as u16)))
}
