//! The estimates that a swap must pass, from the cheapest on, before it is evaluated exactly.

use std::collections::HashMap;

use super::Swap;
use super::estimate::{Changes, Estimator};
use super::integral::Integral;
use super::interpolation::{Interpolation, energy};
use super::residuals::Residuals;
use super::sawtooth::Sawtooth;
use super::scale::{Quadratic, Scale};
use super::screening::{Screening, TESTS};
use super::small_scales::{SMALL, SmallScales};
use crate::entropy::windows::SummedArea;
use crate::grid::Grid;
use crate::vector::{LANES, lanes, total, vectorised};

/// How many evaluations may be done in vain before stale residuals are worked out anew.
const PATIENCE: f64 = 40.0;

pub struct Shortcut {
    pub screening: Screening,
    pub small_scales: SmallScales,
    integral: Integral,
    /// For the large scales, and what they last gave.
    estimators: Vec<Estimator>,
    sawteeth: Vec<Sawtooth>,
    changes: Vec<Changes>,
    quadratics: Vec<Quadratic>,
    /// From the coarse knots, from the fine ones, and from all the large scales.
    stages: [Interpolation; 3],
    residuals: Residuals,
    /// Which of the large scales are summed first: the smaller half of the fine knots.
    first_knots: Vec<usize>,
    /// The present swap's estimate without the residuals of those.
    estimate: f64,
    /// The least changes of the swaps that failed late since the last was made. A frozen run
    /// proposes the same ones again and again.
    failures: HashMap<Swap, f64>,
    /// The fraction of an exact evaluation that the first knots take.
    work: f64,
    in_vain: f64,
}

/// How many of these large scales are coarse knots, and how many are fine ones.
pub fn knots(large: usize) -> [usize; 2] {
    [LANES, (2 * large / 5).max(1).next_multiple_of(LANES)]
}

impl Shortcut {
    /// The `scales` are the small ones, and then the large ones with the knots first.
    pub fn new(image: &Grid, area: &SummedArea, scales: &[Scale], enforced: bool) -> Self {
        let k: Vec<_> = large(scales).iter().map(|scale| scale.k).collect();
        let ([coarse, fine], estimators) = (knots(k.len()), k.len().div_ceil(LANES).max(1));
        let mut first_knots: Vec<_> = (0..fine.min(k.len())).collect();
        first_knots.sort_by_key(|&i| k[i]);
        first_knots.truncate(first_knots.len() / 2);
        let visits = |scale: &Scale| (scale.windows * scale.k * scale.k) as f64;
        let first_visits: f64 = first_knots.iter().map(|&i| visits(&large(scales)[i])).sum();
        let mut shortcut = Self {
            screening: Screening::new(enforced),
            small_scales: SmallScales::new(image, area, scales),
            integral: Integral::new(area),
            estimators: vec![Estimator::default(); estimators],
            sawteeth: vec![Sawtooth::default(); estimators],
            changes: vec![Changes::default(); estimators],
            quadratics: vec![Quadratic::default(); k.len()],
            stages: [coarse, fine, k.len()].map(|count| Interpolation::new(&k, count)),
            residuals: Residuals::new(area),
            first_knots,
            estimate: 0.0,
            failures: HashMap::new(),
            work: first_visits / scales.iter().map(visits).sum::<f64>().max(1.0),
            in_vain: 0.0,
        };
        for i in 0..k.len() {
            shortcut.estimators[i / LANES].place(i % LANES, shortcut.stages[0].sides(i));
        }
        shortcut.follow(scales);
        shortcut.refresh(area, scales);
        shortcut
    }

