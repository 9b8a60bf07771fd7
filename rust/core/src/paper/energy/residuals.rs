//! What the estimates miss of each pixel's flip, worked out now and then for all pixels at once.
//!
//! Where windows hold nearly one phase, ln Ω is far from quadratic. But a pixel's residual drifts
//! only slowly, until a pixel near it flips. So each also has an uncertainty that grows with those
//! flips.
//!
//! ```
//! # use edrecon_core::paper::energy::residuals::nearness;
//! assert_eq!([[0, 0], [0, 1], [3, 4]].map(|pixel| nearness([0, 0], pixel)), [0.5, 0.5, 0.125]);
//! ```

use std::cell::Cell;
use std::ops::Range;

use super::Swap;
use super::estimate::{Changes, Estimator, Reals, Rise};
use super::interpolation::Interpolation;
use super::scale::{Quadratic, Scale};
use super::screening::Doubts;
use crate::entropy::windows::SummedArea;
use crate::vector::{LANES, lanes, total};

/// A flip further away than this along an axis adds too little uncertainty to count.
const REACH: usize = 16;

/// Sums over the windows that hold a pixel. There is a slot for each coarse knot, one for the
/// energy at the first knots, and one for that at the later ones.
type Sums = [f32; 4];
const FIRST: usize = LANES;
const LATER: usize = LANES + 1;
const SLOTS: usize = LANES + 2;

/// Each residual is its value with the pixel white less that with it black, so a flip keeps it.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Pixel {
    /// What every estimate misses of the energy, beyond the residuals at the coarse knots.
    energy: f32,
    /// The part of that which lies at the first knots.
    first: f32,
    /// What the coarse one also misses, by its interpolation.
    interpolation: f32,
    /// How far the flip of a neighbour may move the residuals' effect on the energy.
    sensitivity: f32,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct AtKnots([Reals; 2]);

/// What to add to a swap's estimates, as in [`Pixel`], and how far off that may be.
pub struct Correction {
    pub changes: [Reals; 2],
    pub energy: f64,
    pub first: f64,
    pub interpolation: f64,
    pub doubts: Doubts,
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
    /// The large scales' quadratics then, and the root mean square drift of their slopes since.
    quadratics: Vec<Quadratic>,
    drift: f32,
    /// Kept, for new memory is slow at first.
    entries: Vec<Sums>,
}

