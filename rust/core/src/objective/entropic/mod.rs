//! The paper's objective (Eq. 3.1), kept up to date under swaps.
//!
//! Nearly all swaps are rejected, so a shortcut rejects the hopeless ones early. It estimates more
//! and more of the scales, and then replaces the estimates by exact prices, the least certain
//! first. A swap is accepted only on its exact price.

mod estimate;
mod gains;
mod gate;
mod integral;
mod nearby;
mod scale;
mod sketch;

use crate::Result;
use crate::entropy::Target;
use crate::entropy::windows::SummedArea;
use crate::grid::Grid;
use crate::runs::Watch;
use crate::vector::{LANES, total, vectorised};
use estimate::Band;
use gains::TABLE_LIFE;
use gate::Gates;
use integral::Integral;
use nearby::{Nearby, SMALL};
use scale::Scale;
use sketch::Sketch;

/// How many swaps the estimators' calibration lasts.
const CALIBRATION_LIFE: u32 = 4;

/// The places (y, x) of a black and a white pixel that trade colours.
#[derive(Clone, Copy)]
pub struct Swap {
    pub black: [usize; 2],
    pub white: [usize; 2],
}

pub struct Entropic {
    pub energy: f64,
    area: SummedArea,
    integral: Integral,
    /// The scales from k = 2 on, for the descriptors at k = 1 are always 0.
    small: Vec<Scale>,
    large: Vec<Scale>,
    nearby: Nearby,
    /// Estimates from [`LANES`] of the large scales, and from a third of them.
    glance: Sketch,
    look: Sketch,
    /// The estimators for all the large scales, and their estimates for the present swap.
    bands: Vec<Band>,
    estimates: Vec<f64>,
    gates: Gates,
    swaps: u32,
    scratch: Vec<u32>,
}

impl Entropic {
    /// The objective for `image`, which has the size of the target's.
    pub fn new(target: &Target, image: &Grid, shortcut: bool, watch: &Watch) -> Result<Self> {
        let area = SummedArea::new(image);
        let wanted = target.scales.iter().zip(&target.descriptors).skip(1);
        let scales = wanted.map(|(&k, &d)| watch.check().map(|()| Scale::new(&area, k, d)));
        let mut small: Vec<_> = scales.collect::<Result<_>>()?;
        let large = small.split_off(SMALL.min(small.len()));
        let bands = large.len().div_ceil(LANES);
        let mut objective = Self {
            energy: 0.0,
            integral: Integral::new(&area),
            nearby: Nearby::new(image, &area, &small),
            glance: Sketch::new(large.len(), bands.min(1)),
            look: Sketch::new(large.len(), bands.div_ceil(3)),
            bands: vec![Band::default(); bands],
            estimates: vec![0.0; bands],
            gates: Gates::new(3 + bands, shortcut),
            swaps: 0,
            scratch: vec![0; image.cells.len() + LANES],
            area,
            small,
            large,
        };
        objective.refresh();
        Ok(objective)
    }

    /// With the shortcut off, the accepted swaps that it would have rejected.
    pub fn missed(&self) -> u64 {
        self.gates.missed
    }

    /// Makes the swap if it changes the energy by at most `threshold`, and says whether it did.
    #[inline(always)]
    pub fn attempt(&mut self, swap: Swap, threshold: f64) -> bool {
        let (gates, integral) = (&mut self.gates, &self.integral);
        gates.begin(self.energy, threshold);
        let glance = self.glance.estimate(integral, swap);
        if gates.reject(glance) {
            return false;
        }
        let small = self.nearby.price(&self.area, &self.small, swap);
        if gates.reject(small + glance) || gates.reject(small + self.look.estimate(integral, swap))
        {
            return false;
        }
        let (mut exact, mut pending) = (0.0, small);
        for (estimate, band) in self.estimates.iter_mut().zip(&self.bands) {
            *estimate = total(band.estimate(integral, swap)).into();
            pending += *estimate;
        }
        for (scales, estimate) in self.large.chunks_mut(LANES).zip(&self.estimates) {
            if gates.reject(exact + pending) {
                return false;
            }
            exact += price(scales, &self.area, swap, &mut self.scratch);
            pending -= estimate;
        }
        exact += price(&mut self.small, &self.area, swap, &mut self.scratch);
        if exact > threshold {
            return false;
        }
        gates.learn(exact);
        vectorised(
            #[inline(always)]
            || self.commit(swap),
        );
        true
    }

    #[inline(always)]
    fn commit(&mut self, swap: Swap) {
        for (pixel, step) in [(swap.black, 1), (swap.white, -1)] {
            self.area.add(pixel, step);
            self.integral.add(pixel, step);
            self.nearby.flip(&self.area, pixel, step);
        }
        self.swaps = (self.swaps + 1) % TABLE_LIFE;
        for scale in self.small.iter_mut().chain(&mut self.large) {
            scale.now = scale.trial;
            if self.swaps == 0 {
                scale.gains.cover(&self.area);
            }
        }
        self.refresh();
    }

    #[inline(always)]
    fn refresh(&mut self) {
        self.energy = self.small.iter().chain(&self.large).map(|scale| scale.now.energy).sum();
        for (i, scale) in self.large.iter().enumerate() {
            let band = &mut self.bands[i / LANES];
            band.set(i % LANES, scale);
            if self.swaps.is_multiple_of(CALIBRATION_LIFE) {
                band.calibrate(i % LANES, scale);
            }
        }
        self.glance.refresh(&self.bands);
        self.look.refresh(&self.bands);
    }
}

/// The exact change in energy at `scales`.
fn price(scales: &mut [Scale], area: &SummedArea, swap: Swap, scratch: &mut [u32]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let mut change = 0.0;
            for scale in scales {
                change += scale.price(area, swap, scratch);
            }
            change
        },
    )
}

#[cfg(test)]
mod tests;
