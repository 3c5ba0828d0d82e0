//! The fits of the noise, for a batch of families.

use std::ops::Range;

use cpfdr_core::{Batch, CountWidening, Result, Runtime, Widening};
use pyo3::prelude::*;

use crate::arrays::{Output, filled};
use crate::call::detached;
use crate::enums::NoiseFailure;
use crate::picklable::picklable;

/// The known factor or `None`, whether there is a bias, and whether the rows are negative controls.
#[derive(FromPyObject, Clone, Copy)]
pub struct NoiseModel(Option<f64>, bool, bool);

impl From<NoiseModel> for cpfdr_core::NoiseModel {
    fn from(NoiseModel(factor, has_bias, rows_are_controls): NoiseModel) -> Self {
        Self { factor, has_bias, rows_are_controls }
    }
}

type Fit<Widening> = std::result::Result<Widening, cpfdr_core::NoiseFailure>;

/// The fit of each family of estimates.
#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct EffectFits(pub Vec<Fit<Widening>>);

#[pymethods]
impl EffectFits {
    fn failures(&self) -> Vec<Option<NoiseFailure>> {
        failures(&self.0)
    }

    /// It is NaN for a family whose fit failed.
    fn shifts(&self) -> Vec<f64> {
        self.0.iter().map(|fit| fit.map_or(f64::NAN, |widening| widening.shift)).collect()
    }
}

/// The fit of each family of counts.
#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct CountFits(pub Vec<Fit<CountWidening>>);

#[pymethods]
impl CountFits {
    fn failures(&self) -> Vec<Option<NoiseFailure>> {
        failures(&self.0)
    }
}

fn failures<W>(fits: &[Fit<W>]) -> Vec<Option<NoiseFailure>> {
    fits.iter().map(|fit| fit.as_ref().err().map(|&failure| failure.into())).collect()
}

/// The factor on each row's variance, which `write` finds for the rows of one family. It is 1 in a
/// family whose fit failed.
pub fn variance_factors<'py, W: Sync>(
    py: Python<'py>,
    fits: &[Fit<W>],
    (batch, workers): (Batch, usize),
    write: impl Fn(Range<usize>, &W, &mut [f64], Runtime) -> Result<()> + Send,
) -> PyResult<Output<'py>> {
    filled(py, batch.rows(), workers, move |out, runtime| {
        for (rows, fit) in batch.ranges().zip(fits) {
            match fit {
                Ok(widening) => write(rows.clone(), widening, &mut out[rows], runtime)?,
                Err(_) => out[rows].fill(1.0),
            }
        }
        Ok(())
    })
}

/// Runs `work` on the rows of each family, without the GIL.
pub fn of_each_family<R: Send>(
    py: Python,
    (batch, workers): (Batch, usize),
    work: impl Fn(Range<usize>, Runtime) -> Result<R> + Sync,
) -> PyResult<Vec<R>> {
    detached(py, workers, |runtime| {
        batch.map::<f64, _, 0>([], runtime, |rows, [], runtime| work(rows, runtime))
    })
}

/// The observed inflation or NaN, and whether the standard errors look too small.
pub fn inflation_findings(survey: &cpfdr_core::InflationSurvey, families: usize) -> (f64, bool) {
    (survey.inflation().unwrap_or(f64::NAN), survey.shows_wider_errors(families))
}

picklable!(InflationSurvey(cpfdr_core::InflationSurvey) {
    fn merge(&self, other: &Self) -> Self {
        Self(self.0.clone().merge(&other.0))
    }

    fn findings(&self) -> (f64, bool) {
        inflation_findings(&self.0, 1)
    }
});
