//! The areas of interfaces, and the lengths of triple lines.
//!
//! Counting the voxels' faces gives `|n₁| + |n₂| + |n₃|` for a unit of area with the normal n. So a
//! face across axis a is weighted by `|nₐ|`, and the sum is `n² = 1` at any tilt. The normal comes
//! from the numbers of faces nearby. Edges make a line in the same way, by its tangent; they have
//! signs, so that the line's zigzags cancel.
//!
//! ```
//! # use edrecon_core::{grid::Grid, morphology::boundaries::areas, runs::Monitor};
//! let found = areas(&Grid::parse("000 222"), [1.0, 1.0, 2.0], &Monitor::default()).unwrap();
//! assert_eq!(found, [(0b101, 6.0)]);
//! ```

use super::Spacing;
use crate::Result;
use crate::grid::{Grid, Shape};
use crate::runs::Monitor;

/// Some phases, one bit each.
pub type Phases = u16;
const SETS: usize = 1 << 12;
/// After this many faces or edges every second is weighed, after as many again every third…
const WEIGHED: usize = 1 << 14;
/// The σ of the Gaussian windows, in voxels. Narrower ones see the steps of a smooth shape, and
/// wider ones round off small shapes.
const FACE_WIDTH: f64 = 1.25;
const EDGE_WIDTH: f64 = 1.5;
/// A window ends at this many σ.
const REACH: f64 = 2.5;

/// The area between each pair of phases that touch.
pub fn areas(grid: &Grid, spacing: Spacing, monitor: &Monitor) -> Result<Vec<(Phases, f64)>> {
    let [z, y, x] = spacing;
    measure::<Face>(grid, [y * x, z * x, z * y], find_widths(FACE_WIDTH, spacing), monitor)
}

/// The length of line at which each set of three or four phases meets.
pub fn lengths(grid: &Grid, spacing: Spacing, monitor: &Monitor) -> Result<Vec<(Phases, f64)>> {
    // In an image each edge is a point, and its window holds no other.
    let width = if grid.shape[0] == 1 { f64::EPSILON } else { EDGE_WIDTH };
    measure::<Edge>(grid, spacing, find_widths(width, spacing), monitor)
}

/// Oblong voxels make longer terraces along their short sides, where the window must be wider.
fn find_widths(width: f64, spacing: Spacing) -> [f64; 3] {
    let longest = spacing.into_iter().fold(0.0, f64::max);
    spacing.map(|side| width * (longest / side).sqrt().min(2.0))
}

trait Element {
    const PHASES: u32;
    /// How far past its voxel an element of this axis lies, in half voxels.
    fn shift(axis: usize) -> Shape;
    /// The phases that meet at an element, and its sign. A boundary has at least `PHASES`.
    fn at(cells: &[u8], cell: usize, steps: [usize; 3], axis: usize) -> (Phases, f64);
}

struct Face;

impl Element for Face {
    const PHASES: u32 = 2;

    #[inline(always)]
    fn shift(axis: usize) -> Shape {
        [0, 1, 2].map(|a| usize::from(a == axis))
    }

    #[inline(always)]
    fn at(cells: &[u8], cell: usize, steps: [usize; 3], axis: usize) -> (Phases, f64) {
        (1 << cells[cell] | 1 << cells[cell + steps[axis]], 1.0)
    }
}

struct Edge;

impl Element for Edge {
    const PHASES: u32 = 3;

    #[inline(always)]
    fn shift(axis: usize) -> Shape {
        [0, 1, 2].map(|a| usize::from(a != axis))
    }

    #[inline(always)]
    fn at(cells: &[u8], cell: usize, steps: [usize; 3], axis: usize) -> (Phases, f64) {
        let (u, v) = (steps[(axis + 1) % 3], steps[(axis + 2) % 3]);
        let ring = [cells[cell], cells[cell + u], cells[cell + u + v], cells[cell + v]];
        // A phase on both ends of a diagonal parts the other two.
        if ring[0] == ring[2] || ring[1] == ring[3] {
            return (0, 1.0);
        }
        let phases = ring.iter().fold(0, |set: Phases, phase| set | 1 << phase);
        let turn: i32 = (0..4).map(|i| ring[(i + 1) % 4].cmp(&ring[i]) as i32).sum();
        (phases, if turn < 0 { -1.0 } else { 1.0 })
    }
}

