//! One random stream a run. The sampling is our own, so that no upgrade changes a seed's image.
//!
//! ```
//! # use edrecon_core::random::Stream;
//! let first = |number| Stream::new(7, number).below(1 << 30);
//! assert!(first(0) == first(0) && first(0) != first(1));
//! ```

use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

#[derive(Clone)]
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// The stream that depends on `seed` and `number` alone.
    pub fn new(seed: u64, number: u64) -> Self {
        let mixed = SplitMix64::seed_from_u64(seed).next_u64();
        Self(Xoshiro256PlusPlus::seed_from_u64(mixed ^ number))
    }

    /// An independent stream, for a part of the work that may run elsewhere.
    #[must_use]
    pub fn split(&mut self) -> Self {
        Self::new(self.0.next_u64(), 0)
    }

    /// An integer in `0..n`.
    #[inline(always)]
    pub fn below(&mut self, n: usize) -> usize {
        ((u128::from(self.0.next_u64()) * n as u128) >> 64) as usize
    }

    /// A number in (0, 1].
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) + 1) as f64 / (1_u64 << 53) as f64
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for i in (1..items.len()).rev() {
            items.swap(i, self.below(i + 1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_uniform() {
        let (mut stream, mut seen) = (Stream::new(1, 0), [0.0_f64; 10]);
        (0..100_000).for_each(|_| seen[stream.below(10)] += 1.0);
        let chi_square: f64 = seen.iter().map(|n| (n - 1e4).powi(2) / 1e4).sum();
        assert!(chi_square < 27.9, "beyond p = 0.001: {chi_square}");
    }
}
