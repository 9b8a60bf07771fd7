//! The energy a pixel: E = Σ a w e² / (1 + w |e|) over the bins of all terms, where e is the error
//! in a bin's frequency, w the bin's weight and a the term's.

use std::ops::Range;

use rayon::prelude::*;

use super::plane::Plane;
use super::term::{AnyTerm, Count, Quadratic};
use crate::Result;
use crate::grid::Grid;
use crate::runs::Monitor;

/// The rows that are counted as one piece of work.
const STRIP: usize = 256;

/// The counts of each of `terms`, summed over `planes`.
pub fn count(
    terms: &[&dyn AnyTerm],
    planes: &[Plane],
    monitor: &Monitor,
) -> Result<Vec<Vec<Count>>> {
    let strips = |plane: &Plane| (0..plane.height()).step_by(STRIP);
    let strips: Vec<(&Plane, Range<usize>)> = planes
        .iter()
        .flat_map(|plane| strips(plane).map(move |y| (plane, y..plane.height().min(y + STRIP))))
        .collect();
    let portion = strips.len().div_ceil(rayon::current_num_threads());
    let count = |term: &&dyn AnyTerm| {
        let parts = strips.par_chunks(portion).map(|strips| {
            let mut counts = term.blank();
            for (plane, rows) in strips {
                monitor.check()?;
                term.add_counts(plane, rows.clone(), &mut counts);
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
pub struct Target {
    pub term: &'static dyn AnyTerm,
    pub screens: bool,
    factor: f32,
    frequencies: Vec<f32>,
    weights: Vec<f32>,
}

impl Target {
    /// A frequency of NaN leaves its bin free.
    pub fn new(term: &'static dyn AnyTerm, factor: f32, frequencies: &[f32]) -> Self {
        let known = |value: f32| if value.is_nan() { 0.0 } else { value };
        Self {
            term,
            screens: term.screens(),
            factor,
            frequencies: frequencies.iter().copied().map(known).collect(),
            weights: term.weights(frequencies).into_iter().map(known).collect(),
        }
    }

    /// Each bin's frequency less the target's.
    pub fn errors(&self, counts: &[Count]) -> Vec<f32> {
        let frequency = |count: &Count| count[0] as i64 as f32 / count[1] as i64 as f32;
        counts
            .iter()
            .zip(&self.frequencies)
            .map(|(count, wanted)| frequency(count) - wanted)
            .collect()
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

    /// The energy as seen by a tile of `cells`, which is to mend its own part of `errors`.
    ///
    /// Each slope also carries a bias, which gains `gain` of it and so pushes on where an error
    /// persists. That is an augmented Lagrangian: it closes errors without freezing the grid.
    pub fn quadratic(
        &self,
        errors: &[f32],
        biases: &mut [f32],
        [gain, memory]: [f32; 2],
        cells: usize,
    ) -> Quadratic {
        let mut curvatures: Vec<_> = self.weights(errors).collect();
        let slope = |((weight, error), bias): ((&mut f32, &f32), &mut f32)| {
            let slope = 2.0 * *weight * error;
            *bias = memory * *bias + gain * slope;
            *weight /= cells as f32;
            slope + *bias
        };
        let slopes = curvatures.iter_mut().zip(errors).zip(biases).map(slope).collect();
        Quadratic { slopes, curvatures }
    }
}

/// One black and white way to see a grid, and the targets for it.
pub struct View {
    /// The axis across the planes.
    pub normal: usize,
    /// The phases that count as ones, a bit each.
    pub phases: u16,
    pub targets: Vec<Target>,
}

impl View {
    pub fn planes(&self, grid: &Grid, periodic: bool) -> Vec<Plane> {
        let layers = (0..grid.shape[self.normal]).into_par_iter();
        layers.map(|layer| Plane::of(grid, self.normal, layer, self.phases, periodic)).collect()
    }

    /// Each target's errors.
    pub fn errors(&self, planes: &[Plane], monitor: &Monitor) -> Result<Vec<Vec<f32>>> {
        let terms: Vec<_> = self.targets.iter().map(|target| target.term).collect();
        let counts = count(&terms, planes, monitor)?;
        Ok(self.targets.iter().zip(&counts).map(|(target, counts)| target.errors(counts)).collect())
    }

    /// The energy of the terms that reach far, if the grid's edges are hard walls.
    pub fn nonperiodic_energy(&self, grid: &Grid, monitor: &Monitor) -> Result<f64> {
        let targets = self.targets.iter().filter(|target| !target.screens);
        let terms: Vec<_> = targets.clone().map(|target| target.term).collect();
        let counts = count(&terms, &self.planes(grid, false), monitor)?;
        Ok(targets.zip(&counts).map(|(target, counts)| target.energy(&target.errors(counts))).sum())
    }

    /// Whether a change of phase shows in this view.
    #[inline(always)]
    pub fn sees(&self, from: u8, to: u8) -> bool {
        (self.phases >> from ^ self.phases >> to) & 1 == 1
    }
}
