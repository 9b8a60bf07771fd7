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

/// A set of pixels from which one can be drawn.
#[derive(Clone)]
struct Pool {
    members: Vec<[u32; 2]>,
    /// Each pixel's place in `members`.
    places: Vec<Option<u32>>,
    width: usize,
}

impl Pool {
    fn set(&mut self, pixel: usize, member: bool) {
        match (self.places[pixel], member) {
            (None, true) => {
                self.places[pixel] = Some(self.members.len() as u32);
                let place = [pixel / self.width, pixel % self.width];
                self.members.push(place.map(|n| n as u32));
            }
            (Some(place), false) => {
                let [y, x] = self.members[self.members.len() - 1];
                self.places[y as usize * self.width + x as usize] = Some(place);
                self.places[pixel] = None;
                self.members.swap_remove(place as usize);
            }
            _ => {}
        }
    }
}

pub struct Swaps {
    pub image: Grid,
    /// For each colour, its pixels with at least 0, 1 and 2 neighbours of the other colour.
    pools: [[Pool; 3]; 2],
}

impl Swaps {
    /// The moves on an image that has both colours.
    pub fn new(image: Grid) -> Self {
        let empty = Pool {
            members: Vec::new(),
            places: vec![None; image.cells.len()],
            width: image.width(),
        };
        let pools = [(); 2].map(|()| [(); 3].map(|()| empty.clone()));
        let mut swaps = Self { image, pools };
        (0..swaps.image.cells.len()).for_each(|pixel| swaps.sort(pixel));
        swaps
    }

    #[inline(always)]
    pub fn propose(&self, biased: bool, stream: &mut Stream) -> Swap {
        let mut pick = |colour: u8| {
            let [any, border, exposed] = &self.pools[usize::from(colour)];
            let pool = match (biased, exposed.members.is_empty()) {
                (false, _) => any,
                (true, true) => border,
                (true, false) => exposed,
            };
            let [y, x] = pool.members[stream.below(pool.members.len())];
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
        let cells = &self.image.cells;
        let neighbours = self.image.neighbours(pixel);
        let unlike = neighbours.filter(|&n| cells[n] != cells[pixel]).count();
        for (colour, pools) in (0..).zip(&mut self.pools) {
            for (least, pool) in pools.iter_mut().enumerate() {
                pool.set(pixel, cells[pixel] == colour && unlike >= least);
            }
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
