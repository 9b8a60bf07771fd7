//! What the estimates miss of each pixel's flip, worked out now and then for all pixels at once.
//!
//! Where windows hold nearly one phase, ln Ω is far from quadratic. But a pixel's residual drifts
//! only slowly, until a pixel near it flips. So each also has an uncertainty that grows with those
//! flips.
//!
//! ```
//! # use edrecon_core::paper::energy::residuals::nearness;
//! assert_eq!([[0, 0], [0, 1], [3, 4]].map(|pixel| nearness([0, 0], pixel)), [1.0, 1.0, 0.04]);
//! ```

use super::Swap;
use super::estimate::{Changes, Estimator};
use super::interpolation::Interpolation;
use super::scale::Scale;
use crate::entropy::windows::SummedArea;
use crate::vector::{LANES, lanes};

/// A flip further away than this along an axis adds too little uncertainty to count.
const REACH: usize = 16;
/// On real images, this many times sensitivity × nearness bounds nearly every drift.
const CAUTION: f64 = 1.5;

/// Two quantities for a white pixel, and the same two for a black one.
type Sums = [f32; 4];

/// Each is its value with the pixel white less that with it black, so a flip leaves it true.
#[derive(Clone, Copy, Default)]
struct Pixel {
    /// Of the energy, beyond what the coarse knots account for: for the coarse estimate, which also
    /// errs by its interpolation, and for the others.
    energy: [f32; 2],
    /// How far the flip of a neighbour may move the pixel's residual in energy.
    sensitivity: f32,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct AtKnots(Changes);

/// What to add to a swap's estimates, and how far off that may be.
pub struct Correction {
    pub changes: Changes,
    pub energy: [f64; 2],
    pub uncertainty: f64,
}

pub struct Residuals {
    /// Whether a pixel has flipped since they were worked out.
    pub stale: bool,
    width: usize,
    pixels: Vec<Pixel>,
    /// Of the inhomogeneities, at the coarse knots.
    changes: Vec<AtKnots>,
    /// The summed [`nearness`] of the flips since.
    disturbances: Vec<f32>,
}

/// About how much of a pixel's sensitivity the flip of another brings out.
#[inline(always)]
pub fn nearness(a: [usize; 2], b: [usize; 2]) -> f32 {
    let [down, across] = [a[0] as i32 - b[0] as i32, a[1] as i32 - b[1] as i32];
    1.0 / (down.pow(2) as f32 + (across as f32).powi(2)).max(1.0)
}

impl Residuals {
    pub fn new(area: &SummedArea) -> Self {
        let pixels = area.height * area.width;
        Self {
            stale: true,
            width: area.width,
            pixels: vec![Pixel::default(); pixels],
            changes: vec![AtKnots::default(); pixels],
            disturbances: vec![0.0; pixels],
        }
    }

    #[inline(always)]
    pub fn of(&self, swap: Swap) -> Correction {
        let [b, w] = [swap.black, swap.white].map(|[y, x]| y * self.width + x);
        let (black, white) = (self.pixels[b], self.pixels[w]);
        let (up, down) = (&self.changes[b].0, &self.changes[w].0);
        let mutual = nearness(swap.black, swap.white);
        let uncertainty = black.sensitivity * (self.disturbances[b] + mutual)
            + white.sensitivity * (self.disturbances[w] + mutual);
        Correction {
            changes: [lanes(|l| up[0][l] - down[0][l]), lanes(|l| up[1][l] - down[1][l])],
            energy: [0, 1].map(|i| (black.energy[i] - white.energy[i]).into()),
            uncertainty: CAUTION * f64::from(uncertainty),
        }
    }

    /// Notes the flip of (y, x).
    #[inline(always)]
    pub fn disturb(&mut self, [y, x]: [usize; 2]) {
        self.stale = true;
        let around = |at: usize, length| at.saturating_sub(REACH)..(at + REACH + 1).min(length);
        let columns = around(x, self.width);
        for j in around(y, self.pixels.len() / self.width) {
            let row = &mut self.disturbances[j * self.width..][columns.clone()];
            for (disturbance, i) in row.iter_mut().zip(columns.clone()) {
                *disturbance += nearness([y, x], [j, i]);
            }
        }
    }

