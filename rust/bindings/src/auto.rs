//! The default method: counting terms, and annealing by flips.

use edrecon_core::auto::objective::{self, Target};
use edrecon_core::auto::plane::Plane;
use edrecon_core::auto::term::AnyTerm;
use edrecon_core::auto::terms::TERMS;
use edrecon_core::auto::{self, stages};
use edrecon_core::random::Stream;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::bridge::{Image, anneal_each, compute, mirror};

mirror!(Schedule => auto::Schedule {
    sweeps: usize, bias_gain: f32, bias_memory: f32, interior_step: usize, screening_margin: f64,
    tile_cells: usize, cuts: usize
});

#[derive(IntoPyObject)]
pub struct Listed {
    name: &'static str,
    weight: f32,
    coarse_weight: f32,
    bins: usize,
}

#[pyfunction]
pub fn terms() -> Vec<Listed> {
    TERMS
        .iter()
        .map(|&(name, [weight, coarse_weight], term)| Listed {
            name,
            weight,
            coarse_weight,
            bins: term.blank().len(),
        })
        .collect()
}

fn term(name: &str) -> PyResult<&'static dyn AnyTerm> {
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
    let counts = compute(py, threads, |monitor| {
        let planes = images.iter().map(|image| Plane::of(&image.0, 0, 0, phases, false));
        objective::count(&terms, &planes.collect::<Vec<_>>(), monitor)
    })?;
    Ok(counts.into_iter().map(|counts| counts.into_flattened().into_pyarray(py)).collect())
}

#[derive(FromPyObject)]
struct Term<'py> {
    name: String,
    weight: f32,
    target: PyReadonlyArray1<'py, f32>,
}

#[derive(FromPyObject)]
struct View<'py> {
    normal: usize,
    phases: u16,
    terms: Vec<Term<'py>>,
}

#[derive(FromPyObject)]
struct Stage<'py> {
    shape: [usize; 3],
    counts: Vec<usize>,
    views: Vec<View<'py>>,
    temperatures: Vec<f64>,
}

#[derive(FromPyObject)]
pub struct FlipEngine<'py> {
    stages: Vec<Stage<'py>>,
    start: Option<Image>,
    schedule: Schedule,
    seed: u64,
}

#[pyfunction]
pub fn anneal_flips(
    py: Python,
    engine: FlipEngine,
    numbers: Vec<u64>,
    threads: usize,
    callbacks: [Py<PyAny>; 2],
) -> PyResult<()> {
    let FlipEngine { stages, start, schedule, seed } = engine;
    let target =
        |t: &Term| Ok(Target::new(term(&t.name)?, t.weight, &t.target.as_array().to_vec()));
    let view = |View { normal, phases, terms }| {
        let targets = terms.iter().map(target).collect::<PyResult<_>>()?;
        Ok(objective::View { normal, phases, targets })
    };
    let stage = |Stage { shape, counts, views, temperatures }| {
        let views = views.into_iter().map(view).collect::<PyResult<_>>()?;
        Ok(stages::Stage { shape, counts, views, temperatures, schedule: schedule.into() })
    };
    let stages = stages.into_iter().map(stage).collect::<PyResult<Vec<_>>>()?;
    anneal_each(py, &numbers, threads, callbacks, |number, monitor| {
        let start = start.as_ref().map(|start| start.0.clone());
        stages::anneal(&stages, start, &mut Stream::new(seed, number), monitor)
    })
}
