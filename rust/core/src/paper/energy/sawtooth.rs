//! The part of a swap's effect that is not smooth in the scale.
//!
//! The least even reference state has one partly filled window. Its entropy rises and falls as the
//! total of whites passes each multiple of a window's size, and so the complexities do too.
//!
//! ```
//! # use edrecon_core::paper::energy::sawtooth::teeth;
//! // Half full, a window has about ln 2 of spatial entropy for each pixel.
//! assert!((teeth(7.5)[0] - 2_f32.ln()).abs() < 1e-6 && teeth(7.0)[1].abs() < 0.1);
//! ```

use std::f32::consts::LN_2;

use super::estimate::{Changes, Reals};
use super::references::References;
use super::scale::Scale;
use crate::vector::{LANES, total};

/// Adding this and taking it away again rounds to a whole number.
const ROUNDER: f32 = 12_582_912.0;
/// The compositional entropy of a pixel in a window is near ln(1 + e × its mean grey level).
const FULL_LEVEL: f32 = std::f32::consts::E * 255.0;

/// For a scale in each lane. Spare lanes add nothing. Pairs are spatial, then compositional.
#[derive(Clone, Copy, Default)]
pub struct Sawtooth {
    /// How full the partly filled window is, and how that follows the mean count.
    filling: Reals,
    per_shift: Reals,
    /// The energy's change for a unit change in the [`teeth`].
    slopes: [Reals; 2],
}

/// Roughly, by how much a pixel's entropies in the last of so many `windows` exceed their share of
/// a full window's.
#[inline(always)]
pub fn teeth(windows: f32) -> [f32; 2] {
    let part = windows - ((windows - 0.5 + ROUNDER) - ROUNDER);
    // The bits of a number are nearly its logarithm.
    let ln = |x: f32| (x.to_bits() as i32 - 1_f32.to_bits() as i32) as f32 * (LN_2 / 8_388_608.0);
    [4.0 * LN_2 * part * (1.0 - part), ln(1.0 + FULL_LEVEL * part) - part * ln(1.0 + FULL_LEVEL)]
}

impl Sawtooth {
    /// Puts the present state of `scale` in a lane.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, scale: &Scale, range_slopes: [f64; 2]) {
        let References { others, per_pixel, per_window, .. } = scale.references;
        self.filling[lane] = scale.now.extremes.filling as f32;
        self.per_shift[lane] = scale.windows as i32 as f32 * per_pixel as f32;
        for x in 0..2 {
            self.slopes[x][lane] = (-range_slopes[x] * (others + 1.0) * per_window) as f32;
        }
    }
}

/// The change in energy at all the scales, given their `changes`.
#[inline(always)]
pub fn energy(sawteeth: &[Sawtooth], changes: &[Changes]) -> f64 {
    let mut sums = [0.0; LANES];
    for (Sawtooth { filling, per_shift, slopes }, [.., shifts]) in sawteeth.iter().zip(changes) {
        for l in 0..LANES {
            let (before, after) = (teeth(filling[l]), teeth(filling[l] + shifts[l] * per_shift[l]));
            sums[l] +=
                slopes[0][l] * (after[0] - before[0]) + slopes[1][l] * (after[1] - before[1]);
        }
    }
    total(sums).into()
}
