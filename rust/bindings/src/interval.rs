//! Estimates with standard errors.

use cpfdr_core::{Intervals, has_hump};
use pyo3::prelude::*;

use crate::call::detached;
use crate::{Families, Input, Output};

/// Estimate, se, lo and hi.
type Columns<'py> = [Input<'py>; 4];

fn intervals<'a>([estimate, se, lo, hi]: &'a Columns) -> PyResult<Intervals<'a>> {
    Ok(Intervals {
        estimate: estimate.as_slice()?,
        se: se.as_slice()?,
        lo: lo.as_slice()?,
        hi: hi.as_slice()?,
    })
}

#[pyfunction]
pub fn interval_normal_pvalues(
    py: Python,
    columns: Columns,
    workers: usize,
    mut out: Output,
) -> PyResult<()> {
    let (intervals, out) = (intervals(&columns)?, out.as_slice_mut()?);
    detached(py, workers, |runtime| intervals.normal_pvalues(out, runtime))
}

#[pyfunction]
pub fn interval_tail_points(py: Python, columns: Columns, mut out: Output) -> PyResult<()> {
    let (intervals, (pairs, _)) = (intervals(&columns)?, out.as_slice_mut()?.as_chunks_mut());
    py.detach(|| {
        pairs.iter_mut().enumerate().for_each(|(row, pair)| *pair = intervals.tail_points(row))
    });
    Ok(())
}

#[pyfunction]
pub fn humps(py: Python, p: Families) -> PyResult<Vec<bool>> {
    let (values, batch) = p.parts()?;
    detached(py, p.workers, |runtime| {
        batch.map::<(), _, 0>([], runtime, |range, [], _| Ok(has_hump(&values[range])))
    })
}