/// About how much of a pixel's sensitivity the flip of another brings out.
#[inline(always)]
pub fn nearness(a: [usize; 2], b: [usize; 2]) -> f32 {
    let [down, across] = [0, 1].map(|axis| (a[axis] as i32 - b[axis] as i32).abs());
    0.5 / down.max(across).max(1) as f32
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
            quadratics: Vec::new(),
            drift: 0.0,
            entries: Vec::new(),
        }
    }

    /// Corrects the `estimated` changes at the `coarse` knots.
    #[inline(always)]
    pub fn correct(&self, swap: Swap, estimated: &Changes, coarse: &Interpolation) -> Correction {
        let [b, w] = [swap.black, swap.white].map(|[y, x]| y * self.width + x);
        let (black, white) = (self.pixels[b], self.pixels[w]);
        let (up, down, quadratic) = (&self.changes[b].0, &self.changes[w].0, &coarse.in_lanes[0]);
        let changes = [lanes(|l| up[0][l] - down[0][l]), lanes(|l| up[1][l] - down[1][l])];
        let [mut missed, mut size] = [[0.0; LANES]; 2];
        for x in 0..2 {
            for l in 0..LANES {
                missed[l] += (quadratic[2 + x][l] * changes[x][l]).abs();
                size[l] += (quadratic[x][l] * (estimated[x][l] + changes[x][l])).abs();
            }
        }
        let sensitivity = black.sensitivity + white.sensitivity;
        Correction {
            changes,
            energy: (black.energy - white.energy).into(),
            first: (black.first - white.first).into(),
            interpolation: (black.interpolation - white.interpolation).into(),
            doubts: Doubts {
                sensitivity,
                disturbance: black.sensitivity * self.disturbances[b]
                    + white.sensitivity * self.disturbances[w],
                pairing: sensitivity * nearness(swap.black, swap.white),
                drift: 2.0 * self.drift * total(missed),
                size: total(size),
            },
        }
    }

    /// Follows the `quadratics` of the large scales.
    #[inline(always)]
    pub fn follow(&mut self, quadratics: &[Quadratic]) {
        let square =
            |(a, b): (&Quadratic, &Quadratic)| (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2);
        let squares: f32 = quadratics.iter().zip(&self.quadratics).map(square).sum();
        self.drift = (squares / (2 * quadratics.len()).max(1) as f32).sqrt();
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

    /// Works them all out, from every window at the fine knots. These include the coarse ones.
    #[inline(always)]
    pub fn refresh(
        &mut self,
        area: &SummedArea,
        scales: &[Scale],
        estimators: &[Estimator],
        [coarse, fine, all]: &[Interpolation; 3],
        first_knots: &[usize],
    ) {
        self.entries.clear();
        let mut tables = Vec::new();
        for (i, (scale, slopes)) in scales.iter().zip(&fine.sums).enumerate() {
            let rise = estimators[i / LANES].rise(i % LANES, scale);
            let (least, greatest) = area.extremes(scale.k);
            let mut beyond = [slopes[0], slopes[1]];
            let table = |slot, start: usize| Table { k: scale.k, slot, start, least };
            if let Some(counted) = coarse.sums.get(i) {
                beyond = [slopes[0] - counted[0], slopes[1] - counted[1]];
                tables.push(table(i, self.entries.len()));
                self.tabulate(scale.k, least..greatest + 1, &rise, |black, white| {
                    [black.missed[0], black.missed[1], white.missed[0], white.missed[1]]
                });
            }
            tables.push(table(
                if first_knots.contains(&i) { FIRST } else { LATER },
                self.entries.len(),
            ));
            self.tabulate(scale.k, least..greatest + 1, &rise, |black, white| {
                let energy = |[s, g]: [f32; 2]| slopes[0] * s + slopes[1] * g;
                let estimated = |x: usize| beyond[x] * (black.estimated[x] + white.estimated[x]);
                let bend = |x: usize| (slopes[x] * (black.missed[x] - white.missed[x])).abs();
                let interpolation = 0.5 * (estimated(0) + estimated(1));
                [energy(black.missed), energy(white.missed), interpolation, bend(0) + bend(1)]
            });
        }
        // The slopes by which the residuals at the coarse knots count already.
        let (mut counted, mut counted_first) = ([[0.0; LANES]; 2], [[0.0; LANES]; 2]);
        for (i, slopes) in fine.sums.iter().enumerate() {
            for (knot, weight) in coarse.sides(i) {
                for x in 0..2 {
                    counted[x][knot] += weight * slopes[x];
                    counted_first[x][knot] +=
                        weight * slopes[x] * f32::from(first_knots.contains(&i));
                }
            }
        }
        self.sweep(area, &tables, [counted, counted_first]);
        self.disturbances.fill(0.0);
        self.quadratics.clone_from(&all.sums);
        (self.drift, self.stale) = (0.0, false);
    }

    /// Adds an `entry` for each of the `counts` of a window of side `k`. It follows from the rise
    /// that a black pixel would make, and that a white one made.
    #[inline(always)]
    fn tabulate(
        &mut self,
        k: usize,
        counts: Range<u32>,
        rise: impl Fn(u32) -> Rise,
        entry: impl Fn(Rise, Rise) -> Sums,
    ) {
        // An empty window has no white pixel and a full one no black, so a neighbour stands in.
        let full = (k * k) as u32;
        let mut white = rise(counts.start.abs_diff(1));
        let start = self.entries.len();
        self.entries.resize(start + counts.len(), Sums::default());
        for (slot, count) in self.entries[start..].iter_mut().zip(counts) {
            let black = rise(if count == full { full - 2 } else { count });
            (*slot, white) = (entry(black, white), black);
        }
    }

    /// Sums the `tables` over the windows of each pixel, row by row.
    #[inline(always)]
    fn sweep(&mut self, area: &SummedArea, tables: &[Table], counted: [[Reals; 2]; 2]) {
        // A row's sums, as differences along it.
        let mut steps = vec![[Sums::default(); SLOTS]; area.width + 1];
        let mut counts = vec![0; area.width];
        for y in 0..area.height {
            for table in tables {
                let entries = &self.entries[table.start..];
                if y + table.k <= area.height {
                    table.spread(entries, area, y, &mut counts, &mut steps, 1.0);
                }
                if y >= table.k {
                    table.spread(entries, area, y - table.k, &mut counts, &mut steps, -1.0);
                }
            }
            let mut sums = [Sums::default(); SLOTS];
            let row =
                self.pixels[y * area.width..].iter_mut().zip(&mut self.changes[y * area.width..]);
            for (((pixel, changes), colour), steps) in
                row.zip(area.row(1, y, 0..area.width)).zip(&steps)
            {
                for (sum, &step) in sums.iter_mut().zip(steps) {
                    *sum = [0, 1, 2, 3].map(|i| sum[i] + step[i]);
                }
                let colour = colour as usize & 1;
                let (s, g) = (lanes(|l| sums[l][2 * colour]), lanes(|l| sums[l][2 * colour + 1]));
                changes.0 = [s, g];
                let counted =
                    |i: usize| total(lanes(|l| counted[i][0][l] * s[l] + counted[i][1][l] * g[l]));
                let both = |i: usize| sums[FIRST][i] + sums[LATER][i];
                *pixel = Pixel {
                    energy: both(colour) - counted(0),
                    first: sums[FIRST][colour] - counted(1),
                    interpolation: both(2),
                    sensitivity: both(3).abs(),
                };
            }
        }
    }
}

/// Where to find what a window of side `k` adds to the sums of its pixels in one `slot`.
struct Table {
    k: usize,
    slot: usize,
    /// The place of the entry for the `least` count.
    start: usize,
    least: u32,
}

impl Table {
    /// Makes each window in row `y` enter the sums of the columns that it spans, or leave them.
    #[inline(always)]
    fn spread(
        &self,
        entries: &[Sums],
        area: &SummedArea,
        y: usize,
        counts: &mut [u32],
        steps: &mut [[Sums; SLOTS]],
        sign: f32,
    ) {
        let (slot, counts) = (self.slot.min(LATER), &mut counts[..=area.width - self.k]);
        for (place, count) in counts.iter_mut().zip(area.row(self.k, y, 0..area.width - self.k + 1))
        {
            *place = count - self.least;
        }
        let steps = Cell::from_mut(steps).as_slice_of_cells();
        for ((begin, end), &count) in steps.iter().zip(&steps[self.k..]).zip(&*counts) {
            let window = entries[count as usize].map(|entry| sign * entry);
            let [begin, end] =
                [begin, end].map(|cell| &(cell as &Cell<[Sums]>).as_slice_of_cells()[slot]);
            begin.update(|sums| [0, 1, 2, 3].map(|i| sums[i] + window[i]));
            end.update(|sums| [0, 1, 2, 3].map(|i| sums[i] - window[i]));
        }
    }
}
