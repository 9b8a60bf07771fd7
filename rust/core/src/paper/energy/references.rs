//! The two reference states of a scale, which nearly every swap moves.
//!
//! They equal those of [`Ensemble`] to within rounding. Here a logarithm has no branch, so that a
//! vector takes several at once.
//!
//! ```
//! # use edrecon_core::paper::energy::references::ln_ratio;
//! assert!((ln_ratio(700.0, 3.0) - (700.0_f64 / 3.0).ln()).abs() < 1e-14);
//! ```

use std::f64::consts::LN_2;

use super::gains::Pair;
use crate::entropy::microstates::{
    Bounds, Microstates, STIRLING_FROM, WHITE_LEVEL, ln_factorial, stirling_rest,
};

#[derive(Clone, Copy)]
pub struct References {
    pixels: u64,
    windows: u64,
    pub per_window: f64,
    /// A window's pixels less one.
    pub others: f64,
    /// ln m! and ln (m − 1)!, for the m pixels of a window.
    ln_factorials: Pair,
    /// The compositional entropy of a full window. Its spatial one is 0.
    full: f64,
    pub per_pixel: f64,
}

/// The reference states for one total of whites.
#[derive(Clone, Copy, Default)]
pub struct Extremes {
    pub bounds: [Bounds; 2],
    /// How fast their ranges grow with the mean count, apart from the partly filled window.
    pub widening: Pair,
    /// How full that window is.
    pub filling: f64,
}

/// ln(x / y), for x ≥ y > 0.
#[inline(always)]
pub fn ln_ratio(x: f64, y: f64) -> f64 {
    // A power of two brings the ratio between 2/3 and 3/2, where 11 terms give every digit.
    const WHOLE: f64 = (1_u64 << 52) as f64;
    let power = (x.to_bits().wrapping_sub(y.to_bits()).wrapping_add(1 << 51)) >> 52;
    let y = f64::from_bits(y.to_bits().wrapping_add(power << 52));
    let z = (x - y) / (x + y);
    let w = z * z;
    let (w2, w4) = (w * w, (w * w) * (w * w));
    let pair = |n: f64| 2.0 / n + 2.0 / (n + 2.0) * w;
    let series = (pair(1.0) + w2 * pair(5.0))
        + w4 * ((pair(9.0) + w2 * pair(13.0)) + w4 * (pair(17.0) + w2 * (2.0 / 21.0)));
    (f64::from_bits(WHOLE.to_bits() | power) - WHOLE) * LN_2 + z * series
}

/// ln (c + n)! − ln c! by Stirling's formula, arranged so that the two huge terms never meet.
#[inline(always)]
pub fn rising(n: f64, c: f64) -> f64 {
    let logarithms = (c + 0.5) * ln_ratio(c + n, c) + n * (ln_ratio(c + n, 1.0) - 1.0);
    logarithms + stirling_rest(c + n) - stirling_rest(c)
}

/// How a total of whites is packed into as few windows as hold it, and spread evenly over all.
#[derive(Clone, Copy, Default)]
pub struct Shares {
    filled: u32,
    /// The whites of the partly filled window.
    partial: u32,
    /// Each window's whites and grey levels, and how many windows have one more.
    even: [[u32; 2]; 2],
}

impl Shares {
    /// The contents whose compositional entropies are needed.
    #[inline(always)]
    pub fn contents(&self) -> [u32; 3] {
        [self.partial * WHITE_LEVEL as u32, self.even[1][0], self.even[1][0] + 1]
    }
}

impl References {
    pub fn new(k: usize, windows: usize) -> Self {
        let pixels = (k * k) as u64;
        let mut references = Self {
            pixels,
            windows: windows as u64,
            per_window: 1.0 / windows as f64,
            others: (pixels - 1) as f64,
            ln_factorials: [pixels, pixels - 1].map(ln_factorial),
            full: 0.0,
            per_pixel: 1.0 / pixels as f64,
        };
        let full = pixels * WHITE_LEVEL;
        references.full = references.compositional(full, rising(references.others, full as f64));
        references
    }

    /// The spatial entropy of a window with this many `whites`.
    #[inline(always)]
    pub fn spatial(&self, whites: u64) -> f64 {
        self.ln_factorials[0] - ln_factorial(whites) - ln_factorial(self.pixels - whites)
    }

    /// The compositional entropy of a window with this `content`, given its [`rising`].
    #[inline(always)]
    pub fn compositional(&self, content: u64, rising: f64) -> f64 {
        if content < STIRLING_FROM {
            return self.nearly_black(content);
        }
        rising - self.ln_factorials[1]
    }

    #[cold]
    fn nearly_black(&self, content: u64) -> f64 {
        Microstates::Compositional.entropy(self.pixels, content)
    }

    #[inline(always)]
    pub fn share(&self, whites: u64) -> Shares {
        let divide = |a: u64, b: u64| [(a / b) as u32, (a % b) as u32];
        let [filled, partial] = divide(whites, self.pixels);
        let even = [divide(whites, self.windows), divide(whites * WHITE_LEVEL, self.windows)];
        Shares { filled, partial, even }
    }

    /// The states with these `shares`, given the [`rising`] of each of their contents.
    #[inline(always)]
    pub fn extremes_from(&self, shares: &Shares, risings: [f64; 3]) -> Extremes {
        let (each, contents) = (u64::from(shares.even[0][0]), shares.contents());
        let mut compositional = risings;
        for (entropy, content) in compositional.iter_mut().zip(contents) {
            *entropy = self.compositional(content.into(), *entropy);
        }
        let below = [self.spatial(each), compositional[1]];
        let above = [self.spatial(self.pixels.min(each + 1)), compositional[2]];
        let full = f64::from(shares.filled) * self.full;
        let packed = [self.spatial(shares.partial.into()), full + compositional[0]];
        let rise = [above[0] - below[0], above[1] - below[1]];
        let bounds = |x: usize| Bounds {
            lowest: packed[x] * self.per_window,
            highest: below[x] + f64::from(shares.even[x][1]) * self.per_window * rise[x],
        };
        Extremes {
            bounds: [bounds(0), bounds(1)],
            widening: [rise[0], rise[1] * WHITE_LEVEL as f64 - self.full * self.per_pixel],
            filling: f64::from(shares.partial) * self.per_pixel,
        }
    }

    pub fn extremes(&self, whites: u64) -> Extremes {
        let shares = self.share(whites);
        self.extremes_from(&shares, shares.contents().map(|c| rising(self.others, c.into())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::microstates::Ensemble;

    #[test]
    fn bounds_equal_those_of_a_fresh_evaluation() {
        for (k, windows) in [(2, 1), (2, 9801), (9, 50), (50, 2601), (140, 4), (400, 12_769)] {
            let most = (k * k * windows) as u64;
            for whites in [0, 1, 2, most / 300, most / 7, most / 2 + 1, most - 1, most] {
                let found = References::new(k, windows).extremes(whites).bounds;
                for (found, ways) in found.iter().zip(Microstates::BOTH) {
                    let fresh = Ensemble::new(ways, k, windows).bounds(whites * ways.unit());
                    let close = |a: f64, b: f64| (a - b).abs() < 1e-12 + 1e-14 * (k * k) as f64;
                    assert!(close(found.lowest, fresh.lowest), "{k} {whites}");
                    assert!(close(found.highest, fresh.highest), "{k} {whites}");
                    assert_eq!(found.is_empty(), fresh.is_empty());
                }
            }
        }
    }
}
