//! Margins for the errors of estimates, learned from the run itself.
//!
//! A test expects an error that is a weighted sum of the swap's [`Doubts`]. Each exact evaluation
//! moves the weights toward the error that it shows, each by its share of the sum.
//!
//! ```
//! # use edrecon_core::paper::energy::screening::Screening;
//! let mut screening = Screening::new(true);
//! screening.begin(1.0, 0.0);
//! let least = screening.least(0, 1e9, Default::default());
//! assert!(!screening.reject(least), "it knows nothing of its errors yet");
//! ```

/// The tests that a swap passes in turn, each on a better estimate.
pub const TESTS: usize = 7;
/// Exact evaluations that are seen before any swap is rejected early.
const TRAINING: u32 = 48;
/// A margin is this many root mean square errors, for their tails are long.
const SAFETY: [f64; TESTS] = [11.0, 8.0, 8.0, 7.5, 7.5, 8.0, 8.0];
/// Less will do while all moves have been random, for fewer of those lie close to the threshold.
const RANDOM_SAFETY: [f64; TESTS] = [11.0, 7.5, 7.5, 7.0, 6.5, 5.5, 5.5];
/// The part of the mean square error that each exact evaluation replaces.
const LEARNING_RATE: f64 = 0.02;
/// The first weights of the [`Doubts`], in their order. Real images give about these.
const FIRST_WEIGHTS: [f64; SOURCES] = [0.1, 0.07, 0.2, 0.1, 0.005, 0.05];
const SOURCES: usize = 6;
/// The part of those weights that each test starts with. The last two have exact sums.
const FIRST_PARTS: [f64; TESTS] = [1.0, 1.0, 1.0, 1.0, 1.0, 0.3, 0.1];
/// A doubt that is seldom raised must not be forgotten: it keeps this part of its first weight.
const LEAST_PART: f64 = 0.05;
/// The first and the least weight of the energy's root. It starts high, and falls in the training.
const LEVEL_WEIGHTS: [f64; 2] = [1e-2, 1e-7];

/// What makes one swap's estimates less sure than another's. Each is an energy.
#[derive(Clone, Copy, Default)]
pub struct Doubts {
    /// How sensitive the two pixels' residuals are to flips near them.
    pub sensitivity: f32,
    /// The same, times the nearness of the flips since the residuals were worked out.
    pub disturbance: f32,
    /// The same, times the nearness of the two pixels to each other.
    pub pairing: f32,
    /// The residuals, times the drift of the slopes that weighed them.
    pub drift: f32,
    /// The sum of the terms that may cancel in the estimate.
    pub size: f32,
    /// The sum of the terms that exact ones have replaced, for these too are interpolated.
    pub replaced: f32,
}

#[derive(Clone, Copy)]
struct Test {
    /// The change in energy that was estimated here for the present swap, and its doubts.
    estimate: f64,
    doubts: [f64; SOURCES],
    level_weight: f64,
    weights: [f64; SOURCES],
    learned: u32,
}

pub struct Screening {
    /// The accepted swaps that a test would have rejected, had it been enforced.
    pub missed: u64,
    /// Whether the moves are random. The first test cannot judge those, and is left out.
    pub random: bool,
    safety: [f64; TESTS],
    enforced: bool,
    tests: [Test; TESTS],
    /// The present swap's threshold, and whether a test has rejected it.
    pub threshold: f64,
    pub rejected: bool,
    /// An error in a descriptor reaches the energy through its distance from the target's: this.
    level: f64,
}

impl Screening {
    pub fn new(enforced: bool) -> Self {
        let test = |i: usize| Test {
            estimate: 0.0,
            doubts: [0.0; SOURCES],
            level_weight: LEVEL_WEIGHTS[0],
            weights: FIRST_WEIGHTS.map(|w| w * FIRST_PARTS[i]),
            learned: 0,
        };
        Self {
            missed: 0,
            random: true,
            safety: RANDOM_SAFETY,
            enforced,
            tests: std::array::from_fn(test),
            threshold: 0.0,
            rejected: false,
            level: 0.0,
        }
    }

    /// Notes whether the next swaps will keep to the phases' borders.
    pub fn expect(&mut self, biased: bool) {
        self.random = !biased;
        if biased {
            self.safety = SAFETY;
        }
    }

    /// Turns to a new swap.
    #[inline(always)]
    pub fn begin(&mut self, energy: f64, threshold: f64) {
        self.level = (energy + threshold).sqrt() + f64::EPSILON;
        (self.threshold, self.rejected) = (threshold, false);
    }

    /// The root mean square error that test `i` expects of the present swap.
    #[inline(always)]
    fn error(&self, i: usize) -> f64 {
        let Test { level_weight, weights, doubts, .. } = &self.tests[i];
        // The first test comes before the doubts are known.
        let doubts = weights.iter().zip(doubts).take(if i == 0 { 0 } else { SOURCES });
        doubts.fold(level_weight * self.level, |sum, (weight, doubt)| sum + weight * doubt)
    }

    /// The least change in energy that is likely, given the `estimate` of test `i`.
    #[inline(always)]
    pub fn least(&mut self, i: usize, estimate: f64, doubts: Doubts) -> f64 {
        let Doubts { sensitivity, disturbance, pairing, drift, size, replaced } = doubts;
        self.tests[i].doubts =
            [sensitivity, disturbance, pairing, drift, size, replaced].map(f64::from);
        self.tests[i].estimate = estimate;
        if self.tests[i].learned < TRAINING {
            return f64::NEG_INFINITY;
        }
        estimate - self.safety[i] * self.error(i)
    }

    /// Whether to reject a swap that changes the energy by at `least` this much.
    #[inline(always)]
    pub fn reject(&mut self, least: f64) -> bool {
        self.rejected |= least > self.threshold;
        self.rejected && self.enforced
    }

    /// Shows the tests the exact `change` in energy.
    pub fn learn(&mut self, change: f64) {
        for i in usize::from(self.random)..TESTS {
            let (expected, test) = (self.error(i), &mut self.tests[i]);
            test.learned = test.learned.saturating_add(1);
            // Only an estimate that is too high does harm, but one too low is some warning.
            let over = (test.estimate - change) / expected;
            let surprise = over.max(-over / 2.0).powi(2) - 1.0;
            // The first evaluations weigh more, so that the first weights are soon forgotten.
            let rate = (3.0 / f64::from(test.learned)).clamp(LEARNING_RATE, 0.5);
            let growth = ((1.0 + rate * surprise).sqrt() - 1.0) / expected;
            let grow = |weight: f64, doubt: f64| weight * (1.0 + growth * weight * doubt);
            test.level_weight = grow(test.level_weight, self.level).max(LEVEL_WEIGHTS[1]);
            for j in 0..SOURCES {
                test.weights[j] = grow(test.weights[j], test.doubts[j])
                    .max(LEAST_PART * FIRST_PARTS[i] * FIRST_WEIGHTS[j]);
            }
        }
    }
}
