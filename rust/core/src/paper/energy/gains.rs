//! What one more white pixel adds to a window's entropies, and its sum over blocks of windows.
//!
//! ```
//! # use edrecon_core::paper::energy::gains::tabulate;
//! // The spatial gain at a count c is ln((m − c) / (c + 1)).
//! assert!((tabulate(3, 2..3)[0][0] - (7.0_f64 / 3.0).ln()).abs() < 1e-12);
//! ```

use std::ops::Range;

use crate::entropy::microstates::Microstates;
use crate::entropy::windows::{Block, SummedArea};
use crate::vector::LANES;

/// Spatial, then compositional.
pub type Pair = [f64; 2];

/// How many swaps a table lasts. A swap moves no count by more than one.
pub const TABLE_LIFE: u32 = 96;
const ENTRY_BYTES: u32 = size_of::<Pair>() as u32;

/// The gains of one scale, for the counts in use only: whole tables would not fit the cache.
pub struct Gains {
    k: usize,
    pub first: u32,
    /// For the counts from `first` on, and then a zero that pads sums.
    table: Vec<Pair>,
}

/// The gains of a window of side `k` at each of `counts`.
pub fn tabulate(k: usize, counts: Range<u32>) -> Vec<Pair> {
    let m = (k * k) as u64;
    let entropies = |c| Microstates::BOTH.map(|ways| ways.entropy(m, u64::from(c) * ways.unit()));
    let ends: Vec<_> = (counts.start..=counts.end).map(entropies).collect();
    ends.windows(2).map(|w| [0, 1].map(|x| w[1][x] - w[0][x])).collect()
}

impl Gains {
    pub fn new(area: &SummedArea, k: usize) -> Self {
        let mut gains = Self { k, first: area.content(k, 0, 0), table: vec![[0.0; 2]] };
        gains.cover(area);
        gains
    }

    /// Widens the table to last for the next [`TABLE_LIFE`] swaps.
    pub fn cover(&mut self, area: &SummedArea) {
        let (least, greatest) = area.extremes(self.k);
        let first = least.saturating_sub(TABLE_LIFE).min(self.first);
        let end = (greatest + TABLE_LIFE).min((self.k * self.k) as u32);
        let held = self.table.len() - 1;
        self.table.splice(held..held, tabulate(self.k, self.first + held as u32..end));
        self.table.splice(..0, tabulate(self.k, first..self.first));
        self.first = first;
    }

    /// The gains at the counts from `first` on.
    pub fn all(&self) -> &[Pair] {
        &self.table[..self.table.len() - 1]
    }

    /// The nearest count that the table spans, whole or not, and the gains there.
    #[inline(always)]
    pub fn near(&self, count: f64) -> (f64, Pair) {
        let last = self.table.len() - 2;
        let at = (count - f64::from(self.first)).clamp(0.0, last as f64);
        let (i, part) = (at as u32 as usize, at - f64::from(at as u32));
        let (low, high) = (self.table[i], self.table[last.min(i + 1)]);
        let between = |x: usize| low[x] + part * (high[x] - low[x]);
        (at + f64::from(self.first), [between(0), between(1)])
    }

    /// Counts the windows in `blocks`, and sums the gains at their counts less `less`.
    /// `scratch` needs room for [`LANES`] more than these windows.
    #[inline(always)]
    pub fn sum(
        &self,
        area: &SummedArea,
        blocks: [Block; 2],
        less: u32,
        scratch: &mut [u32],
    ) -> (usize, Pair) {
        // Vectors work out where the entries lie; only single loads can then fetch them quickly.
        let (base, zero) = (self.first + less, self.table.len() as u32 - 1);
        let mut found = 0;
        for block in blocks {
            found += area.block(self.k, block, &mut scratch[found..], |count| {
                count.wrapping_sub(base).min(zero) * ENTRY_BYTES
            });
        }
        scratch[found..found + LANES].fill(zero * ENTRY_BYTES);
        // Separate sums let the additions overlap.
        let mut sums = [[0.0; 2]; LANES];
        for offsets in scratch[..found.next_multiple_of(LANES)].as_chunks::<LANES>().0 {
            for (sum, &offset) in sums.iter_mut().zip(offsets) {
                // SAFETY: each offset was written above, and is that of an entry up to `zero`.
                #[allow(unsafe_code)]
                let gain = unsafe { *self.table.as_ptr().byte_add(offset as usize) };
                *sum = [sum[0] + gain[0], sum[1] + gain[1]];
            }
        }
        (found, sums.iter().fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]))
    }
}
