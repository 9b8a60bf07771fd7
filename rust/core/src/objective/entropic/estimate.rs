//! An estimate of a swap's price that visits no window.
//!
//! ln Ω is nearly quadratic in a window's count, so each inhomogeneity follows the variance of the
//! counts. A flip changes that by the sum of the counts in the windows over its pixel, and this
//! sum is 16 entries of the image integrated twice along each axis.

use super::Swap;
use super::scale::Scale;
use crate::entropy::windows::SummedArea;
use crate::vector::{LANES, lanes, total};

type Integers = [i32; LANES];
type Reals = [f32; LANES];

/// The summed-area table of a summed-area table.
pub struct Integral {
    height: i32,
    width: i32,
    /// Rows are `width + 2` long.
    sums: Vec<i32>,
}

/// The windows over one pixel, for a scale in each lane.
struct Cover {
    /// Along y and x, the position of the first window and the one past the last.
    first: [Integers; 2],
    end: [Integers; 2],
    windows: Integers,
    /// The sum of their counts, wrapped.
    whites: Integers,
}

impl Integral {
    pub fn new(area: &SummedArea) -> Self {
        let stride = area.width + 2;
        let mut sums = vec![0_i32; (area.height + 2) * stride];
        for y in 0..=area.height {
            let mut run = 0_i32;
            for x in 0..=area.width {
                run = run.wrapping_add_unsigned(area.sums[y * (area.width + 1) + x]);
                sums[(y + 1) * stride + x + 1] = sums[y * stride + x + 1].wrapping_add(run);
            }
        }
        Self { height: area.height as i32, width: area.width as i32, sums }
    }

    /// Adds `step` to the pixel at (y, x).
    #[inline(always)]
    pub fn add(&mut self, [y, x]: [usize; 2], step: i32) {
        let rows = self.sums.chunks_exact_mut(self.width as usize + 2);
        for (down, row) in rows.skip(y + 1).enumerate() {
            for (across, sum) in row[x + 1..].iter_mut().enumerate() {
                *sum = sum.wrapping_add(step * down as i32 * across as i32);
            }
        }
    }

    #[inline(always)]
    fn cover(&self, [y, x]: [usize; 2], k: &Integers) -> Cover {
        let (y, x, stride) = (y as i32, x as i32, self.width + 2);
        let first = [lanes(|l| 0.max(y + 1 - k[l])), lanes(|l| 0.max(x + 1 - k[l]))];
        let end =
            [lanes(|l| y.min(self.height - k[l]) + 1), lanes(|l| x.min(self.width - k[l]) + 1)];
        let whites = lanes(|l| {
            let across = |row: i32| {
                let at = |column: i32| self.sums[(row * stride + column) as usize];
                double_difference(at, first[1][l], end[1][l], k[l])
            };
            double_difference(across, first[0][l], end[0][l], k[l])
        });
        Cover {
            windows: lanes(|l| (end[0][l] - first[0][l]) * (end[1][l] - first[1][l])),
            first,
            end,
            whites,
        }
    }
}

/// From a double integral, the sum over the windows of side `k` that start in `first..end`.
#[inline(always)]
fn double_difference(at: impl Fn(i32) -> i32, first: i32, end: i32, k: i32) -> i32 {
    let outer = at(end + k).wrapping_add(at(first));
    outer.wrapping_sub(at(first + k)).wrapping_sub(at(end))
}

/// How one inhomogeneity, and the energy with it, answers a small change.
#[derive(Default)]
struct Response {
    /// The inhomogeneity's change for a unit change in the variance of the counts, and in their mean.
    to_variance: Reals,
    to_mean: Reals,
    /// The energy changes by `slope × δ + curvature × δ²` when the inhomogeneity changes by δ.
    slope: Reals,
    curvature: Reals,
}

