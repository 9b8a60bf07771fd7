//! Simulated annealing.

pub mod loops;
pub mod stages;
pub mod swaps;
mod tile;

use crate::random::Stream;

/// The Metropolis rule (Eq. 3.4), drawn before the move is priced: the move is accepted if it
/// changes the energy by at most this much.
#[inline(always)]
pub fn threshold(temperature: f64, stream: &mut Stream) -> f64 {
    -temperature * f64::from(libm::logf(stream.uniform() as f32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acceptance_follows_boltzmann() {
        let mut stream = Stream::new(3, 0);
        for change in [0.0, 0.1, 0.5, 2.0] {
            let trials = (0..100_000).filter(|_| change <= threshold(0.5, &mut stream));
            let share = trials.count() as f64 / 1e5;
            assert!((share - f64::exp(-change / 0.5)).abs() < 0.005);
        }
    }
}
