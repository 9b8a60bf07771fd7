//! The clusters that can carry something along the first axis.
//!
//! Between two faces, a cluster must touch both. In a pattern that tiles it must join its own copy
//! in a later tile. Touching both faces is not enough for that.
//!
//! ```
//! # use edrecon_core::{grid::Grid, spanning::Spanning};
//! let stair = Grid::parse("1000 1110 0010").swapped(1);
//! assert_eq!(Spanning::new(&stair, |phase| phase == 1, false).seeds.len(), 1);
//! assert!(Spanning::new(&stair, |phase| phase == 1, true).seeds.is_empty());
//! ```

use std::ops::Range;

use crate::grid::Grid;

/// The faces that a cluster touches. One that winds round the tile counts as touching both.
const FIRST: u8 = 1;
const LAST: u8 = 2;
const BOTH: u8 = FIRST | LAST;

pub struct Spanning {
    /// 1 in the clusters that span, and 0 elsewhere.
    pub kept: Grid,
    /// One cell of each of them, in rising order.
    pub seeds: Vec<usize>,
}

impl Spanning {
    /// Cells are joined by their faces, if their phases are `inside`.
    pub fn new(grid: &Grid, inside: impl Fn(u8) -> bool, periodic: bool) -> Self {
        Self::touching(BOTH, grid, inside, periodic)
    }

    /// The same between two faces, but with the dead ends that start at the first.
    pub fn with_dead_ends(grid: &Grid, inside: impl Fn(u8) -> bool) -> Self {
        Self::touching(FIRST, grid, inside, false)
    }

    fn touching(faces: u8, grid: &Grid, inside: impl Fn(u8) -> bool, periodic: bool) -> Self {
        let [depth, height, width] = grid.shape;
        let (mut runs, mut starts) = (Vec::<Range<u32>>::new(), vec![0]);
        for row in grid.cells.chunks(width) {
            let mut x = 0;
            while let Some(gap) = row[x..].iter().position(|&phase| inside(phase)) {
                let start = x + gap;
                x = start + row[start..].iter().take_while(|&&phase| inside(phase)).count();
                runs.push(start as u32..x as u32);
            }
            starts.push(runs.len());
        }
        let runs_of = |row: usize| starts[row]..starts[row + 1];
        let mut forest = Forest::new(runs.len());
        if !periodic {
            forest.faces[..starts[height]].fill(FIRST);
            forest.faces[starts[(depth - 1) * height]..].iter_mut().for_each(|face| *face |= LAST);
        }
        for row in 0..depth * height {
            let (z, y, own) = (row / height, row % height, runs_of(row));
            let mut join_row = |other: usize, tiles: i32| {
                let (mut i, Range { start: mut j, end }) = (own.start, runs_of(other));
                while i < own.end && j < end {
                    if runs[i].start < runs[j].end && runs[j].start < runs[i].end {
                        forest.join(i, j, tiles);
                    }
                    *(if runs[i].end < runs[j].end { &mut i } else { &mut j }) += 1;
                }
            };
            if periodic || y > 0 {
                join_row(z * height + (y + height - 1) % height, 0);
            }
            if periodic || z > 0 {
                join_row((z + depth - 1) % depth * height + y, i32::from(z == 0));
            }
            if let [first, .., last] = &runs[own.clone()]
                && periodic
                && (first.start, last.end) == (0, width as u32)
            {
                forest.join(own.start, own.end - 1, 0);
            }
        }
        let (mut cells, mut seeds) = (vec![0; grid.cells.len()], Vec::new());
        for (row, cells) in cells.chunks_mut(width).enumerate() {
            for run in runs_of(row) {
                let (root, _) = forest.find(run);
                if forest.faces[root] & faces == faces {
                    let (start, end) = (runs[run].start as usize, runs[run].end as usize);
                    cells[start..end].fill(1);
                    seeds.extend((root == run).then_some(row * width + start));
                }
            }
        }
        Self { kept: Grid { shape: grid.shape, cells }, seeds }
    }
}

/// Union–find, which also knows how many tiles each member lies beyond its parent.
struct Forest {
    parents: Vec<(u32, i32)>,
    faces: Vec<u8>,
}

impl Forest {
    fn new(count: usize) -> Self {
        Self { parents: (0..count as u32).map(|i| (i, 0)).collect(), faces: vec![0; count] }
    }

    fn find(&mut self, mut member: usize) -> (usize, i32) {
        let mut total = 0;
        loop {
            let (parent, tiles) = self.parents[member];
            if parent as usize == member {
                return (member, total);
            }
            let (grandparent, more) = self.parents[parent as usize];
            self.parents[member] = (grandparent, tiles + more);
            (member, total) = (grandparent as usize, total + tiles + more);
        }
    }

    /// Joins `a`, which lies so many `tiles` beyond `b`, to it.
    fn join(&mut self, a: usize, b: usize, tiles: i32) {
        let ((a, a_tiles), (b, b_tiles)) = (self.find(a), self.find(b));
        let beyond = tiles + b_tiles - a_tiles;
        if a != b {
            let (root, child, beyond) = if b < a { (b, a, beyond) } else { (a, b, -beyond) };
            self.parents[child] = (root as u32, beyond);
            self.faces[root] |= self.faces[child];
        } else if beyond != 0 {
            self.faces[a] = BOTH;
        }
    }
}
