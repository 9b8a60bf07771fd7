//! The phase fraction.

use std::ops::Range;

use crate::objective::plane::{Plane, words};
use crate::objective::site::Site;
use crate::objective::term::{Count, Ledger, Term};

/// One bin for each colour.
pub struct Fraction;

impl Term for Fraction {
    const SCREENS: bool = true;

    fn bins(&self) -> usize {
        2
    }

    #[inline(always)]
    fn count(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]) {
        let [rows, columns] = plane.corners(&rows, [0, 0]);
        for y in rows {
            for (x, mask) in words(columns.clone()) {
                for (count, bits) in counts.iter_mut().zip([!plane.bits(y, x), plane.bits(y, x)]) {
                    count[0] += u64::from((bits & mask).count_ones());
                    count[1] += u64::from(mask.count_ones());
                }
            }
        }
    }

    #[inline(always)]
    fn flip(&self, site: &mut Site, ledger: &mut impl Ledger) {
        ledger.transfer(site.colour, 1 - site.colour);
    }

    /// Bounded, so that a very rare phase can still gain or lose a pixel.
    fn weight(&self, bin: usize, shares: &[f32]) -> f32 {
        1.0 / (shares[bin] + 0.05)
    }
}
