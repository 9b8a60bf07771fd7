//! What one more white pixel adds to a window's entropies, and its sum over blocks of windows.
//!
//! ```
//! # use edrecon_core::paper::energy::gains::tabulate;
//! // The spatial gain at a count c is ln((m − c) / (c + 1)).
//! assert!((tabulate(3, 2..3)[0][0] - (7.0_f64 / 3.0).ln()).abs() < 1e-12);
//! ```

use std::ops::Range;

use super::counts::{Counts, PERIOD, STRIP};
use super::references::{References, rising};
use crate::entropy::microstates::WHITE_LEVEL;
use crate::entropy::windows::{Block, SummedArea};
use crate::vector::{LANES, vectorised};

/// Spatial, then compositional.
pub type Pair = [f64; 2];

/// How many swaps a table lasts. A swap moves no count by more than one.
pub const TABLE_LIFE: u32 = 96;

/// The gains of one scale, for the counts in use only: whole tables would not fit the cache.
pub struct Gains {
    k: usize,
    first: u32,
    /// For the counts from `first` on, and then a zero that pads sums.
    table: Vec<Pair>,
}

/// The gains of a window of side `k` at each of `counts`.
pub fn tabulate(k: usize, counts: Range<u32>) -> Vec<Pair> {
    let (references, counts) = (References::new(k, 1), counts.start..counts.end + 1);
    let mut risings: Vec<_> = counts.clone().map(|c| f64::from(c) * WHITE_LEVEL as f64).collect();
    vectorised!(for content in &mut risings {
        *content = rising(references.others, *content);
    });
    let entropies = |(count, rising): (u32, f64)| {
        let count = u64::from(count);
        [references.spatial(count), references.compositional(count * WHITE_LEVEL, rising)]
    };
    let ends: Vec<_> = counts.zip(risings).map(entropies).collect();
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

    /// The gains at a count that the table spans.
    #[inline(always)]
    pub fn at(&self, count: u32) -> Pair {
        self.table[(count - self.first) as usize]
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
    /// `scratch` needs room for [`STRIP`] more than these windows.
    #[inline(always)]
    pub fn sum(
        &self,
        (area, counts): (&SummedArea, &Counts),
        blocks: [Block; 2],
        less: u32,
        scratch: &mut [u16],
    ) -> (usize, Pair) {
        if self.table.len() > PERIOD {
            return self.sum_widely(area, blocks, less);
        }
        // Vectors work out where the entries lie; only single loads can then fetch them quickly.
        let (base, zero) = ((2 * (self.first + less)) as u16, 2 * (self.table.len() - 1) as u16);
        let mut found = 0;
        for block in blocks {
            found += counts.block(self.k, block, &mut scratch[found..], |doubled| {
                doubled.wrapping_sub(base).min(zero)
            });
        }
        scratch[found..found + STRIP].fill(zero);
        // Separate sums let the additions overlap.
        let mut sums = [[0.0; 2]; LANES];
        for places in scratch[..found.next_multiple_of(STRIP)].as_chunks::<STRIP>().0 {
            for l in 0..STRIP {
                // SAFETY: each place was written above, and is twice that of an entry up to `zero`.
                #[allow(unsafe_code)]
                let gain =
                    unsafe { *self.table.as_ptr().cast::<f64>().add(places[l].into()).cast() };
                sums[l % LANES] = plus(sums[l % LANES], gain);
            }
        }
        let [a, b, c, d, e, f, g, h] = sums;
        (found, plus(plus(plus(a, b), plus(c, d)), plus(plus(e, f), plus(g, h))))
    }

    /// The same where 16 bits cannot tell the counts apart. That takes domains of 180 pixels.
    #[cold]
    fn sum_widely(&self, area: &SummedArea, blocks: [Block; 2], less: u32) -> (usize, Pair) {
        let (mut found, mut sum) = (0, [0.0; 2]);
        for [rows, columns] in blocks.into_iter().filter(|[_, columns]| !columns.is_empty()) {
            for y in rows {
                let gain = |count: u32| self.at(count - less);
                sum =
                    plus(sum, area.row(self.k, y, columns.clone()).map(gain).fold([0.0; 2], plus));
                found += columns.len();
            }
        }
        (found, sum)
    }
}

#[inline(always)]
fn plus(a: Pair, b: Pair) -> Pair {
    [a[0] + b[0], a[1] + b[1]]
}
