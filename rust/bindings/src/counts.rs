//! Counts, and other statistics that each have a null law of their own.

use std::ops::Range;

use cpfdr_core::{Counts, Error, Measure, RowTails, Tail};
use numpy::{PyArray1, PyReadonlyArray3, PyReadwriteArray1, PyReadwriteArray3};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::findings::Findings;
use crate::{AdaptationSpec, Families, Input, Output};

/// Python's `CountColumns`: the counts are the values of its families.
#[derive(FromPyObject)]
pub struct CountColumns<'py> {
    families: Families<'py>,
    is_rate: bool,
    size: Input<'py>,
    control: Option<(Input<'py>, Input<'py>)>,
    lo: Input<'py>,
    hi: Input<'py>,
}

impl CountColumns<'_> {
    fn counts(&self) -> PyResult<Counts<'_>> {
        let measure = if self.is_rate { Measure::Rate } else { Measure::Proportion };
        let own = [self.families.values.as_slice()?, self.size.as_slice()?];
        let control = match &self.control {
            Some((count, size)) => Some([count.as_slice()?, size.as_slice()?]),
            None => None,
        };
        Counts::new(measure, own, control, [self.lo.as_slice()?, self.hi.as_slice()?])
            .map_err(to_python)
    }
}

/// An array of the shape (rows, 2, 2).
type Tails<'py> = PyReadonlyArray3<'py, f64>;

fn by_row<'a>(tails: &'a Tails) -> PyResult<&'a [RowTails]> {
    Ok(tails.as_slice()?.as_chunks().0.as_chunks().0)
}

#[pyfunction]
pub fn counts_tails(
    py: Python,
    columns: CountColumns,
    mut out: PyReadwriteArray3<f64>,
) -> PyResult<()> {
    let (counts, out) =
        (columns.counts()?, out.as_slice_mut()?.as_chunks_mut().0.as_chunks_mut().0);
    detached(py, columns.families.workers, |runtime| counts.tails(out, runtime))
}

#[pyfunction]
pub fn tails_worst_case(
    py: Python,
    tails: Tails,
    mut p: Output,
    mut sides: PyReadwriteArray1<i8>,
) -> PyResult<()> {
    let (tails, p, sides) = (by_row(&tails)?, p.as_slice_mut()?, sides.as_slice_mut()?);
    detached(py, 1, |_| cpfdr_core::write_worst_case(tails, p, sides))
}

/// This and the next two turn the worst-case p-values `p` into adaptive ones, unless `how` is None.
#[pyfunction]
pub fn counts_assess(
    py: Python,
    columns: CountColumns,
    tails: Tails,
    how: Option<AdaptationSpec>,
    mut p: Output,
) -> PyResult<Findings> {
    let (counts, (_, batch), tails) =
        (columns.counts()?, columns.families.parts()?, by_row(&tails)?);
    let (how, p) = (how.as_ref().map(AdaptationSpec::build).transpose()?, p.as_slice_mut()?);
    let families = detached(py, columns.families.workers, |runtime| {
        batch.map([p], runtime, |range, [p], runtime| {
            counts.within(range.clone())?.assess(&tails[range], how, p, runtime)
        })
    })?;
    Ok(families.into())
}

/// `masses` takes (rows, is_upper_tail, first step, end of the steps), and returns float64.
#[pyfunction]
pub fn discrete_assess(
    py: Python,
    x: Families,
    tails: Tails,
    masses: Py<PyAny>,
    how: Option<AdaptationSpec>,
    mut p: Output,
) -> PyResult<Findings> {
    let ((_, batch), tails) = (x.parts()?, by_row(&tails)?);
    let (how, p) = (how.as_ref().map(AdaptationSpec::build).transpose()?, p.as_slice_mut()?);
    let ask = |py: Python, rows: Vec<usize>, tail, steps: Range<usize>| -> PyResult<Vec<f64>> {
        let arguments = (PyArray1::from_vec(py, rows), tail == Tail::Upper, steps.start, steps.end);
        Ok(masses.bind(py).call1(arguments)?.extract::<Input>()?.as_slice()?.to_vec())
    };
    let families = detached(py, x.workers, |runtime| {
        batch.on_calling_thread(true).map([p], runtime, |range, [p], runtime| {
            let masses = |rows: &[usize], tail, steps| {
                let rows = rows.iter().map(|row| range.start + row).collect();
                let asked = Python::try_attach(|py| ask(py, rows, tail, steps));
                asked.ok_or(Error::Interrupted)?.map_err(|raised| Error::Aborted(Box::new(raised)))
            };
            cpfdr_core::assess_discrete(&tails[range.clone()], &masses, how, p, runtime)
        })
    })?;
    Ok(families.into())
}

#[pyfunction]
pub fn continuous_assess(
    py: Python,
    x: Families,
    how: Option<AdaptationSpec>,
    mut p: Output,
) -> PyResult<Findings> {
    let (values, batch) = x.parts()?;
    let (how, p) = (how.as_ref().map(AdaptationSpec::build).transpose()?, p.as_slice_mut()?);
    let families = detached(py, x.workers, |runtime| {
        batch.map([p], runtime, |range, [p], runtime| {
            let how = how.map(|how| how.within(range.clone()));
            cpfdr_core::assess_continuous(&values[range], how, p, runtime)
        })
    })?;
    Ok(families.into())
}
