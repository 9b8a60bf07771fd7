//! One view of a tile: what a flip does to its terms.

use super::curves::Sections;
use super::objective::{Quadratic, View};
use super::placements::{Placements, Step};
use super::stencil::Block;
use crate::grid::{Grid, Region, Shape};

pub struct TileView<'a> {
    pub view: &'a View,
    /// Each stencil's first bin, and its placements.
    stencils: Vec<(usize, Placements)>,
    steps: Vec<Step>,
    sections: Sections<'a>,
    /// Those of the curves' bins.
    slopes: Vec<f32>,
    stiffness: &'a [f32],
}

impl<'a> TileView<'a> {
    pub fn new(grid: &Grid, region: &Region, view: &'a View, energy: &'a Quadratic) -> Self {
        let (halo, shape) = (view.span(), region.clone().map(|range| range.len()));
        let (block, mut bins) = (Block::new(grid, view.phases, region, [halo; 2]), 0);
        let stencils = view.stencils.iter().map(|stencil| {
            bins += stencil.bins;
            (bins - stencil.bins, Placements::new(stencil, &block, halo, shape))
        });
        let (stencils, Quadratic { slopes, stiffness }) = (stencils.collect(), energy);
        let step = |(s, k): (&f32, &f32)| Step { enter: 0.5 * k + s, leave: 0.5 * k - s };
        let steps = slopes[..bins].iter().zip(stiffness).map(step).collect();
        let sections = Sections::new(grid, view.phases, region, view.normal, &view.curves);
        Self { view, stencils, steps, sections, slopes: slopes[bins..].to_vec(), stiffness }
    }

    #[inline(always)]
    pub fn energy_change(&self, cell: Shape, from: u8) -> f32 {
        let (colour, first) = (usize::from(self.view.phases >> from & 1), self.steps.len());
        let mut sum = self.sections.energy_change(cell, &self.slopes, &self.stiffness[first..]);
        for (first, placements) in &self.stencils {
            sum += placements.energy_change(cell, colour, &self.steps[*first..]);
        }
        sum
    }

    #[inline(always)]
    pub fn commit(&mut self, cell: Shape, from: u8) {
        let (colour, first) = (usize::from(self.view.phases >> from & 1), self.steps.len());
        self.sections.commit(cell, &mut self.slopes, &self.stiffness[first..]);
        for (first, placements) in &mut self.stencils {
            placements.commit(cell, colour, &mut self.steps[*first..], &self.stiffness[*first..]);
        }
    }
}
