//! Tests of counts, and of other statistics whose null distribution differs from row to row.
//!
//! An array of *tails* has four values for each row: the lower tail without the observation's atom
//! and with it, and then the same two for the upper tail.

use std::ops::Range;

use cpfdr_core::{Error, RowTails, SuppliedDistributions, Tail};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::arrays::{BatchInput, Input, Output, filled, read_pair};
use crate::call::{detached, to_python};
use crate::enums::Measure;
use crate::noise::{CountFits, NoiseModel, of_each_family, variance_factors};
use crate::testing::{AdaptiveOptions, Rounded, Tested, least_pvalues, test_each};

/// A batch of counts. Every column but the counts may hold one value for all rows.
#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct Counts {
    measure: Measure,
    count: BatchInput,
    size: Input,
    interval: (Input, Input),
    control: Option<(Input, Input)>,
    /// The factors on the variances, and whether they are only upper bounds.
    overdispersion: Option<(Input, bool)>,
}

impl Counts {
    fn read<'a>(
        &'a self,
        py: Python<'a>,
    ) -> PyResult<(cpfdr_core::Counts<'a>, cpfdr_core::Batch<'a>)> {
        let (count, batch) = self.count.read(py)?;
        let control = self.control.as_ref().map(|control| read_pair(control, py)).transpose()?;
        let (arm, interval) = ([count, self.size.read(py)?], read_pair(&self.interval, py)?);
        let mut counts = cpfdr_core::Counts::new(self.measure.into(), arm, control, interval)
            .map_err(to_python)?;
        if let Some((factors, are_bounds)) = &self.overdispersion {
            counts = counts.overdispersed(factors.read(py)?, *are_bounds).map_err(to_python)?;
        }
        Ok((counts, batch))
    }

    fn tails_of<'py>(
        &self,
        py: Python<'py>,
        counts: cpfdr_core::Counts,
        rows: usize,
    ) -> PyResult<Output<'py>> {
        filled(py, 4 * rows, self.count.workers(), |out, runtime| {
            counts.tails(out.as_chunks_mut().0.as_chunks_mut().0, runtime)
        })
    }
}

#[pymethods]
impl Counts {
    #[new]
    #[pyo3(signature = (measure, count, size, interval, control, overdispersion=None))]
    fn new(
        measure: Measure,
        count: BatchInput,
        size: Input,
        interval: (Input, Input),
        control: Option<(Input, Input)>,
        overdispersion: Option<(Input, bool)>,
    ) -> Self {
        Self { measure, count, size, interval, control, overdispersion }
    }

    fn fit_noise(&self, py: Python, model: NoiseModel) -> PyResult<CountFits> {
        let (counts, batch) = self.read(py)?;
        let fits = of_each_family(py, (batch, self.count.workers()), |rows, runtime| {
            counts.within(rows)?.fit_noise(model.into(), runtime)
        });
        fits.map(CountFits)
    }

    fn variance_factors<'py>(&self, py: Python<'py>, fits: &CountFits) -> PyResult<Output<'py>> {
        let (counts, batch) = self.read(py)?;
        variance_factors(
            py,
            &fits.0,
            (batch, self.count.workers()),
            |rows, widening, out, runtime| {
                counts.within(rows)?.variance_factors(widening, out, runtime)
            },
        )
    }

    /// For each family, whether it seems to have lost its most extreme values.
    fn are_truncated(&self, py: Python) -> PyResult<Vec<bool>> {
        let (counts, batch) = self.read(py)?;
        of_each_family(py, (batch, self.count.workers()), |rows, runtime| {
            counts.within(rows)?.is_truncated(runtime)
        })
    }

    /// For each family, the observed inflation or NaN.
    fn observed_inflation(&self, py: Python) -> PyResult<Vec<f64>> {
        let (counts, batch) = self.read(py)?;
        of_each_family(py, (batch, self.count.workers()), |rows, runtime| {
            Ok(counts.within(rows)?.observed_inflation(runtime)?.unwrap_or(f64::NAN))
        })
    }

    fn tails<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        let (counts, batch) = self.read(py)?;
        self.tails_of(py, counts, batch.rows())
    }

    fn test<'py>(
        &self,
        py: Python<'py>,
        options: Option<&AdaptiveOptions>,
        is_subset: bool,
    ) -> PyResult<Tested<'py>> {
        let (counts, batch) = self.read(py)?;
        let mut tails = self.tails_of(py, counts, batch.rows())?;
        let (tails, batch) = (by_row(tails.write()), (batch, self.count.workers()));
        test_each(py, batch, options, worst_case(py, tails)?, |rows, options, pvalues, runtime| {
            counts.within(rows.clone())?.test(&tails[rows], options, is_subset, pvalues, runtime)
        })
    }
}

