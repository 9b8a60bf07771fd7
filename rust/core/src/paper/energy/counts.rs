//! The windows' counts in 16 bits, so that a vector holds twice as many.
//!
//! ```
//! # use edrecon_core::{entropy::windows::SummedArea, grid::Grid, paper::energy::counts::*};
//! let counts = Counts::new(&SummedArea::new(&Grid::parse("011 011 100")));
//! let mut out = [0; 4 + STRIP];
//! let windows = counts.block(2, [0..2, 0..2], &mut out, |doubled| doubled / 2);
//! assert_eq!(out[..windows], [2, 4, 2, 2]);
//! ```

use crate::entropy::windows::{Block, SummedArea};

/// How many windows of a row are counted at once.
pub const STRIP: usize = 16;
/// Counts wrap around at this, so only their differences from a nearby count are known.
pub const PERIOD: usize = 1 << 15;

/// A summed-area table in which a white pixel counts 2. A processor scales an index by at most 8
/// for free, and an entry of a table of gains has 16 bytes.
pub struct Counts {
    height: usize,
    width: usize,
    sums: Vec<u16>,
}

impl Counts {
    pub fn new(area: &SummedArea) -> Self {
        let mut sums: Vec<_> = area.sums.iter().map(|&sum| (sum << 1) as u16).collect();
        // The spare entries let a whole strip be read at the last window.
        sums.extend([0; STRIP]);
        Self { height: area.height, width: area.width, sums }
    }

    /// Adds `step` to the pixel at (y, x).
    #[inline(always)]
    pub fn add(&mut self, [y, x]: [usize; 2], step: i32) {
        for row in self.sums.chunks_exact_mut(self.width + 1).skip(y + 1) {
            for sum in &mut row[x + 1..] {
                *sum = sum.wrapping_add_signed(2 * step as i16);
            }
        }
    }

    /// Writes `map` of the doubled count of each window in a block, in no useful order, and returns
    /// how many there are. `out` needs room for [`STRIP`] more.
    #[inline(always)]
    pub fn block(
        &self,
        k: usize,
        [rows, columns]: Block,
        out: &mut [u16],
        map: impl Fn(u16) -> u16,
    ) -> usize {
        let (windows, stride) = (rows.len() * columns.len(), self.width + 1);
        if windows == 0 {
            return 0;
        }
        assert!(k <= self.height.min(self.width) && windows + STRIP <= out.len());
        assert!(rows.end <= self.height + 1 - k && columns.end <= stride - k);
        let (mut x, mut out) = (columns.start, out.as_mut_ptr());
        // Strips run downward, so that the inner loop is long and its length predictable.
        while x < columns.end {
            let width = STRIP.min(columns.end - x);
            // SAFETY: by the assertions a strip starts at a window's corner, or at its place in
            // `out`, and both arrays have spare entries. Checks here would double the time.
            #[allow(unsafe_code)]
            unsafe {
                let mut corner = self.sums.as_ptr().add(rows.start * stride + x);
                for _ in rows.clone() {
                    let at = |offset: usize| *corner.add(offset).cast::<[u16; STRIP]>();
                    let (a, b, c, d) = (at(0), at(k), at(k * stride), at(k * stride + k));
                    let mut strip = [0; STRIP];
                    for l in 0..STRIP {
                        let diagonal = a[l].wrapping_add(d[l]);
                        strip[l] = map(diagonal.wrapping_sub(b[l]).wrapping_sub(c[l]));
                    }
                    *out.cast() = strip;
                    (corner, out) = (corner.wrapping_add(stride), out.add(width));
                }
            }
            x += STRIP;
        }
        windows
    }
}
