//! Properties that the descriptors miss: they would take dots for stripes.
//!
//! ```
//! # use edrecon_core::{grid::Grid, paper::automaton::morphology::Morphology};
//! // One island among the nine places of a 2 × 2 block.
//! assert_eq!(Morphology::new(&Grid::parse("1111 1001 1001 1111")).euler, 1.0 / 9.0);
//! ```

use crate::grid::{BLACK, Grid};

/// All are per pixel.
pub struct Morphology {
    pub fraction: f64,
    pub interface: f64,
    pub euler: f64,
    /// Blocky shapes have fewer than round ones.
    pub corners: f64,
}

impl Morphology {
    pub fn new(image: &Grid) -> Self {
        let mut quads = [0_u32; 16];
        let rows = || image.cells.chunks(image.width());
        for (a, b) in rows().zip(rows().skip(1)) {
            for (a, b) in a.windows(2).zip(b.windows(2)) {
                quads[usize::from(a[0] | a[1] << 1 | b[0] << 2 | b[1] << 3)] += 1;
            }
        }
        let all = f64::from(quads.iter().sum::<u32>());
        let fraction =
            |codes: &[usize]| codes.iter().map(|&c| f64::from(quads[c])).sum::<f64>() / all;
        let (convex, concave) = (fraction(&[7, 11, 13, 14]), fraction(&[1, 2, 4, 8]));
        let (straight, crossed) = (fraction(&[3, 5, 10, 12]), fraction(&[6, 9]));
        Self {
            fraction: image.count(BLACK) as f64 / image.cells.len() as f64,
            interface: convex + concave + straight + 2.0 * crossed,
            corners: convex + concave + 2.0 * crossed,
            euler: (convex - concave) / 4.0,
        }
    }

    /// The period of stripes with this much interface.
    pub fn period(&self) -> f64 {
        10.0 * self.fraction * (1.0 - self.fraction) / self.interface
    }
}
