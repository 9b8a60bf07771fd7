//! Margins for the errors of estimates, learned from the exact evaluations of the run itself.
//!
//! ```
//! # use edrecon_core::paper::energy::screening::Screening;
//! let mut screening = Screening::new(true);
//! screening.begin(1.0, 0.0);
//! assert!(!screening.reject(0, 1e9, 0.0), "it knows nothing of its errors yet");
//! ```

/// Exact evaluations that are seen before any swap is rejected early.
const TRAINING: u64 = 48;
/// For each test, how far past its peak an excess must lie. The last is the boldest, for only the
/// exact sum comes after it.
const SAFETY: [f64; 4] = [2.5, 2.5, 2.5, 1.75];
/// For each test, what is left of its peak after an exact evaluation.
const MEMORY: [f64; 4] = [0.993, 0.993, 0.993, 0.99];

#[derive(Clone, Copy, Default)]
struct Test {
    /// The change in energy that was estimated here for the present swap, and its uncertainty.
    estimate: f64,
    uncertainty: f64,
    /// The greatest error of late, beyond the uncertainty.
    peak: f64,
}

/// The tests that a swap passes in turn, each on a better estimate. One rejects it if its estimate
/// exceeds the threshold by far more than it has erred lately.
#[derive(Default)]
pub struct Screening {
    /// The accepted swaps that a test would have rejected, had it been enforced.
    pub missed: u64,
    enforced: bool,
    all: [Test; SAFETY.len()],
    learned: u64,
    /// The present swap's threshold, the unit of its errors, and how it has fared.
    threshold: f64,
    unit: f64,
    rejected: bool,
}

impl Screening {
    pub fn new(enforced: bool) -> Self {
        Self { enforced, ..Self::default() }
    }

    /// Turns to a new swap.
    #[inline(always)]
    pub fn begin(&mut self, energy: f64, threshold: f64) {
        // An error in a descriptor reaches the energy through its distance from the target's.
        self.unit = (energy + threshold).sqrt() + f64::MIN_POSITIVE;
        (self.threshold, self.rejected) = (threshold, false);
    }

    /// Whether test `i` rejects the swap on this `estimate`.
    #[inline(always)]
    pub fn reject(&mut self, i: usize, estimate: f64, uncertainty: f64) -> bool {
        let test = &mut self.all[i];
        (test.estimate, test.uncertainty) = (estimate, uncertainty);
        let margin = uncertainty + SAFETY[i] * test.peak * self.unit;
        self.rejected |= estimate - self.threshold > margin && self.learned >= TRAINING;
        self.rejected && self.enforced
    }

    /// Learns from a swap's `exact` change if enforced tests would have let it through, and says
    /// whether they would.
    pub fn learn(&mut self, exact: f64) -> bool {
        if self.rejected {
            self.missed += u64::from(exact <= self.threshold);
            return false;
        }
        for (i, test) in self.all.iter_mut().enumerate() {
            // Only an estimate that is too high does harm, but one too low is some warning.
            let over = test.estimate - exact;
            let error = over.max(-over / 2.0) - test.uncertainty;
            test.peak = (error / self.unit).max(MEMORY[i] * test.peak);
        }
        self.learned += 1;
        true
    }
}
