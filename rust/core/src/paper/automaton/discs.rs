//! Counting the black cells in discs on a periodic grid.
//!
//! ```
//! # use edrecon_core::paper::automaton::discs::disc_area;
//! assert_eq!([1.0, 1.8, 10.0].map(disc_area), [5, 9, 317]); // Gauss's circle problem
//! ```

use crate::grid::{BLACK, Grid, Shape};

/// The half-height of each column of a disc, from the middle one outward.
fn disc(radius: f64) -> Vec<usize> {
    let reach = radius as i32;
    let inside = |y: i32, x: i32| f64::from(y * y + x * x).sqrt() <= radius;
    let columns = (0..=reach).map(|x| (1..=reach).filter(|&y| inside(y, x)).count());
    columns.collect()
}

pub fn disc_area(radius: f64) -> usize {
    4 * disc(radius).iter().sum::<usize>() + 1
}

/// Counts two discs around each cell, from running sums down the columns.
pub struct DiscCounts {
    discs: [Vec<usize>; 2],
    reach: usize,
    /// A row with `reach` wrapped cells at each end, and the sums of such rows.
    line: Vec<u8>,
    running: Vec<u16>,
    counts: [Vec<u16>; 2],
}

impl DiscCounts {
    /// For discs of these radii, the smaller first.
    pub fn new(radii: [f64; 2], [_, height, width]: Shape) -> Self {
        let reach = radii[1] as usize;
        let stride = width + 2 * reach;
        Self {
            discs: radii.map(disc),
            reach,
            line: vec![0; stride],
            running: vec![0; (height + 2 * reach + 2) * stride],
            counts: [(); 2].map(|()| vec![0; height * stride]),
        }
    }

    /// For each row of `image`, the counts in both discs around its cells, and some spare ones.
    #[inline(always)]
    pub fn take(&mut self, image: &Grid) -> impl Iterator<Item = (&[u16], &[u16])> {
        let (height, width, reach) = (image.height(), image.width(), self.reach);
        let stride = self.line.len();
        let rows = image.cells.chunks(width).cycle().skip(height - reach % height);
        for (y, row) in rows.take(height + 2 * reach).enumerate() {
            let (head, rest) = self.line.split_at_mut(reach % width);
            head.copy_from_slice(&row[width - head.len()..]);
            for part in rest.chunks_mut(width) {
                part.copy_from_slice(&row[..part.len()]);
            }
            let (above, here) = self.running[y * stride..].split_at_mut(stride);
            for ((sum, above), &cell) in here.iter_mut().zip(above).zip(&self.line) {
                *sum = above.wrapping_add(u16::from(cell == BLACK));
            }
        }
        for (disc, counts) in self.discs.iter().zip(&mut self.counts) {
            counts.fill(0);
            for (offset, half) in disc.iter().enumerate() {
                let ends = |x: usize| {
                    let sums = |y: usize| &self.running[y * stride + x..];
                    let pairs = sums(reach - half).iter().zip(sums(reach + half + 1));
                    pairs.map(|(top, bottom)| bottom.wrapping_sub(*top))
                };
                // The middle column has no twin.
                let twin = if offset == 0 { 0 } else { u16::MAX };
                let columns = ends(reach - offset).zip(ends(reach + offset));
                for (count, (left, right)) in counts.iter_mut().zip(columns) {
                    *count = count.wrapping_add(left).wrapping_add(right & twin);
                }
            }
        }
        self.counts[0].chunks(stride).zip(self.counts[1].chunks(stride))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn counts_equal_those_of_a_direct_search() {
        // The last discs wrap around the grid several times.
        for (height, width, radii) in [(20, 17, [1.8, 6.2]), (9, 30, [0.5, 1.0]), (3, 4, [5., 9.])]
        {
            let shape = [1, height as usize, width as usize];
            let image = Grid::scattered(shape, shape[1] * shape[2] / 3, &mut Stream::new(1, 0));
            let direct = |y: i32, x: i32, radius: f64| {
                let offsets = (-9..=9).flat_map(|dy| (-9..=9).map(move |dx| (dy, dx)));
                let inside =
                    offsets.filter(|(dy, dx)| f64::from(dy * dy + dx * dx).sqrt() <= radius);
                let pixels = inside.map(|(dy, dx)| {
                    (y + dy).rem_euclid(height) * width + (x + dx).rem_euclid(width)
                });
                pixels.filter(|&pixel| image.cells[pixel as usize] == BLACK).count() as u16
            };
            for ((near, all), y) in DiscCounts::new(radii, shape).take(&image).zip(0..) {
                for x in 0..width {
                    assert_eq!([near[x as usize], all[x as usize]], radii.map(|r| direct(y, x, r)));
                }
            }
        }
    }
}
