//! The paper's objective (Eq. 3.1), kept up to date under swaps.
//!
//! Nearly all swaps are rejected, so a shortcut rejects the hopeless ones early. It glances at a
//! few scales, then estimates all, then replaces the estimates by exact prices from the smallest
//! scale up. A swap is accepted only on its exact price.

mod estimate;
mod gate;
mod scale;

use crate::Result;
use crate::entropy::Target;
use crate::entropy::windows::SummedArea;
use crate::grid::Grid;
use crate::runs::Watch;
use crate::vector::LANES;
use estimate::{Band, Integral};
use gate::Gate;
use scale::{Scale, TABLE_LIFE};

/// The places (y, x) of a black and a white pixel that trade colours.
#[derive(Clone, Copy)]
pub struct Swap {
    pub black: [usize; 2],
    pub white: [usize; 2],
}

pub struct Entropic {
    pub energy: f64,
    /// With the shortcut off, the accepted swaps that it would have rejected.
    pub missed: u64,
    shortcut: bool,
    area: SummedArea,
    integral: Integral,
    /// From k = 2 on, for the descriptors at k = 1 are always 0.
    scales: Vec<Scale>,
    /// The estimator for the middle scales, which a swap strains most.
    glance: Band,
    glance_gate: Gate,
    stages: Vec<Stage>,
    swaps: u32,
    scratch: Vec<u32>,
}

/// [`LANES`] successive scales, and the gate before their exact pricing.
#[derive(Default)]
struct Stage {
    band: Band,
    gate: Gate,
    /// The present swap's change in energy at these scales: estimated, and then exact.
    change: f64,
    /// Its change at all scales, as known on reaching the gate.
    forecast: f64,
}

impl Entropic {
    /// The objective for `image`, which has the size of the target's.
    pub fn new(target: &Target, image: &Grid, shortcut: bool, watch: &Watch) -> Result<Self> {
        let area = SummedArea::new(image);
        let wanted = target.scales.iter().zip(&target.descriptors).skip(1);
        let scales = wanted.map(|(&k, &d)| watch.check().map(|()| Scale::new(&area, k, d)));
        let scales: Vec<_> = scales.collect::<Result<_>>()?;
        let mut objective = Self {
            energy: 0.0,
            missed: 0,
            shortcut,
            integral: Integral::new(&area),
            area,
            glance: Band::default(),
            glance_gate: Gate::default(),
            stages: scales.chunks(LANES).map(|_| Stage::default()).collect(),
            scales,
            swaps: 0,
            scratch: vec![0; image.cells.len() + LANES],
        };
        objective.refresh();
        Ok(objective)
    }

    /// Makes the swap if it changes the energy by at most `threshold`, and says whether it did.
    #[inline(always)]
    pub fn attempt(&mut self, swap: Swap, threshold: f64) -> bool {
        let strain = self.glance.estimate(&self.integral, swap).strain;
        let strain = strain / (self.energy + 10.0 * threshold + f64::MIN_POSITIVE);
        let mut hopeless = self.glance_gate.shuts_out(strain);
        if hopeless && self.shortcut {
            return false;
        }
        let mut change = 0.0;
        for stage in &mut self.stages {
            stage.change = stage.band.estimate(&self.integral, swap).change;
            change += stage.change;
        }
        // An error in a descriptor reaches the energy through its distance from the target's.
        let distance = (self.energy + threshold).sqrt() + f64::MIN_POSITIVE;
        let mut exact = 0.0;
        for (stage, scales) in self.stages.iter_mut().zip(self.scales.chunks_mut(LANES)) {
            stage.forecast = exact + change;
            hopeless |= stage.gate.shuts_out((stage.forecast - threshold) / distance);
            if hopeless && self.shortcut {
                return false;
            }
            change -= stage.change;
            for scale in scales {
                exact += scale.price(&self.area, swap, &mut self.scratch);
            }
        }
        if exact > threshold {
            return false;
        }
        if hopeless {
            self.missed += 1;
        } else {
            self.glance_gate.learn(strain);
            for stage in &mut self.stages {
                stage.gate.learn((stage.forecast - exact) / distance);
            }
        }
        self.commit(swap);
        true
    }

    #[inline(always)]
    fn commit(&mut self, swap: Swap) {
        for (pixel, step) in [(swap.black, 1), (swap.white, -1)] {
            self.area.add(pixel, step);
            self.integral.add(pixel, step);
        }
        self.swaps = (self.swaps + 1) % TABLE_LIFE;
        for scale in &mut self.scales {
            scale.now = scale.trial;
            if self.swaps == 0 {
                scale.cover(&self.area);
            }
        }
        self.refresh();
    }

    fn refresh(&mut self) {
        let scales = &self.scales;
        self.energy = scales.iter().map(|scale| scale.now.energy).sum();
        let middle = (0..LANES).map(|l| &scales[scales.len() * (11 + 8 * l) / 100]);
        self.glance = Band::new(middle);
        for (stage, scales) in self.stages.iter_mut().zip(scales.chunks(LANES)) {
            stage.band = Band::new(scales.iter());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::anneal::swaps::Swaps;
    use crate::random::Stream;

    #[test]
    fn running_energy_equals_a_fresh_evaluation() {
        let watch = Watch::default();
        // The last has counts past 65,535.
        let cases = [(2, 2, 1, 50), (5, 40, 100, 3000), (37, 23, 20, 3000), (290, 300, 900, 60)];
        for (height, width, blacks, swaps) in cases {
            let mut stream = Stream::new(7, 0);
            let mut image = || Grid::scattered([1, height, width], blacks, &mut stream);
            let target = Target::new(&image(), &watch).unwrap();
            let mut moves = Swaps::new(image());
            let mut objective = Entropic::new(&target, &moves.image, false, &watch).unwrap();
            for step in 0..swaps {
                let swap = moves.propose(step % 2 == 0, &mut stream);
                assert!(objective.attempt(swap, 1e9));
                moves.commit(swap);
            }
            let fresh = target.energy(&moves.image, 1, &watch).unwrap();
            assert!((objective.energy - fresh).abs() < 1e-9, "{height} × {width}");
        }
    }
}
