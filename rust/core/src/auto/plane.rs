//! Sections of a grid as bits, which is all that a term sees.
//!
//! A volume is three stacks of planes, and several phases are several such stacks.

use std::ops::Range;

use rayon::prelude::*;

use crate::grid::Grid;

/// How far a term may count from a pixel, along each axis.
pub const REACH: usize = 24;

/// The steps (y, x) along rows, columns and the two diagonals.
pub const DIRECTIONS: [[isize; 2]; 4] = [[0, 1], [1, 0], [1, 1], [1, -1]];

/// The pixels that one word of [`Plane::bits`] holds for sure, rounded to bytes.
pub const WORD: usize = 56;

/// The axes along the columns and rows of the planes across `normal`.
pub fn axes_across(normal: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][normal]
}

/// One bit a pixel, with a halo of [`REACH`] on every side.
pub struct Plane {
    shape: [usize; 2],
    /// Whether the halo continues the pattern, or the edges are hard walls.
    periodic: bool,
    stride: usize,
    bytes: Vec<u8>,
}

impl Plane {
    /// Layer `layer` across the axis `normal`, with ones where the phase is in the set `phases`.
    pub fn of(grid: &Grid, normal: usize, layer: usize, phases: u16, periodic: bool) -> Self {
        let (axes, steps) = (axes_across(normal), grid.steps());
        let [height, width] = axes.map(|axis| grid.shape[axis]);
        let stride = (width + 2 * REACH).div_ceil(8);
        // The spare bytes let a word be read at the last pixel.
        let mut bytes = vec![0; (height + 2 * REACH) * stride + 8];
        let wrap = |i: usize, n: usize| (i + REACH * (n - 1)) % n;
        let columns: Vec<_> = (0..8 * stride).map(|x| wrap(x, width) * steps[axes[1]]).collect();
        let rows = bytes.par_chunks_exact_mut(stride).enumerate().with_min_len(256);
        rows.for_each(|(y, row)| {
            let cells = &grid.cells[layer * steps[normal] + wrap(y, height) * steps[axes[0]]..];
            for (byte, eight) in row.iter_mut().zip(columns.chunks_exact(8)) {
                *byte = (0..8).map(|i| ((phases >> cells[eight[i]] & 1) as u8) << i).sum();
            }
        });
        Self { shape: [height, width], periodic, stride, bytes }
    }

    /// The pixels from (y, x) rightward, counted from the halo's corner.
    #[inline(always)]
    pub(super) fn padded(&self, y: usize, x: usize) -> u64 {
        let bytes = &self.bytes[y * self.stride + x / 8..][..8];
        u64::from_le_bytes(bytes.try_into().unwrap_or_default()) >> (x % 8)
    }

    /// The pixels from (y, x) rightward, the first in the lowest bit.
    #[inline(always)]
    pub fn bits(&self, y: usize, x: usize) -> u64 {
        self.padded(y + REACH, x + REACH)
    }

    /// The partners of those pixels, `offset` down and right.
    #[inline(always)]
    pub fn bits_at(&self, y: usize, x: usize, [down, right]: [isize; 2]) -> u64 {
        self.padded(y + REACH + down as usize, (x + REACH).wrapping_add_signed(right))
    }

    /// Narrows `rows`, and the `mask` of a word at `x`, to the pixels with a partner at `offset`.
    #[inline(always)]
    pub fn starts(
        &self,
        rows: &Range<usize>,
        x: usize,
        mask: u64,
        [down, right]: [isize; 2],
    ) -> (Range<usize>, u64) {
        let [rows, _] = self.corners(rows, [down as usize, 0]);
        let before = |column: isize| (1_u64 << (column - x as isize - right).clamp(0, 63)) - 1;
        let inside = before(self.shape[1] as isize) & !before(0);
        (rows, if self.periodic { mask } else { mask & inside })
    }

    pub fn height(&self) -> usize {
        self.shape[0]
    }

    /// The top left corners, among `rows`, of a box that reaches `span` down and right.
    #[inline(always)]
    pub fn corners(&self, rows: &Range<usize>, span: [usize; 2]) -> [Range<usize>; 2] {
        let last = |axis: usize| {
            self.shape[axis].saturating_sub(if self.periodic { 0 } else { span[axis] })
        };
        [rows.start..rows.end.min(last(0)), 0..last(1)]
    }
}

/// Splits `columns` into words: the first column of each, and a mask of those that it holds.
#[inline(always)]
pub fn words(columns: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    let end = columns.end;
    columns.step_by(WORD).map(move |x| (x, (1 << (end - x).min(WORD)) - 1))
}
