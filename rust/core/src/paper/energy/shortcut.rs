//! The estimates that a swap must pass, from the cheapest on, before it is evaluated exactly.

use std::collections::HashMap;

use super::Swap;
use super::counts::{Counts, Tables};
use super::estimate::{Changes, Estimator};
use super::integral::Integral;
use super::interpolation::{Interpolation, energy};
use super::residuals::Residuals;
use super::sawtooth::{self, Sawtooth};
use super::scale::{Quadratic, Scale};
use super::screening::{Doubts, Screening, TESTS};
use super::small_scales::{SMALL, SmallScales};
use crate::entropy::windows::SummedArea;
use crate::grid::Grid;
use crate::vector::{LANES, lanes, vectorised};

/// An exact evaluation has this many parts: the first knots, the later ones, and all other scales.
pub const PARTS: usize = 3;
/// The smallest fine knots cost least and err most. This part of them are the first knots.
const FIRST_PART: f64 = 0.6;
/// How many evaluations may be done in vain before stale residuals are worked out anew. That takes
/// about as long.
const PATIENCE: f64 = 30.0;
/// What a swap that fails only on its exact sum counts toward that. It lies so close to the
/// threshold that fresh residuals would seldom have rejected it.
const CLOSE_FAILURE: f64 = 0.2;

pub struct Shortcut {
    pub screening: Screening,
    pub small_scales: SmallScales,
    integral: Integral,
    /// For the large scales, and what they last gave.
    estimators: Vec<Estimator>,
    sawteeth: Vec<Sawtooth>,
    changes: Vec<Changes>,
    quadratics: Vec<Quadratic>,
    /// From the coarse, the middle and the fine knots, and from all the large scales.
    stages: [Interpolation; 4],
    residuals: Residuals,
    /// The places of the scales in each part.
    pub parts: [Vec<usize>; PARTS],
    /// The present swap's latest estimate, and its doubts.
    estimate: f64,
    doubts: Doubts,
    /// The least changes of the swaps that failed late since the last was made. A frozen run
    /// proposes the same ones again and again.
    failures: HashMap<Swap, f64>,
    /// The fraction of an exact evaluation that is done after each part.
    work: [f64; PARTS],
    in_vain: f64,
}

/// How many of these large scales are coarse, middle and fine knots. A small image has no more
/// middle knots than coarse ones.
pub fn knots(large: usize) -> [usize; 3] {
    let vectors = (2 * large / 5).div_ceil(LANES);
    [1, vectors / 3, vectors].map(|vectors| vectors.max(1) * LANES)
}

impl Shortcut {
    /// The `scales` are the small ones, and then the large ones with the knots first.
    pub fn new(image: &Grid, tables: Tables, scales: &[Scale], enforced: bool) -> Self {
        let (area, counts) = tables;
        let k: Vec<_> = large(scales).iter().map(|scale| scale.k).collect();
        let ([coarse, middle, fine], estimators) = (knots(k.len()), k.len().div_ceil(LANES).max(1));
        let mut first: Vec<_> = (SMALL..SMALL + fine.min(k.len())).collect();
        let others = (0..scales.len()).filter(|i| !first.contains(i)).collect();
        first.sort_by_key(|&i| scales[i].k);
        let later = first.split_off((FIRST_PART * first.len() as f64) as usize);
        let parts = [first, later, others];
        let visits = |&i: &usize| (scales[i].windows * scales[i].k.pow(2)) as f64;
        let visits = [1, 2, PARTS].map(|n| parts[..n].iter().flatten().map(visits).sum::<f64>());
        let mut shortcut = Self {
            screening: Screening::new(enforced),
            small_scales: SmallScales::new(image, counts, scales),
            integral: Integral::new(area),
            estimators: vec![Estimator::default(); estimators],
            sawteeth: vec![Sawtooth::default(); estimators],
            changes: vec![Changes::default(); estimators],
            quadratics: vec![Quadratic::default(); k.len()],
            stages: [coarse, middle, fine, k.len()].map(|count| Interpolation::new(&k, count)),
            residuals: Residuals::new(area),
            parts,
            estimate: 0.0,
            doubts: Doubts::default(),
            failures: HashMap::new(),
            work: visits.map(|done| done / visits[PARTS - 1].max(1.0)),
            in_vain: 0.0,
        };
        for i in 0..k.len() {
            shortcut.estimators[i / LANES].place(i % LANES, shortcut.stages[0].sides(i));
        }
        shortcut.follow(scales);
        shortcut.refresh(tables, scales);
        shortcut
    }

