//! The contents of sliding windows, read from a summed-area table.
//!
//! ```
//! # use edrecon_core::{entropy::windows::SummedArea, grid::Grid};
//! let area = SummedArea::new(&Grid::parse("011 011 100"));
//! assert_eq!((area.windows(2), area.content(2, 0, 1), area.extremes(2)), (4, 4, (2, 4)));
//! ```

use std::ops::Range;

use crate::grid::Grid;
use crate::vector::{LANES, lanes, vectorised};

/// The rows and columns of some windows' top left pixels.
pub type Block = [Range<usize>; 2];

/// The positions of the windows of side `k` that hold coordinate `at`, on an axis of `length`.
#[inline(always)]
pub fn find_windows(at: usize, k: usize, length: usize) -> Range<usize> {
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
        let mut sums = vec![0_u32; (height + 1) * (width + 1)];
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

    /// The content of the window of side `k` whose top left pixel is (y, x).
    #[inline(always)]
    pub fn content(&self, k: usize, y: usize, x: usize) -> u32 {
        let at = |y: usize, x: usize| self.sums[y * (self.width + 1) + x];
        let diagonal = at(y, x).wrapping_add(at(y + k, x + k));
        diagonal.wrapping_sub(at(y, x + k)).wrapping_sub(at(y + k, x))
    }

    /// The same for the windows at `columns`.
    #[inline(always)]
    pub fn row(&self, k: usize, y: usize, columns: Range<usize>) -> impl Iterator<Item = u32> {
        let across = |y: usize| {
            let line = &self.sums[y * (self.width + 1) + columns.start..][..columns.len() + k];
            line.iter().zip(&line[k..]).map(|(left, right)| right.wrapping_sub(*left))
        };
        across(y).zip(across(y + k)).map(|(a, b)| b.wrapping_sub(a))
    }

    /// The least and the greatest content among the windows of side `k`.
    pub fn extremes(&self, k: usize) -> (u32, u32) {
        let (rows, columns) = (0..=self.height - k, self.width - k + 1);
        if columns < LANES {
            let contents = rows.flat_map(|y| self.row(k, y, 0..columns));
            return contents
                .fold((u32::MAX, 0), |(least, greatest), c| (least.min(c), greatest.max(c)));
        }
        vectorised!({
            let (mut least, mut greatest) = ([u32::MAX; LANES], [0; LANES]);
            for y in rows {
                let line = |y: usize, x: usize| &self.sums[y * (self.width + 1) + x..][..columns];
                let corners = [line(y, 0), line(y, k), line(y + k, 0), line(y + k, k)];
                // The last vector overlaps the one before, so that no window is left over.
                for x in (0..columns).step_by(LANES).map(|x| x.min(columns - LANES)) {
                    let [a, b, c, d] = [0, 1, 2, 3].map(|i| &corners[i][x..x + LANES]);
                    let contents =
                        lanes(|l| a[l].wrapping_add(d[l]).wrapping_sub(b[l]).wrapping_sub(c[l]));
                    least = lanes(|l| least[l].min(contents[l]));
                    greatest = lanes(|l| greatest[l].max(contents[l]));
                }
            }
            (least.into_iter().fold(u32::MAX, u32::min), greatest.into_iter().fold(0, u32::max))
        })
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
