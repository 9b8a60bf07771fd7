//! An image or a volume of phases.
//!
//! ```
//! # use edrecon_core::grid::Grid;
//! assert_eq!(Grid::parse("011 000").rolled([0, 1, 1]), Grid::parse("000 110"));
//! ```

use rayon::prelude::*;

use crate::random::Stream;

pub const BLACK: u8 = 0;
pub const WHITE: u8 = 1;

/// Extents along z, y and x. An image has one layer.
pub type Shape = [usize; 3];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    pub shape: Shape,
    /// Phase indices, with x running fastest.
    pub cells: Vec<u8>,
}

impl Grid {
    /// An image written as rows of digits, with spaces between them.
    pub fn parse(rows: &str) -> Self {
        let cells: Vec<_> = rows.bytes().filter_map(|digit| digit.checked_sub(b'0')).collect();
        let height = rows.split(' ').count();
        Self { shape: [1, height, cells.len() / height], cells }
    }

    /// `counts[p]` cells of each phase p, in random places.
    pub fn random(shape: Shape, counts: &[usize], stream: &mut Stream) -> Self {
        let phases = counts.iter().zip(0..).map(|(&n, phase)| vec![phase; n]);
        let mut cells: Vec<u8> = phases.flatten().collect();
        stream.shuffle(&mut cells);
        Self { shape, cells }
    }

    /// A two-phase grid with `blacks` black cells in random places.
    pub fn scattered(shape: Shape, blacks: usize, stream: &mut Stream) -> Self {
        let whites = shape.iter().product::<usize>() - blacks;
        Self::random(shape, &[blacks, whites], stream)
    }

    pub fn height(&self) -> usize {
        self.shape[1]
    }

    pub fn width(&self) -> usize {
        self.shape[2]
    }

    /// The distance in `cells` between neighbours along each axis.
    pub fn steps(&self) -> [usize; 3] {
        [self.height() * self.width(), self.width(), 1]
    }

    /// A grid of `shape` that takes each cell from the layer, row and column that `source` names
    /// for its own, given the axis.
    #[must_use]
    pub fn resampled(&self, shape: Shape, source: impl Fn(usize, usize) -> usize) -> Self {
        let offsets = |axis: usize| -> Vec<_> {
            (0..shape[axis]).map(|i| source(axis, i) * self.steps()[axis]).collect()
        };
        let [layers, rows, columns] = [0, 1, 2].map(offsets);
        let mut cells = vec![0; shape.iter().product()];
        cells.par_chunks_mut(shape[2]).enumerate().with_min_len(256).for_each(|(i, row)| {
            let from = &self.cells[layers[i / shape[1]] + rows[i % shape[1]]..];
            row.iter_mut().zip(&columns).for_each(|(cell, &x)| *cell = from[x]);
        });
        Self { shape, cells }
    }

    /// The same periodic pattern, seen from `origin`.
    #[must_use]
    pub fn rolled(&self, origin: Shape) -> Self {
        self.resampled(self.shape, |axis, i| (i + origin[axis]) % self.shape[axis])
    }

    /// The side of the largest window that fits an image.
    pub fn side(&self) -> usize {
        self.height().min(self.width())
    }

    pub fn count(&self, phase: u8) -> usize {
        self.cells.iter().map(|&c| usize::from(c == phase)).sum()
    }

    /// The 4-neighbours of a pixel in an image with hard walls.
    pub fn neighbours(&self, pixel: usize) -> impl Iterator<Item = usize> + use<> {
        let (width, x) = (self.width(), pixel % self.width());
        let sides = [
            (x > 0).then(|| pixel - 1),
            (x + 1 < width).then_some(pixel + 1),
            pixel.checked_sub(width),
            (pixel + width < self.cells.len()).then_some(pixel + width),
        ];
        sides.into_iter().flatten()
    }
}
