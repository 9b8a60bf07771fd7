//! Terms that are curves over a distance: two-point correlation and the lineal path.
//!
//! They reach far, so they see a grid as planes of bits. A volume is three stacks of those.

pub mod lineal_path;
pub mod plane;
pub mod site;
pub mod two_point;

use crate::grid::{Grid, Region, Shape};
use crate::vector::{LANES, lanes, total, vectorised};
use plane::{DIRECTIONS, Plane, REACH, axes_across};
use site::{Patch, Site};

#[derive(Clone, Copy, Debug)]
pub enum Curve {
    /// Unlike pairs at every offset in a disc.
    Disc,
    /// Unlike pairs along the axes and diagonals.
    Rays,
    LinealPath,
}

impl Curve {
    pub fn bins(self) -> usize {
        match self {
            Self::Disc => two_point::DISC_BINS,
            Self::Rays => DIRECTIONS.len() * REACH,
            Self::LinealPath => 2 * DIRECTIONS.len() * REACH,
        }
    }

    /// Adds the pairs or segments that begin in `plane`.
    pub fn count(self, plane: &Plane, found: &mut [u32], places: &mut [u32]) {
        vectorised!(match self {
            Self::Disc => two_point::count(plane, two_point::disc(), found, places),
            Self::Rays => two_point::count(plane, two_point::rays(), found, places),
            Self::LinealPath => lineal_path::count(plane, found, places),
        });
    }

    /// Calls `change` with the first of some bins, and what a flip of the site does to them.
    #[inline(always)]
    fn flip(self, site: &mut Site, change: impl FnMut(usize, [f32; LANES])) {
        match self {
            Self::Disc => two_point::flip_disc(site, change),
            Self::Rays => two_point::flip_rays(site, change),
            Self::LinealPath => lineal_path::flip(site, change),
        }
    }
}

/// The planes of a tile, kept up to date under flips.
pub struct Sections<'a> {
    curves: &'a [Curve],
    normal: usize,
    patches: Vec<Patch>,
}

impl<'a> Sections<'a> {
    pub fn new(
        grid: &Grid,
        phases: u16,
        region: &Region,
        normal: usize,
        curves: &'a [Curve],
    ) -> Self {
        let planes =
            (!curves.is_empty()).then(|| Plane::across(grid, phases, region, normal, true));
        Self {
            curves,
            normal,
            patches: planes.into_iter().flatten().map(|p| Patch::of(&p)).collect(),
        }
    }

    #[inline(always)]
    fn flip(&self, cell: Shape, mut change: impl FnMut(usize, [f32; LANES])) {
        let Some(patch) = self.patches.get(cell[self.normal]) else { return };
        let (mut site, mut first) = (patch.site(axes_across(self.normal).map(|a| cell[a])), 0);
        for curve in self.curves {
            curve.flip(
                &mut site,
                #[inline(always)]
                |bin, counts| change(first + bin, counts),
            );
            first += curve.bins();
        }
    }

    #[inline(always)]
    pub fn energy_change(&self, cell: Shape, slopes: &[f32], stiffness: &[f32]) -> f32 {
        let mut sums = [0.0; LANES];
        self.flip(
            cell,
            #[inline(always)]
            |first, d| {
                let (s, k) = (&slopes[first..][..LANES], &stiffness[first..][..LANES]);
                sums = lanes(|l| sums[l] + d[l] * (s[l] + 0.5 * d[l] * k[l]));
            },
        );
        total(sums)
    }

    #[inline(always)]
    pub fn commit(&mut self, cell: Shape, slopes: &mut [f32], stiffness: &[f32]) {
        self.flip(
            cell,
            #[inline(always)]
            |first, d| {
                let (s, k) = (&mut slopes[first..][..LANES], &stiffness[first..][..LANES]);
                s.copy_from_slice(&lanes(|l| s[l] + d[l] * k[l]));
            },
        );
        if let Some(patch) = self.patches.get_mut(cell[self.normal]) {
            patch.flip(axes_across(self.normal).map(|axis| cell[axis]));
        }
    }
}
