//! What both methods share of simulated annealing: acceptance with probability min(1, e^(−ΔE/T)).
//!
//! ```
//! # use edrecon_core::{metropolis::threshold, random::Stream};
//! // At zero temperature nothing goes uphill.
//! assert_eq!(threshold(0.0, &mut Stream::new(1, 0)), 0.0);
//! ```

use crate::grid::Grid;
use crate::random::Stream;

/// One temperature loop, as it went.
pub struct Loop {
    pub temperature: f64,
    pub biased: bool,
    pub steps: u64,
    pub accepted: u64,
    pub energy: f64,
}

/// A run, as Python's `Result` describes it.
pub struct Run {
    pub start: Grid,
    pub image: Grid,
    pub energy: f64,
    pub loops: Vec<Loop>,
    pub trace: Vec<f64>,
    pub missed: u64,
}

/// The Metropolis rule (Eq. 3.4), drawn before the energy change is known: a proposal is accepted
/// if it changes the energy by at most this much.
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
            let fraction = trials.count() as f64 / 1e5;
            assert!((fraction - f64::exp(-change / 0.5)).abs() < 0.005);
        }
    }
}
