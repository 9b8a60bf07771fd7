//! An image or a volume of phases.
//!
//! ```
//! # use edrecon_core::grid::Grid;
//! assert_eq!(Grid::parse("011 000").rolled([0, 1, 1]), Grid::parse("000 110"));
//! ```

use std::ops::Range;

use crate::random::Stream;

pub const BLACK: u8 = 0;
pub const WHITE: u8 = 1;
/// A cell of no known phase. Its low five bits name no phase either.
pub const UNKNOWN: u8 = u8::MAX;

/// Extents along z, y and x. An image has one layer.
pub type Shape = [usize; 3];
pub type Region = [Range<usize>; 3];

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

    pub fn whole(&self) -> Region {
        self.shape.map(|n| 0..n)
    }

    /// The cells in `region`, and as far before and after it as `halo` says. Past the edges the
    /// pattern goes on if `wrap`, and else is [`UNKNOWN`].
    #[must_use]
    pub fn around(&self, region: &Region, [before, after]: [Shape; 2], wrap: bool) -> Self {
        let shape = [0, 1, 2].map(|a| before[a] + region[a].len() + after[a]);
        let source = |axis: usize, i: usize| {
            let (at, n) = (
                (region[axis].start + i) as isize - before[axis] as isize,
                self.shape[axis] as isize,
            );
            ((0..n).contains(&at).then_some(at).or_else(|| wrap.then(|| at.rem_euclid(n))))
                .map(|at| at as usize)
        };
        let mut cells = vec![UNKNOWN; shape.iter().product()];
        for (z, layer) in cells.chunks_mut(shape[1] * shape[2]).enumerate() {
            for (y, row) in layer.chunks_mut(shape[2]).enumerate() {
                let Some((z, y)) = source(0, z).zip(source(1, y)) else { continue };
                let from = &self.cells[(z * self.height() + y) * self.width()..][..self.width()];
                let mut x = 0;
                while x < row.len() {
                    let run = source(2, x).map_or(&[UNKNOWN][..], |first| &from[first..]);
                    let length = run.len().min(row.len() - x);
                    row[x..][..length].copy_from_slice(&run[..length]);
                    x += length;
                }
            }
        }
        Self { shape, cells }
    }

    /// The same cells, with the first axis in the place of `axis` and the other way round.
    #[must_use]
    pub fn swapped(&self, axis: usize) -> Self {
        let (mut shape, mut steps) = (self.shape, self.steps());
        shape.swap(0, axis);
        steps.swap(0, axis);
        let mut cells = Vec::with_capacity(self.cells.len());
        for (z, y) in (0..shape[0]).flat_map(|z| (0..shape[1]).map(move |y| (z, y))) {
            let row = self.cells[z * steps[0] + y * steps[1]..].iter().step_by(steps[2]);
            cells.extend(row.take(shape[2]));
        }
        Self { shape, cells }
    }

    /// Puts `piece` in the place of `region`.
    pub fn paste(&mut self, [layers, rows, columns]: &Region, piece: &Self) {
        let steps = self.steps();
        let starts =
            layers.clone().flat_map(|z| rows.clone().map(move |y| z * steps[0] + y * steps[1]));
        for (start, row) in starts.zip(piece.cells.chunks(columns.len())) {
            self.cells[start..][columns.clone()].copy_from_slice(row);
        }
    }

    /// The same periodic pattern, seen from `origin`.
    #[must_use]
    pub fn rolled(&self, origin: Shape) -> Self {
        self.around(&[0, 1, 2].map(|a| origin[a]..origin[a] + self.shape[a]), [[0; 3]; 2], true)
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
