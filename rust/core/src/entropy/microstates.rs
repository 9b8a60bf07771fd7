//! The entropy ln Ω of one window, and of the most and least even spread over all windows.
//! For m pixels with content c, Ω is C(m, c) or, for grey levels, C(c + m − 1, m − 1).
//!
//! ```
//! # use edrecon_core::entropy::microstates::Microstates;
//! // Two black pixels can lie in a 2 × 2 window in six ways.
//! assert!((Microstates::Spatial.entropy(4, 2) - 6_f64.ln()).abs() < 1e-12);
//! ```

use std::f64::consts::TAU;
use std::sync::LazyLock;

use libm::{lgamma, log, log1p};

/// The grey level of a white pixel.
pub const WHITE_LEVEL: u64 = 255;
/// From here on, [`stirling_rest`] is right to 1e-13.
pub const STIRLING_FROM: u64 = 100;

static LN_FACTORIALS: LazyLock<Vec<f64>> =
    LazyLock::new(|| (1..=1 << 14).map(|n| lgamma(f64::from(n))).collect());

/// ln(1 + a / b). The ratio is mostly small, and then a short series gives every digit.
#[inline(always)]
fn ln_growth(a: f64, b: f64) -> f64 {
    if 16.0 * a > b {
        return log1p(a / b);
    }
    let z = a / (a + 2.0 * b);
    let w = z * z;
    z * (2.0 + w * (2.0 / 3.0 + w * (0.4 + w * (2.0 / 7.0 + w * (2.0 / 9.0)))))
}

/// What Stirling's formula leaves of ln n!.
#[inline(always)]
pub fn stirling_rest(n: f64) -> f64 {
    let inverse = 1.0 / n;
    inverse * (1.0 / 12.0 - inverse * inverse * (1.0 / 360.0))
}

#[inline(always)]
pub fn ln_factorial(n: u64) -> f64 {
    LN_FACTORIALS.get(n as usize).copied().unwrap_or_else(|| stirling(n as f64))
}

#[inline(never)]
fn stirling(n: f64) -> f64 {
    (n + 0.5) * log(n) - n + 0.5 * log(TAU) + stirling_rest(n)
}

/// How a window's microstates are counted.
#[derive(Clone, Copy)]
pub enum Microstates {
    /// S: the ways to place its white pixels, which are those to place its black ones.
    Spatial,
    /// G: the ways to split its sum of grey levels among its pixels.
    Compositional,
}

impl Microstates {
    pub const BOTH: [Self; 2] = [Self::Spatial, Self::Compositional];

    /// What a white pixel adds to a window's content.
    pub fn unit(self) -> u64 {
        match self {
            Self::Spatial => 1,
            Self::Compositional => WHITE_LEVEL,
        }
    }

    /// ln Ω of a window of `m` pixels with content `c`.
    #[inline(always)]
    pub fn entropy(self, m: u64, c: u64) -> f64 {
        match self {
            Self::Spatial => ln_factorial(m) - ln_factorial(c) - ln_factorial(m - c),
            Self::Compositional if c < STIRLING_FROM => {
                ln_factorial(c + m - 1) - ln_factorial(c) - ln_factorial(m - 1)
            }
            Self::Compositional => {
                // ln (c + n)! − ln c!, arranged so that the two huge terms never meet.
                let (c, n) = (c as f64, (m - 1) as f64);
                let rising = (c + 0.5) * ln_growth(n, c) + n * (log(c + n) - 1.0);
                rising + stirling_rest(c + n) - stirling_rest(c) - ln_factorial(m - 1)
            }
        }
    }

    /// `entropy(m, c + 1) − entropy(m, c)`.
    #[inline(always)]
    fn gain(self, m: u64, c: u64) -> f64 {
        match self {
            Self::Spatial => self.entropy(m, c + 1) - self.entropy(m, c),
            Self::Compositional => ln_growth((m - 1) as f64, (c + 1) as f64),
        }
    }
}

/// The windows of one scale, counted one way.
#[derive(Clone, Copy)]
pub struct Ensemble {
    ways: Microstates,
    pixels: u64,
    windows: u64,
    /// The entropy of a full window.
    full: f64,
}

/// The entropies, per window, of the two reference states.
#[derive(Clone, Copy, Default)]
pub struct Bounds {
    pub lowest: f64,
    pub highest: f64,
}

impl Ensemble {
    pub fn new(ways: Microstates, k: usize, windows: usize) -> Self {
        let pixels = (k * k) as u64;
        Self {
            ways,
            pixels,
            windows: windows as u64,
            full: ways.entropy(pixels, pixels * ways.unit()),
        }
    }

    /// Packs `content` into as few windows as hold it, and spreads it evenly over all.
    #[inline(always)]
    pub fn bounds(&self, content: u64) -> Bounds {
        let (ways, m, windows) = (self.ways, self.pixels, self.windows as f64);
        let capacity = m * ways.unit();
        let packed = (content / capacity) as f64 * self.full + ways.entropy(m, content % capacity);
        let (each, extra) = (content / self.windows, content % self.windows);
        let mut highest = ways.entropy(m, each);
        if extra > 0 {
            highest += extra as f64 / windows * ways.gain(m, each);
        }
        Bounds { lowest: packed / windows, highest }
    }
}

impl Bounds {
    /// The inhomogeneity and the complexity (Eqs. 3.2 and 3.3) at a mean entropy per window.
    pub fn descriptors(&self, entropy: f64) -> [f64; 2] {
        if self.is_empty() {
            return [0.0; 2];
        }
        let delta = self.highest - entropy;
        [delta, delta * (entropy - self.lowest) / self.range()]
    }

    pub fn range(&self) -> f64 {
        self.highest - self.lowest
    }

    /// Whether there is only one macrostate, to within rounding.
    pub fn is_empty(&self) -> bool {
        self.range() <= 1e-12 * (1.0 + self.highest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entropies_equal_sums_of_logarithms() {
        let ln_choose = |n: u64, r: u64| -> f64 {
            let terms = (1..=r).map(|i| ((n - r + i) as f64 / i as f64).ln());
            terms.sum()
        };
        for m in [1, 4, 25, 400, 90_000] {
            for c in [0, 1, m / 3, m] {
                let close = |a: f64, b: f64| (a - b).abs() < 1e-10 + 1e-13 * b;
                assert!(close(Microstates::Spatial.entropy(m, c), ln_choose(m, c)));
                for g in [c, 255 * c] {
                    let exact = ln_choose(g + m - 1, m - 1);
                    assert!(close(Microstates::Compositional.entropy(m, g), exact), "{m} {g}");
                }
            }
        }
    }
}
