//! The conducting voxels of a grid, as a network between its first and last layers.
//!
//! Two voxels h apart are joined by `2 σ₁ σ₂ / (σ₁ + σ₂) / h²`. A face is half a voxel away.
//!
//! ```
//! # use edrecon_core::{conduction::{network::Network, voxels::Voxels}, grid::Grid};
//! let column = Grid { shape: [2, 1, 1], cells: vec![0, 1] };
//! let voxels = Voxels::new(&column, &[1.0, 3.0], [1.0; 3]);
//! assert_eq!((voxels.ground(0), voxels.diagonal(0)), (2.0, 3.5));
//! ```

use rayon::prelude::*;

use super::network::Network;
use super::sum_chunks;
use crate::grid::Grid;

/// A link holds its neighbour's number above that neighbour's phase.
const PHASE_BITS: u32 = 4;
const PHASES: usize = 1 << PHASE_BITS;
/// The phase of a link that leads nowhere.
const NONE: u32 = PHASES as u32 - 1;
/// The axis of each link. Those along x come last, for a sweep has only just set them.
const AXES: [usize; 6] = [0, 0, 1, 1, 2, 2];

pub struct Voxels {
    links: Vec<[u32; 6]>,
    phases: Vec<u8>,
    /// The first node of each layer, and then the number of nodes.
    layers: Vec<usize>,
    /// The nodes that touch neither face.
    inner: std::ops::Range<usize>,
    values: [f64; PHASES],
    /// By own phase, axis and the neighbour's phase.
    conductances: [[[f64; PHASES]; 3]; PHASES],
}

impl Voxels {
    /// A phase past the end of `values` does not conduct. `spacing` is in units of the first.
    pub fn new(grid: &Grid, values: &[f64], spacing: [f64; 3]) -> Self {
        let value = |phase: usize| values.get(phase).copied().unwrap_or(0.0);
        let (steps, mut phases, mut layers) = (grid.steps(), Vec::new(), vec![0]);
        let mut numbers = vec![NONE; grid.cells.len()];
        for (cells, numbers) in grid.cells.chunks(steps[0]).zip(numbers.chunks_mut(steps[0])) {
            for (&phase, number) in cells.iter().zip(numbers) {
                if value(phase.into()) > 0.0 {
                    *number = (phases.len() as u32) << PHASE_BITS | u32::from(phase);
                    phases.push(phase);
                }
            }
            layers.push(phases.len());
        }
        let mut links = Vec::with_capacity(phases.len());
        for (row, cells) in numbers.chunks(grid.width()).enumerate() {
            for (x, &own) in cells.iter().enumerate().filter(|&(_, &own)| own != NONE) {
                let (at, cell) =
                    ([row / grid.height(), row % grid.height(), x], row * steps[1] + x);
                links.push(std::array::from_fn(|link| {
                    let axis = AXES[link];
                    let other = match link % 2 {
                        0 if at[axis] + 1 < grid.shape[axis] => numbers[cell + steps[axis]],
                        1 if at[axis] > 0 => numbers[cell - steps[axis]],
                        _ => NONE,
                    };
                    if other == NONE { own | NONE } else { other }
                }));
            }
        }
        let series = |p, q| 2.0 / (1.0 / value(p) + 1.0 / value(q));
        Self {
            links,
            phases,
            inner: layers[1]..layers[layers.len() - 2],
            layers,
            values: std::array::from_fn(value),
            conductances: std::array::from_fn(|p| {
                spacing.map(|h| std::array::from_fn(|q| series(p, q) / (h * h)))
            }),
        }
    }

    fn value(&self, node: usize) -> f64 {
        self.values[usize::from(self.phases[node])]
    }

    /// The potential if each layer were at one. That is the solution for a laminate.
    pub fn layered(&self) -> Vec<f64> {
        let layers = || self.layers.windows(2).map(|ends| ends[0]..ends[1]);
        let resistances: Vec<f64> =
            layers().map(|nodes| 1.0 / nodes.map(|i| self.value(i)).sum::<f64>()).collect();
        let (total, mut passed) = (resistances.iter().sum::<f64>(), 0.0);
        let mut potential = Vec::with_capacity(self.nodes());
        for (nodes, resistance) in layers().zip(resistances) {
            potential.resize(nodes.end, (passed + resistance / 2.0) / total);
            passed += resistance;
        }
        potential
    }

    /// Sets the current that enters each node, with the first face at 0 and the last at 1, and
    /// returns the power that is dissipated.
    pub fn balance(&self, potential: &[f64], inflow: &mut [f64]) -> f64 {
        sum_chunks(inflow.par_chunks_mut(super::CHUNK), |first, inflow| {
            let mut power = 0.0;
            for (node, inflow) in (first..).zip(inflow) {
                let drop = f64::from(node >= self.inner.end) - potential[node];
                *inflow = self.ground(node) * drop;
                power += *inflow * drop;
                for (other, g) in self.links(node) {
                    let drop = potential[other] - potential[node];
                    *inflow += g * drop;
                    power += g * drop * drop / 2.0;
                }
            }
            power
        })
    }
}

impl Network for Voxels {
    fn nodes(&self) -> usize {
        self.links.len()
    }

    #[inline(always)]
    fn links(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let by_axis = &self.conductances[usize::from(self.phases[node]) % PHASES];
        let links = &self.links[node];
        (0..6).map(move |i| {
            ((links[i] >> PHASE_BITS) as usize, by_axis[AXES[i]][links[i] as usize % PHASES])
        })
    }

    #[inline(always)]
    fn ground(&self, node: usize) -> f64 {
        if self.inner.contains(&node) { 0.0 } else { 2.0 * self.value(node) }
    }
}
