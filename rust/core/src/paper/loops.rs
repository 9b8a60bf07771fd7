//! The paper's temperature loops: swaps are proposed, and accepted by the Metropolis rule.
//!
//! ```
//! # use edrecon_core::{entropy::Target, grid::Grid, paper::loops::*, random::Stream, runs::*};
//! let (monitor, stream) = (&Monitor::default(), &mut Stream::new(1, 0));
//! let target = Target::new(&Grid::parse("0011 0011 1100 1100"), monitor).unwrap();
//! let loops = vec![PlannedLoop { temperature: 0.0, biased: false, steps: 99, whole_steps: 99 }];
//! let quench = Scenario { loops, switch_below: 0.0, tolerance: 0.0, shortcut: true };
//! let run = anneal(&target, Grid::parse("0101 1010 0101 1010"), &quench, stream, monitor).unwrap();
//! assert!(run.trace.is_sorted_by(|a, b| a + 1e-12 >= *b) && run.energy < run.trace[0]);
//! ```

use super::swaps::Swaps;
use crate::Result;
use crate::entropy::Target;
use crate::grid::Grid;
use crate::metropolis::{Loop, Run, threshold};
use crate::paper::energy::Energy;
use crate::random::Stream;
use crate::runs::Monitor;
use crate::vector::vectorised;

/// One loop as planned.
pub struct PlannedLoop {
    pub temperature: f64,
    pub biased: bool,
    pub steps: u64,
    /// Its length once the run has switched to biased moves.
    pub whole_steps: u64,
}

pub struct Scenario {
    pub loops: Vec<PlannedLoop>,
    /// Once a random loop accepts less than this fraction, every later one is biased and whole.
    pub switch_below: f64,
    /// The run ends as soon as its energy is under this.
    pub tolerance: f64,
    pub shortcut: bool,
}

pub fn anneal(
    target: &Target,
    start: Grid,
    scenario: &Scenario,
    stream: &mut Stream,
    monitor: &Monitor,
) -> Result<Run> {
    let mut objective = Energy::new(target, &start, scenario.shortcut, monitor)?;
    let mut swaps = Swaps::new(start.clone());
    let (mut loops, mut trace) = (Vec::new(), vec![objective.energy]);
    let mut switched = false;
    for plan in &scenario.loops {
        let (temperature, biased) = (plan.temperature, plan.biased || switched);
        let length = if switched { plan.whole_steps } else { plan.steps };
        objective.expect(biased);
        let (mut steps, mut accepted) = (0, 0);
        vectorised!({
            while steps < length && objective.energy >= scenario.tolerance {
                monitor.check()?;
                let swap = swaps.propose(biased, stream);
                if objective.attempt(swap, threshold(temperature, stream)) {
                    swaps.commit(swap);
                    trace.push(objective.energy);
                    accepted += 1;
                }
                steps += 1;
            }
            Ok(())
        })?;
        switched |= !biased && (accepted as f64) < scenario.switch_below * steps as f64;
        monitor.advance(1.0 / scenario.loops.len() as f64);
        if steps > 0 {
            loops.push(Loop { temperature, biased, steps, accepted, energy: objective.energy });
        }
    }
    Ok(Run {
        start,
        energy: target.energy(&swaps.image, 1, monitor)?,
        image: swaps.image,
        loops,
        trace,
        missed: objective.missed(),
    })
}
