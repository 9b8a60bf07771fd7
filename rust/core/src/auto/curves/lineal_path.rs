//! The lineal path: the number of straight segments that lie wholly in one colour.
//!
//! ```
//! # use edrecon_core::{auto::curves::{*, plane::Plane}, grid::Grid};
//! let (grid, [mut found, mut places]) = (Grid::parse("00010"), [[0; 192]; 2]);
//! let plane = Plane::across(&grid, 0b10, &grid.whole(), 0, false).next().unwrap();
//! Curve::LinealPath.count(&plane, &mut found, &mut places);
//! assert_eq!((&found[..3], &places[..3]), (&[2, 1, 0][..], &[4, 3, 2][..]));
//! ```

use super::plane::{DIRECTIONS, Plane, REACH};
use super::site::Site;
use crate::vector::{LANES, lanes};

/// Zeros, and then 1, 2, 3 …. A segment of n steps, in bin n − 1, covers a pixel in n + 1 ways.
static RAMP: [f32; 3 * REACH + 2] = {
    let (mut ramp, mut i) = ([0.0; 3 * REACH + 2], 2 * REACH);
    while i < ramp.len() {
        ramp[i] = (i - 2 * REACH) as f32;
        i += 1;
    }
    ramp
};

/// Bins run over the directions, then the colours, then 1 to [`REACH`] steps from end to end.
fn first_bin(direction: usize, colour: usize) -> usize {
    (2 * direction + colour) * REACH
}

#[inline(always)]
pub fn count(plane: &Plane, found: &mut [u32], places: &mut [u32]) {
    for (direction, [down, right]) in DIRECTIONS.into_iter().enumerate() {
        for (x, mask) in plane.words() {
            // For each row, the pixels from which zeros run on unbroken, and ones, and known ones.
            let mut runs = vec![[mask; 3]; plane.shape[0]];
            for steps in 0..=REACH {
                let (offset, mut sums) = ([down * steps as isize, right * steps as isize], [0; 3]);
                for (y, run) in runs.iter_mut().enumerate() {
                    let (ones, known) = (plane.ones(y, x, offset), plane.known(y, x, offset));
                    *run = [run[0] & !ones & known, run[1] & ones, run[2] & known];
                    sums = [0, 1, 2].map(|i| sums[i] + run[i].count_ones());
                }
                for colour in (0..2).filter(|_| steps > 0) {
                    found[first_bin(direction, colour) + steps - 1] += sums[colour];
                    places[first_bin(direction, colour) + steps - 1] += sums[2];
                }
            }
        }
    }
}

#[inline(always)]
pub fn flip(site: &mut Site, mut change: impl FnMut(usize, [f32; LANES])) {
    for (direction, line) in site.lines().into_iter().enumerate() {
        for (colour, others) in [line, !line].into_iter().enumerate() {
            let sign = if colour == site.colour { -1.0 } else { 1.0 };
            let ahead = (others >> (REACH + 1) | 1 << REACH).trailing_zeros() as usize;
            let behind = (others << (64 - REACH) | 1 << (63 - REACH)).leading_zeros() as usize;
            // The segments over the site, less those that overrun either end of its run.
            let over = |run: usize| &RAMP[2 * REACH + 2 - run..][..REACH];
            let (all, a, b, both) =
                (over(0), over(ahead + 1), over(behind + 1), over(ahead + behind + 2));
            for i in (0..REACH).step_by(LANES) {
                let through = |n: usize| (all[n] - a[n]) - (b[n] - both[n]);
                change(first_bin(direction, colour) + i, lanes(|j| sign * through(i + j)));
            }
        }
    }
}
