//! Sections of a grid as bits.
//!
//! ```
//! # use edrecon_core::{auto::curves::plane::Plane, grid::Grid};
//! let grid = Grid::parse("011 100");
//! let plane = Plane::across(&grid, 0b10, &grid.whole(), 0, true).next().unwrap();
//! assert_eq!(plane.ones(0, 0, [0, 0]) & 0b111_111, 0b110_110);
//! ```

use crate::grid::{Grid, Region, UNKNOWN};
use crate::vector::vectorised;

/// How far a curve reaches from a pixel, along each axis.
pub const REACH: usize = 24;

/// The steps (y, x) along rows, columns and the two diagonals.
pub const DIRECTIONS: [[isize; 2]; 4] = [[0, 1], [1, 0], [1, 1], [1, -1]];

/// The pixels that one word holds for sure, rounded to bytes.
const WORD: usize = 56;

/// The axes along the columns and rows of the planes across `normal`.
#[inline(always)]
pub fn axes_across(normal: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][normal]
}

/// One bit a pixel, with a halo of [`REACH`] on every side.
pub struct Plane {
    pub shape: [usize; 2],
    stride: usize,
    ones: Vec<u8>,
    /// None if all is known.
    known: Option<Vec<u8>>,
}

impl Plane {
    /// The layers of `region` across the axis `normal`, with ones where the phase is in `phases`.
    pub fn across(
        grid: &Grid,
        phases: u16,
        region: &Region,
        normal: usize,
        wrap: bool,
    ) -> impl Iterator<Item = Self> + use<> {
        let (axes, mut halo) = (axes_across(normal), [REACH; 3]);
        halo[normal] = 0;
        let (block, shape) = (grid.around(region, [halo; 2], wrap), axes.map(|a| region[a].len()));
        let (steps, [height, width]) = (block.steps(), shape.map(|n| n + 2 * REACH));
        let stride = width.div_ceil(8);
        (0..block.shape[normal]).map(move |layer| {
            let mut cells = vec![0; 8 * (height * stride + 8)]; // a word can be read at the last pixel
            for (y, row) in cells.chunks_mut(8 * stride).take(height).enumerate() {
                let from = &block.cells[layer * steps[normal] + y * steps[axes[0]]..];
                if axes[1] == 2 {
                    row[..width].copy_from_slice(&from[..width]);
                } else {
                    row.iter_mut()
                        .zip(from.iter().step_by(steps[axes[1]]))
                        .for_each(|(a, b)| *a = *b);
                }
            }
            let known = cells.contains(&UNKNOWN).then(|| pack(&cells, |cell| cell != UNKNOWN));
            let ones = pack(&cells, |cell| u32::from(phases) >> (cell % 32) & 1 == 1);
            Self { shape, stride, ones, known }
        })
    }

    #[inline(always)]
    fn word(&self, bytes: &[u8], y: usize, x: usize, [down, right]: [isize; 2]) -> u64 {
        let (y, x) =
            ((y + REACH).wrapping_add_signed(down), (x + REACH).wrapping_add_signed(right));
        let bytes = &bytes[y * self.stride + x / 8..][..8];
        u64::from_le_bytes(bytes.try_into().unwrap_or_default()) >> (x % 8)
    }

    /// The pixels from `offset` past (y, x) rightward, the first in the lowest bit.
    #[inline(always)]
    pub fn ones(&self, y: usize, x: usize, offset: [isize; 2]) -> u64 {
        self.word(&self.ones, y, x, offset)
    }

    /// Which of those are known.
    #[inline(always)]
    pub fn known(&self, y: usize, x: usize, offset: [isize; 2]) -> u64 {
        self.known.as_ref().map_or(u64::MAX, |known| self.word(known, y, x, offset))
    }

    /// Splits the columns into words: the first column of each, and a mask of those that it holds.
    #[inline(always)]
    pub fn words(&self) -> impl Iterator<Item = (usize, u64)> {
        (0..self.shape[1]).step_by(WORD).map(|x| (x, (1 << (self.shape[1] - x).min(WORD)) - 1))
    }
}

/// A bit for each of `cells`.
fn pack(cells: &[u8], test: impl Fn(u8) -> bool) -> Vec<u8> {
    /// Multiplying eight bytes of 0 or 1 by this gathers them in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let flags: Vec<u8> = vectorised!(cells.iter().map(|&cell| u8::from(test(cell))).collect());
    let byte = |eight: &[u8; 8]| (u64::from_le_bytes(*eight).wrapping_mul(GATHER) >> 56) as u8;
    flags.as_chunks().0.iter().map(byte).collect()
}
