//! The paper's objective (Eq. 3.1), kept up to date under swaps.
//!
//! Nearly all swaps are rejected, so a shortcut rejects most of them early. It estimates more
//! and more of the scales, and then replaces the estimates by exact values, the least certain
//! first. A swap is accepted only on its exact energy change.
//!
//! ```
//! # use edrecon_core::{entropy::Target, grid::Grid, paper::energy::*, runs::Monitor};
//! let monitor = &Monitor::default();
//! let target = Target::new(&Grid::parse("001 001 111"), monitor).unwrap();
//! let mut state = Energy::new(&target, &Grid::parse("001 011 110"), true, monitor).unwrap();
//! assert!(state.attempt(Swap { black: [2, 2], white: [1, 1] }, 0.0) && state.energy < 1e-20);
//! ```

pub mod estimate;
pub mod gains;
pub mod integral;
pub mod interpolation;
pub mod residuals;
pub mod scale;
pub mod screening;
pub mod small_scales;

use std::collections::HashMap;

use crate::Result;
use crate::entropy::Target;
use crate::entropy::windows::SummedArea;
use crate::grid::Grid;
use crate::runs::Monitor;
use crate::vector::{LANES, lanes, vectorised};
use estimate::{Estimator, estimate};
use gains::TABLE_LIFE;
use integral::Integral;
use interpolation::Interpolation;
use residuals::Residuals;
use scale::Scale;
use screening::Screening;
use small_scales::{SMALL, SmallScales};

/// How many swaps the estimators' calibration lasts.
const CALIBRATION_LIFE: u32 = 8;
/// The exact evaluations that end in a rejection before stale residuals are worked out anew. That
/// takes about half as long.
const PATIENCE: u32 = 20;

/// The places (y, x) of a black and a white pixel that trade colours.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Swap {
    pub black: [usize; 2],
    pub white: [usize; 2],
}

pub struct Energy {
    pub energy: f64,
    area: SummedArea,
    integral: Integral,
    /// The scales from k = 2 on, for the descriptors at k = 1 are always 0.
    small: Vec<Scale>,
    large: Vec<Scale>,
    small_scales: SmallScales,
    /// Estimates from [`LANES`] of the large scales, and from a third of them.
    coarse: Interpolation,
    fine: Interpolation,
    /// The estimators for all the large scales.
    estimators: Vec<Estimator>,
    residuals: Residuals,
    /// The exact rejections since the residuals were worked out.
    rejections: u32,
    /// Those since the last swap, with their changes in energy. A frozen run repeats them often.
    known: HashMap<Swap, f64>,
    screening: Screening,
    swaps: u32,
    scratch: Vec<u32>,
}

impl Energy {
    /// The objective for `image`, which has the size of the target's.
    pub fn new(target: &Target, image: &Grid, shortcut: bool, monitor: &Monitor) -> Result<Self> {
        let area = SummedArea::new(image);
        let target = target.scales.iter().zip(&target.descriptors).skip(1);
        let scales = target.map(|(&k, &d)| monitor.check().map(|()| Scale::new(&area, k, d)));
        let mut small: Vec<_> = scales.collect::<Result<_>>()?;
        let large = small.split_off(SMALL.min(small.len()));
        let estimators = large.len().div_ceil(LANES).max(1);
        let mut objective = Self {
            energy: 0.0,
            integral: Integral::new(&area),
            small_scales: SmallScales::new(image, &area, &small),
            coarse: Interpolation::new(large.len(), 1),
            fine: Interpolation::new(large.len(), estimators.div_ceil(3)),
            estimators: vec![Estimator::default(); estimators],
            residuals: Residuals::new(&area),
            rejections: 0,
            known: HashMap::new(),
            screening: Screening::new(shortcut),
            swaps: 0,
            scratch: vec![0; image.cells.len() + LANES],
            area,
            small,
            large,
        };
        objective.refresh();
        Ok(objective)
    }

    /// With the shortcut off, the accepted swaps that it would have rejected.
    pub fn missed(&self) -> u64 {
        self.screening.missed
    }