/// The estimator for a scale in each lane. Spare lanes have no response.
#[derive(Default)]
pub struct Band {
    k: Integers,
    per_window: Reals,
    /// The mean count, as its whole part and the rest.
    whole: Integers,
    rest: Reals,
    responses: [Response; 2],
}

/// A swap's estimated effect on a band.
pub struct Estimate {
    /// The change in energy.
    pub change: f64,
    /// Its part that is quadratic in the descriptors' changes, and so never negative.
    pub strain: f64,
}

impl Band {
    /// The estimator for the present state of up to [`LANES`] scales.
    pub fn new<'a>(scales: impl Iterator<Item = &'a Scale>) -> Self {
        let mut band = Self { k: [1; LANES], ..Self::default() };
        for (l, scale) in scales.enumerate() {
            let (now, m) = (&scale.now, (scale.k * scale.k) as f64);
            let mean = now.whites as f64 / scale.windows as f64;
            band.k[l] = scale.k as i32;
            band.per_window[l] = 1.0 / scale.windows as f32;
            band.whole[l] = mean as i32;
            band.rest[l] = (mean - f64::from(band.whole[l])) as f32;
            // A line through the gains one standard deviation to either side fits the counts in use.
            let variance = 2.0 * now.descriptors[0][0] * mean * (1.0 - mean / m);
            let spread = variance.max(1.0).sqrt();
            let [(low, below), (centre, middle), (high, above)] =
                [-spread, 0.0, spread].map(|shift| scale.gain_near(mean - 0.5 + shift));
            for (x, response) in band.responses.iter_mut().enumerate() {
                let incline = (above[x] - below[x]) / (high - low);
                let [delta, complexity] = now.descriptors[x];
                let [wanted_delta, wanted_complexity] = scale.wanted[x];
                // The complexity's change for a unit change in the inhomogeneity.
                let follows = 1.0 - 2.0 * delta / now.bounds[x].range().max(1e-9);
                let pull = delta - wanted_delta + follows * (complexity - wanted_complexity);
                response.to_variance[l] = (-incline / 2.0) as f32;
                response.to_mean[l] = (middle[x] - below[x] - incline * (centre - low)) as f32;
                response.slope[l] = (pull / 2.0) as f32;
                response.curvature[l] = ((1.0 + follows * follows) / 4.0) as f32;
            }
        }
        band
    }

    #[inline(always)]
    pub fn estimate(&self, integral: &Integral, swap: Swap) -> Estimate {
        let up = integral.cover(swap.black, &self.k);
        let down = integral.cover(swap.white, &self.k);
        let (mut change, mut strain) = ([0.0; LANES], [0.0; LANES]);
        for l in 0..LANES {
            let shared = |axis: usize| {
                let end = up.end[axis][l].min(down.end[axis][l]);
                0.max(end - up.first[axis][l].max(down.first[axis][l]))
            };
            let net = up.windows[l] - down.windows[l];
            let changed = up.windows[l] + down.windows[l] - 2 * shared(0) * shared(1);
            let whites = up.whites[l].wrapping_sub(down.whites[l]);
            let excess = whites.wrapping_sub(net.wrapping_mul(self.whole[l]));
            let squares = (2.0 * excess as f32 + changed as f32) * self.per_window[l];
            let (before, shift) = (self.rest[l], net as f32 * self.per_window[l]);
            let after = before + shift;
            // The most even spread of whole pixels keeps some variance; that of grey levels, none.
            let even = greater(after.abs(), 3.0 * after - 2.0) - before;
            let variance = [squares - even, squares - shift * (before + after)];
            for x in 0..2 {
                let response = &self.responses[x];
                let delta = response.to_variance[l] * variance[x] + response.to_mean[l] * shift;
                strain[l] += response.curvature[l] * delta * delta;
                change[l] += (response.slope[l] + response.curvature[l] * delta) * delta;
            }
        }
        Estimate { change: total(change).into(), strain: total(strain).into() }
    }
}

/// One instruction, where `f32::max` must mind NaN.
#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
