//! What a term is: a histogram over a plane, and what one flip does to it.

use std::ops::Range;

use super::plane::Plane;
use super::site::Site;
use crate::vector::{LANES, lanes, vectorised};

/// A frequency too small to be told from none: a few pixels of a tile.
pub const RARE: f32 = 2e-4;

/// For one bin, how often it was found, and in how many places it could have been.
pub type Count = [u64; 2];

pub trait Term: Sync {
    /// Whether it is so cheap and so telling that it should be evaluated before the others.
    const SCREENS: bool = false;

    fn bins(&self) -> usize;

    /// Counts the boxes whose top rows are among `rows`.
    fn count(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]);

    /// Enters the changes that flipping the site would make to the counts.
    fn flip(&self, site: &mut Site, changes: &mut impl CountChanges);

    /// The weight of a bin's squared error, given the target's frequencies. By default that of χ².
    fn weight(&self, bin: usize, frequencies: &[f32]) -> f32 {
        1.0 / (frequencies[bin] + RARE)
    }
}

/// Takes the changes to a term's counts.
pub trait CountChanges {
    /// Moves one count from a bin to another.
    fn transfer(&mut self, from: usize, to: usize);

    /// Changes consecutive bins.
    fn enter(&mut self, first: usize, d: [f32; LANES]);
}

/// A term's energy near the present counts: a change d in a bin adds d (slope + d curvature).
#[derive(Clone)]
pub struct Quadratic {
    pub slopes: Vec<f32>,
    pub curvatures: Vec<f32>,
}

struct EnergyChange<'a> {
    slopes: &'a [f32],
    curvatures: &'a [f32],
    single: f32,
    sums: [f32; LANES],
}

impl CountChanges for EnergyChange<'_> {
    #[inline(always)]
    fn transfer(&mut self, from: usize, to: usize) {
        let (s, c) = (self.slopes, self.curvatures);
        self.single += (c[from] - s[from]) + (c[to] + s[to]);
    }

    #[inline(always)]
    fn enter(&mut self, first: usize, d: [f32; LANES]) {
        let (s, c) = (&self.slopes[first..][..LANES], &self.curvatures[first..][..LANES]);
        self.sums = lanes(|i| self.sums[i] + d[i] * (s[i] + d[i] * c[i]));
    }
}

struct Commit<'a> {
    slopes: &'a mut [f32],
    curvatures: &'a [f32],
}

impl CountChanges for Commit<'_> {
    #[inline(always)]
    fn transfer(&mut self, from: usize, to: usize) {
        self.slopes[from] -= 2.0 * self.curvatures[from];
        self.slopes[to] += 2.0 * self.curvatures[to];
    }

    #[inline(always)]
    fn enter(&mut self, first: usize, d: [f32; LANES]) {
        let (s, c) = (&mut self.slopes[first..][..LANES], &self.curvatures[first..][..LANES]);
        let moved = lanes(|i| s[i] + 2.0 * d[i] * c[i]);
        s.copy_from_slice(&moved);
    }
}

/// Any [`Term`], as the annealer uses it.
pub trait AnyTerm: Sync {
    fn screens(&self) -> bool;
    fn blank(&self) -> Vec<Count>;
    fn add_counts(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]);
    fn weights(&self, frequencies: &[f32]) -> Vec<f32>;
    /// Adds a flip's energy change to `sum`. Changes to one bin count as if each came first.
    fn energy_change(&self, site: &mut Site, energy: &Quadratic, sum: &mut [f32; LANES]);
    fn commit(&self, site: &mut Site, energy: &mut Quadratic);
}

impl<T: Term> AnyTerm for T {
    fn screens(&self) -> bool {
        T::SCREENS
    }

    fn blank(&self) -> Vec<Count> {
        vec![[0; 2]; self.bins()]
    }

    fn add_counts(&self, plane: &Plane, rows: Range<usize>, counts: &mut [Count]) {
        vectorised!(self.count(plane, rows, counts));
    }

    fn weights(&self, frequencies: &[f32]) -> Vec<f32> {
        (0..self.bins()).map(|bin| self.weight(bin, frequencies)).collect()
    }

    fn energy_change(&self, site: &mut Site, energy: &Quadratic, sum: &mut [f32; LANES]) {
        vectorised!({
            let (slopes, curvatures) =
                (&energy.slopes[..self.bins()], &energy.curvatures[..self.bins()]);
            let mut change = EnergyChange { slopes, curvatures, single: 0.0, sums: *sum };
            self.flip(site, &mut change);
            *sum = lanes(|i| change.sums[i] + change.single / LANES as f32);
        });
    }

    fn commit(&self, site: &mut Site, energy: &mut Quadratic) {
        vectorised!({
            let (slopes, curvatures) =
                (&mut energy.slopes[..self.bins()], &energy.curvatures[..self.bins()]);
            self.flip(site, &mut Commit { slopes, curvatures });
        });
    }
}