    /// Makes the swap if it changes the energy by at most `threshold`, and says whether it did.
    #[inline(always)]
    pub fn attempt(&mut self, swap: Swap, threshold: f64) -> bool {
        if self.screen(swap, threshold) || self.known.get(&swap).is_some_and(|&e| e > threshold) {
            return false;
        }
        let exact = energy_change(&mut self.small, &self.area, swap, &mut self.scratch)
            + energy_change(&mut self.large, &self.area, swap, &mut self.scratch);
        let passed = self.screening.learn(exact);
        if exact <= threshold {
            vectorised!(self.commit(swap));
        } else if passed {
            vectorised!(self.remember(swap, exact));
        }
        exact <= threshold
    }

    /// Whether the shortcut rejects the swap.
    #[inline(always)]
    fn screen(&mut self, swap: Swap, threshold: f64) -> bool {
        let (screening, integral) = (&mut self.screening, &self.integral);
        screening.begin(self.energy, threshold);
        let knots = &self.coarse.estimators[0];
        let changes = knots.changes(integral, swap);
        let coarse = knots.energy(&changes);
        if screening.reject(coarse, 0.0) {
            return true;
        }
        let correction = self.residuals.of(swap);
        let [s, g] = &correction.changes;
        let corrected = [lanes(|l| changes[0][l] + s[l]), lanes(|l| changes[1][l] + g[l])];
        // What the small scales add, and what the estimates of the large ones miss.
        let rest = self.small_scales.energy_change(&self.area, &self.small, swap)
            + (knots.energy(&corrected) - coarse + correction.energy);
        let uncertainty = correction.uncertainty;
        screening.reject(rest + coarse + correction.interpolation, uncertainty)
            || screening.reject(rest + estimate(&self.fine.estimators, integral, swap), uncertainty)
            || screening.reject(rest + estimate(&self.estimators, integral, swap), uncertainty)
    }

    /// Notes a swap that passed every test, only to be rejected on its `exact` change.
    #[inline(always)]
    fn remember(&mut self, swap: Swap, exact: f64) {
        self.known.insert(swap, exact);
        self.rejections += 1;
        if self.rejections >= PATIENCE && self.residuals.stale && !self.large.is_empty() {
            self.rejections = 0;
            self.residuals.refresh(&self.area, &self.large, &self.coarse.estimators[0], &self.fine);
        }
    }

    #[inline(always)]
    fn commit(&mut self, swap: Swap) {
        for (pixel, step) in [(swap.black, 1), (swap.white, -1)] {
            self.area.add(pixel, step);
            self.integral.add(pixel, step);
            self.small_scales.flip(&self.area, pixel, step);
            self.residuals.disturb(pixel);
        }
        self.known.clear();
        self.swaps = (self.swaps + 1) % TABLE_LIFE;
        for scale in self.small.iter_mut().chain(&mut self.large) {
            scale.now = scale.trial;
            if self.swaps == 0 {
                scale.gains.cover(&self.area);
            }
        }
        self.refresh();
    }

    #[inline(always)]
    fn refresh(&mut self) {
        self.energy = self.small.iter().chain(&self.large).map(|scale| scale.now.energy).sum();
        for (i, scale) in self.large.iter().enumerate() {
            let estimator = &mut self.estimators[i / LANES];
            estimator.set(i % LANES, scale);
            if self.swaps.is_multiple_of(CALIBRATION_LIFE) {
                estimator.calibrate(i % LANES, scale);
            }
        }
        self.coarse.refresh(&self.estimators);
        self.fine.refresh(&self.estimators);
    }
}

/// The exact change in energy at `scales`.
fn energy_change(scales: &mut [Scale], area: &SummedArea, swap: Swap, scratch: &mut [u32]) -> f64 {
    vectorised!({
        let mut change = 0.0;
        for scale in scales {
            change += scale.energy_change(area, swap, scratch);
        }
        change
    })
}

#[cfg(test)]
mod tests;
