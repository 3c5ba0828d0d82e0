//! Counts, and other statistics that each have a null law of their own.

use std::ops::Range;

use cpfdr_core::{
    Adaptation, Assessment, Batch, Counts, Error, Measure, Result, RowPvalues, RowTails, Runtime,
    SuppliedLaws, Tail,
};
use numpy::{PyArray1, PyReadonlyArray3, PyReadwriteArray1, PyReadwriteArray3};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::findings::Findings;
use crate::{AdaptationSpec, Families, Input, LeastPvalues, Output, RoundedSpec};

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

/// The worst-case p-values, room for the adaptive ones, and whether the rows are known to be only
/// some of the tests.
type PvalueSpec<'py> = (Output<'py>, Output<'py>, bool);

/// This and the next two repair the worst-case p-values, and write the adaptive ones or, without
/// `how`, the same.
#[pyfunction]
pub fn counts_assess(
    py: Python,
    columns: CountColumns,
    tails: Tails,
    how: Option<AdaptationSpec>,
    pvalues: PvalueSpec,
) -> PyResult<Findings> {
    let (counts, tails) = (columns.counts()?, by_row(&tails)?);
    let (_, batch) = columns.families.parts()?;
    assess_each(py, (batch, columns.families.workers), how, pvalues, |rows, how, out, runtime| {
        counts.within(rows.clone())?.assess(&tails[rows], how, out, runtime)
    })
}

/// `laws` has the methods `masses(rows, is_upper_tail, first step, end of the steps)` and
/// `chances_of_reaching(count, rows)`, which return float64.
#[pyfunction]
pub fn discrete_assess(
    py: Python,
    x: Families,
    tails: Tails,
    laws: Py<PyAny>,
    how: Option<AdaptationSpec>,
    pvalues: PvalueSpec,
) -> PyResult<Findings> {
    let ((values, batch), tails) = (x.parts()?, by_row(&tails)?);
    let batch = batch.on_calling_thread(true);
    assess_each(py, (batch, x.workers), how, pvalues, |family, how, out, runtime| {
        let in_batch = |rows: &[usize]| rows.iter().map(|row| family.start + row).collect();
        let masses = |rows: &[usize], tail: Tail, steps: Range<usize>| {
            ask(|py| {
                let rows = PyArray1::from_vec(py, in_batch(rows));
                laws.call_method1(py, "masses", (rows, tail == Tail::Upper, steps.start, steps.end))
            })
        };
        let chances_of_reaching = &|count: f64, rows: &[usize]| {
            ask(|py| {
                let rows = PyArray1::from_vec(py, in_batch(rows));
                laws.call_method1(py, "chances_of_reaching", (count, rows))
            })
        };
        let counts = &values[family.clone()];
        let laws = SuppliedLaws { counts, masses: &masses, chances_of_reaching };
        laws.assess(&tails[family.clone()], how, out, runtime)
    })
}

#[pyfunction]
pub fn continuous_assess(
    py: Python,
    x: Families,
    rounded: RoundedSpec,
    how: Option<AdaptationSpec>,
    pvalues: PvalueSpec,
) -> PyResult<Findings> {
    let ((values, batch), least) = (x.parts()?, LeastPvalues::new(&rounded)?);
    assess_each(py, (batch, x.workers), how, pvalues, |rows, how, out, runtime| {
        cpfdr_core::assess_continuous(&values[rows.clone()], least.within(rows), how, out, runtime)
    })
}

fn assess_each(
    py: Python,
    (batch, workers): (Batch, usize),
    how: Option<AdaptationSpec>,
    (mut worst_case, mut adaptive, is_subset): PvalueSpec,
    assess: impl Fn(Range<usize>, Option<Adaptation>, RowPvalues, Runtime) -> Result<Assessment> + Sync,
) -> PyResult<Findings> {
    let how = how.as_ref().map(AdaptationSpec::build).transpose()?;
    let outputs = [worst_case.as_slice_mut()?, adaptive.as_slice_mut()?];
    let families = detached(py, workers, |runtime| {
        batch.map(outputs, runtime, |rows, [worst_case, adaptive], runtime| {
            let how = how.map(|how| how.within(rows.clone()));
            assess(rows, how, RowPvalues { worst_case, adaptive, is_subset }, runtime)
        })
    })?;
    Ok(families.into())
}

/// The floats that a call into Python returns.
fn ask(call: impl FnOnce(Python) -> PyResult<Py<PyAny>>) -> Result<Vec<f64>> {
    let floats = |py: Python| -> PyResult<_> {
        Ok(call(py)?.bind(py).extract::<Input>()?.as_slice()?.to_vec())
    };
    let asked = Python::try_attach(floats).ok_or(Error::Interrupted)?;
    asked.map_err(|raised| Error::Aborted(Box::new(raised)))
}
