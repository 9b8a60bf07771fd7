//! An estimate over all the large scales, from some that stand for their neighbours.
//!
//! A swap's effect on an inhomogeneity is smooth in the scale, so it can be interpolated.

use super::Swap;
use super::estimate::{Estimator, Quadratic};
use super::integral::Integral;
use crate::vector::{LANES, total};

pub struct Interpolation {
    /// The scales that are estimated, as places among the large ones.
    knots: Vec<usize>,
    estimators: Vec<Estimator>,
    /// For each scale, the knot below it and the part of it that the next knot stands for.
    between: Vec<(usize, f32)>,
    /// By knot, and one more for the scale past the largest, which does not respond.
    quadratics: Vec<[f32; 4]>,
}

impl Interpolation {
    /// Spreads the lanes of this many `estimators` evenly over the `scales`.
    pub fn new(scales: usize, estimators: usize) -> Self {
        let count = estimators * LANES;
        let knots: Vec<_> = (0..count).map(|i| scales * i / count).collect();
        let between = (0..scales).map(|i| {
            let below = knots.partition_point(|&knot| knot <= i) - 1;
            let (low, high) = (knots[below], *knots.get(below + 1).unwrap_or(&scales));
            (below, (i - low) as f32 / (high - low) as f32)
        });
        Self {
            between: between.collect(),
            estimators: vec![Estimator::default(); estimators],
            quadratics: vec![[0.0; 4]; count + 1],
            knots,
        }
    }

    /// Takes the knots from `all`, and gives each the quadratics of the scales that it stands for.
    #[inline(always)]
    pub fn refresh(&mut self, all: &[Estimator]) {
        self.quadratics.fill([0.0; 4]);
        for (i, &(below, part)) in self.between.iter().enumerate() {
            let ([s, g], l) = (&all[i / LANES].quadratics, i % LANES);
            let quadratic = [s.slope[l], s.curvature[l], g.slope[l], g.curvature[l]];
            for (sum, weight) in self.quadratics[below..].iter_mut().zip([1.0 - part, part]) {
                *sum = std::array::from_fn(|j| sum[j] + weight * quadratic[j]);
            }
        }
        for (i, (knot, quadratic)) in self.knots.iter().zip(&self.quadratics).enumerate() {
            let (estimator, l) = (&mut self.estimators[i / LANES], i % LANES);
            estimator.adopt(l, &all[knot / LANES], knot % LANES);
            let [s, g]: &mut [Quadratic; 2] = &mut estimator.quadratics;
            [s.slope[l], s.curvature[l], g.slope[l], g.curvature[l]] = *quadratic;
        }
    }

    #[inline(always)]
    pub fn estimate(&self, integral: &Integral, swap: Swap) -> f64 {
        let mut change = 0.0;
        for estimator in &self.estimators {
            change += total(estimator.estimate(integral, swap));
        }
        change.into()
    }
}
