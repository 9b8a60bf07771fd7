//! Dividing a grid among threads, in a way that does not depend on their number.
//!
//! ```
//! # use edrecon_core::auto::tiling::tiles;
//! // A gap keeps the flips in one tile from those in the next.
//! assert_eq!(tiles([1, 100, 256], 128), [[0..1, 2..100, 2..128], [0..1, 2..100, 130..256]]);
//! ```

use crate::grid::{Region, Shape};

/// The side of a volume's tiles. The halos of smaller ones would outweigh them.
const VOLUME_SIDE: usize = 48;
/// Tiles that even a small grid is given, to keep a few cores busy.
const FEW_TILES: usize = 4;
/// Cells between tiles. Flips this far apart lie in no 3 × 3 pattern together.
const GAP: usize = 2;

/// Boxes that cover `shape`, with this many `parts` along each axis.
pub fn split(shape: Shape, parts: Shape) -> Vec<Region> {
    let count: usize = parts.iter().product();
    let region = |i: usize| {
        let place = [i / (parts[1] * parts[2]), i / parts[2] % parts[1], i % parts[2]];
        [0, 1, 2].map(|a| place[a] * shape[a] / parts[a]..(place[a] + 1) * shape[a] / parts[a])
    };
    (0..count).map(region).collect()
}

/// Tiles of about `side` × `side` cells or more, which cover the grid but for thin gaps.
pub fn tiles(shape: Shape, side: usize) -> Vec<Region> {
    let least = side * side;
    let cells = |side: usize| shape.iter().map(|&n| n.min(side)).product::<usize>();
    let side = (VOLUME_SIDE..least).find(|&side| cells(side) >= least).unwrap_or(least);
    let mut parts = shape.map(|n| ((n + side / 2) / side).max(1));
    // A voxel lies in three planes.
    let pixels = cells(usize::MAX) * if shape[0] > 1 { 3 } else { 1 };
    for axis in (0..3).filter(|&axis| 2 * shape[axis] >= VOLUME_SIDE) {
        let count: usize = parts.iter().product();
        if count < FEW_TILES && parts[axis] == 1 && pixels >= 2 * count * least {
            parts[axis] = 2;
        }
    }
    let shrink = |r: Region| [0, 1, 2].map(|a| r[a].start + GAP.min(shape[a] / 4)..r[a].end);
    split(shape, parts).into_iter().map(shrink).collect()
}
