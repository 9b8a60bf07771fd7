//! Gains as Taylor series in the count, for scales whose counts all lie close together.
//!
//! A sum of gains then follows from the sums of the counts' powers, and vectors work these out
//! faster than single loads can read a table. On a fine pattern, most of the work is at such scales.
//!
//! ```
//! # use edrecon_core::paper::energy::series::Series;
//! assert!(Series::new(200, 19_800..20_200).is_some() && Series::new(20, 150..250).is_none());
//! ```

use std::hint::black_box;
use std::ops::Range;

use libm::{log, log1p};

use super::counts::{Counts, STRIP};
use super::gains::Pair;
use crate::entropy::microstates::WHITE_LEVEL;
use crate::entropy::windows::Block;

const DEGREE: usize = 6;
/// The counts may span this part of the way from their centre to an empty or a full window. The
/// series then leaves out 4e-9 of a gain at their very ends, and far less on average.
const REACH: u32 = 16;
/// Up to this distance from the centre, the sum of the first powers is exact in single precision.
const MAX_REACH: u32 = 2000;

pub struct Series {
    k: usize,
    /// The counts that it holds for.
    pub counts: Range<u32>,
    /// Of the powers of twice a count's distance from their centre.
    coefficients: [Pair; DEGREE + 1],
}

impl Series {
    /// A series for windows of side `k`, if one holds for all these `counts`.
    pub fn new(k: usize, counts: Range<u32>) -> Option<Self> {
        let (m, centre) = ((k * k) as u32, counts.start.midpoint(counts.end));
        let reach = MAX_REACH.min(centre.min(m - centre) / REACH);
        if counts.end - centre > reach {
            return None;
        }
        // The gains are ln((m − c) / (c + 1)), and the sum of ln((x + m − 1) / x) over the grey
        // levels x that one more white pixel adds.
        let (m, c, unit) = (f64::from(m), f64::from(centre), WHITE_LEVEL as f64);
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
        Some(Self { k, counts: centre - reach..centre + reach, coefficients })
    }

    /// Sums the gains of the windows in `blocks`, at their counts less `less`.
    #[inline(always)]
    pub fn sum(&self, counts: &Counts, blocks: &[Block; 2], less: u32) -> Pair {
        let centre = (self.counts.start + self.counts.end + 2 * less) as u16;
        let (mut sums, mut windows) = ([[0.0_f32; STRIP]; DEGREE], 0);
        for [rows, columns] in blocks {
            windows += rows.len() * columns.len();
            for x in columns.clone().step_by(STRIP) {
                self.add_powers(counts, centre, [rows.clone(), x..columns.end], &mut sums);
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

    /// Adds to `sums` the powers of the doubled counts less `centre`, in a block's first strip.
    #[inline(always)]
    fn add_powers(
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
        let mut strip = [[0.0; STRIP]; DEGREE];
        counts.strip(
            self.k,
            rows,
            columns.start,
            #[inline(always)]
            |doubled| {
                for l in 0..STRIP {
                    let d = f32::from((doubled[l].wrapping_sub(centre) & mask[l]) as i16);
                    let (square, cube) = (d * d, d * d * d);
                    let powers = [d, square, cube, square * square, square * cube, cube * cube];
                    for n in 0..DEGREE {
                        strip[n][l] += powers[n];
                    }
                }
            },
        );
        for (sums, strip) in sums.iter_mut().zip(black_box(strip)) {
            for l in 0..STRIP {
                sums[l] += strip[l];
            }
        }
    }
}
