//! Doubling a grid by the target's own rule: each new cell takes the phase that is likeliest,
//! given the 3 × 3 patterns around its parent. Plain repeating would leave steps on every edge.
//!
//! ```
//! # use edrecon_core::{auto::enlarging::*, grid::Grid};
//! // In this target the left children are black, and the right ones white.
//! let rule = [[[1.0, 0.0, 1.0, 0.0]; 512], [[0.0, 1.0, 0.0, 1.0]; 512]];
//! assert_eq!(enlarge(&Grid::parse("01"), [1, 2, 3], 2, &rule), Grid::parse("010 010"));
//! ```

use rayon::prelude::*;

use super::curves::plane::axes_across;
use crate::grid::{Grid, Shape};

/// By the pattern of a phase around a parent, the chance that each of its four children has it.
pub type Chances = [[f32; 4]; 512];

/// `rule` has the chances of each phase in the xy plane and then, for a volume, in xz and yz.
pub fn enlarge(coarse: &Grid, shape: Shape, phases: usize, rule: &[Chances]) -> Grid {
    let padded = coarse.around(&coarse.whole(), [[1; 3]; 2], true);
    let (steps, mut cells) = (padded.steps(), vec![0; shape.iter().product()]);
    cells.par_chunks_mut(shape[2]).enumerate().with_min_len(64).for_each(|(i, row)| {
        let (z, y) = (i / shape[1], i % shape[1]);
        for (parent, children) in row.chunks_mut(2).enumerate() {
            let centre = (z / 2 + 1) * steps[0] + (y / 2 + 1) * steps[1] + parent + 1;
            let mut chances = [[0.0; 16]; 2];
            for (normal, rule) in rule.chunks(phases).enumerate() {
                let ([down, right], mut patterns) = (axes_across(normal), [0; 16]);
                for bit in 0..9 {
                    let cell = centre + bit / 3 * steps[down] + bit % 3 * steps[right];
                    patterns[usize::from(padded.cells[cell - steps[down] - steps[right]])] |=
                        1 << bit;
                }
                for (x, chances) in chances.iter_mut().enumerate() {
                    let child = [z, y, x][down] % 2 * 2 + [z, y, x][right] % 2;
                    (0..phases).for_each(|p| chances[p] += rule[p][patterns[p]][child]);
                }
            }
            for (child, chances) in children.iter_mut().zip(chances) {
                *child = (0..phases)
                    .max_by(|&a, &b| f32::total_cmp(&chances[a], &chances[b]))
                    .unwrap_or(0) as u8;
            }
        }
    });
    Grid { shape, cells }
}
