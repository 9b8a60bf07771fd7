//! Independent runs on threads, with progress and cancellation.
//!
//! ```
//! # use edrecon_core::{Result, runs::execute};
//! let mut sum = 0;
//! execute(4, 2, |index, _| Ok(index * index), |_, finished| -> Result<()> {
//!     sum += finished.map_or(0, |(_, square)| square);
//!     Ok(())
//! })
//! .unwrap();
//! assert_eq!(sum, 14);
//! ```

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use crate::{Error, Result};

/// The longest that the observer goes without a call.
const PATIENCE: Duration = Duration::from_millis(50);
const TICKS_PER_RUN: f64 = 4_294_967_296.0;

/// What running work shares with its observer.
#[derive(Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    ticks: AtomicU64,
}

impl Monitor {
    /// Fails once the work is to stop. Call it every few milliseconds.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    /// Reports that a further `fraction` of one run is done.
    pub fn advance(&self, fraction: f64) {
        let ticks = (fraction * TICKS_PER_RUN) as u64;
        self.ticks.fetch_add(ticks, Relaxed);
    }
}

/// Calls `work` for each index below `count`, in order, on a pool of `threads`.
///
/// The calling thread hands `observe` the progress, in runs, and each result as it is ready. An
/// error from either side stops the work.
pub fn execute<T: Send, E: From<Error>>(
    count: usize,
    threads: usize,
    work: impl Fn(usize, &Monitor) -> Result<T> + Sync,
    mut observe: impl FnMut(f64, Option<(usize, T)>) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    // The global pool would hang in a forked process.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| Error::Threads(error.to_string()))?;
    let (monitor, next, work) = (&Monitor::default(), &AtomicUsize::new(0), &work);
    pool.in_place_scope(|scope| {
        // Bounded, so that results cannot pile up behind a slow observer.
        let (sender, receiver) = sync_channel(threads);
        // One loop a thread. A thread that finds no run left helps with the parts of the others.
        scope.spawn_broadcast(move |_, _| {
            loop {
                let index = next.fetch_add(1, Relaxed);
                if index >= count || sender.send((index, work(index, monitor))).is_err() {
                    break;
                }
            }
        });
        let mut relay = || loop {
            let finished = match receiver.recv_timeout(PATIENCE) {
                Ok((index, result)) => Some((index, result?)),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            };
            observe(monitor.ticks.load(Relaxed) as f64 / TICKS_PER_RUN, finished)?;
        };
        let outcome = relay();
        monitor.cancelled.store(true, Relaxed);
        outcome
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_run_is_delivered_once() {
        let mut seen = Vec::new();
        let observe = |_, finished| -> Result<()> {
            seen.extend(finished);
            Ok(())
        };
        execute(20, 3, |index, _| Ok(index * index), observe).unwrap();
        seen.sort_unstable();
        assert_eq!(seen, (0..20).map(|i| (i, i * i)).collect::<Vec<_>>());
    }

    #[test]
    fn an_error_in_the_observer_stops_endless_work() {
        let endless = |_, monitor: &Monitor| -> Result<()> {
            loop {
                monitor.check()?;
            }
        };
        let outcome = execute(5, 2, endless, |_, _| Err(Error::Invalid(String::new())));
        assert!(matches!(outcome, Err(Error::Invalid(_))));
    }
}
