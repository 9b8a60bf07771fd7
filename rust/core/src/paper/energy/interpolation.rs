//! An estimate over all the large scales, from some that stand for their neighbours.
//!
//! A swap's effect on an inhomogeneity is smooth in the scale, so it can be interpolated.

use super::estimate::{Estimator, Quadratic};
use crate::vector::LANES;

pub struct Interpolation {
    /// The scales that are estimated, as places among the large ones.
    pub knots: Vec<usize>,
    pub estimators: Vec<Estimator>,
    /// How many scales each knot stands for.
    pub widths: Vec<f32>,
    /// For each scale, the knot below it and the part of it that the next knot stands for.
    between: Vec<(usize, f32)>,
    /// By knot, and one more for the scale past the largest, which does not respond.
    quadratics: Vec<[f32; 4]>,
}

impl Interpolation {
    /// Spreads the lanes of this many `estimators` over the `scales`: three times as densely at
    /// the smallest as at the largest, where effects are smoother.
    pub fn new(scales: usize, estimators: usize) -> Self {
        let count = estimators * LANES;
        let knots: Vec<_> =
            (0..count).map(|i| scales * i * (count + i) / (2 * count * count)).collect();
        let between = (0..scales).map(|i| {
            let below = knots.partition_point(|&knot| knot <= i) - 1;
            let (low, high) = (knots[below], *knots.get(below + 1).unwrap_or(&scales));
            (below, (i - low) as f32 / (high - low) as f32)
        });
        let between: Vec<_> = between.collect();
        let mut widths = vec![0.0; count + 1];
        for &(below, part) in &between {
            widths[below] += 1.0 - part;
            widths[below + 1] += part;
        }
        Self {
            between,
            widths,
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
}
