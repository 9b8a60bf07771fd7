//! The paper's moves: swaps of a black and a white pixel, random or biased.
//!
//! ```
//! # use edrecon_core::{grid::Grid, paper::swaps::Swaps, random::Stream};
//! // Only the corner has two white neighbours.
//! let swaps = Swaps::new(Grid::parse("001 001 111"));
//! assert_eq!(swaps.propose(true, &mut Stream::new(1, 0)).black, [1, 1]);
//! ```

use crate::grid::{BLACK, Grid, WHITE};
use crate::paper::energy::Swap;
use crate::random::Stream;

/// Where a pixel is in the pools of its colour.
#[derive(Clone, Copy, Default)]
struct Entry {
    colour: u8,
    /// It is in this many, the first ones.
    pools: u8,
    places: [u32; 3],
}

pub struct Swaps {
    pub image: Grid,
    /// For each colour, its pixels with at least 0, 1 and 2 neighbours of the other colour.
    pools: [[Vec<[u32; 2]>; 3]; 2],
    entries: Vec<Entry>,
}

impl Swaps {
    /// The moves on an image that has both colours.
    pub fn new(image: Grid) -> Self {
        let entries = vec![Entry::default(); image.cells.len()];
        let mut swaps = Self { image, pools: Default::default(), entries };
        (0..swaps.image.cells.len()).for_each(|pixel| swaps.sort(pixel));
        swaps
    }

    #[inline(always)]
    pub fn propose(&self, biased: bool, stream: &mut Stream) -> Swap {
        let mut pick = |colour: u8| {
            let [any, border, exposed] = &self.pools[usize::from(colour)];
            let pool = match (biased, exposed.is_empty()) {
                (false, _) => any,
                (true, true) => border,
                (true, false) => exposed,
            };
            let [y, x] = pool[stream.below(pool.len())];
            [y as usize, x as usize]
        };
        Swap { black: pick(BLACK), white: pick(WHITE) }
    }

    pub fn commit(&mut self, swap: Swap) {
        let pixels = [swap.black, swap.white].map(|[y, x]| y * self.image.width() + x);
        self.image.cells.swap(pixels[0], pixels[1]);
        for pixel in pixels {
            self.sort(pixel);
            self.image.neighbours(pixel).for_each(|n| self.sort(n));
        }
    }

    fn sort(&mut self, pixel: usize) {
        let (cells, width, old) = (&self.image.cells, self.image.width(), self.entries[pixel]);
        let unlike = self.image.neighbours(pixel).filter(|&n| cells[n] != cells[pixel]).count();
        let new = Entry { colour: cells[pixel], pools: unlike.min(2) as u8 + 1, ..old };
        let kept = if new.colour == old.colour { new.pools.min(old.pools) } else { 0 };
        for i in usize::from(kept)..old.pools.into() {
            let pool = &mut self.pools[usize::from(old.colour)][i];
            let [y, x] = pool[pool.len() - 1];
            self.entries[y as usize * width + x as usize].places[i] = old.places[i];
            pool.swap_remove(old.places[i] as usize);
        }
        self.entries[pixel] = new;
        for i in usize::from(kept)..new.pools.into() {
            let pool = &mut self.pools[usize::from(new.colour)][i];
            self.entries[pixel].places[i] = pool.len() as u32;
            pool.push([pixel / width, pixel % width].map(|n| n as u32));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn biased_blacks(swaps: &Swaps) -> BTreeSet<[usize; 2]> {
        let mut stream = Stream::new(1, 0);
        let picks = (0..2000).map(|_| swaps.propose(true, &mut stream).black);
        picks.collect()
    }

    #[test]
    fn a_biased_move_picks_corners_and_else_borders() {
        let corner = Swaps::new(Grid::parse("0011 0011 1111 1111"));
        assert_eq!(biased_blacks(&corner), [[1, 1]].into());
        let flat = Swaps::new(Grid::parse("0011 0011 0011 0011"));
        assert_eq!(biased_blacks(&flat), (0..4).map(|y| [y, 1]).collect());
    }

    #[test]
    fn pools_follow_the_swaps() {
        let mut stream = Stream::new(2, 0);
        let mut swaps = Swaps::new(Grid::scattered([1, 7, 9], 30, &mut stream));
        for _ in 0..300 {
            swaps.commit(swaps.propose(false, &mut stream));
        }
        let fresh = Swaps::new(swaps.image.clone());
        assert_eq!(biased_blacks(&swaps), biased_blacks(&fresh));
    }
}
