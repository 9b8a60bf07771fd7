//! Where current flows in a volume, and so where a flip would change how it conducts.
//!
//! The conductance is the dissipated power `Σ g (Δφ)²`, and its derivative by a voxel's
//! conductivity goes with that voxel's own power.
//!
//! ```
//! # use edrecon_core::{auto::currents::*, grid::Grid, runs::Monitor};
//! // A plate along z and y, which fills half of the volume.
//! let plate = Grid { shape: [8; 3], cells: (0..512).map(|i| u8::from(i % 8 < 4)).collect() };
//! let probe = Probe { phase: 1, leak: 0.0, side: 8, viscous: false };
//! let [along, across] = [0, 2].map(|axis| probe.solve(&plate, axis, &Monitor::default()).unwrap());
//! assert!((along.conductivity - 0.5).abs() < 1e-6 && across.conductivity == 0.0);
//! assert!(along.sensitivity.cells[2] > 0 && along.sensitivity.cells[6] == 0);
//! ```

use rayon::prelude::*;

use super::poiseuille;
use super::tiling::split;
use crate::Result;
use crate::conduction::multigrid::Solver;
use crate::conduction::network::Network;
use crate::conduction::voxels::Voxels;
use crate::grid::{Grid, Region};
use crate::runs::Monitor;
use crate::spanning::Spanning;
use crate::vector::vectorised;

/// Steps of multigrid. They leave an error of about 1%, which the target's figure has too.
const STEPS: usize = 4;
/// A voxel with this many times the mean power has half the greatest sensitivity. Unbounded, the
/// few voxels in a bottleneck would rule.
const HALF_SENSITIVITY: f32 = 8.0;

/// How a phase's conduction is measured.
#[derive(Clone, Copy)]
pub struct Probe {
    pub phase: u8,
    /// The conductivity of the other phases. With a little, gaps that nearly connect show too.
    pub leak: f64,
    /// About that of the blocks that are solved.
    pub side: usize,
    /// Whether a voxel conducts as [`poiseuille`] flow does, which measures the permeability.
    pub viscous: bool,
}

pub struct Currents {
    /// The mean over the blocks.
    pub conductivity: f32,
    /// How much power is dissipated around each voxel, from 0 to 255.
    pub sensitivity: Grid,
}

impl Probe {
    pub fn blocks(&self, grid: &Grid) -> Vec<Region> {
        split(grid.shape, grid.shape.map(|n| ((n + self.side / 2) / self.side).max(1)))
    }

    /// Each block's conductivities. `in_turn`, it has one axis alone, and NaN for the others.
    pub fn survey(&self, grid: &Grid, in_turn: bool, monitor: &Monitor) -> Result<Vec<[f32; 3]>> {
        let solve = |(i, block): (usize, &Region)| {
            let mut found = [f32::NAN; 3];
            for axis in (0..3).filter(|&axis| !in_turn || axis == i % 3) {
                let solved = self.solve_block(grid, block, axis, monitor)?;
                found[axis] = solved.map_or(0.0, |solved| solved.conductivity);
            }
            Ok(found)
        };
        self.blocks(grid).par_iter().enumerate().map(solve).collect()
    }

    pub fn solve(&self, grid: &Grid, axis: usize, monitor: &Monitor) -> Result<Currents> {
        let blocks = self.blocks(grid);
        let solve = |block: &Region| {
            let solved = self.solve_block(grid, block, axis, monitor)?;
            Ok(solved.map(|one| (one.conductivity, one.sensitivity().swapped(axis))))
        };
        let solved: Vec<_> = blocks.par_iter().map(solve).collect::<Result<_>>()?;
        let mut sensitivity = Grid { shape: grid.shape, cells: vec![0; grid.cells.len()] };
        let mut sum = 0.0;
        for (block, solved) in blocks.iter().zip(solved) {
            if let Some((conductivity, piece)) = solved {
                sensitivity.paste(block, &piece);
                sum += conductivity;
            }
        }
        Ok(Currents { conductivity: sum / blocks.len() as f32, sensitivity })
    }

    /// Returns nothing if no current crosses the block.
    fn solve_block(
        &self,
        grid: &Grid,
        block: &Region,
        axis: usize,
        monitor: &Monitor,
    ) -> Result<Option<Solved>> {
        let mut block = grid.around(block, [[0; 3]; 2], true).swapped(axis);
        let (depth, area) = (block.shape[0], block.steps()[0]);
        if self.leak > 0.0 {
            block.cells.iter_mut().for_each(|cell| *cell = u8::from(*cell == self.phase));
        } else {
            block = Spanning::with_dead_ends(&block, |phase| phase == self.phase).kept;
            if !block.cells[(depth - 1) * area..].contains(&1) {
                return Ok(None);
            }
        }
        let mut values = vec![self.leak, 1.0];
        if self.viscous {
            poiseuille::classify(&mut block);
            let classes = poiseuille::values();
            values = [self.leak * classes[1]].into_iter().chain(classes).collect();
        }
        let voxels = Voxels::new(&block, &values, [1.0; 3]);
        let guess = voxels.layered();
        let mut solver = Solver::new(voxels, guess, monitor)?;
        let mut power = solver.network.balance(&solver.potential, &mut solver.residual);
        for step in 0..STEPS {
            power -= solver.step(step == 0, monitor)?;
        }
        let conductivity = power as f32 * depth as f32 / area as f32;
        Ok(Some(Solved { conductivity, block, values, solver }))
    }
}

/// A block whose first axis is that of the current.
struct Solved {
    conductivity: f32,
    /// Its cells are indices of `values`.
    block: Grid,
    values: Vec<f64>,
    solver: Solver<Voxels>,
}

impl Solved {
    fn sensitivity(&self) -> Grid {
        let Self { block, values, solver: Solver { network, potential, .. }, .. } = self;
        let dissipated = |node: usize| {
            let drop = |other: usize| potential[other] - potential[node];
            network.links(node).map(|(j, g)| g * drop(j) * drop(j) / 2.0).sum::<f64>() as f32
        };
        let by_node: Vec<_> = (0..potential.len()).into_par_iter().map(dissipated).collect();
        // With a layer of zeros before and after.
        let (n, steps, mut total) = (block.cells.len(), block.steps(), 0.0);
        let mut powers = vec![0.0; n + 2 * steps[0]];
        for (cell, found) in network.cells(block).zip(by_node) {
            // A wall holds a flow back by the square of the speed beside it.
            let power = found * values[usize::from(block.cells[cell].max(1))] as f32;
            powers[steps[0] + cell] = power;
            total += f64::from(power);
        }
        // A voxel beside a current would carry some of it.
        let half = 8.0 * HALF_SENSITIVITY * total as f32 / n as f32;
        let (own, mut cells) = (&powers[steps[0]..][..n], vec![0; n]);
        let [z, y, x] = steps.map(|s| [steps[0] + s, steps[0] - s].map(|at| &powers[at..][..n]));
        vectorised!(for i in 0..n {
            let beside = (z[0][i] + z[1][i]) + (y[0][i] + y[1][i]) + (x[0][i] + x[1][i]);
            let around = 2.0 * own[i] + beside;
            cells[i] = (255.0 * around / (around + half)) as u8;
        });
        Grid { shape: block.shape, cells }
    }
}
