//! The contents of sliding windows, read from a summed-area table.

use std::ops::Range;

use crate::grid::Grid;
use crate::vector::LANES;

/// The positions of the windows of side `k` that hold coordinate `at`, on an axis of `length`.
#[inline(always)]
pub fn holding(at: usize, k: usize, length: usize) -> Range<usize> {
    (at + 1).saturating_sub(k)..at.min(length - k) + 1
}

/// Sums wrap around, so a window's content is right whenever it fits 32 bits itself.
pub struct SummedArea {
    pub height: usize,
    pub width: usize,
    /// At (y, x), the sum of all pixels above y and left of x. Rows are `width + 1` long.
    pub sums: Vec<u32>,
}

impl SummedArea {
    pub fn new(image: &Grid) -> Self {
        let (height, width) = (image.height(), image.width());
        // The spare entries let a whole vector be read at the last window.
        let mut sums = vec![0_u32; (height + 1) * (width + 1) + LANES];
        for (y, row) in image.cells.chunks(width).enumerate() {
            let (above, here) = sums[y * (width + 1)..].split_at_mut(width + 1);
            let mut run = 0_u32;
            for ((sum, above), &cell) in here[1..].iter_mut().zip(&above[1..]).zip(row) {
                run = run.wrapping_add(cell.into());
                *sum = above.wrapping_add(run);
            }
        }
        Self { height, width, sums }
    }

    /// λ, the number of windows of side `k`.
    pub fn windows(&self, k: usize) -> usize {
        (self.height - k + 1) * (self.width - k + 1)
    }

    /// The contents of the windows of side `k` whose top row is `y`.
    #[inline(always)]
    pub fn row(&self, k: usize, y: usize) -> impl Iterator<Item = u32> {
        let line = |y: usize| &self.sums[y * (self.width + 1)..][..=self.width];
        let across = |y| {
            let ends = line(y).iter().zip(&line(y)[k..]);
            ends.map(|(left, right)| right.wrapping_sub(*left))
        };
        across(y).zip(across(y + k)).map(|(a, b)| b.wrapping_sub(a))
    }

    /// The least and the greatest content among the windows of side `k`.
    #[inline(always)]
    pub fn extremes(&self, k: usize) -> (u32, u32) {
        let (mut least, mut greatest) = (u32::MAX, 0);
        for y in 0..=self.height - k {
            for content in self.row(k, y) {
                (least, greatest) = (least.min(content), greatest.max(content));
            }
        }
        (least, greatest)
    }

    /// Writes the contents, less `base`, of a block of windows, and returns how many there are.
    /// `out` needs room for [`LANES`] more.
    #[inline(always)]
    pub fn block(&self, k: usize, block: &[Range<usize>; 2], base: u32, out: &mut [u32]) -> usize {
        let [rows, columns] = block;
        let (stride, length) = (self.width + 1, columns.len());
        if length == 0 {
            return 0;
        }
        let whole = length.next_multiple_of(LANES);
        for (i, y) in rows.clone().enumerate() {
            let corner = |offset: usize| {
                let first = y * stride + columns.start + offset;
                self.sums[first..][..whole].as_chunks::<LANES>().0
            };
            let (a, b) = (corner(0), corner(k));
            let (c, d) = (corner(k * stride), corner(k * stride + k));
            let out = out[i * length..][..whole].as_chunks_mut::<LANES>().0;
            for j in 0..out.len() {
                out[j] = crate::vector::lanes(|l| {
                    let inside = a[j][l].wrapping_add(d[j][l]).wrapping_sub(base);
                    inside.wrapping_sub(b[j][l]).wrapping_sub(c[j][l])
                });
            }
        }
        rows.len() * length
    }

    /// Adds `step` to the pixel at (y, x).
    #[inline(always)]
    pub fn add(&mut self, [y, x]: [usize; 2], step: i32) {
        for row in self.sums.chunks_exact_mut(self.width + 1).skip(y + 1) {
            for sum in &mut row[x + 1..] {
                *sum = sum.wrapping_add_signed(step);
            }
        }
    }
}
