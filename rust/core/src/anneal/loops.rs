//! The paper's temperature loops.

use super::swaps::Swaps;
use super::threshold;
use crate::Result;
use crate::entropy::Target;
use crate::grid::Grid;
use crate::objective::entropic::Entropic;
use crate::random::Stream;
use crate::runs::Watch;
use crate::vector::vectorised;

/// One loop as planned.
pub struct Loop {
    pub temperature: f64,
    pub biased: bool,
    pub steps: u64,
    /// Its length once the run has switched to biased moves.
    pub whole_steps: u64,
}

pub struct Scenario {
    pub loops: Vec<Loop>,
    /// Once a random loop accepts less than this share, every later one is biased and whole.
    pub switch_below: f64,
    /// The run ends as soon as its energy is under this.
    pub tolerance: f64,
    pub shortcut: bool,
}

/// One loop as it went.
pub struct Record {
    pub temperature: f64,
    pub biased: bool,
    pub steps: u64,
    pub accepted: u64,
    pub energy: f64,
}

pub struct Annealed {
    pub image: Grid,
    /// Evaluated afresh, where the records have the running value.
    pub energy: f64,
    pub loops: Vec<Record>,
    /// The energy at the start, and after each accepted swap.
    pub trace: Vec<f64>,
    /// See [`Entropic::missed`].
    pub missed: u64,
}

pub fn anneal(
    target: &Target,
    start: Grid,
    scenario: &Scenario,
    stream: &mut Stream,
    watch: &Watch,
) -> Result<Annealed> {
    let mut objective = Entropic::new(target, &start, scenario.shortcut, watch)?;
    let mut swaps = Swaps::new(start);
    let (mut loops, mut trace) = (Vec::new(), vec![objective.energy]);
    let mut switched = false;
    for plan in &scenario.loops {
        let (temperature, biased) = (plan.temperature, plan.biased || switched);
        let length = if switched { plan.whole_steps } else { plan.steps };
        let (mut steps, mut accepted) = (0, 0);
        vectorised(
            #[inline(always)]
            || {
                while steps < length && objective.energy >= scenario.tolerance {
                    watch.check()?;
                    let swap = swaps.propose(biased, stream);
                    if objective.attempt(swap, threshold(temperature, stream)) {
                        swaps.commit(swap);
                        trace.push(objective.energy);
                        accepted += 1;
                    }
                    steps += 1;
                }
                Ok(())
            },
        )?;
        switched |= !biased && (accepted as f64) < scenario.switch_below * steps as f64;
        watch.advance(1.0 / scenario.loops.len() as f64);
        if steps > 0 {
            loops.push(Record { temperature, biased, steps, accepted, energy: objective.energy });
        }
    }
    Ok(Annealed {
        energy: target.energy(&swaps.image, 1, watch)?,
        image: swaps.image,
        loops,
        trace,
        missed: objective.missed(),
    })
}
