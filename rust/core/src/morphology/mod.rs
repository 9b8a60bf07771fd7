//! The sizes of a grid's phases, of the surfaces between them, and of the lines where three meet.

pub mod boundaries;
pub mod distance;
pub mod thickness;

/// A voxel's sides along z, y and x.
pub type Spacing = [f64; 3];
