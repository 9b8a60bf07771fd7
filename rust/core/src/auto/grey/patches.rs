//! Square patches of a grey grid, as the coefficients of their discrete cosine transform.
//!
//! ```
//! # use edrecon_core::auto::grey::patches::*;
//! // The transform keeps the sum of squares, and a flat patch has one coefficient.
//! let found = Cosines::default().forward(&[1.0; AREA]);
//! assert!((found[0] - 8.0).abs() < 1e-5 && found[1..].iter().all(|c| c.abs() < 1e-5));
//! ```

use crate::auto::curves::plane::axes_across;
use crate::grid::Shape;
use crate::random::Stream;
use crate::vector::{LANES, lanes};

pub const SIDE: usize = LANES;
pub const AREA: usize = SIDE * SIDE;

/// Greys, or their coefficients, row by row.
pub type Patch = [f32; AREA];

/// The orthonormal basis, and its transpose.
pub struct Cosines([Patch; 2]);

impl Default for Cosines {
    fn default() -> Self {
        let cosine = |wave: usize, at: usize| {
            let norm = if wave == 0 { 1.0 } else { 2.0 } / SIDE as f32;
            let turn = (wave * (2 * at + 1)) as f32 / (2 * SIDE) as f32;
            norm.sqrt() * libm::cosf(std::f32::consts::PI * turn)
        };
        let basis: Patch = std::array::from_fn(|i| cosine(i / SIDE, i % SIDE));
        Self([basis, std::array::from_fn(|i| basis[i % SIDE * SIDE + i / SIDE])])
    }
}

impl Cosines {
    #[inline(always)]
    pub fn forward(&self, greys: &Patch) -> Patch {
        product(&product(&self.0[0], greys), &self.0[1])
    }

    #[inline(always)]
    pub fn inverse(&self, coefficients: &Patch) -> Patch {
        product(&product(&self.0[1], coefficients), &self.0[0])
    }
}

#[inline(always)]
fn product(a: &Patch, b: &Patch) -> Patch {
    let mut found = [0.0; AREA];
    for y in 0..SIDE {
        let mut row = [0.0; SIDE];
        for i in 0..SIDE {
            row = lanes(|x| row[x] + a[y * SIDE + i] * b[i * SIDE + x]);
        }
        found[y * SIDE..][..SIDE].copy_from_slice(&row);
    }
    found
}

/// Overlapping patches that cover a periodic grid, in the planes across one axis.
pub struct Lattice {
    /// Where each plane begins, and each patch's rows and columns within it.
    planes: Vec<usize>,
    rows: Vec<[usize; SIDE]>,
    columns: Vec<[usize; SIDE]>,
}

impl Lattice {
    /// One patch in every `stride` cells along both axes, from a random origin.
    pub fn new(shape: Shape, normal: usize, stride: usize, stream: &mut Stream) -> Self {
        let steps = [shape[1] * shape[2], shape[2], 1];
        let [rows, columns] = axes_across(normal).map(|axis| {
            let (length, origin) = (shape[axis], stream.below(shape[axis]));
            let line = |first: usize| lanes(|i| (origin + first + i) % length * steps[axis]);
            (0..length).step_by(stride).map(line).collect()
        });
        Self { planes: (0..shape[normal]).map(|i| i * steps[normal]).collect(), rows, columns }
    }

    pub fn patches(&self) -> usize {
        self.planes.len() * self.rows.len() * self.columns.len()
    }

    /// Where the cells of a patch lie.
    #[inline(always)]
    pub fn cells(&self, patch: usize) -> [usize; AREA] {
        let (line, columns) =
            (patch / self.columns.len(), self.columns[patch % self.columns.len()]);
        let (plane, rows) =
            (self.planes[line / self.rows.len()], self.rows[line % self.rows.len()]);
        let mut cells = [0; AREA];
        for i in 0..AREA {
            cells[i] = plane + rows[i / SIDE] + columns[i % SIDE];
        }
        cells
    }
}
