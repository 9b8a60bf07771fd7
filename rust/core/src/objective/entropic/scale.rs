//! One scale of the paper's objective, priced exactly from the windows that a swap changes.

use std::ops::Range;

use super::Swap;
use crate::entropy::ways::{Bounds, Ensemble, Ways};
use crate::entropy::windows::{SummedArea, holding};
use crate::entropy::{Descriptors, macrostate, measure, mismatch};

/// How many swaps a table of gains lasts. A swap moves no count by more than one.
pub const TABLE_LIFE: u32 = 48;

/// All that the energy depends on. Pairs are spatial, then compositional.
#[derive(Clone, Copy, Default)]
pub struct State {
    /// The white pixels in all windows together.
    pub whites: u64,
    /// The mean entropy of a window.
    entropy: [f64; 2],
    pub bounds: [Bounds; 2],
    pub descriptors: Descriptors,
    pub energy: f64,
}

pub struct Scale {
    pub k: usize,
    pub windows: usize,
    pub wanted: Descriptors,
    pub now: State,
    /// The state after the swap priced last.
    pub trial: State,
    ensembles: [Ensemble; 2],
    /// What one more white pixel adds to a window's entropies, for counts from `first` on.
    /// It covers only the counts in use: whole tables would not fit the cache.
    gains: Vec<[f64; 2]>,
    first: u32,
}

impl Scale {
    pub fn new(area: &SummedArea, k: usize, wanted: Descriptors) -> Self {
        let (state, windows) = (macrostate(area, k), area.windows(k));
        let [(whites, s), (_, g)] = Ways::BOTH.map(|ways| measure(&state, k, ways, ways.unit()));
        let mut scale = Self {
            k,
            windows,
            wanted,
            now: State::default(),
            trial: State::default(),
            ensembles: Ways::BOTH.map(|ways| Ensemble::new(ways, k, windows)),
            gains: Vec::new(),
            first: state.iter().map(|&(c, _)| c as u32).min().unwrap_or(0),
        };
        scale.now = scale.state(whites, [s, g], scale.bounds(whites));
        scale.cover(area);
        scale
    }

    /// Widens the table of gains to last for the next [`TABLE_LIFE`] swaps.
    #[inline(always)]
    pub fn cover(&mut self, area: &SummedArea) {
        let (least, greatest) = area.extremes(self.k);
        let first = least.saturating_sub(TABLE_LIFE).min(self.first);
        let end = (greatest + TABLE_LIFE).min((self.k * self.k) as u32);
        let below = self.tabulate(first..self.first);
        let above = self.tabulate(self.first + self.gains.len() as u32..end);
        self.gains.splice(..0, below);
        self.gains.extend(above);
        self.first = first;
    }

    fn tabulate(&self, counts: Range<u32>) -> Vec<[f64; 2]> {
        let m = (self.k * self.k) as u64;
        let entropies = |c| Ways::BOTH.map(|ways| ways.entropy(m, u64::from(c) * ways.unit()));
        let ends: Vec<_> = (counts.start..=counts.end).map(entropies).collect();
        let rises = ends.windows(2).map(|w| [0, 1].map(|x| w[1][x] - w[0][x]));
        rises.collect()
    }

    /// The gains at a count that need not be whole, and the nearest such count in the table.
    pub fn gain_near(&self, count: f64) -> (f64, [f64; 2]) {
        let last = self.gains.len() - 1;
        let at = (count - f64::from(self.first)).clamp(0.0, last as f64);
        let (i, part) = (at as usize, at - (at as usize) as f64);
        let (low, high) = (self.gains[i], self.gains[last.min(i + 1)]);
        let between = [0, 1].map(|x| low[x] + part * (high[x] - low[x]));
        (at + f64::from(self.first), between)
    }

    fn bounds(&self, whites: u64) -> [Bounds; 2] {
        [0, 1].map(|x| self.ensembles[x].bounds(whites * Ways::BOTH[x].unit()))
    }

    #[inline(always)]
    fn state(&self, whites: u64, entropy: [f64; 2], bounds: [Bounds; 2]) -> State {
        let descriptors = [bounds[0].descriptors(entropy[0]), bounds[1].descriptors(entropy[1])];
        State { whites, entropy, bounds, descriptors, energy: mismatch(&descriptors, &self.wanted) }
    }

    /// Returns the change in energy that `swap` makes, and keeps its state in `trial`.
    #[inline(always)]
    pub fn price(&mut self, area: &SummedArea, swap: Swap, scratch: &mut [u32]) -> f64 {
        let [risen, fallen] = [swap.black, swap.white]
            .map(|[y, x]| [holding(y, self.k, area.height), holding(x, self.k, area.width)]);
        let (up, gained) = self.gains_over(area, &risen, &fallen, self.first, scratch);
        let (down, lost) = self.gains_over(area, &fallen, &risen, self.first + 1, scratch);
        let (now, windows) = (&self.now, self.windows as f64);
        let whites = now.whites + up - down;
        let entropy = [
            now.entropy[0] + (gained[0] - lost[0]) / windows,
            now.entropy[1] + (gained[1] - lost[1]) / windows,
        ];
        let bounds = if up == down { now.bounds } else { self.bounds(whites) };
        self.trial = self.state(whites, entropy, bounds);
        self.trial.energy - self.now.energy
    }

    /// Counts the windows in `block` but not in `other`, and sums the table at their counts
    /// less `base`.
    #[inline(always)]
    fn gains_over(
        &self,
        area: &SummedArea,
        block: &[Range<usize>; 2],
        other: &[Range<usize>; 2],
        base: u32,
        scratch: &mut [u32],
    ) -> (u64, [f64; 2]) {
        let shared_rows = block[0].start.max(other[0].start)..block[0].end.min(other[0].end);
        let apart = [outside(&block[0], &other[0]), block[1].clone()];
        let beside = [shared_rows, outside(&block[1], &other[1])];
        let mut found = area.block(self.k, &apart, base, scratch);
        found += area.block(self.k, &beside, base, &mut scratch[found..]);
        (found as u64, look_up(&self.gains, &scratch[..found]))
    }
}

/// The part of `span` outside `other`. It is one piece, for both ends move with the pixel.
#[inline(always)]
fn outside(span: &Range<usize>, other: &Range<usize>) -> Range<usize> {
    if span.start < other.start {
        span.start..span.end.min(other.start)
    } else {
        span.start.max(other.end)..span.end
    }
}

/// The sum of `table` at `indices`. Separate sums let the additions overlap.
#[inline(always)]
fn look_up(table: &[[f64; 2]], indices: &[u32]) -> [f64; 2] {
    let add = |sum: &mut [f64; 2], term: [f64; 2]| *sum = [sum[0] + term[0], sum[1] + term[1]];
    let (mut sums, mut total) = ([[0.0; 2]; 8], [0.0; 2]);
    let (groups, rest) = indices.as_chunks::<8>();
    for group in groups {
        for i in 0..8 {
            add(&mut sums[i], table[group[i] as usize]);
        }
    }
    for &index in rest {
        add(&mut total, table[index as usize]);
    }
    for sum in sums {
        add(&mut total, sum);
    }
    total
}
