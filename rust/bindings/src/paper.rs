//! The paper's method: descriptors, the automaton and annealing by swaps.

use std::time::Instant;

use edrecon_core::anneal::loops::{Loop, Scenario, anneal};
use edrecon_core::automaton::{self, Automaton, End};
use edrecon_core::entropy::{self, Descriptors, Target};
use edrecon_core::grid::{BLACK, Grid};
use edrecon_core::random::Stream;
use edrecon_core::runs::Watch;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::bridge::{Image, compute, supervise};

type Parameters = (f64, f64, f64, f64, f64, usize);

fn automaton((r1, r2, w1, w2, epsilon, n_init): Parameters) -> Automaton {
    Automaton { r1, r2, w1, w2, epsilon, n_init }
}

#[pyfunction]
pub fn descriptors(
    py: Python,
    image: Image,
    scales: Vec<usize>,
    grey: bool,
    threads: usize,
) -> PyResult<Vec<Descriptors>> {
    let kind = if grey { entropy::grey } else { entropy::two_phase };
    compute(py, threads, |watch| entropy::curves(&image.0, &scales, kind, watch))
}

#[pyfunction]
pub fn energy(py: Python, target: Image, image: Image, threads: usize) -> PyResult<f64> {
    compute(py, threads, |watch| Target::new(&target.0, watch)?.energy(&image.0, 1, watch))
}

#[pyfunction]
pub fn grow(
    py: Python,
    parameters: Parameters,
    initial: Option<Image>,
    shape: [usize; 2],
    limit: usize,
    seed: u64,
) -> PyResult<(Image, Vec<[usize; 2]>, &'static str)> {
    let automaton = automaton(parameters);
    let growth = compute(py, 1, |watch| match &initial {
        Some(Image(image)) => automaton.evolve(image.clone(), limit, watch),
        None => automaton.grow([1, shape[0], shape[1]], limit, &mut Stream::new(seed, 0), watch),
    })?;
    let end = match growth.end {
        End::Still => "still",
        End::Cycle => "cycle",
        End::Unfinished => "unfinished",
    };
    Ok((Image(growth.image), growth.changes, end))
}

#[pyfunction]
pub fn fit(py: Python, target: Image, threads: usize) -> PyResult<Parameters> {
    let found = compute(py, threads, |watch| automaton::fit::fit(&target.0, watch))?;
    Ok((found.r1, found.r2, found.w1, found.w2, found.epsilon, found.n_init))
}

/// The Python class of the same name.
#[derive(FromPyObject)]
pub struct SwapEngine {
    target: Image,
    start: Option<Image>,
    parameters: Option<Parameters>,
    loops: Vec<(f64, bool, u64, u64)>,
    switch_below: f64,
    tolerance: f64,
    shortcut: bool,
    seed: u64,
}

impl SwapEngine {
    /// A run's start, and a stream for its annealing that does not depend on the start's origin.
    fn begin(
        &self,
        wanted: &Target,
        number: u64,
        watch: &Watch,
    ) -> edrecon_core::Result<(Grid, Stream)> {
        let mut stream = Stream::new(self.seed, number);
        let (own, target) = (&mut stream.split(), &self.target.0);
        let start = match (&self.start, self.parameters.map(automaton)) {
            (Some(Image(start)), _) => start.clone(),
            (None, Some(fit)) => fit.start(target, wanted, own, watch)?,
            (None, None) => Grid::scattered(target.shape, target.count(BLACK), own),
        };
        Ok((start, stream))
    }

    fn scenario(&self) -> Scenario {
        let plan = |&(temperature, biased, steps, whole_steps)| Loop {
            temperature,
            biased,
            steps,
            whole_steps,
        };
        Scenario {
            loops: self.loops.iter().map(plan).collect(),
            switch_below: self.switch_below,
            tolerance: self.tolerance,
            shortcut: self.shortcut,
        }
    }
}

#[pyfunction]
pub fn anneal_swaps(
    py: Python,
    engine: SwapEngine,
    numbers: Vec<u64>,
    threads: usize,
    deliver: Py<PyAny>,
    progress: Py<PyAny>,
) -> PyResult<()> {
    let wanted = compute(py, threads, |watch| Target::new(&engine.target.0, watch))?;
    let scenario = engine.scenario();
    let work = |i: usize, watch: &Watch| {
        let began = Instant::now();
        let (start, mut stream) = engine.begin(&wanted, numbers[i], watch)?;
        let run = anneal(&wanted, start.clone(), &scenario, &mut stream, watch)?;
        Ok((start, run, began.elapsed().as_secs_f64()))
    };
    supervise(py, numbers.len(), threads, work, |py, done, finished| {
        if let Some((i, (start, run, seconds))) = finished {
            let loops = run.loops.iter();
            let loops = loops.map(|l| (l.temperature, l.biased, l.steps, l.accepted, l.energy));
            let (image, start) = (Image(run.image), Image(start));
            let (loops, trace) = (loops.collect::<Vec<_>>(), run.trace.into_pyarray(py));
            deliver.call1(
                py,
                (numbers[i], image, start, run.energy, loops, trace, seconds, run.missed),
            )?;
        }
        progress.call1(py, (done,)).map(drop)
    })
}
