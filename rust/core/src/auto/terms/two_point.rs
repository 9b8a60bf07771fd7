//! Two-point correlation, as the number of unlike pairs at each offset.
//!
//! Unlike S₂ itself, that number hardly depends on which phase happens to lie along an edge.

use std::ops::Range;

use crate::auto::plane::{DIRECTIONS, Plane, REACH, words};
use crate::auto::site::Site;
use crate::auto::term::{Count, CountChanges, RARE, Term};
use crate::vector::{LANES, lanes};

#[inline(always)]
fn count_unlike(plane: &Plane, rows: &Range<usize>, offset: [isize; 2], count: &mut Count) {
    let [_, columns] = plane.corners(rows, [0, 0]);
    for (x, mask) in words(columns) {
        let (rows, mask) = plane.starts(rows, x, mask, offset);
        count[1] += rows.len() as u64 * u64::from(mask.count_ones());
        let unlike = |y| (plane.bits(y, x) ^ plane.bits_at(y, x, offset)) & mask;
        count[0] += rows.map(|y| u64::from(unlike(y).count_ones())).sum::<u64>();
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
    changes: &mut impl CountChanges,
) {
    let (unlike, last) = ((colour as u32).wrapping_neg(), bins.len() - 1);
    let ahead = (ahead >> (REACH as isize + first)) as u32 ^ unlike;
    let behind = (behind >> (REACH as isize - first - last as isize)) as u32 ^ unlike;
    for i in (0..bins.len()).step_by(LANES) {
        let partners = |i: usize| (ahead >> i & 1) + (behind >> (last - i) & 1);
        changes.enter(bins.start + i, lanes(|j| (2 - 2 * partners(i + j) as i32) as f32));
    }
}

/// That of χ², but bounded: along perfect layers no pair is unlike, and that must not rule all.
fn weight(bin: usize, frequencies: &[f32]) -> f32 {
    let most = frequencies.iter().copied().fold(RARE, f32::max);
    1.5 / (frequencies[bin] + 0.5 * most)
}

/// Every offset within [`RADIUS`], but for those along a row.
pub struct Disc;

/// One less than a multiple of 4, so that a row of offsets fills whole vectors.
const RADIUS: usize = 11;

impl Disc {
    const WIDTH: usize = 2 * RADIUS + 2;

    fn offset(bin: usize) -> [isize; 2] {
        [(bin / Self::WIDTH + 1) as isize, (bin % Self::WIDTH) as isize - RADIUS as isize]
    }
}

impl Term for Disc {
    fn bins(&self) -> usize {
        RADIUS * Self::WIDTH
    }

    #[inline(always)]
    fn count(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]) {
        for (bin, count) in counts.iter_mut().enumerate() {
            count_unlike(plane, &rows, Self::offset(bin), count);
        }
    }

    #[inline(always)]
    fn flip(&self, site: &mut Site, changes: &mut impl CountChanges) {
        for i in 0..RADIUS {
            let rows = [site.row(i as isize + 1), site.row(-1 - i as isize)];
            let bins = i * Self::WIDTH..(i + 1) * Self::WIDTH;
            enter_pairs(rows, site.colour, -(RADIUS as isize), bins, changes);
        }
    }

    fn weight(&self, bin: usize, frequencies: &[f32]) -> f32 {
        let [down, right] = Self::offset(bin);
        let inside = (down * down + right * right) as usize <= RADIUS * (RADIUS + 1);
        f32::from(inside) * weight(bin, frequencies)
    }
}

/// The offsets up to [`REACH`] along the axes and diagonals.
pub struct Rays;

impl Term for Rays {
    fn bins(&self) -> usize {
        DIRECTIONS.len() * REACH
    }

    #[inline(always)]
    fn count(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]) {
        for (bin, count) in counts.iter_mut().enumerate() {
            let offset = DIRECTIONS[bin / REACH].map(|step| step * (bin % REACH + 1) as isize);
            count_unlike(plane, &rows, offset, count);
        }
    }

    #[inline(always)]
    fn flip(&self, site: &mut Site, changes: &mut impl CountChanges) {
        for (i, line) in site.lines().into_iter().enumerate() {
            enter_pairs([line; 2], site.colour, 1, i * REACH..(i + 1) * REACH, changes);
        }
    }

    fn weight(&self, bin: usize, frequencies: &[f32]) -> f32 {
        weight(bin, frequencies)
    }
}
