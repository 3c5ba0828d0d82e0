//! Counts that find strata and order statistics, for a family that is in many parts.

use cpfdr_core::Strata;
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::arrays::{Input, Output};
use crate::call::detached;

#[pyfunction]
pub fn cut_positions(n: usize) -> Vec<usize> {
    Strata::cut_positions(n)
}

#[pyfunction]
pub fn cuts_from_counts(counts: Vec<u64>) -> Option<Vec<f64>> {
    Strata::cuts_from_counts(&counts)
}

#[pyfunction]
pub fn strata_between(
    py: Python<'_>,
    cuts: Vec<f64>,
    values: Input,
) -> PyResult<Option<Bound<'_, PyArray1<u32>>>> {
    let values = values.read(py)?;
    let strata = detached(py, 1, |runtime| Strata::between(&cuts, values, runtime))?;
    Ok(strata.indexes().map(|indexes| PyArray1::from_slice(py, indexes)))
}

/// Returns `bins` counts for each range in turn, and then the two extremes of each range.
#[pyfunction]
pub fn count_in_ranges(
    py: Python<'_>,
    values: Input,
    ranges: Vec<[u64; 3]>,
    bins: usize,
) -> PyResult<(Output<'_, u64>, Output<'_, u64>)> {
    let (mut counts, mut extremes) =
        (Output::zeros(py, bins * ranges.len())?, Output::zeros(py, 2 * ranges.len())?);
    let (values, outputs) =
        (values.read(py)?, (counts.write(), extremes.write().as_chunks_mut().0));
    detached(py, 1, |runtime| {
        cpfdr_core::count_in_ranges(values, &ranges, outputs.0, outputs.1, runtime)
    })?;
    Ok((counts, extremes))
}

/// Returns the number of rows with each label, and the rows' positions, label after label.
#[pyfunction]
pub fn order_by_label(
    py: Python<'_>,
    labels: Input<isize>,
    n_labels: usize,
) -> PyResult<(Output<'_, usize>, Output<'_, usize>)> {
    let labels = labels.read(py)?;
    let labelled = labels.iter().filter(|&&label| label >= 0).count();
    let (mut sizes, mut order) = (Output::zeros(py, n_labels)?, Output::zeros(py, labelled)?);
    let outputs = (sizes.write(), order.write());
    detached(py, 1, |runtime| cpfdr_core::order_by_label(labels, outputs.0, outputs.1, runtime))?;
    Ok((sizes, order))
}
