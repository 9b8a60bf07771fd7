//! An estimate of a swap's effect on the inhomogeneities that visits no window.
//!
//! ln Ω is nearly quadratic in a window's count, so each inhomogeneity follows the variance of the
//! counts. A flip changes that by the sum of the counts in the windows over its pixel.
//!
//! ```
//! # use edrecon_core::paper::energy::estimate::count_windows;
//! // Of the windows of 4 on a line of 10: those over pixel 1, over pixel 3, and over both.
//! assert_eq!(count_windows(1, 3, 10, &[4; 8]).map(|lanes| lanes[0]), [2, 4, 2]);
//! ```

use super::Swap;
use super::integral::Integral;
use super::scale::Scale;
use crate::vector::{LANES, lanes};

type Integers = [i32; LANES];
pub type Reals = [f32; LANES];
/// The changes in the spatial and the compositional inhomogeneity and in the mean count, for a
/// scale in each lane.
pub type Changes = [Reals; 3];

/// What one more white pixel in one window adds to the two inhomogeneities.
#[derive(Clone, Copy)]
pub struct Rise {
    pub estimated: [f32; 2],
    pub missed: [f32; 2],
}

/// The estimator for a scale in each lane. Spare lanes add nothing. Pairs are spatial, then
/// compositional.
#[derive(Clone, Copy, Default)]
pub struct Estimator {
    k: Integers,
    per_window: Reals,
    /// The mean count, as its whole part and the rest.
    whole: Integers,
    rest: Reals,
    /// An inhomogeneity's change for a unit change in the variance of the counts, and in their mean.
    to_variance: [Reals; 2],
    to_mean: [Reals; 2],
    /// The weight of each coarse knot.
    from_knots: [Reals; LANES],
}

impl Estimator {
    /// Puts the present mean of `scale` in a lane.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, scale: &Scale) {
        let mean = scale.mean();
        self.whole[lane] = mean as i32;
        self.rest[lane] = (mean - f64::from(self.whole[lane])) as f32;
    }

    /// Fits a lane to the gains of `scale`, which drift only slowly.
    pub fn calibrate(&mut self, lane: usize, scale: &Scale) {
        let (mean, m) = (scale.mean(), (scale.k * scale.k) as f64);
        self.k[lane] = scale.k as i32;
        self.per_window[lane] = 1.0 / scale.windows as f32;
        // A line through the gains one standard deviation to either side fits the counts in use,
        // if it keeps clear of the steep ends.
        let variance = 2.0 * scale.now.descriptors[0][0] * mean * (1.0 - mean / m);
        let spread = variance.sqrt().min(mean.min(m - mean) / 2.0).max(1.0);
        let [(low, below), (centre, middle), (high, above)] =
            [-spread, 0.0, spread].map(|shift| scale.gains.near(mean - 0.5 + shift));
        for x in 0..2 {
            let incline = (above[x] - below[x]) / (high - low);
            self.to_variance[x][lane] = (-incline / 2.0) as f32;
            self.to_mean[x][lane] = (middle[x] - below[x] - incline * (centre - low)) as f32;
        }
    }

    /// The rise from a count in the table of gains of a lane's `scale`.
    #[inline(always)]
    pub fn rise(&self, l: usize, scale: &Scale) -> impl Fn(u32) -> Rise {
        let (_, even) = scale.gains.near(scale.mean() - 0.5);
        let (centre, weight) = (scale.mean() as f32 - 0.5, self.per_window[l]);
        let lines = [0, 1].map(|x| [self.to_mean[x][l], 2.0 * self.to_variance[x][l]]);
        move |count| {
            let (gain, excess) = (scale.gains.at(count), count as i32 as f32 - centre);
            let estimated = lines.map(|[at_mean, incline]| (at_mean + incline * excess) * weight);
            let missed = [0, 1].map(|x| (even[x] - gain[x]) as f32 * weight - estimated[x]);
            Rise { estimated, missed }
        }
    }

    /// Notes the two coarse knots between which a lane's scale lies, and their weights.
    pub fn place(&mut self, lane: usize, sides: [(usize, f32); 2]) {
        for (knot, weight) in sides {
            self.from_knots[knot][lane] += weight;
        }
    }

    /// Adds to `changes` the `residuals` at the coarse knots, interpolated.
    #[inline(always)]
    pub fn correct(&self, mut changes: Changes, residuals: &[Reals; 2]) -> Changes {
        for x in 0..2 {
            for (weights, residual) in self.from_knots.iter().zip(residuals[x]) {
                changes[x] = lanes(|l| changes[x][l] + weights[l] * residual);
            }
        }
        changes
    }

    #[inline(always)]
    pub fn changes(&self, integral: &Integral, swap: Swap) -> Changes {
        let up = integral.whites_over(swap.black, &self.k);
        let down = integral.whites_over(swap.white, &self.k);
        let rows = count_windows(swap.black[0], swap.white[0], integral.height, &self.k);
        let columns = count_windows(swap.black[1], swap.white[1], integral.width, &self.k);
        let mut changes = Changes::default();
        for l in 0..LANES {
            let (risen, fallen) = (rows[0][l] * columns[0][l], rows[1][l] * columns[1][l]);
            let (net, touched) = (risen - fallen, risen + fallen - 2 * rows[2][l] * columns[2][l]);
            let excess = up[l].wrapping_sub(down[l]).wrapping_sub(net.wrapping_mul(self.whole[l]));
            let squares = (2.0 * excess as f32 + touched as f32) * self.per_window[l];
            let (before, shift) = (self.rest[l], net as f32 * self.per_window[l]);
            let after = before + shift;
            // The most even spread of whole pixels keeps some variance; that of grey levels, none.
            let even = greater(after.abs(), 3.0 * after - 2.0) - before;
            let variance = [squares - even, squares - shift * (before + after)];
            changes[2][l] = shift;
            for x in 0..2 {
                changes[x][l] = self.to_variance[x][l] * variance[x] + self.to_mean[x][l] * shift;
            }
        }
        changes
    }
}

/// Along one axis, how many windows of each side hold `a`, how many hold `b`, and how many both.
#[inline(always)]
pub fn count_windows(a: usize, b: usize, length: usize, k: &Integers) -> [Integers; 3] {
    let (a, b, length) = (a as i32, b as i32, length as i32);
    let mut spans = [[0; LANES]; 3];
    for l in 0..LANES {
        let end = |at: i32| at.min(length - k[l]) + 1;
        let first = |at: i32| (at + 1 - k[l]).max(0);
        spans[0][l] = end(a) - first(a);
        spans[1][l] = end(b) - first(b);
        spans[2][l] = (end(a).min(end(b)) - first(a).max(first(b))).max(0);
    }
    spans
}

/// One instruction, where `f32::max` must mind NaN.
#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
