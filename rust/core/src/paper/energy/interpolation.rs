//! The energy at all the large scales, from some that stand for their neighbours: the knots.
//!
//! A swap's effect on an inhomogeneity is smooth in the scale, so it can be interpolated.
//!
//! ```
//! # use edrecon_core::paper::energy::interpolation::Interpolation;
//! // The first two scales are knots. 11 lies halfway between them, and 13 halfway to the end.
//! assert_eq!(Interpolation::new(&[10, 12, 11, 13], 2).widths[..2], [1.5, 2.0]);
//! ```

use super::estimate::{Changes, Reals};
use super::scale::Quadratic;
use crate::vector::{LANES, total};

#[inline(always)]
pub fn energy(quadratic: Quadratic, [s, g, shift]: [f32; 3]) -> f32 {
    (quadratic[0] + quadratic[2] * s) * s
        + (quadratic[1] + quadratic[3] * g) * g
        + quadratic[4] * shift
}

pub struct Interpolation {
    /// How many scales each knot stands for.
    pub widths: Vec<f32>,
    /// For each scale that is no knot, the knots to either side and the weight of each.
    between: Vec<[(usize, f32); 2]>,
    /// The quadratics of the scales that a knot stands for, summed, and the same in lanes.
    pub sums: Vec<Quadratic>,
    pub in_lanes: Vec<[Reals; 5]>,
}

/// Orders `count` scales so that the first of each of `stages` are spread over them all.
pub fn order_knots(count: usize, stages: [usize; 3]) -> Vec<usize> {
    // Knots lie three times as densely at the smallest scales as at the largest, which are smoother.
    let n = stages[2];
    let knot = move |i: usize| count * i * (n + i) / (2 * n * n);
    let spread = |few: usize| (0..few).map(move |i| knot(i * n / few));
    let mut order = Vec::new();
    for place in stages.into_iter().flat_map(spread).chain(0..count) {
        if place < count && !order.contains(&place) {
            order.push(place);
        }
    }
    order
}

impl Interpolation {
    /// From the first `count` of the scales `k`. The least of all is among them.
    pub fn new(k: &[usize], count: usize) -> Self {
        let count = count.min(k.len());
        // The scale past the largest does not respond.
        let end = k.iter().max().map_or(0, |largest| largest + 1);
        let between = k[count..].iter().map(|&at| {
            let nearest = |above: bool| {
                (0..count).filter(|&i| (k[i] > at) == above).min_by_key(|&i| k[i].abs_diff(at))
            };
            let (below, above) = (nearest(false).unwrap_or(0), nearest(true));
            let part = (at - k[below]) as f32 / (above.map_or(end, |i| k[i]) - k[below]) as f32;
            [(below, 1.0 - part), above.map_or((below, 0.0), |i| (i, part))]
        });
        let between: Vec<_> = between.collect();
        let mut widths = vec![1.0; count];
        for &(knot, weight) in between.as_flattened() {
            widths[knot] += weight;
        }
        let in_lanes = vec![[[0.0; LANES]; 5]; count.div_ceil(LANES).max(1)];
        Self { widths, between, sums: vec![[0.0; 5]; count], in_lanes }
    }

    /// The knots that stand for scale `i`, and the weight of each.
    pub fn sides(&self, i: usize) -> [(usize, f32); 2] {
        i.checked_sub(self.sums.len()).map_or([(i, 1.0), (i, 0.0)], |i| self.between[i])
    }

    /// Follows the `quadratics` of all the scales, or the sums of finer knots.
    #[inline(always)]
    pub fn refresh(&mut self, quadratics: &[Quadratic]) {
        let (knots, others) = quadratics.split_at(self.sums.len());
        self.sums.copy_from_slice(knots);
        for (&quadratic, sides) in others.iter().zip(&self.between) {
            for &(knot, weight) in sides {
                let sum = self.sums[knot];
                self.sums[knot] = [0, 1, 2, 3, 4].map(|i| sum[i] + weight * quadratic[i]);
            }
        }
        for (lanes, sums) in self.in_lanes.iter_mut().zip(self.sums.chunks(LANES)) {
            for (l, sum) in sums.iter().enumerate() {
                [lanes[0][l], lanes[1][l], lanes[2][l], lanes[3][l], lanes[4][l]] = *sum;
            }
        }
    }

    /// The change in energy, from the `changes` at the knots.
    #[inline(always)]
    pub fn energy(&self, changes: &[Changes]) -> f64 {
        let mut sums = [0.0; LANES];
        for (quadratic, [s, g, shift]) in self.in_lanes.iter().zip(changes) {
            for l in 0..LANES {
                sums[l] += energy([0, 1, 2, 3, 4].map(|i| quadratic[i][l]), [s[l], g[l], shift[l]]);
            }
        }
        total(sums).into()
    }
}
