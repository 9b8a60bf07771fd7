//! The default method: single flips on histograms, from a coarse grid to the full one.

pub mod curves;
pub mod enlarging;
pub mod objective;
pub mod placements;
pub mod stages;
mod state;
pub mod stencil;
pub mod tile;
mod tile_view;
pub mod tiling;

use crate::grid::Shape;
use enlarging::Chances;
use objective::Target;

/// The annealing of one grid.
pub struct Stage {
    pub shape: Shape,
    /// The cells of each phase.
    pub counts: Vec<usize>,
    /// How its result is enlarged, to start the next stage.
    pub rule: Vec<Chances>,
    pub targets: Vec<Target>,
    /// See [`tile::Contacts`].
    pub contacts: Vec<Vec<f32>>,
    /// One for each loop.
    pub temperatures: Vec<f64>,
    /// Whether the curves too are counted across the edges.
    pub wrap: bool,
    pub schedule: Schedule,
}

/// The numbers of Python's `Schedule` that act here. Their reasons stand there.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub sweeps: usize,
    pub bias_gain: f32,
    pub bias_memory: f32,
    pub interior_step: usize,
    pub rest_above: f32,
    pub rest_rate: f32,
    pub longest_rest: u8,
    pub tile_side: usize,
}

#[cfg(test)]
mod tests;
