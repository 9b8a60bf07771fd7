//! An estimate over all the large scales, from some that stand for their neighbours.
//!
//! A swap's effect on an inhomogeneity is smooth in the scale, so it can be interpolated.

use super::Swap;
use super::estimate::{Band, Cost};
use super::integral::Integral;
use crate::vector::{LANES, total};

pub struct Sketch {
    /// The scales that are estimated, as places among the large ones.
    knots: Vec<usize>,
    bands: Vec<Band>,
    /// For each scale, the knot below it and the share of it that the next knot stands for.
    between: Vec<(usize, f32)>,
    /// By knot, and one more for the scale past the largest, which does not respond.
    costs: Vec<[f32; 4]>,
}

impl Sketch {
    /// Spreads the lanes of this many `bands` evenly over the `scales`.
    pub fn new(scales: usize, bands: usize) -> Self {
        let count = bands * LANES;
        let knots: Vec<_> = (0..count).map(|i| scales * i / count).collect();
        let between = (0..scales).map(|i| {
            let below = knots.partition_point(|&knot| knot <= i) - 1;
            let (low, high) = (knots[below], *knots.get(below + 1).unwrap_or(&scales));
            (below, (i - low) as f32 / (high - low) as f32)
        });
        Self {
            between: between.collect(),
            bands: vec![Band::default(); bands],
            costs: vec![[0.0; 4]; count + 1],
            knots,
        }
    }

    /// Takes the knots from `all`, and gives each the costs of the scales that it stands for.
    #[inline(always)]
    pub fn refresh(&mut self, all: &[Band]) {
        self.costs.fill([0.0; 4]);
        for (i, &(below, share)) in self.between.iter().enumerate() {
            let ([s, g], l) = (&all[i / LANES].costs, i % LANES);
            let cost = [s.slope[l], s.curvature[l], g.slope[l], g.curvature[l]];
            for (sum, weight) in self.costs[below..].iter_mut().zip([1.0 - share, share]) {
                *sum = std::array::from_fn(|j| sum[j] + weight * cost[j]);
            }
        }
        for (i, (knot, cost)) in self.knots.iter().zip(&self.costs).enumerate() {
            let (band, l) = (&mut self.bands[i / LANES], i % LANES);
            band.adopt(l, &all[knot / LANES], knot % LANES);
            let [s, g]: &mut [Cost; 2] = &mut band.costs;
            [s.slope[l], s.curvature[l], g.slope[l], g.curvature[l]] = *cost;
        }
    }

    #[inline(always)]
    pub fn estimate(&self, integral: &Integral, swap: Swap) -> f64 {
        let mut change = 0.0;
        for band in &self.bands {
            change += total(band.estimate(integral, swap));
        }
        change.into()
    }
}
