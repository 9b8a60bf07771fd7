//! The default method: counting terms, and annealing by flips.

use std::time::Instant;

use edrecon_core::anneal::stages::{self, anneal};
use edrecon_core::objective::joint::{self, Goal};
use edrecon_core::objective::plane::Plane;
use edrecon_core::objective::term::Priced;
use edrecon_core::objective::terms::TERMS;
use edrecon_core::random::Stream;
use edrecon_core::runs::Watch;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::bridge::{Image, compute, supervise};

/// Each term's name, usual weights and number of bins.
#[pyfunction]
pub fn terms() -> Vec<(&'static str, [f32; 2], usize)> {
    TERMS.iter().map(|&(name, weight, term)| (name, weight, term.blank().len())).collect()
}

fn term(name: &str) -> PyResult<&'static dyn Priced> {
    let found = TERMS.iter().find(|entry| entry.0 == name).map(|entry| entry.2);
    found.ok_or_else(|| PyValueError::new_err(format!("There is no term {name}.")))
}

#[pyfunction]
pub fn count(
    py: Python<'_>,
    images: Vec<Image>,
    phases: u16,
    names: Vec<String>,
    threads: usize,
) -> PyResult<Vec<Bound<'_, PyArray1<u64>>>> {
    let terms = names.iter().map(|name| term(name)).collect::<PyResult<Vec<_>>>()?;
    let counts = compute(py, threads, |watch| {
        let planes = images.iter().map(|image| Plane::of(&image.0, 0, 0, phases, false));
        joint::count(&terms, &planes.collect::<Vec<_>>(), watch)
    })?;
    Ok(counts.into_iter().map(|counts| counts.into_flattened().into_pyarray(py)).collect())
}

type View<'py> = (usize, u16, Vec<(String, f32, PyReadonlyArray1<'py, f32>)>);

/// The Python class of the same name.
#[derive(FromPyObject)]
struct Stage<'py> {
    shape: [usize; 3],
    counts: Vec<usize>,
    views: Vec<View<'py>>,
    temperatures: Vec<f64>,
}

impl Stage<'_> {
    fn build(self) -> PyResult<stages::Stage> {
        let view = |(normal, phases, goals): View| {
            let goals = goals.into_iter().map(|(name, weight, shares)| {
                Ok(Goal::new(term(&name)?, weight, &shares.as_array().to_vec()))
            });
            Ok(joint::View { normal, phases, goals: goals.collect::<PyResult<_>>()? })
        };
        Ok(stages::Stage {
            shape: self.shape,
            counts: self.counts,
            views: self.views.into_iter().map(view).collect::<PyResult<_>>()?,
            temperatures: self.temperatures,
        })
    }
}

/// The Python class of the same name.
#[derive(FromPyObject)]
pub struct FlipEngine<'py> {
    stages: Vec<Stage<'py>>,
    start: Option<Image>,
    seed: u64,
}

#[pyfunction]
pub fn anneal_flips(
    py: Python,
    engine: FlipEngine,
    numbers: Vec<u64>,
    threads: usize,
    deliver: Py<PyAny>,
    progress: Py<PyAny>,
) -> PyResult<()> {
    let FlipEngine { stages, start, seed } = engine;
    let stages = stages.into_iter().map(Stage::build).collect::<PyResult<Vec<_>>>()?;
    let work = |i: usize, watch: &Watch| {
        let (began, start) = (Instant::now(), start.as_ref().map(|start| start.0.clone()));
        let run = anneal(&stages, start, &mut Stream::new(seed, numbers[i]), watch)?;
        Ok((run, began.elapsed().as_secs_f64()))
    };
    supervise(py, numbers.len(), threads, work, |py, done, finished| {
        if let Some((i, (run, seconds))) = finished {
            let loops = run.loops.iter();
            let trace: Vec<_> = loops.clone().map(|l| l.energy).collect();
            let loops: Vec<_> =
                loops.map(|l| (l.temperature, true, l.steps, l.accepted, l.energy)).collect();
            let (image, start, trace) =
                (Image(run.image), Image(run.start), trace.into_pyarray(py));
            deliver.call1(py, (numbers[i], image, start, run.energy, loops, trace, seconds, 0))?;
        }
        progress.call1(py, (done,)).map(drop)
    })
}
