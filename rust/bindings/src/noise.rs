//! The fits of the noise, for a batch of families.

use std::ops::Range;

use cpfdr_core::{Batch, NoiseFit, Result, Runtime, Widening};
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

/// The fit of each family. A family whose fit failed is not widened.
#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct NoiseFits(pub Vec<NoiseFit>);

#[pymethods]
impl NoiseFits {
    fn failures(&self) -> Vec<Option<NoiseFailure>> {
        self.0.iter().map(|fit| fit.err().map(Into::into)).collect()
    }

    fn biases(&self) -> Vec<f64> {
        self.0.iter().map(|fit| fit.map_or(0.0, |widening| widening.bias)).collect()
    }
}

impl NoiseFits {
    /// The factor on each row's variance, which `write` finds for the rows of one family.
    pub fn variance_factors<'py>(
        &self,
        py: Python<'py>,
        (batch, workers): (Batch, usize),
        write: impl Fn(Range<usize>, &Widening, &mut [f64], Runtime) -> Result<()> + Send,
    ) -> PyResult<Output<'py>> {
        filled(py, batch.rows(), workers, move |out, runtime| {
            batch.ranges().zip(&self.0).try_for_each(|(rows, fit)| {
                let widening = fit.unwrap_or(Widening::by_factor(1.0));
                write(rows.clone(), &widening, &mut out[rows], runtime)
            })
        })
    }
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
