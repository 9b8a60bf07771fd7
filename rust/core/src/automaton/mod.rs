//! Young's activator-inhibitor automaton, extended by an environment ε (Eqs. 2.1 to 2.3).

pub mod fit;

use crate::Result;
use crate::grid::{BLACK, Grid, Shape, WHITE};
use crate::random::Stream;
use crate::runs::Watch;
use crate::vector::vectorised;

/// The widest disc whose cells can be counted in 16 bits.
pub const MAX_RADIUS: f64 = 128.0;

#[derive(Clone, Copy, Debug)]
pub struct Automaton {
    pub r1: f64,
    pub r2: f64,
    pub w1: f64,
    pub w2: f64,
    pub epsilon: f64,
    pub n_init: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Still,
    /// Two states take turns. Symmetric weights allow no longer cycle.
    Cycle,
    /// The limit on steps came first.
    Unfinished,
}

pub struct Growth {
    pub image: Grid,
    /// Δn⁺ and Δn⁻ at each step.
    pub changes: Vec<[usize; 2]>,
    pub end: End,
}

/// The half-width of each row of a disc, from the top.
fn disc(radius: f64) -> Vec<usize> {
    let reach = radius as i32;
    let inside = |y: i32, x: i32| f64::from(y * y + x * x).sqrt() <= radius;
    let rows = (-reach..=reach).map(|y| (1..=reach).filter(|&x| inside(y, x)).count());
    rows.collect()
}

fn disc_area(radius: f64) -> usize {
    disc(radius).iter().map(|half| 2 * half + 1).sum()
}

/// Counts the black cells in discs on a periodic grid, from running sums along its rows.
struct Census {
    discs: [Vec<usize>; 2],
    reach: usize,
    running: Vec<u16>,
    counts: [Vec<u16>; 2],
}

impl Census {
    fn new(automaton: &Automaton, [_, height, width]: Shape) -> Self {
        let reach = automaton.r2 as usize;
        Self {
            discs: [disc(automaton.r1), disc(automaton.r2)],
            reach,
            running: vec![0; height * (width + 2 * reach + 1)],
            counts: [(); 2].map(|()| vec![0; height * width]),
        }
    }

    /// For each cell, the black cells within R₁ and within R₂.
    #[inline(always)]
    fn take(&mut self, image: &Grid) -> impl Iterator<Item = (&u16, &u16)> {
        let (height, width, reach) = (image.height(), image.width(), self.reach);
        let stride = width + 2 * reach + 1;
        for (row, sums) in image.cells.chunks(width).zip(self.running.chunks_mut(stride)) {
            let wrapped = row.iter().cycle().skip(width - reach % width);
            let mut run = 0_u16;
            for (sum, &cell) in sums[1..].iter_mut().zip(wrapped) {
                run = run.wrapping_add(u16::from(cell == BLACK));
                *sum = run;
            }
        }
        for (disc, counts) in self.discs.iter().zip(&mut self.counts) {
            counts.fill(0);
            for (y, counts) in counts.chunks_mut(width).enumerate() {
                let top = y + height - disc.len() / 2 % height;
                for (i, half) in disc.iter().enumerate() {
                    let sums = &self.running[(top + i) % height * stride..];
                    let ends = sums[reach - half..].iter().zip(&sums[reach + half + 1..]);
                    for (count, (left, right)) in counts.iter_mut().zip(ends) {
                        *count += right.wrapping_sub(*left);
                    }
                }
            }
        }
        self.counts[0].iter().zip(&self.counts[1])
    }
}

impl Automaton {
    /// W − ε, and exactly 0 where only rounding keeps the two apart.
    #[inline(always)]
    fn excess(&self, (&near, &all): (&u16, &u16)) -> f64 {
        let (activation, inhibition) = (self.w1 * f64::from(near), self.w2 * f64::from(all - near));
        let excess = activation + inhibition - self.epsilon;
        let tied = excess.abs() <= 1e-12 * (activation - inhibition);
        if tied { 0.0 } else { excess }
    }

    /// Scatters `n_init` black cells, and evolves them.
    pub fn grow(
        &self,
        shape: Shape,
        limit: usize,
        stream: &mut Stream,
        watch: &Watch,
    ) -> Result<Growth> {
        self.evolve(Grid::scattered(shape, self.n_init, stream), limit, watch)
    }

    /// Updates all cells at once, until the pattern repeats or `limit` steps are done.
    pub fn evolve(&self, mut image: Grid, limit: usize, watch: &Watch) -> Result<Growth> {
        let mut census = Census::new(self, image.shape);
        let (mut earlier, mut changes) = (image.cells.clone(), Vec::new());
        let mut end = End::Unfinished;
        while end == End::Unfinished && changes.len() < limit {
            watch.check()?;
            let (mut born, mut died, mut new) = (0_u32, 0_u32, 0_u8);
            vectorised(
                #[inline(always)]
                || {
                    let cells = earlier.iter_mut().zip(&image.cells);
                    for ((earlier, &cell), counts) in cells.zip(census.take(&image)) {
                        let excess = self.excess(counts);
                        let next = u8::from(excess < 0.0) | (u8::from(excess <= 0.0) & cell);
                        born += u32::from(next < cell);
                        died += u32::from(next > cell);
                        new |= next ^ std::mem::replace(earlier, next);
                    }
                },
            );
            std::mem::swap(&mut earlier, &mut image.cells);
            changes.push([born as usize, died as usize]);
            if born + died == 0 {
                end = End::Still;
            } else if new == 0 {
                end = End::Cycle;
            }
        }
        Ok(Growth { image, changes, end })
    }

    /// Brings `image` to exactly `blacks` black cells, by flipping those whose W is nearest to ε.
    pub fn trim(&self, image: &mut Grid, blacks: usize, stream: &mut Stream) {
        let found = image.count(BLACK);
        let (spare, sign) = if found > blacks { (BLACK, 1.0) } else { (WHITE, -1.0) };
        let flips = found.abs_diff(blacks);
        if flips == 0 {
            return;
        }
        let mut census = Census::new(self, image.shape);
        let cells = census.take(image).enumerate();
        let mut candidates: Vec<_> = cells
            .filter(|&(i, _)| image.cells[i] == spare)
            .map(|(i, counts)| (sign * self.excess(counts), stream.uniform(), i))
            .collect();
        candidates.select_nth_unstable_by(flips - 1, |a, b| {
            a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))
        });
        for &(_, _, i) in &candidates[..flips] {
            image.cells[i] ^= 1;
        }
    }
}
