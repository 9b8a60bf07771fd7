//! Local patterns: how often each arrangement of a small square of pixels occurs.

use std::ops::Range;

use crate::auto::plane::{Plane, REACH, words};
use crate::auto::site::Site;
use crate::auto::term::{Count, CountChanges, RARE, Term};

/// `SIDE` × `SIDE` pixels, `SPACING` apart. A bin's bits are the pixels, row by row.
pub struct Patterns<const SIDE: usize, const SPACING: usize>;

impl<const SIDE: usize, const SPACING: usize> Patterns<SIDE, SPACING> {
    const SPAN: usize = (SIDE - 1) * SPACING;
    const ALL: usize = (1 << (SIDE * SIDE)) - 1;

    /// Every `SPACING`-th bit, `count` of them.
    #[inline(always)]
    fn sample(bits: u64, count: usize) -> usize {
        if SPACING == 1 {
            return bits as usize & ((1 << count) - 1);
        }
        (0..count).map(|i| (bits >> (i * SPACING - i)) as usize & 1 << i).sum()
    }

    /// The pattern one row further down, whose last row is `row`.
    #[inline(always)]
    fn descend(pattern: usize, row: usize) -> usize {
        (pattern >> SIDE | row << (SIDE * SIDE - SIDE)) & Self::ALL
    }
}

impl<const SIDE: usize, const SPACING: usize> Term for Patterns<SIDE, SPACING> {
    const SCREENS: bool = true;

    fn bins(&self) -> usize {
        Self::ALL + 1
    }

    #[inline(always)]
    fn count(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]) {
        let [rows, columns] = plane.corners(&rows, [Self::SPAN; 2]);
        for (x, mask) in words(columns.clone()).filter(|_| SIDE == 1) {
            let ones = rows.clone().map(|y| (plane.bits(y, x) & mask).count_ones()).sum::<u32>();
            counts[0][0] += u64::from(rows.len() as u32 * mask.count_ones() - ones);
            counts[1][0] += u64::from(ones);
        }
        for top in rows.clone().take(SPACING).filter(|_| SIDE > 1) {
            let mut patterns = vec![0; columns.len()];
            for (i, y) in (top..rows.end + Self::SPAN).step_by(SPACING).enumerate() {
                for (block, patterns) in patterns.chunks_mut(32).enumerate() {
                    let bits = plane.bits(y, 32 * block);
                    for (x, pattern) in patterns.iter_mut().enumerate() {
                        *pattern = Self::descend(*pattern, Self::sample(bits >> x, SIDE));
                    }
                }
                if i + 1 >= SIDE {
                    for &pattern in &patterns {
                        counts[pattern][0] += 1;
                    }
                }
            }
        }
        for count in counts {
            count[1] += (rows.len() * columns.len()) as u64;
        }
    }

    /// That of the phase fraction is bounded, so that a very rare phase can gain or lose a pixel.
    fn weight(&self, bin: usize, frequencies: &[f32]) -> f32 {
        1.0 / (frequencies[bin] + if SIDE == 1 { 0.05 } else { RARE })
    }

    #[inline(always)]
    fn flip(&self, site: &mut Site, changes: &mut impl CountChanges) {
        let mut patterns = [0; SIDE];
        for i in 0..2 * SIDE - 1 {
            let row = site.row((i * SPACING) as isize - Self::SPAN as isize);
            let row = Self::sample(row >> (REACH - Self::SPAN), 2 * SIDE - 1);
            for (j, pattern) in patterns.iter_mut().enumerate() {
                *pattern = Self::descend(*pattern, row >> j);
                if i + 1 >= SIDE {
                    let own_bit = 1 << ((2 * SIDE - 2 - i) * SIDE + SIDE - 1 - j);
                    changes.transfer(*pattern, *pattern ^ own_bit);
                }
            }
        }
    }
}
