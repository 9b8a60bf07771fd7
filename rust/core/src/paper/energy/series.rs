//! Gains as Taylor series in the count, for scales whose counts all lie close together.
//!
//! A sum of gains then follows from the sums of the counts' powers, and vectors work these out
//! faster than single loads can read a table. On a fine pattern, most of the work is at such scales.
//!
//! ```
//! # use edrecon_core::paper::energy::series::Series;
//! let degree = |k, counts| Series::fit(None, k, counts).map(|series| series.degree);
//! assert_eq!([degree(200, 19_800..20_200), degree(20, 150..250)], [Some(4), None]);
//! ```

use std::hint::black_box;
use std::ops::Range;

use libm::{log, log1p};

use super::counts::{Counts, STRIP};
use super::gains::Pair;
use crate::entropy::microstates::WHITE_LEVEL;
use crate::entropy::windows::Block;

const DEGREE: usize = 6;
/// The part of a gain that a series may leave out at the very ends of the counts, for each pixel of
/// a window. On average it leaves out far less: about the rounding of the window's entropy.
const TOLERANCE: f64 = 1e-13;
/// Up to this distance from the centre, the sum of the first powers is exact in single precision.
const MAX_REACH: u32 = 2000;

#[derive(Clone, Copy)]
pub struct Series {
    k: usize,
    centre: u32,
    pub degree: usize,
    /// Of the powers of twice a count's distance from the centre.
    coefficients: [Pair; DEGREE + 1],
}

impl Series {
    /// The shortest series that holds for these `counts` of windows of side `k`, if any does.
    /// It keeps the centre of an `earlier` one if that needs no more terms.
    pub fn fit(earlier: Option<Self>, k: usize, counts: Range<u32>) -> Option<Self> {
        let shortest = |centre: u32| {
            let distance = centre.abs_diff(counts.start).max(centre.abs_diff(counts.end));
            let way = centre.min((k * k) as u32 - centre);
            let part = f64::from(distance) / f64::from(way);
            let holds =
                |&degree: &usize| part.powi(degree as i32 + 1) <= TOLERANCE * (k * k) as f64;
            (4..=DEGREE).find(holds).filter(|_| distance <= MAX_REACH)
        };
        let centre = counts.start.midpoint(counts.end);
        let degree = shortest(centre)?;
        let earlier = earlier.filter(|earlier| shortest(earlier.centre) == Some(degree));
        Some(
            earlier
                .map_or_else(|| Self::new(k, centre, degree), |earlier| Self { degree, ..earlier }),
        )
    }

    fn new(k: usize, centre: u32, degree: usize) -> Self {
        // The gains are ln((m − c) / (c + 1)), and the sum of ln((x + m − 1) / x) over the grey
        // levels x that one more white pixel adds.
        let (m, c, unit) = ((k * k) as f64, f64::from(centre), WHITE_LEVEL as f64);
        let mut coefficients = [[0.0; 2]; DEGREE + 1];
        let mut add = |x: usize, value: f64, above: f64, below: f64| {
            coefficients[0][x] += value;
            let mut powers = [1.0; 2];
            for n in 1..=DEGREE {
                powers = [-powers[0] * above / 2.0, -powers[1] * below / 2.0];
                coefficients[n][x] += (powers[1] - powers[0]) / n as f64;
            }
        };
        add(0, log((m - c) / (c + 1.0)), -1.0 / (m - c), 1.0 / (c + 1.0));
        for level in (1..=WHITE_LEVEL).map(|level| unit * c + level as f64) {
            add(1, log1p((m - 1.0) / level), unit / (level + m - 1.0), unit / level);
        }
        Self { k, centre, degree, coefficients }
    }

    /// Sums the gains of the windows in `blocks`, at their counts less `less`.
    #[inline(always)]
    pub fn sum(&self, counts: &Counts, blocks: &[Block; 2], less: u32) -> Pair {
        let centre = (2 * (self.centre + less)) as u16;
        let (mut sums, mut windows) = ([[0.0_f32; STRIP]; DEGREE], 0);
        for [rows, columns] in blocks {
            windows += rows.len() * columns.len();
            for x in columns.clone().step_by(STRIP) {
                let block = [rows.clone(), x..columns.end];
                match self.degree {
                    4 => self.add_powers::<4>(counts, centre, block, &mut sums),
                    5 => self.add_powers::<5>(counts, centre, block, &mut sums),
                    _ => self.add_powers::<DEGREE>(counts, centre, block, &mut sums),
                }
            }
        }
        let mut gains = self.coefficients[0].map(|gain| gain * windows as f64);
        for (lanes, coefficients) in sums.iter().zip(&self.coefficients[1..]) {
            let quarter = |i: usize| (0..4).map(|j| f64::from(lanes[i + 4 * j])).sum::<f64>();
            let sum = (quarter(0) + quarter(2)) + (quarter(1) + quarter(3));
            gains = [gains[0] + coefficients[0] * sum, gains[1] + coefficients[1] * sum];
        }
        gains
    }

    /// Adds to `sums` N powers of the doubled counts less `centre`, in a block's first strip.
    #[inline(always)]
    fn add_powers<const N: usize>(
        &self,
        counts: &Counts,
        centre: u16,
        [rows, columns]: Block,
        sums: &mut [[f32; STRIP]; DEGREE],
    ) {
        // Without the two black boxes, the compiler splits the work into pieces of a vector.
        let mask: [u16; STRIP] =
            black_box(std::array::from_fn(|l| if l < columns.len() { u16::MAX } else { 0 }));
        // Each strip has sums of its own, so that few roundings add up.
        let mut strip = [[0.0; STRIP]; N];
        // A row's powers are taken while the next is counted. Two short chains overlap better.
        let mut waiting = [0; STRIP];
        counts.strip(
            self.k,
            rows,
            columns.start,
            #[inline(always)]
            |doubled| {
                add(&mut strip, waiting);
                for l in 0..STRIP {
                    waiting[l] = (doubled[l].wrapping_sub(centre) & mask[l]) as i16;
                }
            },
        );
        add(&mut strip, waiting);
        for (sums, strip) in sums.iter_mut().zip(black_box(strip)) {
            for l in 0..STRIP {
                sums[l] += strip[l];
            }
        }
    }
}

/// Adds N powers of each of the `distances` to its lane of `sums`.
#[inline(always)]
fn add<const N: usize>(sums: &mut [[f32; STRIP]; N], distances: [i16; STRIP]) {
    for l in 0..STRIP {
        let d = f32::from(distances[l]);
        let (square, cube) = (d * d, d * d * d);
        let powers = [d, square, cube, square * square, square * cube, cube * cube];
        for n in 0..N {
            sums[n][l] += powers[n];
        }
    }
}