/// An element near another: its voxel's offset, and its weight.
type Neighbour = ([isize; 3], f64);

/// The elements of one `axis` around an element of its `own`.
fn window<E: Element>([own, axis]: [usize; 2], shape: Shape, widths: [f64; 3]) -> Vec<Neighbour> {
    let span = |a: usize| {
        let most = ((REACH * widths[a]).ceil() as isize).min(shape[a] as isize - 1);
        -most..=most
    };
    let offsets = span(0).flat_map(|z| span(1).flat_map(move |y| span(2).map(move |x| [z, y, x])));
    let weigh = |offset: [isize; 3]| {
        let shift = |a: usize| (E::shift(axis)[a] as f64 - E::shift(own)[a] as f64) / 2.0;
        let square: f64 = (0..3).map(|a| ((offset[a] as f64 + shift(a)) / widths[a]).powi(2)).sum();
        let weight = libm::exp(-square / 2.0);
        (square <= REACH * REACH).then_some((offset, weight))
    };
    offsets.filter_map(weigh).collect()
}

/// Sums the elements, which have `sizes` along the three axes, each times its direction cosine.
fn measure<E: Element>(
    grid: &Grid,
    sizes: [f64; 3],
    widths: [f64; 3],
    monitor: &Monitor,
) -> Result<Vec<(Phases, f64)>> {
    let (cells, steps) = (&grid.cells[..], grid.steps());
    let windows =
        [0, 1, 2].map(|own| [0, 1, 2].map(|axis| window::<E>([own, axis], grid.shape, widths)));
    let ends = [0, 1, 2].map(|axis| [0, 1, 2].map(|a| grid.shape[a] - E::shift(axis)[a]));
    let cosine = |at: Shape, own: usize, phases: Phases| {
        let mut sums = [0.0; 3];
        for (axis, window) in windows[own].iter().enumerate() {
            let (ends, mut sum) = (ends[axis], 0.0);
            for &(offset, weight) in window {
                let [z, y, x] = [0, 1, 2].map(|a| at[a].wrapping_add_signed(offset[a]));
                if z < ends[0] && y < ends[1] && x < ends[2] {
                    let (met, sign) = E::at(cells, z * steps[0] + y * steps[1] + x, steps, axis);
                    sum += f64::from(i32::from(met == phases)) * sign * weight * sizes[axis];
                }
            }
            sums[axis] = sum;
        }
        sums[own] / sums.iter().map(|sum| sum * sum).sum::<f64>().sqrt().max(f64::MIN_POSITIVE)
    };
    // For each set of phases and axis: the last weight, and how many more elements take it.
    let (mut totals, mut last, mut met) = (vec![0.0; SETS], vec![[(0.0, 0); 3]; SETS], 0);
    for row in 0..cells.len() / grid.width() {
        monitor.check()?;
        let (z, y) = (row / grid.height(), row % grid.height());
        for axis in (0..3).filter(|&axis| z < ends[axis][0] && y < ends[axis][1]) {
            for x in 0..ends[axis][2] {
                let (phases, sign) = E::at(cells, row * steps[1] + x, steps, axis);
                // Each step takes one phase away, which is quicker than counting them.
                if (1..E::PHASES).fold(phases, |set, _| set & set.wrapping_sub(1)) == 0 {
                    continue;
                }
                let (weight, left) = &mut last[usize::from(phases)][axis];
                if *left == 0 {
                    (*weight, *left) = (sign * cosine([z, y, x], axis, phases), 1 + met / WEIGHED);
                }
                totals[usize::from(phases)] += *weight * sizes[axis];
                (*left, met) = (*left - 1, met + 1);
            }
        }
    }
    Ok((0..).zip(totals).filter(|&(_, total)| total > 0.0).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disc_has_the_perimeter_of_a_circle() {
        let inside = |i: usize| ((i / 64) as f64 - 31.3).hypot((i % 64) as f64 - 31.6) < 25.0;
        let disc =
            Grid { shape: [1, 64, 64], cells: (0..4096).map(|i| inside(i).into()).collect() };
        let perimeter = areas(&disc, [1.0; 3], &Monitor::default()).unwrap()[0].1;
        assert!((perimeter / (50.0 * std::f64::consts::PI) - 1.0).abs() < 0.02, "{perimeter}");
    }
}
