//! The estimates that a swap must pass, from the cheapest on, before it is evaluated exactly.

use std::collections::HashMap;
use std::ops::Range;

use super::Swap;
use super::estimate::{Changes, Estimator};
use super::integral::Integral;
use super::interpolation::{Interpolation, Quadratic};
use super::residuals::{Correction, Residuals};
use super::scale::Scale;
use super::screening::{Screening, TESTS};
use super::small_scales::{SMALL, SmallScales};
use crate::entropy::windows::SummedArea;
use crate::grid::Grid;
use crate::vector::{LANES, lanes, vectorised};

/// How many swaps the estimators' calibration lasts.
const CALIBRATION_LIFE: u32 = 8;
/// How many swaps may visit windows in vain before stale residuals are worked out anew. That takes
/// about as long as they did.
const PATIENCE: u32 = 48;
/// The part of a residual that interpolation between the fine knots may get wrong.
const ROUGHNESS: f64 = 0.05;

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
    /// The present swap's estimate, less that of the fine knots.
    beyond_knots: f64,
    /// The least changes of the swaps that failed late since the last was made. A frozen run
    /// proposes the same ones again and again.
    failures: HashMap<Swap, f64>,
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
            beyond_knots: 0.0,
            failures: HashMap::new(),
            in_vain: 0,
            swaps: 0,
        };
        shortcut.follow(scales);
        shortcut
    }

    /// Whether the swap is rejected on estimates alone. [`Screening::begin`] comes first.
    #[inline(always)]
    pub fn rejects(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap) -> bool {
        let screening = &mut self.screening;
        let first = self.estimators[0].changes(&self.integral, swap);
        let coarse = self.stages[0].energy(&[first]);
        let least = screening.least(0, coarse, 0.0);
        if screening.reject(least) {
            return true;
        }
        let small = self.small_scales.energy_change(area, scales, swap);
        let Correction { changes: [s, g], energy, interpolation, uncertainty } =
            self.residuals.of(swap);
        let corrected = [lanes(|l| first[0][l] + s[l]), lanes(|l| first[1][l] + g[l])];
        // What the small scales add, and what the estimates of the large ones miss.
        let rest = small + self.stages[0].energy(&[corrected]) - coarse + energy;
        let least = screening.least(1, rest + coarse + interpolation, uncertainty);
        if screening.reject(least) {
            return true;
        }
        self.changes[0] = first;
        let mut estimates = [coarse; 3];
        for stage in 1..3 {
            let [done, needed] =
                [stage - 1, stage].map(|i| self.stages[i].sums.len().div_ceil(LANES));
            for i in done..needed {
                self.changes[i] = self.estimators[i].changes(&self.integral, swap);
            }
            estimates[stage] = self.stages[stage].energy(&self.changes);
            let least = screening.least(stage + 1, rest + estimates[stage], uncertainty);
            if screening.reject(least) {
                return true;
            }
        }
        self.beyond_knots = small + estimates[2] - estimates[1];
        self.failures.get(&swap).is_some_and(|&least| screening.reject(least))
    }

    /// Where the fine knots lie among all the `scales`.
    pub fn knots(&self, scales: &[Scale]) -> Range<usize> {
        let first = SMALL.min(scales.len());
        first..first + self.stages[1].sums.len()
    }

    /// Whether the swap is rejected once its [`knots`](Self::knots) have been evaluated exactly.
    pub fn rejects_at_knots(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap) -> bool {
        if self.screening.rejected {
            return false;
        }
        let (fine, mut estimate, mut residuals) = (&self.stages[1], self.beyond_knots, 0.0);
        for (i, scale) in scales[self.knots(scales)].iter().enumerate() {
            let (now, trial, sum) = (&scale.now, &scale.trial, fine.sums[i]);
            let exact = [0, 1].map(|x| (trial.descriptors[x][0] - now.descriptors[x][0]) as f32);
            let energy = |q: Quadratic| {
                f64::from((q[0] + q[2] * exact[0]) * exact[0] + (q[1] + q[3] * exact[1]) * exact[1])
            };
            let unexplained = trial.energy - now.energy - energy(self.quadratics[i]);
            estimate += energy(sum) + f64::from(fine.widths[i]) * unexplained;
            for (x, estimated) in self.changes[i / LANES].iter().enumerate() {
                residuals += f64::from(sum[x] * (exact[x] - estimated[i % LANES])).abs();
            }
        }
        let least = self.screening.least(TESTS - 1, estimate, ROUGHNESS * residuals);
        if least > self.screening.threshold {
            self.screening.learn(TESTS - 1, estimate);
            self.fail(area, scales, swap, least);
        }
        self.screening.reject(least)
    }

    /// Learns from the swap's `exact` change, unless enforced tests would not have let it through.
    pub fn learn(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap, exact: f64) {
        let accepted = exact <= self.screening.threshold;
        if self.screening.rejected {
            self.screening.missed += u64::from(accepted);
            return;
        }
        self.screening.learn(TESTS, exact);
        if !accepted {
            self.fail(area, scales, swap, exact);
        }
    }

    /// Notes a swap that was rejected only after windows were visited.
    fn fail(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap, least: f64) {
        self.failures.insert(swap, least);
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
        self.failures.clear();
        self.swaps = (self.swaps + 1) % CALIBRATION_LIFE;
        for stage in &mut self.stages {
            stage.refresh(&self.quadratics);
        }
    }
}

fn large(scales: &[Scale]) -> &[Scale] {
    &scales[SMALL.min(scales.len())..]
}
