//! One scale of the paper's objective, evaluated exactly from the windows that a swap changes.
//!
//! ```
//! # use edrecon_core::{entropy::windows::SummedArea, grid::Grid, paper::energy::*};
//! let area = SummedArea::new(&Grid::parse("001 011 110"));
//! // The largest window holds both pixels, so it cannot change.
//! let mut whole = scale::Scale::new(&area, 3, [[1.0; 2]; 2]);
//! let swap = Swap { black: [0, 0], white: [1, 1] };
//! whole.count((&area, &counts::Counts::new(&area)), swap, &mut [0; 17]);
//! assert_eq!(scale::complete(&mut [whole], &[0]), 0.0);
//! ```

use std::ops::Range;

use super::Swap;
use super::counts::Tables;
use super::gains::{Gains, Pair};
use super::references::{Extremes, References, Shares, rising};
use crate::entropy::microstates::Microstates;
use crate::entropy::windows::{Block, SummedArea, find_windows};
use crate::entropy::{Descriptors, count_macrostate, measure, mismatch};
use crate::vector::LANES;

/// When an inhomogeneity changes by δ, the energy changes by `slope × δ + curvature × δ²`. These
/// are the spatial and the compositional slope, the two curvatures, and the slope in the mean count.
pub type Quadratic = [f32; 5];

/// All that the energy depends on. Pairs are spatial, then compositional.
#[derive(Clone, Copy, Default)]
pub struct State {
    /// The white pixels in all windows together.
    pub whites: u64,
    /// The mean entropy of a window.
    pub entropy: Pair,
    pub extremes: Extremes,
    /// The inhomogeneities, as parts of their ranges.
    parts: Pair,
    pub descriptors: Descriptors,
    pub energy: f64,
}

pub struct Scale {
    pub k: usize,
    pub windows: usize,
    pub target: Descriptors,
    pub now: State,
    /// The state after the swap evaluated last.
    pub trial: State,
    pub gains: Gains,
    pub references: References,
}

impl Scale {
    pub fn new(area: &SummedArea, k: usize, target: Descriptors) -> Self {
        let (state, windows) = (count_macrostate(area, k), area.windows(k));
        let [(whites, s), (_, g)] =
            Microstates::BOTH.map(|ways| measure(&state, k, ways, ways.unit()));
        let mut scale = Self {
            k,
            windows,
            target,
            now: State::default(),
            trial: State::default(),
            gains: Gains::new(area, k),
            references: References::new(k, windows),
        };
        scale.now = scale.state(whites, [s, g], scale.references.extremes(whites));
        scale
    }

    /// The mean count of a window.
    #[inline(always)]
    pub fn mean(&self) -> f64 {
        self.now.whites as i64 as f64 * self.references.per_window
    }

    /// How the energy follows the two inhomogeneities and the mean count, and how it follows the
    /// ranges between the two reference states.
    #[inline(always)]
    pub fn slopes(&self) -> (Quadratic, Pair) {
        let (mut quadratic, mut range_slopes) = (Quadratic::default(), Pair::default());
        for x in 0..2 {
            let [delta, complexity] = self.now.descriptors[x];
            let [wanted_delta, wanted_complexity] = self.target[x];
            let part = self.now.parts[x];
            // The complexity's change for a unit change in the inhomogeneity.
            let follows = 1.0 - 2.0 * part;
            let gradient = delta - wanted_delta + follows * (complexity - wanted_complexity);
            range_slopes[x] = (complexity - wanted_complexity) / 2.0 * part * part;
            quadratic[x] = (gradient / 2.0) as f32;
            quadratic[2 + x] = ((1.0 + follows * follows) / 4.0) as f32;
            quadratic[4] += (range_slopes[x] * self.now.extremes.widening[x]) as f32;
        }
        (quadratic, range_slopes)
    }

    #[inline(always)]
    fn state(&self, whites: u64, entropy: Pair, extremes: Extremes) -> State {
        let (mut parts, mut descriptors) = (Pair::default(), Descriptors::default());
        for (x, bounds) in extremes.bounds.iter().enumerate() {
            if !bounds.is_empty() {
                let delta = bounds.highest - entropy[x];
                parts[x] = delta / bounds.range();
                descriptors[x] = [delta, delta - delta * parts[x]];
            }
        }
        let energy = mismatch(&descriptors, &self.target);
        State { whites, entropy, extremes, parts, descriptors, energy }
    }

    /// Puts in `trial` the whites and the entropies after `swap`.
    #[inline(always)]
    pub fn count(&mut self, tables: Tables, swap: Swap, scratch: &mut [u16]) {
        let area = tables.0;
        let over = |[y, x]: [usize; 2]| {
            [find_windows(y, self.k, area.height), find_windows(x, self.k, area.width)]
        };
        let (risen, fallen) = (over(swap.black), over(swap.white));
        let gained = self.gains.sum(tables, &subtract_block(&risen, &fallen), 0, scratch);
        let lost = self.gains.sum(tables, &subtract_block(&fallen, &risen), 1, scratch);
        let [up, down] = [risen, fallen].map(|[rows, columns]| rows.len() * columns.len());
        let (now, per_window) = (&self.now, self.references.per_window);
        self.trial.whites = now.whites + up as u64 - down as u64;
        self.trial.entropy = [
            now.entropy[0] + (gained[0] - lost[0]) * per_window,
            now.entropy[1] + (gained[1] - lost[1]) * per_window,
        ];
    }
}

/// Completes `trial` in the `chosen` scales, once they are counted. Returns the change in energy.
#[inline(always)]
pub fn complete(scales: &mut [Scale], chosen: &[usize]) -> f64 {
    let mut change = 0.0;
    for chosen in chosen.chunks(LANES) {
        let (mut shares, mut others) = ([Shares::default(); LANES], [1.0; 3 * LANES]);
        let mut risings = [1.0; 3 * LANES];
        for (l, &i) in (0..LANES).zip(chosen) {
            let Scale { references, trial, .. } = &scales[i];
            shares[l] = references.share(trial.whites);
            others[3 * l..][..3].fill(references.others);
            risings[3 * l..][..3].copy_from_slice(&shares[l].contents().map(f64::from));
        }
        for (content, n) in risings.iter_mut().zip(others) {
            *content = rising(n, *content);
        }
        for ((&i, shares), &risings) in chosen.iter().zip(&shares).zip(risings.as_chunks().0) {
            let scale = &mut scales[i];
            let extremes = scale.references.extremes_from(shares, risings);
            scale.trial = scale.state(scale.trial.whites, scale.trial.entropy, extremes);
            change += scale.trial.energy - scale.now.energy;
        }
    }
    change
}

/// The windows in `block` but not in `other`.
#[inline(always)]
fn subtract_block(block: &Block, other: &Block) -> [Block; 2] {
    let shared_rows = block[0].start.max(other[0].start)..block[0].end.min(other[0].end);
    let apart = [subtract_span(&block[0], &other[0]), block[1].clone()];
    [apart, [shared_rows, subtract_span(&block[1], &other[1])]]
}

/// The part of `span` outside `other`. It is one piece, for both ends move with the pixel.
#[inline(always)]
fn subtract_span(span: &Range<usize>, other: &Range<usize>) -> Range<usize> {
    if span.start < other.start {
        span.start..span.end.min(other.start)
    } else {
        span.start.max(other.end)..span.end
    }
}
