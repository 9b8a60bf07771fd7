//! The entropic term: how many windows hold each number of pixels of a phase.
//!
//! All four of the paper's descriptors at a scale follow from this histogram.

use std::ops::Range;

use crate::auto::plane::{Plane, REACH};
use crate::auto::site::Site;
use crate::auto::term::{Count, CountChanges, Term};
use crate::vector::{LANES, lanes};

/// Windows of `K` × `K` pixels, for `K` up to 12.
pub struct Windows<const K: usize>;

impl<const K: usize> Windows<K> {
    const BINS: usize = (K * K + 1).next_multiple_of(LANES);

    #[inline(always)]
    fn content(row: u64) -> usize {
        (row & ((1 << K) - 1)).count_ones() as usize
    }
}

impl<const K: usize> Term for Windows<K> {
    fn bins(&self) -> usize {
        Self::BINS
    }

    #[inline(always)]
    fn count(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]) {
        let [rows, columns] = plane.corners(&rows, [K - 1; 2]);
        let mut contents = vec![0; columns.len()];
        for (i, y) in (rows.start..rows.end + K - 1).enumerate() {
            for (block, contents) in contents.chunks_mut(32).enumerate() {
                let entering = plane.bits(y, 32 * block);
                let leaving = if i >= K { plane.bits(y - K, 32 * block) } else { 0 };
                for (x, content) in contents.iter_mut().enumerate() {
                    *content =
                        *content + Self::content(entering >> x) - Self::content(leaving >> x);
                }
            }
            if i + 1 >= K {
                for &content in &contents {
                    counts[content][0] += 1;
                }
            }
        }
        for count in counts {
            count[1] += (rows.len() * columns.len()) as u64;
        }
    }

    #[inline(always)]
    fn flip(&self, site: &mut Site, changes: &mut impl CountChanges) {
        // The windows over the site by content, one place up to leave room on both sides.
        let (mut windows, mut contents) = ([0_u8; 256], [0; K]);
        let row = |i: usize| site.row(i as isize + 1 - K as isize) >> (REACH + 1 - K);
        for i in 0..2 * K - 1 {
            let (entering, leaving) = (row(i), if i >= K { row(i - K) } else { 0 });
            for (j, content) in contents.iter_mut().enumerate() {
                *content = *content + Self::content(entering >> j) - Self::content(leaving >> j);
                windows[(*content + 1) % 256] += u8::from(i + 1 >= K);
            }
        }
        let mut before = [0.0; 160];
        (0..Self::BINS + LANES).for_each(|i| before[i] = f32::from(windows[i]));
        let (arriving, leaving) = (&before[2 * (site.colour & 1)..], &before[1..]);
        for i in (0..Self::BINS).step_by(LANES) {
            changes.enter(i, lanes(|j| arriving[i + j] - leaving[i + j]));
        }
    }
}
