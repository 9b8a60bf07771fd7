//! The default objective: the weighted squared errors of several terms' shares.

use std::ops::Range;

use rayon::prelude::*;

use super::plane::Plane;
use super::term::{Count, Parabolas, Priced};
use crate::Result;
use crate::grid::Grid;
use crate::runs::Watch;

/// The rows that are counted as one piece of work.
const STRIP: usize = 256;

/// The counts of each of `terms`, summed over `planes`.
pub fn count(terms: &[&dyn Priced], planes: &[Plane], watch: &Watch) -> Result<Vec<Vec<Count>>> {
    let strips = |plane: &Plane| (0..plane.height()).step_by(STRIP);
    let strips: Vec<(&Plane, Range<usize>)> = planes
        .iter()
        .flat_map(|plane| strips(plane).map(move |y| (plane, y..plane.height().min(y + STRIP))))
        .collect();
    let share = strips.len().div_ceil(rayon::current_num_threads());
    let count = |term: &&dyn Priced| {
        let parts = strips.par_chunks(share).map(|strips| {
            let mut counts = term.blank();
            for (plane, rows) in strips {
                watch.check()?;
                term.tally(plane, rows.clone(), &mut counts);
            }
            Ok(counts)
        });
        parts.try_reduce_with(|mut sums, counts| {
            let pairs = sums.as_flattened_mut().iter_mut().zip(counts.as_flattened());
            pairs.for_each(|(sum, count)| *sum += count);
            Ok(sums)
        })
    };
    terms.par_iter().filter_map(count).collect()
}

/// What one term should come to.
pub struct Goal {
    pub term: &'static dyn Priced,
    pub screens: bool,
    shares: Vec<f32>,
    weights: Vec<f32>,
}

impl Goal {
    /// A share of NaN leaves its bin free.
    pub fn new(term: &'static dyn Priced, weight: f32, shares: &[f32]) -> Self {
        let known = |value: f32| if value.is_nan() { 0.0 } else { value };
        Self {
            term,
            screens: term.screens(),
            weights: term.weights(shares).into_iter().map(|w| weight * known(w)).collect(),
            shares: shares.iter().copied().map(known).collect(),
        }
    }

    /// Each bin's share less the target's.
    pub fn errors(&self, counts: &[Count]) -> Vec<f32> {
        let share = |count: &Count| count[0] as f32 / count[1] as f32;
        counts.iter().zip(&self.shares).map(|(count, wanted)| share(count) - wanted).collect()
    }

    /// The energy a pixel.
    pub fn energy(&self, errors: &[f32]) -> f64 {
        errors.iter().zip(&self.weights).map(|(e, w)| f64::from(w * e * e)).sum()
    }

    /// The energy as seen by a tile of `cells`, which is to mend its own share of `errors`.
    pub fn parabolas(&self, errors: &[f32], cells: usize) -> Parabolas {
        Parabolas {
            slopes: errors.iter().zip(&self.weights).map(|(e, w)| 2.0 * w * e).collect(),
            curvatures: self.weights.iter().map(|w| w / cells as f32).collect(),
        }
    }
}

/// One black and white way to see a grid, and the goals for it.
pub struct View {
    /// The axis across the planes.
    pub normal: usize,
    /// The phases that count as ones, a bit each.
    pub phases: u16,
    pub goals: Vec<Goal>,
}

impl View {
    /// The planes of a periodic grid.
    pub fn planes(&self, grid: &Grid) -> Vec<Plane> {
        let layers = (0..grid.shape[self.normal]).into_par_iter();
        layers.map(|layer| Plane::of(grid, self.normal, layer, self.phases, true)).collect()
    }

    /// Each goal's errors.
    pub fn errors(&self, planes: &[Plane], watch: &Watch) -> Result<Vec<Vec<f32>>> {
        let terms: Vec<_> = self.goals.iter().map(|goal| goal.term).collect();
        let counts = count(&terms, planes, watch)?;
        Ok(self.goals.iter().zip(&counts).map(|(goal, counts)| goal.errors(counts)).collect())
    }

    /// Whether a change of phase shows in this view.
    #[inline(always)]
    pub fn tells(&self, from: u8, to: u8) -> bool {
        (self.phases >> from ^ self.phases >> to) & 1 == 1
    }
}