fn by_row(tails: &[f64]) -> &[RowTails] {
    tails.as_chunks().0.as_chunks().0
}

fn worst_case<'py>(
    py: Python<'py>,
    tails: &[RowTails],
) -> PyResult<(Output<'py>, Output<'py, i8>)> {
    let (mut pvalues, mut directions) =
        (Output::zeros(py, tails.len())?, Output::zeros(py, tails.len())?);
    let outputs = (pvalues.write(), directions.write());
    detached(py, 1, |_| cpfdr_core::write_worst_case(tails, outputs.0, outputs.1))?;
    Ok((pvalues, directions))
}

#[pyfunction]
pub fn worst_case_of_tails(py: Python<'_>, tails: Input) -> PyResult<Output<'_>> {
    Ok(worst_case(py, by_row(tails.read(py)?))?.0)
}

#[pyfunction]
pub fn test_continuous_rows<'py>(
    py: Python<'py>,
    x: BatchInput,
    tails: Input,
    rounded: Rounded,
    options: Option<&AdaptiveOptions>,
    is_subset: bool,
) -> PyResult<Tested<'py>> {
    let ((values, batch), least) = (x.read(py)?, least_pvalues(&rounded, py)?);
    let worst_case = worst_case(py, by_row(tails.read(py)?))?;
    test_each(py, (batch, x.workers()), options, worst_case, |rows, options, pvalues, runtime| {
        cpfdr_core::test_continuous_rows(
            &values[rows.clone()],
            least(rows),
            options,
            is_subset,
            pvalues,
            runtime,
        )
    })
}

/// The two functions are those of [`SuppliedDistributions`], and return float64. They are called as
/// `masses(rows, is_upper_tail, first_step, end_of_steps)` and `chances_at_least(count, rows)`.
#[pyfunction]
pub fn test_discrete_rows<'py>(
    py: Python<'py>,
    x: BatchInput,
    tails: Input,
    masses: Py<PyAny>,
    chances_at_least: Py<PyAny>,
    options: Option<&AdaptiveOptions>,
    is_subset: bool,
) -> PyResult<Tested<'py>> {
    let ((values, batch), tails) = (x.read(py)?, by_row(tails.read(py)?));
    let batch = (batch.on_calling_thread(true), x.workers());
    test_each(py, batch, options, worst_case(py, tails)?, |family, options, pvalues, runtime| {
        let in_batch = |rows: &[usize]| rows.iter().map(|row| family.start + row).collect();
        let masses = &|rows: &[usize], tail: Tail, steps: Range<usize>| {
            call_python(|py| {
                let rows = PyArray1::from_vec(py, in_batch(rows));
                masses.call1(py, (rows, tail == Tail::Upper, steps.start, steps.end))
            })
        };
        let chances_at_least = &|count: f64, rows: &[usize]| {
            call_python(|py| {
                chances_at_least.call1(py, (count, PyArray1::from_vec(py, in_batch(rows))))
            })
        };
        let distributions =
            SuppliedDistributions { counts: &values[family.clone()], masses, chances_at_least };
        distributions.test(&tails[family.clone()], options, is_subset, pvalues, runtime)
    })
}

/// Takes the GIL, and copies the floats that `call` returns.
fn call_python(call: impl FnOnce(Python) -> PyResult<Py<PyAny>>) -> cpfdr_core::Result<Vec<f64>> {
    let floats =
        |py: Python| -> PyResult<_> { Ok(call(py)?.extract::<Input>(py)?.read(py)?.to_vec()) };
    let returned = Python::try_attach(floats).ok_or(Error::Interrupted)?;
    returned.map_err(|raised| Error::Aborted(Box::new(raised)))
}
