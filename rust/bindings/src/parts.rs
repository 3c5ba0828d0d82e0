//! Counts and cuts, for a family that is in many parts.

use cpfdr_core::Strata;
use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::decisions::ProcedureSpec;
use crate::{Input, Output};

type Words<'py> = PyReadonlyArray1<'py, u64>;

#[pyfunction]
pub fn cut_positions(n: usize) -> Vec<usize> {
    Strata::cut_positions(n)
}

#[pyfunction]
pub fn cuts_from_counts(counts: Vec<u64>) -> Option<Vec<f64>> {
    Strata::cuts_from_counts(&counts)
}

#[pyfunction]
pub fn strata_between<'py>(
    py: Python<'py>,
    cuts: Vec<f64>,
    values: Input,
) -> PyResult<Option<Bound<'py, PyArray1<u32>>>> {
    let values = values.as_slice()?;
    let strata = detached(py, 1, |runtime| Strata::between(&cuts, values, runtime))?;
    Ok(strata.places().map(|places| PyArray1::from_slice(py, places)))
}

#[pyfunction]
pub fn count_in_ranges(
    py: Python,
    values: Input,
    ranges: Vec<[u64; 3]>,
    mut counts: PyReadwriteArray1<u64>,
    mut extremes: PyReadwriteArray1<u64>,
) -> PyResult<()> {
    let (values, counts) = (values.as_slice()?, counts.as_slice_mut()?);
    let extremes = extremes.as_slice_mut()?.as_chunks_mut().0;
    detached(py, 1, |runtime| {
        cpfdr_core::count_in_ranges(values, &ranges, counts, extremes, runtime)
    })
}

#[pyfunction]
pub fn adjust_ranked(
    p: Input,
    ranks: Words,
    procedure: ProcedureSpec,
    mut out: Output,
) -> PyResult<()> {
    procedure
        .build()?
        .adjust_ranked(p.as_slice()?, ranks.as_slice()?, out.as_slice_mut()?)
        .map_err(to_python)
}
