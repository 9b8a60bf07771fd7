//! The windows' counts in 16 bits, so that a vector holds twice as many.
//!
//! ```
//! # use edrecon_core::{entropy::windows::SummedArea, grid::Grid, paper::energy::counts::*};
//! let counts = Counts::new(&SummedArea::new(&Grid::parse("011 011 100")));
//! let mut doubled = Vec::new();
//! counts.strip(2, 0..2, 0, |row| doubled.push([row[0], row[1]]));
//! assert_eq!(doubled, [[4, 8], [4, 4]]);
//! ```

use std::ops::Range;

use crate::entropy::windows::SummedArea;

/// How many windows of a row are counted at once.
pub const STRIP: usize = 16;
/// Counts wrap around at this, so only their differences from a nearby count are known.
pub const PERIOD: usize = 1 << 15;

/// An image's two summed-area tables.
pub type Tables<'a> = (&'a SummedArea, &'a Counts);

/// A summed-area table in which a white pixel counts 2. A processor scales an index by at most 8
/// for free, and an entry of a table of gains has 16 bytes.
pub struct Counts {
    pub height: usize,
    pub width: usize,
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

    /// Shows `visit` the doubled counts of the windows of side `k` from column `x` on, for each of
    /// the `rows`. Lanes past a row's last window hold any number.
    #[inline(always)]
    pub fn strip(
        &self,
        k: usize,
        rows: Range<usize>,
        x: usize,
        mut visit: impl FnMut([u16; STRIP]),
    ) {
        let stride = self.width + 1;
        assert!(
            k <= self.height.min(self.width) && rows.end <= self.height + 1 - k && x < stride - k
        );
        // Strips run downward, so that the inner loop is long and its length predictable.
        for y in rows {
            // SAFETY: by the assertion each read starts at a window's corner, and the table has
            // spare entries. Checks here would double the time.
            #[allow(unsafe_code)]
            let [a, b, c, d] = unsafe {
                let corner = self.sums.as_ptr().add(y * stride + x);
                let at = |offset: usize| *corner.add(offset).cast::<[u16; STRIP]>();
                [at(0), at(k), at(k * stride), at(k * stride + k)]
            };
            let mut doubled = [0; STRIP];
            for l in 0..STRIP {
                doubled[l] = a[l].wrapping_add(d[l]).wrapping_sub(b[l]).wrapping_sub(c[l]);
            }
            visit(doubled);
        }
    }
}
