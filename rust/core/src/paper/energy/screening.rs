//! Margins for the errors of estimates, learned from the run itself.
//!
//! ```
//! # use edrecon_core::paper::energy::screening::Screening;
//! let mut screening = Screening::new(true);
//! screening.begin(1.0, 0.0);
//! let least = screening.least(0, 1e9, 0.0);
//! assert!(!screening.reject(least), "it knows nothing of its errors yet");
//! ```

/// The tests that a swap passes in turn, each on a better estimate.
pub const TESTS: usize = 6;
/// Exact evaluations that are seen before any swap is rejected early.
const TRAINING: u64 = 48;
/// A margin is this many times the greatest error of late. It is wider where the next test is
/// cheap, and for the first part of the knots, which lacks the residuals of all other scales.
const SAFETY: [f64; TESTS] = [2.25, 2.5, 2.5, 2.0, 3.0, 2.0];
/// What is left of that error after each swap that is learned from.
const MEMORY: f64 = 0.997;
/// The same among specks, whose errors are rare and large.
const LONG_MEMORY: f64 = 0.9993;

#[derive(Clone, Copy, Default)]
struct Test {
    /// The change in energy that was estimated here for the present swap, and its uncertainty.
    estimate: f64,
    uncertainty: f64,
    /// The greatest error of late, beyond the uncertainty.
    peak: f64,
}

#[derive(Default)]
pub struct Screening {
    /// The accepted swaps that a test would have rejected, had it been enforced.
    pub missed: u64,
    /// Whether random moves will leave lone pixels in windows of the other phase.
    pub specks: bool,
    enforced: bool,
    tests: [Test; TESTS],
    learned: u64,
    /// The present swap's threshold, the unit of its errors, and whether a test has rejected it.
    pub threshold: f64,
    unit: f64,
    pub rejected: bool,
}

impl Screening {
    pub fn new(enforced: bool) -> Self {
        Self { enforced, ..Self::default() }
    }

    /// Turns to a new swap.
    #[inline(always)]
    pub fn begin(&mut self, energy: f64, threshold: f64) {
        // An error in a descriptor reaches the energy through its distance from the target's. In a
        // long memory it must fade faster than that, for the swaps that pass get smaller too.
        let level = energy + threshold;
        self.unit = if self.specks { level } else { level.sqrt() } + f64::MIN_POSITIVE;
        (self.threshold, self.rejected) = (threshold, false);
    }

    /// The least change in energy that is likely, given the `estimate` of test `i`.
    #[inline(always)]
    pub fn least(&mut self, i: usize, estimate: f64, uncertainty: f64) -> f64 {
        let test = &mut self.tests[i];
        (test.estimate, test.uncertainty) = (estimate, uncertainty);
        let margin = uncertainty + SAFETY[i] * test.peak * self.unit;
        if self.learned < TRAINING { f64::NEG_INFINITY } else { estimate - margin }
    }

    /// Whether to reject a swap that changes the energy by at `least` this much.
    #[inline(always)]
    pub fn reject(&mut self, least: f64) -> bool {
        self.rejected |= least > self.threshold;
        self.rejected && self.enforced
    }

    /// Shows the first `tests` a better value of the change in energy.
    pub fn learn(&mut self, tests: usize, change: f64) {
        let memory = if self.specks { LONG_MEMORY } else { MEMORY };
        for test in &mut self.tests[..tests] {
            // Only an estimate that is too high does harm, but one too low is some warning.
            let over = test.estimate - change;
            let error = over.max(-over / 2.0) - test.uncertainty;
            test.peak = (error / self.unit).max(memory * test.peak);
        }
        self.learned += 1;
    }
}
