//! One scale of the paper's objective, priced exactly from the windows that a swap changes.

use std::ops::Range;

use super::Swap;
use super::gains::{Gains, Pair};
use crate::entropy::ways::{Bounds, Ensemble, Ways};
use crate::entropy::windows::{Block, SummedArea, holding};
use crate::entropy::{Descriptors, macrostate, measure, mismatch};

/// All that the energy depends on. Pairs are spatial, then compositional.
#[derive(Clone, Copy, Default)]
pub struct State {
    /// The white pixels in all windows together.
    pub whites: u64,
    /// The mean entropy of a window.
    pub entropy: Pair,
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
    pub gains: Gains,
    ensembles: [Ensemble; 2],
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
            gains: Gains::new(area, k),
            ensembles: Ways::BOTH.map(|ways| Ensemble::new(ways, k, windows)),
        };
        scale.now = scale.state(whites, [s, g], scale.bounds(whites));
        scale
    }

    /// The mean count of a window.
    #[inline(always)]
    pub fn mean(&self) -> f64 {
        self.now.whites as f64 / self.windows as f64
    }

    pub fn bounds(&self, whites: u64) -> [Bounds; 2] {
        let [spatial, compositional] = &self.ensembles;
        [spatial.bounds(whites), compositional.bounds(whites * Ways::Compositional.unit())]
    }

    #[inline(always)]
    fn state(&self, whites: u64, entropy: Pair, bounds: [Bounds; 2]) -> State {
        let descriptors = [bounds[0].descriptors(entropy[0]), bounds[1].descriptors(entropy[1])];
        State { whites, entropy, bounds, descriptors, energy: mismatch(&descriptors, &self.wanted) }
    }

    /// Returns the change in energy that `swap` makes, and keeps its state in `trial`.
    #[inline(always)]
    pub fn price(&mut self, area: &SummedArea, swap: Swap, scratch: &mut [u32]) -> f64 {
        let over =
            |[y, x]: [usize; 2]| [holding(y, self.k, area.height), holding(x, self.k, area.width)];
        let (risen, fallen) = (over(swap.black), over(swap.white));
        let (up, gained) = self.gains.sum(area, difference(&risen, &fallen), 0, scratch);
        let (down, lost) = self.gains.sum(area, difference(&fallen, &risen), 1, scratch);
        let (now, windows) = (&self.now, self.windows as f64);
        let whites = now.whites + up as u64 - down as u64;
        let entropy = [
            now.entropy[0] + (gained[0] - lost[0]) / windows,
            now.entropy[1] + (gained[1] - lost[1]) / windows,
        ];
        let bounds = if up == down { now.bounds } else { self.bounds(whites) };
        self.trial = self.state(whites, entropy, bounds);
        self.trial.energy - self.now.energy
    }
}

/// The windows in `block` but not in `other`.
#[inline(always)]
fn difference(block: &Block, other: &Block) -> [Block; 2] {
    let shared_rows = block[0].start.max(other[0].start)..block[0].end.min(other[0].end);
    let apart = [outside(&block[0], &other[0]), block[1].clone()];
    [apart, [shared_rows, outside(&block[1], &other[1])]]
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
