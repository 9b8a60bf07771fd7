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

use super::estimate::Reals;
use super::scale::Scale;
use crate::vector::{LANES, lanes};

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
        let (m, references) = ((scale.k * scale.k) as i32, &scale.references);
        self.filling[lane] = scale.now.partial as f32 / m as f32;
        self.per_shift[lane] = scale.windows as i32 as f32 / m as f32;
        for x in 0..2 {
            self.slopes[x][lane] = (-range_slopes[x] * f64::from(m) * references.per_window) as f32;
        }
    }

    /// The changes in energy when the mean counts change by `shifts`.
    #[inline(always)]
    pub fn energy(&self, shifts: &Reals) -> Reals {
        let mut energies = [0.0; LANES];
        let after = lanes(|l| self.filling[l] + shifts[l] * self.per_shift[l]);
        for l in 0..LANES {
            let (before, after) = (teeth(self.filling[l]), teeth(after[l]));
            energies[l] = self.slopes[0][l] * (after[0] - before[0])
                + self.slopes[1][l] * (after[1] - before[1]);
        }
        energies
    }
}
