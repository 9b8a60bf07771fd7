//! What one more white pixel adds to a window's entropies, and its sum over blocks of windows.
//!
//! ```
//! # use edrecon_core::paper::energy::gains::tabulate;
//! // The spatial gain at a count c is ln((m − c) / (c + 1)).
//! assert!((tabulate(3, 2..3)[0][0] - (7.0_f64 / 3.0).ln()).abs() < 1e-12);
//! ```

use std::ops::Range;

use super::counts::{Counts, PERIOD, STRIP, Tables};
use super::references::{References, rising};
use super::series::Series;
use crate::entropy::microstates::WHITE_LEVEL;
use crate::entropy::windows::{Block, SummedArea};
use crate::vector::{LANES, vectorised};

/// Spatial, then compositional.
pub type Pair = [f64; 2];

/// How many swaps a table lasts. A swap moves no count by more than one.
pub const TABLE_LIFE: u32 = 96;
/// How far those swaps are likely to move a count. Past its reach, a series loses digits slowly.
const LIKELY_DRIFT: u32 = TABLE_LIFE / 4;

/// Two places in a table.
#[repr(C, packed)]
struct Two(u32);

/// The gains of one scale, for the counts in use only: whole tables would not fit the cache.
pub struct Gains {
    k: usize,
    first: u32,
    /// For the counts from `first` on, and then a zero that pads sums.
    table: Vec<Pair>,
    series: Option<Series>,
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
        let mut gains =
            Self { k, first: area.content(k, 0, 0), table: vec![[0.0; 2]], series: None };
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
        let likely = least.saturating_sub(LIKELY_DRIFT)..end.min(greatest + LIKELY_DRIFT);
        self.series = Series::fit(self.series, self.k, likely);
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

    /// Sums the gains of the windows in `blocks`, at their counts less `less`.
    /// `scratch` needs room for [`STRIP`] more than these windows.
    #[inline(always)]
    pub fn sum(
        &self,
        (area, counts): Tables,
        blocks: &[Block; 2],
        less: u32,
        scratch: &mut [u16],
    ) -> Pair {
        match &self.series {
            Some(series) => series.sum(counts, blocks, less),
            None if self.table.len() <= PERIOD => self.look_up(counts, blocks, less, scratch),
            None => self.look_up_widely(area, blocks, less),
        }
    }

    #[inline(always)]
    fn look_up(
        &self,
        counts: &Counts,
        blocks: &[Block; 2],
        less: u32,
        scratch: &mut [u16],
    ) -> Pair {
        // Vectors work out where the entries lie; only single loads can then fetch them quickly.
        let (base, zero) = ((2 * (self.first + less)) as u16, 2 * (self.table.len() - 1) as u16);
        let mut found = 0;
        for [rows, columns] in blocks.iter().filter(|[rows, _]| !rows.is_empty()) {
            let mut x = columns.start;
            while x < columns.end {
                let width = STRIP.min(columns.end - x);
                let mut out = scratch[found..][..rows.len() * width + STRIP].as_mut_ptr();
                found += rows.len() * width;
                counts.strip(
                    self.k,
                    rows.clone(),
                    x,
                    #[inline(always)]
                    |mut places| {
                        for place in &mut places {
                            *place = place.wrapping_sub(base).min(zero);
                        }
                        // SAFETY: `out` has room for each row's windows, and for a strip more. Checks
                        // would add a third to this loop's instructions.
                        #[allow(unsafe_code)]
                        unsafe {
                            *out.cast() = places;
                            out = out.add(width);
                        }
                    },
                );
                x += STRIP;
            }
        }
        scratch[found..found + STRIP].fill(zero);
        // Separate sums let the additions overlap.
        let mut sums = [[0.0; 2]; LANES];
        for places in scratch[..found.next_multiple_of(STRIP)].as_chunks::<STRIP>().0 {
            for (l, two) in places.as_chunks::<2>().0.iter().enumerate() {
                // SAFETY: each place was written above, and is twice that of an entry up to `zero`.
                // Two are read at once, for loads are what limits the speed. A volatile read is not
                // merged into a vector, from which single places come slowly.
                #[allow(unsafe_code)]
                let [a, b] = unsafe {
                    let two = two.as_ptr().cast::<Two>().read_volatile().0 as usize;
                    let at = |place: usize| *self.table.as_ptr().byte_add(8 * place).cast();
                    [at(two & 0xffff), at(two >> 16)]
                };
                let l = 2 * l % LANES;
                (sums[l], sums[l + 1]) = (plus(sums[l], a), plus(sums[l + 1], b));
            }
        }
        let [a, b, c, d, e, f, g, h] = sums;
        plus(plus(plus(a, b), plus(c, d)), plus(plus(e, f), plus(g, h)))
    }

    /// The same where 16 bits cannot tell the counts apart. That takes domains of 180 pixels.
    #[cold]
    fn look_up_widely(&self, area: &SummedArea, blocks: &[Block; 2], less: u32) -> Pair {
        let mut sum = [0.0; 2];
        for [rows, columns] in blocks.iter().filter(|[_, columns]| !columns.is_empty()) {
            for y in rows.clone() {
                let gains = area.row(self.k, y, columns.clone()).map(|count| self.at(count - less));
                sum = plus(sum, gains.fold([0.0; 2], plus));
            }
        }
        sum
    }
}

#[inline(always)]
fn plus(a: Pair, b: Pair) -> Pair {
    [a[0] + b[0], a[1] + b[1]]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::microstates::Microstates;
    use crate::grid::Grid;
    use crate::random::Stream;

    #[test]
    fn each_way_to_sum_equals_the_differences_of_the_entropies() {
        let noise = Grid::scattered([1, 150, 160], 13_000, &mut Stream::new(1, 0));
        let white = |pixel: usize| u8::from(pixel % 400 >= 190 && !pixel.is_multiple_of(97));
        let halves = Grid { shape: [1, 230, 400], cells: (0..230 * 400).map(white).collect() };
        // A table, the three series, and a table that is too long for 16 bits.
        let cases = [(20, None), (86, Some(6)), (102, Some(5)), (128, Some(4)), (200, None)];
        for (k, degree) in cases {
            let image = if k < 200 { &noise } else { &halves };
            let area = SummedArea::new(image);
            let (gains, counts) = (Gains::new(&area, k), Counts::new(&area));
            assert_eq!(gains.series.map(|series| series.degree), degree);
            assert_eq!(gains.table.len() > PERIOD, k == 200);
            let blocks = [[0..9, 3..image.width() - k + 1], [9..23, 5..8]];
            for less in [0, 1] {
                let found = gains.sum((&area, &counts), &blocks, less, &mut [0; 4000]);
                for (found, ways) in found.iter().zip(Microstates::BOTH) {
                    let entropy = |c: u32| ways.entropy((k * k) as u64, u64::from(c) * ways.unit());
                    let rows = blocks.iter().flat_map(|[rows, columns]| {
                        rows.clone().map(|y| area.row(k, y, columns.clone()))
                    });
                    let direct: Vec<_> =
                        rows.flatten().map(|c| entropy(c + 1 - less) - entropy(c - less)).collect();
                    let error = (found - direct.iter().sum::<f64>()) / direct.len() as f64;
                    assert!(error.abs() < 2e-15 * (k * k) as f64, "{k}: {error}");
                }
            }
        }
    }
}
