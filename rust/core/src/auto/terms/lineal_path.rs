//! The lineal path: the number of straight segments that lie wholly in one colour.

use std::ops::Range;

use crate::auto::plane::{DIRECTIONS, Plane, REACH, words};
use crate::auto::site::Site;
use crate::auto::term::{Count, CountChanges, RARE, Term};
use crate::vector::{LANES, lanes};

/// Bins run over the directions, then the colours, then 1 to [`REACH`] steps from end to end.
pub struct LinealPath;

/// Zeros, and then 1, 2, 3 …. A segment of n steps, in bin n − 1, covers a pixel in n + 1 ways.
static RAMP: [f32; 3 * REACH + 2] = {
    let (mut ramp, mut i) = ([0.0; 3 * REACH + 2], 2 * REACH);
    while i < ramp.len() {
        ramp[i] = (i - 2 * REACH) as f32;
        i += 1;
    }
    ramp
};

fn first_bin(direction: usize, colour: usize) -> usize {
    (2 * direction + colour) * REACH
}

impl Term for LinealPath {
    fn bins(&self) -> usize {
        first_bin(DIRECTIONS.len(), 0)
    }

    #[inline(always)]
    fn count(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]) {
        for (direction, [down, right]) in DIRECTIONS.into_iter().enumerate() {
            let [_, columns] = plane.corners(&rows, [0, 0]);
            for (x, mask) in words(columns) {
                // For each colour and row, the pixels from which it runs on unbroken.
                let mut runs = [(); 2].map(|()| vec![mask; rows.len()]);
                for steps in 0..=REACH {
                    let offset = [down * steps as isize, right * steps as isize];
                    let (rows, mask) = plane.starts(&rows, x, mask, offset);
                    let mut found = [0; 2];
                    let [zeros, ones] = &mut runs;
                    for ((y, zeros), ones) in rows.clone().zip(zeros).zip(ones) {
                        let bits = plane.bits_at(y, x, offset);
                        (*zeros, *ones) = (*zeros & !bits & mask, *ones & bits & mask);
                        found = [found[0] + zeros.count_ones(), found[1] + ones.count_ones()];
                    }
                    for colour in (0..2).filter(|_| steps > 0) {
                        let count = &mut counts[first_bin(direction, colour) + steps - 1];
                        count[0] += u64::from(found[colour]);
                        count[1] += rows.len() as u64 * u64::from(mask.count_ones());
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn flip(&self, site: &mut Site, changes: &mut impl CountChanges) {
        for (direction, line) in site.lines().into_iter().enumerate() {
            for (colour, others) in [line, !line].into_iter().enumerate() {
                let sign = if colour == site.colour { -1.0 } else { 1.0 };
                let ahead = (others >> (REACH + 1) | 1 << REACH).trailing_zeros() as usize;
                let behind = (others << (64 - REACH) | 1 << (63 - REACH)).leading_zeros() as usize;
                // The segments over the site, less those that overrun either end of its run.
                let over = |run: usize| &RAMP[2 * REACH + 2 - run..][..REACH];
                let [all, a, b, both] = [0, ahead + 1, behind + 1, ahead + behind + 2].map(over);
                for i in (0..REACH).step_by(LANES) {
                    let through = |n: usize| (all[n] - a[n]) - (b[n] - both[n]);
                    changes
                        .enter(first_bin(direction, colour) + i, lanes(|j| sign * through(i + j)));
                }
            }
        }
    }

    /// A flip cuts more segments the longer they are, which must not make the long ones rule.
    fn weight(&self, bin: usize, frequencies: &[f32]) -> f32 {
        let shortest = frequencies[bin - bin % REACH];
        1.0 / ((frequencies[bin] + 0.1 * shortest + RARE) * (bin % REACH + 2) as f32)
    }
}
