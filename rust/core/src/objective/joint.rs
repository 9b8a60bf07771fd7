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

/// The share of a goal's bias that outlasts a loop. One out of reach must not wind up for ever.
const MEMORY: f32 = 0.97;

/// What one term should come to.
pub struct Goal {
    pub term: &'static dyn Priced,
    pub screens: bool,
    factor: f32,
    shares: Vec<f32>,
    weights: Vec<f32>,
}

impl Goal {
    /// A share of NaN leaves its bin free.
    pub fn new(term: &'static dyn Priced, factor: f32, shares: &[f32]) -> Self {
        let known = |value: f32| if value.is_nan() { 0.0 } else { value };
        Self {
            term,
            screens: term.screens(),
            factor,
            shares: shares.iter().copied().map(known).collect(),
            weights: term.weights(shares).into_iter().map(known).collect(),
        }
    }

    /// Each bin's share less the target's.
    pub fn errors(&self, counts: &[Count]) -> Vec<f32> {
        let share = |count: &Count| count[0] as i64 as f32 / count[1] as i64 as f32;
        counts.iter().zip(&self.shares).map(|(count, wanted)| share(count) - wanted).collect()
    }

    /// The weights of the squared errors. A large error counts only in proportion, or a defect
    /// would be cheaper as noise, spread over many patterns that the target lacks.
    fn weights(&self, errors: &[f32]) -> impl Iterator<Item = f32> {
        self.weights.iter().zip(errors).map(|(w, e)| self.factor * w / (1.0 + w * e.abs()))
    }

    /// The energy a pixel.
    pub fn energy(&self, errors: &[f32]) -> f64 {
        let bins = self.weights(errors).zip(errors).filter(|(_, e)| e.abs() > 0.0);
        bins.map(|(w, e)| f64::from(w * e * e)).sum()
    }

    /// The energy as seen by a tile of `cells`, which is to mend its own share of `errors`.
    ///
    /// Each slope also carries a bias, which gains `gain` of it and so pushes on where an error
    /// persists. That is an augmented Lagrangian: it closes errors without freezing the grid.
    pub fn parabolas(
        &self,
        errors: &[f32],
        biases: &mut [f32],
        gain: f32,
        cells: usize,
    ) -> Parabolas {
        let mut curvatures: Vec<_> = self.weights(errors).collect();
        let slope = |((weight, error), bias): ((&mut f32, &f32), &mut f32)| {
            let slope = 2.0 * *weight * error;
            *bias = MEMORY * *bias + gain * slope;
            *weight /= cells as f32;
            slope + *bias
        };
        let slopes = curvatures.iter_mut().zip(errors).zip(biases).map(slope).collect();
        Parabolas { slopes, curvatures }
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
    pub fn planes(&self, grid: &Grid, periodic: bool) -> Vec<Plane> {
        let layers = (0..grid.shape[self.normal]).into_par_iter();
        layers.map(|layer| Plane::of(grid, self.normal, layer, self.phases, periodic)).collect()
    }

    /// Each goal's errors.
    pub fn errors(&self, planes: &[Plane], watch: &Watch) -> Result<Vec<Vec<f32>>> {
        let terms: Vec<_> = self.goals.iter().map(|goal| goal.term).collect();
        let counts = count(&terms, planes, watch)?;
        Ok(self.goals.iter().zip(&counts).map(|(goal, counts)| goal.errors(counts)).collect())
    }

    /// The energy of the terms that reach far, if the grid's edges are hard walls.
    pub fn walled_energy(&self, grid: &Grid, watch: &Watch) -> Result<f64> {
        let goals = self.goals.iter().filter(|goal| !goal.screens);
        let terms: Vec<_> = goals.clone().map(|goal| goal.term).collect();
        let counts = count(&terms, &self.planes(grid, false), watch)?;
        Ok(goals.zip(&counts).map(|(goal, counts)| goal.energy(&goal.errors(counts))).sum())
    }

    /// Whether a change of phase shows in this view.
    #[inline(always)]
    pub fn tells(&self, from: u8, to: u8) -> bool {
        (self.phases >> from ^ self.phases >> to) & 1 == 1
    }
}
