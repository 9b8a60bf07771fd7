//! Margins for the errors of estimates, learned from the accepted swaps of the run itself.
//!
//! ```
//! # use edrecon_core::paper::energy::screening::Screening;
//! let mut screening = Screening::new(1, true);
//! screening.begin(1.0, 0.0);
//! assert!(!screening.reject(1e9), "it knows nothing of its errors yet");
//! ```

/// Accepted swaps that are seen before any is rejected early.
const TRAINING: u64 = 64;
/// What is left of a peak after each accepted swap.
const MEMORY: f64 = 0.998;
/// How far past the peak an excess must lie.
const SAFETY: f64 = 2.25;

#[derive(Clone, Copy, Default)]
struct Test {
    /// The change in energy that was estimated here for the present swap.
    estimate: f64,
    /// The greatest error of late.
    peak: f64,
}

/// The tests that a swap passes in turn, each on a better estimate. One rejects it if its estimate
/// exceeds the threshold by far more than it has erred for any swap accepted lately.
#[derive(Default)]
pub struct Screening {
    /// The accepted swaps that a test would have rejected, had it been enforced.
    pub missed: u64,
    enforced: bool,
    all: Vec<Test>,
    learned: u64,
    /// The present swap's threshold, the unit of its errors, and how it has fared.
    threshold: f64,
    unit: f64,
    passed: usize,
    rejected: bool,
}

impl Screening {
    pub fn new(count: usize, enforced: bool) -> Self {
        Self { enforced, all: vec![Test::default(); count], ..Self::default() }
    }

    /// Turns to a new swap.
    #[inline(always)]
    pub fn begin(&mut self, energy: f64, threshold: f64) {
        // An error in a descriptor reaches the energy through its distance from the target's.
        self.unit = (energy + threshold).sqrt() + f64::MIN_POSITIVE;
        (self.threshold, self.passed, self.rejected) = (threshold, 0, false);
    }

    /// Whether the next test rejects the swap on this `estimate`.
    #[inline(always)]
    pub fn reject(&mut self, estimate: f64) -> bool {
        let test = &mut self.all[self.passed];
        test.estimate = estimate;
        self.passed += 1;
        let beyond = estimate - self.threshold > SAFETY * test.peak * self.unit;
        self.rejected |= beyond && self.learned >= TRAINING;
        self.rejected && self.enforced
    }

    /// Learns from the `exact` change of an accepted swap, if enforced tests would have seen it.
    pub fn learn(&mut self, exact: f64) {
        if self.rejected {
            self.missed += 1;
            return;
        }
        for test in &mut self.all {
            test.peak = ((test.estimate - exact).abs() / self.unit).max(MEMORY * test.peak);
        }
        self.learned += 1;
    }
}