    /// Whether the swap is rejected on estimates alone. [`Screening::begin`] comes first.
    #[inline(always)]
    pub fn rejects(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap) -> bool {
        // What is known of each pixel does not fit the cache. It arrives during the first estimate.
        for [y, x] in [swap.black, swap.white] {
            self.small_scales.prefetch(y * area.width + x);
            self.residuals.prefetch(y * area.width + x);
        }
        let screening = &mut self.screening;
        let first = self.estimators[0].changes(&self.integral, swap);
        if !screening.random {
            let least = screening.least(0, self.stages[0].energy(&[first]), Doubts::default());
            if screening.reject(least) {
                return true;
            }
        }
        let small = self.small_scales.energy_change(area, scales, swap);
        let correction = self.residuals.correct(swap, &first, &self.stages[0]);
        // What the small scales add, and what the estimates of the large ones miss.
        let rest = small + correction.energy;
        let (doubts, [s, g]) = (correction.doubts, correction.changes);
        self.changes[0] = [lanes(|l| first[0][l] + s[l]), lanes(|l| first[1][l] + g[l]), first[2]];
        let coarse = self.stages[0].energy(&self.changes);
        let least = screening.least(1, rest + coarse + correction.interpolation, doubts);
        if screening.reject(least) {
            return true;
        }
        let mut done = 1;
        for (stage, knots) in self.stages.iter().enumerate().skip(1) {
            let needed = knots.in_lanes.len();
            if stage == 1 && needed == done {
                continue;
            }
            for i in done..needed {
                let estimated = self.estimators[i].changes(&self.integral, swap);
                self.changes[i] = self.estimators[i].correct(estimated, &correction.changes);
            }
            (done, self.estimate) = (needed, rest + knots.energy(&self.changes));
            if stage == self.stages.len() - 1 {
                self.estimate += sawtooth::energy(&self.sawteeth, &self.changes);
            }
            let least = screening.least(stage + 1, self.estimate, doubts);
            if screening.reject(least) {
                return true;
            }
        }
        self.doubts = doubts;
        self.failures.get(&swap).is_some_and(|&least| screening.reject(least))
    }

    /// Whether the swap is rejected once this `part` has been evaluated exactly too.
    pub fn rejects_after(
        &mut self,
        part: usize,
        tables: Tables,
        scales: &[Scale],
        swap: Swap,
    ) -> bool {
        if self.screening.rejected || part == PARTS - 1 {
            return false;
        }
        self.estimate -= self.residuals.at_knots(part, swap);
        for &place in &self.parts[part] {
            let (Scale { now, trial, .. }, i) = (&scales[place], place - SMALL);
            let (estimated, sum) =
                (self.changes[i / LANES].map(|lanes| lanes[i % LANES]), self.stages[2].sums[i]);
            let [s, g] = [0, 1].map(|x| (trial.descriptors[x][0] - now.descriptors[x][0]) as f32);
            self.estimate += f64::from(energy(sum, [s, g, estimated[2]]) - energy(sum, estimated));
            self.doubts.replaced +=
                (sum[0] * (s - estimated[0])).abs() + (sum[1] * (g - estimated[1])).abs();
        }
        let least = self.screening.least(TESTS - 2 + part, self.estimate, self.doubts);
        if least > self.screening.threshold {
            self.fail(tables, scales, swap, least, self.work[part]);
        }
        self.screening.reject(least)
    }

    /// Learns from the swap's `exact` change, unless enforced tests would not have let it through.
    pub fn learn(&mut self, tables: Tables, scales: &[Scale], swap: Swap, exact: f64) {
        let accepted = exact <= self.screening.threshold;
        if self.screening.rejected {
            self.screening.missed += u64::from(accepted);
            return;
        }
        self.screening.learn(exact);
        if !accepted {
            self.fail(tables, scales, swap, exact, CLOSE_FAILURE);
        }
    }

    /// Notes a swap that was rejected late. Fresh residuals might have saved this much `work`.
    fn fail(&mut self, tables: Tables, scales: &[Scale], swap: Swap, least: f64, work: f64) {
        self.failures.insert(swap, least);
        self.in_vain += work;
        if self.in_vain >= PATIENCE && self.residuals.stale {
            self.refresh(tables, scales);
        }
    }

    /// Fits the estimators anew, and works out what they miss.
    fn refresh(&mut self, tables: Tables, scales: &[Scale]) {
        self.in_vain = 0.0;
        for (i, scale) in large(scales).iter().enumerate() {
            self.estimators[i / LANES].calibrate(i % LANES, scale);
        }
        let Self { residuals, estimators, stages, parts, .. } = self;
        let is_later = |i: usize| parts[1].contains(&(SMALL + i));
        vectorised!(residuals.refresh(tables, large(scales), estimators, stages, is_later));
    }

    /// Follows the flip of a pixel by `step`, which `counts` already have.
    #[inline(always)]
    pub fn flip(&mut self, counts: &Counts, pixel: [usize; 2], step: i32) {
        self.integral.add(pixel, step);
        self.small_scales.flip(counts, pixel, step);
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
        let [coarse, middle, fine, all] = &mut self.stages;
        all.refresh(&self.quadratics);
        fine.refresh(&self.quadratics);
        middle.refresh(&fine.sums);
        coarse.refresh(&middle.sums);
        self.residuals.follow(&self.quadratics);
    }
}

fn large(scales: &[Scale]) -> &[Scale] {
    &scales[SMALL.min(scales.len())..]
}
