//! P-values of families of statistics.

use cpfdr_core::{Batch, Family, normal};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::method::{Diagnostics, Method};
use crate::nulls::Nulls;
use crate::{Families, Input, Output};

#[pyfunction]
pub fn pvalues(
    py: Python,
    x: Families,
    nulls: &Nulls,
    method: &Method,
    mut out: Output,
) -> PyResult<Diagnostics> {
    let ((values, batch), out) = (x.with_nulls(nulls)?, out.as_slice_mut()?);
    let parts = detached(py, x.workers, |runtime| {
        batch.map([out], runtime, |range, [out], runtime| {
            Family::new(&values[range], &nulls.0, runtime)?.pvalues(
                &method.method,
                method.solver,
                out,
            )
        })
    })?;
    Ok(parts.into_iter().collect())
}

#[pyfunction]
pub fn mixture_pvalues(
    py: Python,
    x: Families,
    nulls: &Nulls,
    weights: Input,
    mut out: Output,
) -> PyResult<()> {
    let (values, batch) = x.with_nulls(nulls)?;
    let (weights, out) = (weights.as_slice()?, out.as_slice_mut()?);
    nulls.0.validate_weights(weights).map_err(to_python)?;
    detached(py, x.workers, |runtime| {
        batch.map([out], runtime, |range, [out], runtime| {
            Family::new(&values[range], &nulls.0, runtime)?.mixture_pvalues(weights, out)
        })
    })?;
    Ok(())
}

#[pyfunction]
pub fn solve(
    py: Python,
    x: Families,
    nulls: &Nulls,
    method: &Method,
    targets: Input,
    mut out: Output,
    mut weights: Output,
) -> PyResult<Diagnostics> {
    let (values, targets) = (x.values.as_slice()?, targets.as_slice()?);
    let (out, weights) = (out.as_slice_mut()?, weights.as_slice_mut()?);
    let diagnostics = detached(py, x.workers, |runtime| {
        let family = Family::new(values, &nulls.0, runtime)?;
        family.solve(&method.method, method.solver, targets, out, weights)
    })?;
    Ok([diagnostics].into_iter().collect())
}

#[pyfunction]
#[pyo3(signature = (z, portable=false))]
pub fn normal_cdf_in_place(mut z: Output, portable: bool) -> PyResult<()> {
    let kernel = if portable { normal::portable_cdf_in_place } else { normal::cdf_in_place };
    kernel(z.as_slice_mut()?);
    Ok(())
}

impl Families<'_> {
    fn with_nulls(&self, nulls: &Nulls) -> PyResult<(&[f64], Batch<'_>)> {
        let (values, batch) = self.parts()?;
        Ok((values, batch.on_calling_thread(nulls.0.any_custom())))
    }
}
