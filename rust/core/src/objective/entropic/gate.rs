//! A limit learned from the accepted moves, so that no constant depends on the image.

/// Accepted moves that a gate sees before it rejects any.
const TRAINING: u32 = 64;
/// What is left of the peak after each accepted move.
const MEMORY: f64 = 0.995;
/// How far past the peak a score must lie.
const SAFETY: f64 = 5.0;

/// Shuts out scores far above those of the moves accepted lately.
#[derive(Clone, Copy, Default)]
pub struct Gate {
    peak: f64,
    seen: u32,
}

impl Gate {
    #[inline(always)]
    pub fn shuts_out(&self, score: f64) -> bool {
        self.seen >= TRAINING && score > SAFETY * self.peak
    }

    pub fn learn(&mut self, score: f64) {
        self.peak = score.abs().max(MEMORY * self.peak);
        self.seen = self.seen.saturating_add(1);
    }
}
