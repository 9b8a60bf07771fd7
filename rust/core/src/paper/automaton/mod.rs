//! Young's activator-inhibitor automaton, extended by an environment ε (Eqs. 2.1 to 2.3).
//! A cell turns black if `w1 n1 + w2 n2 > ε`, with n1 and n2 the black cells in its disc and ring.
//!
//! ```
//! # use edrecon_core::{paper::automaton::*, random::Stream, runs::Monitor};
//! let paper = Automaton { r1: 1.8, r2: 6.2, w1: 1.0, w2: -0.068, epsilon: -0.127, n_init: 493 };
//! let grown = paper.grow([1, 100, 100], 99, &mut Stream::new(1, 0), &Monitor::default()).unwrap();
//! assert!(grown.end == End::Still && grown.image.count(0).abs_diff(5926) < 150);
//! ```

pub mod discs;
pub mod fit;
pub mod morphology;
pub mod start;

use crate::Result;
use crate::grid::{BLACK, Grid, Shape, WHITE};
use crate::random::Stream;
use crate::runs::Monitor;
use crate::vector::vectorised;
use discs::DiscCounts;

/// The widest disc whose cells can be counted in 16 bits.
pub const MAX_RADIUS: f64 = 128.0;
/// Steps after which a pattern has its form, even if a few cells still change.
const STEPS: usize = 20;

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
    /// Two states take turns. With symmetric weights, every cycle is of two.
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

impl Automaton {
    /// W − ε, and exactly 0 where only rounding keeps the two apart.
    #[inline(always)]
    fn excess(&self, near: u16, all: u16) -> f64 {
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
        monitor: &Monitor,
    ) -> Result<Growth> {
        self.evolve(Grid::scattered(shape, self.n_init, stream), limit, monitor)
    }

    /// Updates all cells at once, until the pattern repeats or `limit` steps are done.
    pub fn evolve(&self, mut image: Grid, limit: usize, monitor: &Monitor) -> Result<Growth> {
        let mut disc_counts = DiscCounts::new([self.r1, self.r2], image.shape);
        let (mut earlier, mut changes) = (image.cells.clone(), Vec::new());
        let (mut next, mut end) = (earlier.clone(), End::Unfinished);
        while end == End::Unfinished && changes.len() < limit {
            monitor.check()?;
            let [born, died] = vectorised!(self.step(&image, &mut disc_counts, &mut next));
            changes.push([born, died]);
            if born + died == 0 {
                end = End::Still;
            } else if next == earlier {
                end = End::Cycle;
            }
            std::mem::swap(&mut earlier, &mut image.cells);
            std::mem::swap(&mut image.cells, &mut next);
        }
        Ok(Growth { image, changes, end })
    }

    /// Writes the state after `image` to `next`, and returns Δn⁺ and Δn⁻.
    #[inline(always)]
    fn step(&self, image: &Grid, disc_counts: &mut DiscCounts, next: &mut [u8]) -> [usize; 2] {
        let rows = next.chunks_mut(image.width()).zip(image.cells.chunks(image.width()));
        for ((next, row), (near, all)) in rows.zip(disc_counts.take(image)) {
            for ((next, &cell), (&near, &all)) in next.iter_mut().zip(row).zip(near.iter().zip(all))
            {
                let excess = self.excess(near, all);
                *next = u8::from(excess < 0.0) | (u8::from(excess <= 0.0) & cell);
            }
        }
        let (mut born, mut died) = (0_u32, 0_u32);
        for (next, cell) in next.iter().zip(&image.cells) {
            born += u32::from(*next < *cell);
            died += u32::from(*next > *cell);
        }
        [born as usize, died as usize]
    }

    /// Brings `image` to exactly `blacks` black cells, by flipping those whose W is nearest to ε.
    pub fn trim(&self, image: &mut Grid, blacks: usize, stream: &mut Stream) {
        let found = image.count(BLACK);
        let (spare, sign) = if found > blacks { (BLACK, 1.0) } else { (WHITE, -1.0) };
        let flips = found.abs_diff(blacks);
        if flips == 0 {
            return;
        }
        let mut disc_counts = DiscCounts::new([self.r1, self.r2], image.shape);
        let mut candidates = Vec::with_capacity(image.cells.len());
        for (y, (near, all)) in disc_counts.take(image).enumerate() {
            for (x, pixel) in (y * image.width()..).take(image.width()).enumerate() {
                if image.cells[pixel] == spare {
                    candidates.push((sign * self.excess(near[x], all[x]), stream.uniform(), pixel));
                }
            }
        }
        candidates.select_nth_unstable_by(flips - 1, |a, b| {
            a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))
        });
        for &(_, _, i) in &candidates[..flips] {
            image.cells[i] ^= 1;
        }
    }
}
