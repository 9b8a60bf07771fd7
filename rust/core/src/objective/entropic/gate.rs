//! Margins for the errors of estimates, learned from the accepted swaps of the run itself.

/// Accepted swaps that the gates see before they reject any.
const TRAINING: u64 = 64;
/// What is left of a peak after each accepted swap.
const MEMORY: f64 = 0.998;
/// How far past the peak an excess must lie.
const SAFETY: f64 = 2.25;

#[derive(Clone, Copy, Default)]
struct Gate {
    /// The change in energy that was forecast here for the present swap.
    forecast: f64,
    /// The greatest error of late.
    peak: f64,
}

/// The gates that a swap passes in turn, each with a better forecast. One shuts if its forecast
/// exceeds the threshold by far more than it has erred for any swap accepted lately.
#[derive(Default)]
pub struct Gates {
    /// The accepted swaps that a gate would have rejected, had it been enforced.
    pub missed: u64,
    enforced: bool,
    all: Vec<Gate>,
    learned: u64,
    /// The present swap's threshold, the unit of its errors, and how it has fared.
    threshold: f64,
    unit: f64,
    passed: usize,
    hopeless: bool,
}

impl Gates {
    pub fn new(count: usize, enforced: bool) -> Self {
        Self { enforced, all: vec![Gate::default(); count], ..Self::default() }
    }

    /// Turns to a new swap.
    #[inline(always)]
    pub fn begin(&mut self, energy: f64, threshold: f64) {
        // An error in a descriptor reaches the energy through its distance from the target's.
        self.unit = (energy + threshold).sqrt() + f64::MIN_POSITIVE;
        (self.threshold, self.passed, self.hopeless) = (threshold, 0, false);
    }

    /// Whether the next gate rejects the swap on this `forecast`.
    #[inline(always)]
    pub fn reject(&mut self, forecast: f64) -> bool {
        let gate = &mut self.all[self.passed];
        gate.forecast = forecast;
        self.passed += 1;
        let beyond = forecast - self.threshold > SAFETY * gate.peak * self.unit;
        self.hopeless |= beyond && self.learned >= TRAINING;
        self.hopeless && self.enforced
    }

    /// Learns from the `exact` change of an accepted swap, if enforced gates would have seen it.
    pub fn learn(&mut self, exact: f64) {
        if self.hopeless {
            self.missed += 1;
            return;
        }
        for gate in &mut self.all {
            gate.peak = ((gate.forecast - exact).abs() / self.unit).max(MEMORY * gate.peak);
        }
        self.learned += 1;
    }
}
