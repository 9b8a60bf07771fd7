//! The surroundings of a pixel, laid out for evaluating its flip.
//!
//! ```
//! # use edrecon_core::{auto::curves::{plane::*, site::Patch}, grid::Grid};
//! let grid = Grid::parse("011 100 010");
//! let patch = Patch::of(&Plane::across(&grid, 0b10, &grid.whole(), 0, true).next().unwrap());
//! let [row, column, ..] = patch.site([1, 1]).lines().map(|line| line >> (REACH - 1) & 0b111);
//! assert_eq!([row, column], [0b001, 0b101]);
//! ```

use super::plane::{Plane, REACH};

const SPAN: usize = 2 * REACH + 1;

/// A part of a plane that can change, with a still copy of its halo.
///
/// Every eighth column has its own stack of words, one a row, so that all that a site can see
/// lies in consecutive words. That takes a byte a pixel, and lets vector instructions read it.
pub struct Patch {
    rows: usize,
    words: Vec<u64>,
}

impl Patch {
    pub fn of(plane: &Plane) -> Self {
        let ([height, width], corner) = (plane.shape, [-(REACH as isize); 2]);
        let rows = height + 2 * REACH;
        let mut words = Vec::with_capacity(rows * width.div_ceil(8));
        for x in (0..width).step_by(8) {
            words.extend((0..rows).map(|y| plane.ones(y, x, corner)));
        }
        Self { rows, words }
    }

    pub fn flip(&mut self, [y, x]: [usize; 2]) {
        let x = x + REACH;
        let stacks = (x / 8).saturating_sub(7)..=x / 8;
        for stack in stacks {
            if let Some(word) = self.words.get_mut(stack * self.rows + y + REACH) {
                *word ^= 1 << (x - 8 * stack);
            }
        }
    }

    #[inline(always)]
    pub fn site(&self, [y, x]: [usize; 2]) -> Site<'_> {
        let rows = self.words[x / 8 * self.rows + y..].first_chunk().unwrap_or(&[0; SPAN]);
        let colour = (rows[REACH] >> (REACH + x % 8)) as usize & 1;
        Site { rows, shift: x % 8, colour, lines: None }
    }
}

/// A pixel that is about to flip, and all within [`REACH`] of it.
pub struct Site<'a> {
    rows: &'a [u64; SPAN],
    shift: usize,
    /// The pixel's bit, before the flip.
    pub colour: usize,
    lines: Option<[u64; 4]>,
}

impl Site<'_> {
    /// The row `down` rows below, with the site's column in bit [`REACH`].
    #[inline(always)]
    pub fn row(&self, down: isize) -> u64 {
        self.rows[REACH.wrapping_add_signed(down)] >> self.shift
    }

    /// The row, column and two diagonals through the site, which is their bit [`REACH`].
    #[inline(always)]
    pub fn lines(&mut self) -> [u64; 4] {
        if let Some(lines) = self.lines {
            return lines;
        }
        let [mut column, mut falling, mut rising] = [0; 3];
        for i in 0..SPAN {
            let row = self.rows[i] >> self.shift;
            column |= (row >> REACH & 1) << i;
            falling |= row & 1 << i;
            rising |= (row >> (2 * REACH - i) & 1) << i;
        }
        *self.lines.insert([self.row(0), column, falling, rising])
    }
}
