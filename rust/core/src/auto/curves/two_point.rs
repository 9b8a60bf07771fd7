//! Two-point correlation, as the number of unlike pairs at each offset.
//!
//! Unlike S₂ itself, that number hardly depends on which phase happens to lie along an edge.
//!
//! ```
//! # use edrecon_core::{auto::curves::{*, plane::Plane}, grid::Grid};
//! let (grid, [mut found, mut places]) = (Grid::parse("00010"), [[0; 192]; 2]);
//! let plane = Plane::across(&grid, 0b10, &grid.whole(), 0, false).next().unwrap();
//! Curve::Rays.count(&plane, &mut found, &mut places);
//! assert_eq!((&found[..3], &places[..3]), (&[2, 1, 1][..], &[4, 3, 2][..]));
//! ```

use std::ops::Range;

use super::plane::{DIRECTIONS, Plane, REACH};
use super::site::Site;
use crate::vector::{LANES, lanes};

/// One less than a multiple of 4, so that a row of offsets fills whole vectors.
const RADIUS: usize = 11;
const WIDTH: usize = 2 * RADIUS + 2;
pub const DISC_BINS: usize = RADIUS * WIDTH;

/// The offsets in a box around the lower half of a disc, but for those along a row.
pub fn disc() -> impl Iterator<Item = [isize; 2]> {
    (0..DISC_BINS).map(|bin| [(bin / WIDTH + 1) as isize, (bin % WIDTH) as isize - RADIUS as isize])
}

/// The offsets up to [`REACH`] along the axes and diagonals.
pub fn rays() -> impl Iterator<Item = [isize; 2]> {
    DIRECTIONS.into_iter().flat_map(|step| (1..=REACH as isize).map(move |r| step.map(|d| d * r)))
}

#[inline(always)]
pub fn count(
    plane: &Plane,
    offsets: impl Iterator<Item = [isize; 2]>,
    found: &mut [u32],
    places: &mut [u32],
) {
    for ((offset, found), places) in offsets.zip(found).zip(places) {
        for (x, mask) in plane.words() {
            for y in 0..plane.shape[0] {
                let known = mask & plane.known(y, x, [0; 2]) & plane.known(y, x, offset);
                let unlike = plane.ones(y, x, [0; 2]) ^ plane.ones(y, x, offset);
                *found += (unlike & known).count_ones();
                *places += known.count_ones();
            }
        }
    }
}

/// Enters the offsets `first` onward of the site's partners in `ahead`, and the opposite offsets
/// in `behind`. Both are rows or lines with offset 0 in bit [`REACH`].
#[inline(always)]
fn enter_pairs(
    [ahead, behind]: [u64; 2],
    colour: usize,
    first: isize,
    bins: Range<usize>,
    change: &mut impl FnMut(usize, [f32; LANES]),
) {
    let (unlike, last) = ((colour as u32).wrapping_neg(), bins.len() - 1);
    let ahead = (ahead >> (REACH as isize + first)) as u32 ^ unlike;
    let behind = (behind >> (REACH as isize - first - last as isize)) as u32 ^ unlike;
    for i in (0..bins.len()).step_by(LANES) {
        let partners = |i: usize| (ahead >> i & 1) + (behind >> (last - i) & 1);
        change(bins.start + i, lanes(|j| (2 - 2 * partners(i + j) as i32) as f32));
    }
}

#[inline(always)]
pub fn flip_disc(site: &Site, mut change: impl FnMut(usize, [f32; LANES])) {
    for i in 0..RADIUS {
        let rows = [site.row(i as isize + 1), site.row(-1 - i as isize)];
        enter_pairs(rows, site.colour, -(RADIUS as isize), i * WIDTH..(i + 1) * WIDTH, &mut change);
    }
}

#[inline(always)]
pub fn flip_rays(site: &mut Site, mut change: impl FnMut(usize, [f32; LANES])) {
    for (i, line) in site.lines().into_iter().enumerate() {
        enter_pairs([line; 2], site.colour, 1, i * REACH..(i + 1) * REACH, &mut change);
    }
}
