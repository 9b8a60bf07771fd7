//! The paper's method: descriptors, the automaton and annealing by swaps.

use std::collections::HashMap;

use edrecon_core::entropy::{self, Target};
use edrecon_core::grid::{BLACK, Grid};
use edrecon_core::paper::automaton::{self, End};
use edrecon_core::paper::loops::{self, Scenario};
use edrecon_core::random::Stream;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::bridge::{Image, anneal_each, compute, mirror};

mirror!(Automaton => automaton::Automaton {
    r1: f64, r2: f64, w1: f64, w2: f64, epsilon: f64, n_init: usize
});
mirror!(PlannedLoop => loops::PlannedLoop {
    temperature: f64, biased: bool, steps: u64, whole_steps: u64
});

#[pyfunction]
pub fn descriptors(
    py: Python<'_>,
    image: Image,
    scales: Vec<usize>,
    grey: bool,
    threads: usize,
) -> PyResult<Bound<'_, PyArray1<f64>>> {
    let kind = if grey { entropy::grey } else { entropy::two_phase };
    let curves = compute(py, threads, |monitor| entropy::curves(&image.0, &scales, kind, monitor))?;
    Ok(curves.into_flattened().into_flattened().into_pyarray(py))
}

#[pyfunction]
pub fn energy(py: Python, target: Image, image: Image, threads: usize) -> PyResult<f64> {
    compute(py, threads, |monitor| Target::new(&target.0, monitor)?.energy(&image.0, 1, monitor))
}

#[derive(IntoPyObject)]
pub struct Growth<'py> {
    image: Image,
    births: Bound<'py, PyArray1<i64>>,
    deaths: Bound<'py, PyArray1<i64>>,
    end: &'static str,
}

#[pyfunction]
pub fn grow(
    py: Python<'_>,
    automaton: Automaton,
    initial: Option<Image>,
    shape: [usize; 2],
    limit: usize,
    seed: u64,
) -> PyResult<Growth<'_>> {
    let automaton = automaton::Automaton::from(automaton);
    let growth = compute(py, 1, |monitor| match &initial {
        Some(Image(image)) => automaton.evolve(image.clone(), limit, monitor),
        None => automaton.grow([1, shape[0], shape[1]], limit, &mut Stream::new(seed, 0), monitor),
    })?;
    let end = match growth.end {
        End::Still => "still",
        End::Cycle => "cycle",
        End::Unfinished => "unfinished",
    };
    let changes = |i: usize| PyArray1::from_iter(py, growth.changes.iter().map(|c| c[i] as i64));
    Ok(Growth { births: changes(0), deaths: changes(1), end, image: Image(growth.image) })
}

#[pyfunction]
pub fn fit(py: Python, target: Image, threads: usize) -> PyResult<Automaton> {
    compute(py, threads, |monitor| automaton::fit::fit(&target.0, monitor)).map(Automaton::from)
}

#[derive(FromPyObject)]
pub struct SwapEngine {
    target: Image,
    start: Option<Image>,
    /// By run, in the place of `start`.
    starts: HashMap<u64, Image>,
    automaton: Option<Automaton>,
    loops: Vec<PlannedLoop>,
    switch_below: f64,
    tolerance: f64,
    shortcut: bool,
    seed: u64,
}

#[pyfunction]
pub fn anneal_swaps(
    py: Python,
    engine: SwapEngine,
    numbers: Vec<u64>,
    threads: usize,
    callbacks: [Py<PyAny>; 2],
) -> PyResult<()> {
    let SwapEngine { target: Image(image), switch_below, tolerance, shortcut, .. } = engine;
    let target = compute(py, threads, |monitor| Target::new(&image, monitor))?;
    let loops = engine.loops.into_iter().map(Into::into).collect();
    let scenario = Scenario { loops, switch_below, tolerance, shortcut };
    anneal_each(py, &numbers, threads, callbacks, |number, monitor| {
        // The start has a stream of its own, so that the annealing's does not depend on it.
        let mut stream = Stream::new(engine.seed, number);
        let own = &mut stream.split();
        let given = engine.starts.get(&number).or(engine.start.as_ref());
        let start = match (given, engine.automaton.map(automaton::Automaton::from)) {
            (Some(Image(start)), _) => start.clone(),
            (None, Some(fit)) => fit.start(&image, &target, own, monitor)?,
            (None, None) => Grid::scattered(image.shape, image.count(BLACK), own),
        };
        loops::anneal(&target, start, &scenario, &mut stream, monitor)
    })
}
