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
use super::counts::{Counts, STRIP, Tables};
use super::estimate::{Changes, Estimator, Reals, Rise};
use super::interpolation::Interpolation;
use super::scale::{Quadratic, Scale};
use super::screening::Doubts;
use crate::entropy::windows::SummedArea;
use crate::vector::{LANES, lanes, prefetch, total};

/// A flip further away than this along an axis adds too little uncertainty to count.
const REACH: usize = 16;

/// Sums over the windows that hold a pixel. There is a slot for each coarse knot, one for the
/// energy at the first knots, and one for that at the later ones.
type Sums = [f32; 4];
const SLOTS: usize = LANES + 2;

/// Each residual is its value with the pixel white less that with it black, so a flip keeps it.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Pixel {
    /// What every estimate misses of the energy, at the first knots and at the later ones.
    energies: [f32; 2],
    /// What the coarse one also misses, by its interpolation.
    interpolation: f32,
    /// How far the flip of a neighbour may move the residuals' effect on the energy.
    sensitivity: f32,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct AtKnots([[f32; 2]; LANES]);

/// What to add to a swap's estimates, and how far off that may be.
pub struct Correction {
    /// To the inhomogeneities at the coarse knots, and to the energy beyond that.
    pub changes: [Reals; 2],
    pub energy: f64,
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
    /// The slopes by which the residuals at the coarse knots count in each of a pixel's energies.
    counted: [[Reals; 2]; 2],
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
            counted: Default::default(),
            entries: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, pixel: usize) {
        prefetch(&self.changes[pixel]);
        prefetch(&self.pixels[pixel]);
        prefetch(&self.disturbances[pixel]);
    }

    /// The places of a swap's two pixels, and their residuals at the coarse knots.
    #[inline(always)]
    fn of(&self, swap: Swap) -> ([usize; 2], [Reals; 2]) {
        let [b, w] = [swap.black, swap.white].map(|[y, x]| y * self.width + x);
        let (up, down) = (&self.changes[b].0, &self.changes[w].0);
        ([b, w], [lanes(|l| up[l][0] - down[l][0]), lanes(|l| up[l][1] - down[l][1])])
    }

    /// The share of a correction's energy that lies at the first knots, or at the later ones.
    pub fn at_knots(&self, part: usize, swap: Swap) -> f64 {
        let (([b, w], [s, g]), slopes) = (self.of(swap), &self.counted[part]);
        let counted = total(lanes(|l| slopes[0][l] * s[l] + slopes[1][l] * g[l]));
        (self.pixels[b].energies[part] - self.pixels[w].energies[part] - counted).into()
    }

    /// Corrects the `estimated` changes at the `coarse` knots.
    #[inline(always)]
    pub fn correct(&self, swap: Swap, estimated: &Changes, coarse: &Interpolation) -> Correction {
        let (([b, w], changes), quadratic) = (self.of(swap), &coarse.in_lanes[0]);
        let (black, white) = (self.pixels[b], self.pixels[w]);
        let [mut counted, mut missed, mut size] = [[0.0; LANES]; 3];
        for x in 0..2 {
            for l in 0..LANES {
                counted[l] += (self.counted[0][x][l] + self.counted[1][x][l]) * changes[x][l];
                missed[l] += (quadratic[2 + x][l] * changes[x][l]).abs();
                size[l] += (quadratic[x][l] * (estimated[x][l] + changes[x][l])).abs();
            }
        }
        let energy = |part: usize| black.energies[part] - white.energies[part];
        let sensitivity = black.sensitivity + white.sensitivity;
        Correction {
            changes,
            energy: (energy(0) + energy(1) - total(counted)).into(),
            interpolation: (black.interpolation - white.interpolation).into(),
            doubts: Doubts {
                sensitivity,
                disturbance: black.sensitivity * self.disturbances[b]
                    + white.sensitivity * self.disturbances[w],
                pairing: sensitivity * nearness(swap.black, swap.white),
                drift: 2.0 * self.drift * total(missed),
                size: total(size),
                replaced: 0.0,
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
        (area, counts): Tables,
        scales: &[Scale],
        estimators: &[Estimator],
        [coarse, _, fine, all]: &[Interpolation; 4],
        is_later: impl Fn(usize) -> bool,
    ) {
        self.entries.clear();
        self.counted = Default::default();
        let mut tables = Vec::new();
        for (i, (scale, slopes)) in scales.iter().zip(&fine.sums).enumerate() {
            let rise = estimators[i / LANES].rise(i % LANES, scale);
            let (least, greatest) = area.extremes(scale.k);
            let mut beyond = [slopes[0], slopes[1]];
            let (span, part) = ((greatest - least) as usize + 1, usize::from(is_later(i)));
            let table =
                |slot, start| Table { k: scale.k, slot, entries: start..start + span, least };
            for (knot, weight) in coarse.sides(i) {
                self.counted[part][0][knot] += weight * slopes[0];
                self.counted[part][1][knot] += weight * slopes[1];
            }
            if let Some(counted) = coarse.sums.get(i) {
                beyond = [slopes[0] - counted[0], slopes[1] - counted[1]];
                tables.push(table(i, self.entries.len()));
                self.tabulate(scale.k, least..greatest + 1, &rise, |black, white| {
                    [black.missed[0], black.missed[1], white.missed[0], white.missed[1]]
                });
            }
            tables.push(table(LANES + part, self.entries.len()));
            self.tabulate(scale.k, least..greatest + 1, &rise, |black, white| {
                let energy = |[s, g]: [f32; 2]| slopes[0] * s + slopes[1] * g;
                let estimated = |x: usize| beyond[x] * (black.estimated[x] + white.estimated[x]);
                let bend = |x: usize| (slopes[x] * (black.missed[x] - white.missed[x])).abs();
                let interpolation = 0.5 * (estimated(0) + estimated(1));
                [energy(black.missed), energy(white.missed), interpolation, bend(0) + bend(1)]
            });
        }
        self.sweep(counts, &tables);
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
    fn sweep(&mut self, counts: &Counts, tables: &[Table]) {
        let Counts { height, width, .. } = *counts;
        // A row's sums, as differences along it.
        let mut steps = vec![[Sums::default(); SLOTS]; width + 1];
        let mut places = [(); 2].map(|()| vec![0; width + STRIP]);
        let pixel = Table { k: 1, slot: 0, entries: 0..2, least: 0 };
        for y in 0..height {
            for table in tables {
                let entries = &self.entries[table.entries.clone()];
                let at = |place: u16| entries[usize::from(place)];
                let [entering, leaving] = &mut places;
                let entering = (y + table.k <= height).then(|| table.places(counts, y, entering));
                let leaving = (y >= table.k).then(|| table.places(counts, y - table.k, leaving));
                match (entering, leaving) {
                    (Some(a), Some(b)) => table
                        .spread(&mut steps, a.iter().zip(b).map(|(&a, &b)| minus(at(a), at(b)))),
                    (Some(a), None) => table.spread(&mut steps, a.iter().map(|&a| at(a))),
                    (None, Some(b)) => {
                        table.spread(&mut steps, b.iter().map(|&b| minus([0.0; 4], at(b))));
                    }
                    (None, None) => {}
                }
            }
            let mut sums = [Sums::default(); SLOTS];
            let colours = pixel.places(counts, y, &mut places[0]);
            let row = self.pixels[y * width..].iter_mut().zip(&mut self.changes[y * width..]);
            for (((pixel, changes), &colour), steps) in row.zip(colours).zip(&steps) {
                for (sum, step) in sums.as_flattened_mut().iter_mut().zip(steps.as_flattened()) {
                    *sum += step;
                }
                let (colour, [.., first, later]) = (usize::from(colour & 1), &sums);
                changes.0 = lanes(|l| sums[l].as_chunks().0[colour]);
                *pixel = Pixel {
                    energies: [first[colour], later[colour]],
                    interpolation: first[2] + later[2],
                    sensitivity: (first[3] + later[3]).abs(),
                };
            }
        }
    }
}

/// Where to find what a window of side `k` adds to the sums of its pixels in one `slot`.
struct Table {
    k: usize,
    slot: usize,
    /// For the counts from the `least` on.
    entries: Range<usize>,
    least: u32,
}

impl Table {
    /// The places in the table of the windows in row `y`. Where counts wrap around they are too
    /// low, and the margins grow.
    #[inline(always)]
    fn places<'a>(&self, counts: &Counts, y: usize, room: &'a mut [u16]) -> &'a [u16] {
        let (windows, least) = (counts.width - self.k + 1, (2 * self.least) as u16);
        for (places, x) in
            room.as_chunks_mut::<STRIP>().0.iter_mut().zip((0..windows).step_by(STRIP))
        {
            counts.strip(self.k, y..y + 1, x, |doubled| {
                for l in 0..STRIP {
                    places[l] = doubled[l].wrapping_sub(least) / 2;
                }
            });
        }
        &room[..windows]
    }

    /// Adds each of a row of `windows` to the sums of the columns that it spans.
    #[inline(always)]
    fn spread(&self, steps: &mut [[Sums; SLOTS]], windows: impl Iterator<Item = Sums>) {
        let (slot, steps) = (self.slot.min(SLOTS - 1), Cell::from_mut(steps).as_slice_of_cells());
        for ((begin, end), window) in steps.iter().zip(&steps[self.k..]).zip(windows) {
            let [begin, end] =
                [begin, end].map(|cell| &(cell as &Cell<[Sums]>).as_slice_of_cells()[slot]);
            begin.update(|sums| [0, 1, 2, 3].map(|i| sums[i] + window[i]));
            end.update(|sums| minus(sums, window));
        }
    }
}

#[inline(always)]
fn minus(a: Sums, b: Sums) -> Sums {
    [0, 1, 2, 3].map(|i| a[i] - b[i])
}
