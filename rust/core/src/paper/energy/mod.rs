//! The paper's objective (Eq. 3.1), kept up to date under swaps.
//!
//! Nearly all swaps are rejected, so a shortcut rejects most of them on estimates. A swap is
//! accepted only on its exact energy change.
//!
//! ```
//! # use edrecon_core::{entropy::Target, grid::Grid, paper::energy::*, runs::Monitor};
//! let monitor = &Monitor::default();
//! let target = Target::new(&Grid::parse("001 001 111"), monitor).unwrap();
//! let mut state = Energy::new(&target, &Grid::parse("001 011 110"), true, monitor).unwrap();
//! assert!(state.attempt(Swap { black: [2, 2], white: [1, 1] }, 0.0) && state.energy < 1e-20);
//! ```

pub mod counts;
pub mod estimate;
pub mod gains;
pub mod integral;
pub mod interpolation;
pub mod references;
pub mod residuals;
pub mod sawtooth;
pub mod scale;
pub mod screening;
pub mod series;
pub mod shortcut;
pub mod small_scales;

use crate::Result;
use crate::entropy::Target;
use crate::entropy::windows::SummedArea;
use crate::grid::Grid;
use crate::runs::Monitor;
use crate::vector::vectorised;
use counts::{Counts, STRIP, Tables};
use gains::TABLE_LIFE;
use interpolation::order_knots;
use scale::{Scale, complete};
use shortcut::{PARTS, Shortcut, knots};
use small_scales::SMALL;

/// The places (y, x) of a black and a white pixel that trade colours.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Swap {
    pub black: [usize; 2],
    pub white: [usize; 2],
}

pub struct Energy {
    pub energy: f64,
    area: SummedArea,
    counts: Counts,
    /// From k = 2 on, for the descriptors at k = 1 are always 0. The shortcut sets their order.
    scales: Vec<Scale>,
    shortcut: Shortcut,
    swaps: u32,
    scratch: Vec<u16>,
}

impl Energy {
    /// The objective for `image`, which has the size of the target's.
    pub fn new(target: &Target, image: &Grid, shortcut: bool, monitor: &Monitor) -> Result<Self> {
        let area = SummedArea::new(image);
        let first_large = target.scales.len().min(1 + SMALL);
        let large = target.scales.len() - first_large;
        let order = order_knots(large, knots(large)).into_iter().map(|i| first_large + i);
        let scales = (1..first_large).chain(order).map(|i| {
            monitor.check().map(|()| Scale::new(&area, target.scales[i], target.descriptors[i]))
        });
        let scales: Vec<_> = scales.collect::<Result<_>>()?;
        let counts = Counts::new(&area);
        Ok(Self {
            energy: scales.iter().map(|scale| scale.now.energy).sum(),
            shortcut: Shortcut::new(image, (&area, &counts), &scales, shortcut),
            swaps: 0,
            scratch: vec![0; image.cells.len() + STRIP],
            counts,
            area,
            scales,
        })
    }

    /// With the shortcut off, the accepted swaps that it would have rejected.
    pub fn missed(&self) -> u64 {
        self.shortcut.screening.missed
    }

    /// Tells the shortcut whether the next swaps will keep to the phases' borders.
    pub fn expect(&mut self, biased: bool) {
        self.shortcut.screening.expect(biased);
    }

    /// Makes the swap if it changes the energy by at most `threshold`, and says whether it did.
    #[inline(always)]
    pub fn attempt(&mut self, swap: Swap, threshold: f64) -> bool {
        self.shortcut.screening.begin(self.energy, threshold);
        !self.shortcut.rejects(&self.area, &self.scales, swap) && self.evaluate(swap, threshold)
    }

    fn evaluate(&mut self, swap: Swap, threshold: f64) -> bool {
        let Self { area, counts, scales, shortcut, scratch, .. } = self;
        let tables = (&*area, &*counts);
        let mut exact = 0.0;
        for part in 0..PARTS {
            exact += energy_change(scales, &shortcut.parts[part], tables, swap, scratch);
            if shortcut.rejects_after(part, tables, scales, swap) {
                return false;
            }
        }
        shortcut.learn(tables, scales, swap, exact);
        if exact <= threshold {
            vectorised!(self.commit(swap));
        }
        exact <= threshold
    }

    #[inline(always)]
    fn commit(&mut self, swap: Swap) {
        for pixel in [swap.black, swap.white] {
            self.shortcut.small_scales.prefetch_around(&self.counts, pixel);
        }
        for (pixel, step) in [(swap.black, 1), (swap.white, -1)] {
            self.area.add(pixel, step);
            self.counts.add(pixel, step);
            self.shortcut.flip(&self.counts, pixel, step);
        }
        self.swaps = (self.swaps + 1) % TABLE_LIFE;
        for scale in &mut self.scales {
            scale.now = scale.trial;
            if self.swaps == 0 {
                scale.gains.cover(&self.area);
            }
        }
        self.energy = self.scales.iter().map(|scale| scale.now.energy).sum();
        self.shortcut.follow(&self.scales);
    }
}

/// The exact change in energy at the `chosen` scales.
fn energy_change(
    scales: &mut [Scale],
    chosen: &[usize],
    tables: Tables,
    swap: Swap,
    scratch: &mut [u16],
) -> f64 {
    vectorised!({
        for &i in chosen {
            scales[i].count(tables, swap, scratch);
        }
        complete(scales, chosen)
    })
}

#[cfg(test)]
mod tests;
