//! The default method: single flips on histograms, from a coarse grid to the full one.

pub mod objective;
pub mod plane;
pub mod site;
pub mod stages;
pub mod term;
pub mod terms;
pub mod tile;

/// The numbers of Python's `Schedule` that act here. Their reasons stand there.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub sweeps: usize,
    pub bias_gain: f32,
    pub bias_memory: f32,
    pub interior_step: usize,
    pub screening_margin: f64,
    pub tile_cells: usize,
    pub cuts: usize,
}

#[cfg(test)]
mod tests;