    /// Whether the swap is rejected on estimates alone. [`Screening::begin`] comes first.
    #[inline(always)]
    pub fn rejects(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap) -> bool {
        let screening = &mut self.screening;
        let first = self.estimators[0].changes(&self.integral, swap);
        if !screening.random {
            let least = screening.least(0, self.stages[0].energy(&[first]));
            if screening.reject(least) {
                return true;
            }
        }
        let small = self.small_scales.energy_change(area, scales, swap);
        let correction = self.residuals.correct(swap, &first, &self.stages[0]);
        screening.doubt(correction.doubts);
        // What the small scales add, and what the estimates of the large ones miss.
        let rest = small + correction.energy;
        let [s, g] = correction.changes;
        self.changes[0] = [lanes(|l| first[0][l] + s[l]), lanes(|l| first[1][l] + g[l]), first[2]];
        let mut estimate = self.stages[0].energy(&self.changes);
        let least = screening.least(1, rest + estimate + correction.interpolation);
        if screening.reject(least) {
            return true;
        }
        for stage in 1..3 {
            let [done, needed] =
                [stage - 1, stage].map(|i| self.stages[i].sums.len().div_ceil(LANES));
            for i in done..needed {
                let estimator = &self.estimators[i];
                self.changes[i] =
                    estimator.correct(estimator.changes(&self.integral, swap), &[s, g]);
            }
            estimate = self.stages[stage].energy(&self.changes);
            if stage == 2 {
                let mut teeth = [0.0; LANES];
                for (sawtooth, [.., shifts]) in self.sawteeth.iter().zip(&self.changes) {
                    let energies = sawtooth.energy(shifts);
                    teeth = lanes(|l| teeth[l] + energies[l]);
                }
                estimate += f64::from(total(teeth));
            }
            let least = screening.least(stage + 1, rest + estimate);
            if screening.reject(least) {
                return true;
            }
        }
        self.estimate = rest + estimate - correction.first;
        self.failures.get(&swap).is_some_and(|&least| screening.reject(least))
    }

    /// The places of the first knots among all the scales.
    pub fn first_knots(&self) -> impl Iterator<Item = usize> {
        self.first_knots.iter().map(|i| SMALL + i)
    }

    /// Whether the swap is rejected once the first knots have been counted exactly too.
    pub fn rejects_late(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap) -> bool {
        if self.screening.rejected {
            return false;
        }
        for &i in &self.first_knots {
            let (Scale { now, trial, .. }, sum) = (&large(scales)[i], self.stages[1].sums[i]);
            let estimated = self.changes[i / LANES].map(|lanes| lanes[i % LANES]);
            let [s, g] = [0, 1].map(|x| (trial.descriptors[x][0] - now.descriptors[x][0]) as f32);
            self.estimate += f64::from(energy(sum, [s, g, estimated[2]]) - energy(sum, estimated));
        }
        let least = self.screening.least(TESTS - 1, self.estimate);
        if least > self.screening.threshold {
            self.fail(area, scales, swap, least, self.work);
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
        self.screening.learn(exact);
        if !accepted {
            self.fail(area, scales, swap, exact, 1.0);
        }
    }

    /// Notes a swap that was rejected only after this fraction of the `work` of an exact evaluation.
    fn fail(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap, least: f64, work: f64) {
        self.failures.insert(swap, least);
        self.in_vain += work;
        if self.in_vain >= PATIENCE && self.residuals.stale {
            self.refresh(area, scales);
        }
    }

    /// Fits the estimators anew, and works out what they miss.
    fn refresh(&mut self, area: &SummedArea, scales: &[Scale]) {
        self.in_vain = 0.0;
        for (i, scale) in large(scales).iter().enumerate() {
            self.estimators[i / LANES].calibrate(i % LANES, scale);
        }
        let Self { residuals, estimators, stages, first_knots, .. } = self;
        vectorised!(residuals.refresh(area, large(scales), estimators, stages, first_knots));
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
            let (estimator, lane) = (&mut self.estimators[i / LANES], i % LANES);
            let range_slopes;
            (*quadratic, range_slopes) = scale.slopes();
            estimator.set(lane, scale);
            self.sawteeth[i / LANES].set(lane, scale, range_slopes);
        }
        self.failures.clear();
        for stage in &mut self.stages {
            stage.refresh(&self.quadratics);
        }
        self.residuals.follow(&self.quadratics);
    }
}

fn large(scales: &[Scale]) -> &[Scale] {
    &scales[SMALL.min(scales.len())..]
}
