//! The estimates that a swap must pass, from the cheapest on, before it is evaluated exactly.

use super::Swap;
use super::estimate::{Changes, Estimator};
use super::integral::Integral;
use super::interpolation::{Interpolation, Quadratic};
use super::residuals::Residuals;
use super::scale::Scale;
use super::screening::Screening;
use super::small_scales::{SMALL, SmallScales};
use crate::entropy::windows::SummedArea;
use crate::grid::Grid;
use crate::vector::{LANES, lanes, vectorised};

/// How many swaps the estimators' calibration lasts.
const CALIBRATION_LIFE: u32 = 8;
/// How many swaps may pass every test in vain before stale residuals are worked out anew. That
/// takes about half as long as evaluating them.
const PATIENCE: u32 = 24;

pub struct Shortcut {
    pub screening: Screening,
    pub small_scales: SmallScales,
    integral: Integral,
    /// For the large scales, and what they last gave.
    estimators: Vec<Estimator>,
    changes: Vec<Changes>,
    quadratics: Vec<Quadratic>,
    /// From the coarse knots, from the fine ones, and from all the large scales.
    stages: [Interpolation; 3],
    residuals: Residuals,
    in_vain: u32,
    swaps: u32,
}

/// How many of these large scales are coarse knots, and how many are fine ones.
pub fn knots(large: usize) -> [usize; 2] {
    [LANES, large.div_ceil(3).max(1).next_multiple_of(LANES)]
}

impl Shortcut {
    /// The `scales` are the small ones, and then the large ones with the knots first.
    pub fn new(image: &Grid, area: &SummedArea, scales: &[Scale], enforced: bool) -> Self {
        let k: Vec<_> = large(scales).iter().map(|scale| scale.k).collect();
        let ([coarse, fine], estimators) = (knots(k.len()), k.len().div_ceil(LANES).max(1));
        let mut shortcut = Self {
            screening: Screening::new(enforced),
            small_scales: SmallScales::new(image, area, scales),
            integral: Integral::new(area),
            estimators: vec![Estimator::default(); estimators],
            changes: vec![Changes::default(); estimators],
            quadratics: vec![Quadratic::default(); k.len()],
            stages: [coarse, fine, k.len()].map(|count| Interpolation::new(&k, count)),
            residuals: Residuals::new(area),
            in_vain: 0,
            swaps: 0,
        };
        shortcut.follow(scales);
        shortcut
    }

    /// Whether the swap is rejected. [`Screening::begin`] comes first.
    #[inline(always)]
    pub fn rejects(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap) -> bool {
        let first = self.estimators[0].changes(&self.integral, swap);
        let coarse = self.stages[0].energy(&[first]);
        if self.screening.reject(0, coarse, 0.0) {
            return true;
        }
        let correction = self.residuals.of(swap);
        let ([s, g], uncertainty) = (correction.changes, correction.uncertainty);
        let corrected = [lanes(|l| first[0][l] + s[l]), lanes(|l| first[1][l] + g[l])];
        // What the small scales add, and what the estimates of the large ones miss.
        let rest = self.small_scales.energy_change(area, scales, swap)
            + (self.stages[0].energy(&[corrected]) - coarse + correction.energy);
        if self.screening.reject(1, rest + coarse + correction.interpolation, uncertainty) {
            return true;
        }
        self.changes[0] = first;
        for stage in 1..3 {
            let [done, needed] =
                [stage - 1, stage].map(|i| self.stages[i].sums.len().div_ceil(LANES));
            for i in done..needed {
                self.changes[i] = self.estimators[i].changes(&self.integral, swap);
            }
            let estimate = rest + self.stages[stage].energy(&self.changes);
            if self.screening.reject(stage + 1, estimate, uncertainty) {
                return true;
            }
        }
        false
    }

    /// Notes that a swap passed every test, only to be rejected on its exact change.
    pub fn failed(&mut self, area: &SummedArea, scales: &[Scale]) {
        self.in_vain += 1;
        if self.in_vain >= PATIENCE && self.residuals.stale {
            self.in_vain = 0;
            let [coarse, fine, _] = &self.stages;
            vectorised!(self.residuals.refresh(
                area,
                large(scales),
                &self.estimators,
                coarse,
                fine
            ));
        }
    }

    /// Follows the flip of a pixel by `step`, which `area` already has.
    #[inline(always)]
    pub fn flip(&mut self, area: &SummedArea, pixel: [usize; 2], step: i32) {
        self.integral.add(pixel, step);
        self.small_scales.flip(area, pixel, step);
        self.residuals.disturb(pixel);
    }

    /// Follows the state of the `scales` after a swap.
    #[inline(always)]
    pub fn follow(&mut self, scales: &[Scale]) {
        for (i, (scale, quadratic)) in large(scales).iter().zip(&mut self.quadratics).enumerate() {
            *quadratic = scale.quadratic();
            let estimator = &mut self.estimators[i / LANES];
            estimator.set(i % LANES, scale);
            if self.swaps == 0 {
                estimator.calibrate(i % LANES, scale);
            }
        }
        self.swaps = (self.swaps + 1) % CALIBRATION_LIFE;
        for stage in &mut self.stages {
            stage.refresh(&self.quadratics);
        }
    }
}

fn large(scales: &[Scale]) -> &[Scale] {
    &scales[SMALL.min(scales.len())..]
}
