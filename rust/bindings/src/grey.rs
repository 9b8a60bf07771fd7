//! Greys: learning a material's textons, and shading a grid with them.

use edrecon_core::auto::grey::{self, patches::Patch, textons};
use edrecon_core::random::Stream;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::bridge::compute;

type Reals<'py> = PyReadonlyArray1<'py, f32>;

fn patches(flat: &Reals) -> PyResult<Vec<Patch>> {
    Ok(flat.as_slice()?.as_chunks().0.to_vec())
}

/// The frequencies, means and variances of up to `count` textons.
#[pyfunction]
pub fn learn_textons<'py>(
    py: Python<'py>,
    greys: Reals,
    count: usize,
    threads: usize,
) -> PyResult<[Bound<'py, PyArray1<f32>>; 3]> {
    let greys = patches(&greys)?;
    let found = compute(py, threads, |monitor| textons::Textons::learn(&greys, count, monitor))?;
    let fields = [found.frequencies, found.means.concat(), found.variances.concat()];
    Ok(fields.map(|field| field.into_pyarray(py)))
}

#[derive(FromPyObject)]
pub struct Shading<'py> {
    shape: [usize; 3],
    planes: Vec<[Reals<'py>; 3]>,
    stride: usize,
    forming: usize,
    matching: usize,
}

#[pyfunction]
pub fn shade<'py>(
    py: Python<'py>,
    shading: Shading,
    greys: Reals,
    fixed: PyReadonlyArray1<bool>,
    stream: [u64; 2],
    threads: usize,
) -> PyResult<Bound<'py, PyArray1<f32>>> {
    let Shading { shape, planes, stride, forming, matching } = shading;
    let plane = |[frequencies, means, variances]: &[Reals; 3]| {
        let (means, variances) = (patches(means)?, patches(variances)?);
        Ok(textons::Textons { frequencies: frequencies.as_slice()?.to_vec(), means, variances })
    };
    let planes = planes.iter().map(plane).collect::<PyResult<_>>()?;
    let shading = grey::Shading { shape, planes, stride, forming, matching };
    let (greys, fixed) = (greys.as_slice()?, fixed.as_slice()?);
    let shaded = compute(py, threads, |monitor| {
        let mut greys = greys.to_vec();
        shading.shade(&mut greys, fixed, &mut Stream::new(stream[0], stream[1]), monitor)?;
        Ok(greys)
    })?;
    Ok(shaded.into_pyarray(py))
}