    /// Works them all out, from every window at the `fine` knots. These include the `coarse` ones.
    #[inline(always)]
    pub fn refresh(
        &mut self,
        area: &SummedArea,
        scales: &[Scale],
        all: &[Estimator],
        coarse: &Interpolation,
        fine: &Interpolation,
    ) {
        let mut tables = tables(scales, &coarse.estimators[0], fine);
        let weights = coarse.steepness(all);
        // For each knot and then the energy, a row's sums as differences along it.
        let mut steps = vec![vec![Sums::default(); area.width + 1]; LANES + 1];
        let mut counts = vec![0; area.width];
        for y in 0..area.height {
            for table in &mut tables {
                let steps = &mut steps[table.slot];
                if y + table.k <= area.height {
                    table.spread(area, y, &mut counts, steps, 1.0);
                }
                if y >= table.k {
                    table.spread(area, y - table.k, &mut counts, steps, -1.0);
                }
            }
            let mut sums = [Sums::default(); LANES + 1];
            for (x, colour) in area.row(1, y, 0..area.width).enumerate() {
                for (sum, steps) in sums.iter_mut().zip(&steps) {
                    *sum = [0, 1, 2, 3].map(|i| sum[i] + steps[x][i]);
                }
                let own = |slot: usize, i: usize| sums[slot][if colour == 0 { i + 2 } else { i }];
                let mut sensitivity = 0.0;
                for i in 0..2 {
                    let bends = lanes(|l| weights[i][l] * (sums[l][i + 2] - sums[l][i]).abs());
                    sensitivity += crate::vector::total(bends);
                }
                let pixel = y * area.width + x;
                self.changes[pixel].0 = [lanes(|l| own(l, 0)), lanes(|l| own(l, 1))];
                self.pixels[pixel] = Pixel { energy: [own(LANES, 0), own(LANES, 1)], sensitivity };
            }
        }
        self.disturbances.fill(0.0);
        self.stale = false;
    }
}

/// What a window of side `k` adds to the sums of its pixels in one `slot`.
struct Table {
    k: usize,
    slot: usize,
    first: u32,
    /// For a rise from each count, from `first − 1` on.
    entries: Vec<[f32; 2]>,
}

impl Table {
    fn new(scale: &Scale, slot: usize, rises: impl Iterator<Item = [f32; 2]>) -> Self {
        let mut entries = vec![[0.0; 2]];
        entries.extend(rises);
        // An empty window has no white pixel and a full one no black, but sensitivities need both.
        let beyond = |end: [f32; 2], next: [f32; 2]| [0, 1].map(|i| 2.0 * end[i] - next[i]);
        let last = entries.len() - 1;
        entries[0] = beyond(entries[1], entries[2]);
        entries.push(beyond(entries[last], entries[last - 1]));
        Self { k: scale.k, slot, first: scale.gains.first, entries }
    }

    /// Adds `sign` times each window in row `y` to the pixels that it spans.
    #[inline(always)]
    fn spread(
        &self,
        area: &SummedArea,
        y: usize,
        counts: &mut [u32],
        steps: &mut [Sums],
        sign: f32,
    ) {
        let counts = &mut counts[..=area.width - self.k];
        for (entry, count) in counts.iter_mut().zip(area.row(self.k, y, 0..area.width - self.k + 1))
        {
            *entry = count - self.first;
        }
        for (x, &count) in counts.iter().enumerate() {
            let window = self.entries[count as usize..][..2].as_flattened();
            let window = [0, 1, 2, 3].map(|i| sign * window[i]);
            steps[x] = [0, 1, 2, 3].map(|i| steps[x][i] + window[i]);
            steps[x + self.k] = [0, 1, 2, 3].map(|i| steps[x + self.k][i] - window[i]);
        }
    }
}

/// A table of the energies for each fine knot, and of the inhomogeneities for each coarse one.
#[inline(always)]
fn tables(scales: &[Scale], coarse: &Estimator, fine: &Interpolation) -> Vec<Table> {
    let mut tables = Vec::new();
    for (i, &knot) in fine.knots.iter().enumerate() {
        let (scale, estimator, l) = (&scales[knot], &fine.estimators[i / LANES], i % LANES);
        let rises = estimator.rises(l, scale);
        let mut slopes = estimator.quadratics.map(|quadratic| quadratic.slope[l]);
        if i % fine.estimators.len() == 0 {
            let lane = i / fine.estimators.len();
            slopes = [0, 1].map(|x| slopes[x] - coarse.quadratics[x].slope[lane]);
            tables.push(Table::new(scale, lane, rises.clone().map(|[_, residual]| residual)));
        }
        let by_range = fine.widths[i] * scale.range_slope() as f32;
        let energy = |[s, g]: [f32; 2]| slopes[0] * s + slopes[1] * g + by_range;
        tables.push(Table::new(scale, LANES, rises.map(|[all, rest]| [energy(all), energy(rest)])));
    }
    tables
}
