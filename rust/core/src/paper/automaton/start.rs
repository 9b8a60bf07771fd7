//! Growing a start for the annealer.
//!
//! ```
//! # use edrecon_core::{entropy::Target, grid::Grid, paper::automaton::*, random::Stream, runs::*};
//! let (monitor, stream) = (&Monitor::default(), &mut Stream::new(1, 0));
//! let paper = Automaton { r1: 1.8, r2: 6.2, w1: 1.0, w2: -0.068, epsilon: -0.127, n_init: 493 };
//! let image = Grid::scattered([1, 40, 40], 900, stream);
//! let start = paper.start(&image, &Target::new(&image, monitor).unwrap(), stream, monitor);
//! assert_eq!(start.unwrap().count(0), 900);
//! ```

use super::{Automaton, STEPS};
use crate::Result;
use crate::entropy::Target;
use crate::grid::{BLACK, Grid};
use crate::random::Stream;
use crate::runs::Monitor;

/// A start is the best of this many patterns, each cut from its periodic plane at several places.
/// The large scales depend on where the edges fall, and a new cut costs no growth.
const PATTERNS: usize = 8;
const CUTS: usize = 6;

impl Automaton {
    /// A pattern with the shape and black count of `image`, chosen for its low energy against
    /// `target`, which describes that image.
    pub fn start(
        &self,
        image: &Grid,
        target: &Target,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Grid> {
        let stride = target.scales.len().div_ceil(25);
        let mut best = (f64::INFINITY, image.clone());
        for _ in 0..PATTERNS {
            let mut pattern = self.grow(image.shape, STEPS, stream, monitor)?.image;
            self.trim(&mut pattern, image.count(BLACK), stream);
            for _ in 0..CUTS {
                let [down, across] = [image.height(), image.width()].map(|n| stream.below(n));
                let cut = pattern.rolled([0, down, across]);
                let energy = target.energy(&cut, stride, monitor)?;
                if energy < best.0 {
                    best = (energy, cut);
                }
            }
        }
        Ok(best.1)
    }
}
