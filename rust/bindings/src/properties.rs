//! What is measured on an image: conduction, and the sizes of its parts.

use edrecon_core::conduction::{self, Problem};
use edrecon_core::morphology::boundaries::{self, Phases};
use edrecon_core::morphology::{Spacing, thickness};
use pyo3::prelude::*;

use crate::bridge::{Image, compute, compute_with_progress, mirror};

mirror!(Solution => conduction::Solution { effective: f64, iterations: usize, converged: bool });

#[derive(FromPyObject)]
pub struct Conduction {
    values: Vec<f64>,
    spacing: [f64; 3],
    tolerance: f64,
    limit: usize,
}

#[pyfunction]
pub fn conduct(
    py: Python,
    image: Image,
    problem: Conduction,
    threads: usize,
    progress: Py<PyAny>,
) -> PyResult<Solution> {
    let Conduction { values, spacing, tolerance, limit } = problem;
    let problem = Problem { values, spacing, tolerance, limit };
    compute_with_progress(py, threads, Some(&progress), |monitor| problem.solve(&image.0, monitor))
        .map(Solution::from)
}

#[pyfunction]
pub fn areas(py: Python, image: Image, spacing: Spacing) -> PyResult<Vec<(Phases, f64)>> {
    compute(py, 1, |monitor| boundaries::areas(&image.0, spacing, monitor))
}

#[pyfunction]
pub fn lengths(py: Python, image: Image, spacing: Spacing) -> PyResult<Vec<(Phases, f64)>> {
    compute(py, 1, |monitor| boundaries::lengths(&image.0, spacing, monitor))
}

#[pyfunction]
pub fn diameters(
    py: Python,
    image: Image,
    spacing: Spacing,
    cells: Vec<usize>,
    threads: usize,
) -> PyResult<Vec<f64>> {
    compute(py, threads, |monitor| thickness::diameters(&image.0, spacing, &cells, monitor))
}
