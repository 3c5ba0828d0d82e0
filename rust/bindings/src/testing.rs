//! What the tests of all the models share: their options, and the loop over their families.

use std::ops::Range;

use cpfdr_core::{Batch, Covariate, Pvalues, Result, Runtime};
use pyo3::prelude::*;

use crate::arrays::{Input, Output, read_optional, read_pair};
use crate::assessment::BatchAssessment;
use crate::call::detached;

#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct AdaptiveOptions {
    adjusts_for_dependence: bool,
    covariate: Option<Input>,
    are_labels: bool,
    may_stratify_by_se: bool,
}

#[pymethods]
impl AdaptiveOptions {
    #[new]
    #[pyo3(signature = (adjusts_for_dependence, covariate=None, are_labels=false, may_stratify_by_se=false))]
    fn new(
        adjusts_for_dependence: bool,
        covariate: Option<Input>,
        are_labels: bool,
        may_stratify_by_se: bool,
    ) -> Self {
        Self { adjusts_for_dependence, covariate, are_labels, may_stratify_by_se }
    }
}

impl AdaptiveOptions {
    pub fn read<'a>(&'a self, py: Python<'a>) -> PyResult<cpfdr_core::AdaptiveOptions<'a>> {
        let covariate = match read_optional(&self.covariate, py)? {
            None => Covariate::None,
            Some(values) if self.are_labels => Covariate::Labels(values),
            Some(values) => Covariate::Numbers(values),
        };
        let Self { adjusts_for_dependence, may_stratify_by_se, .. } = *self;
        Ok(cpfdr_core::AdaptiveOptions { covariate, may_stratify_by_se, adjusts_for_dependence })
    }
}

/// The constrained p-values, the worst-case p-values, each row's direction, and the assessment.
pub type Tested<'py> = (Output<'py>, Output<'py>, Output<'py, i8>, BatchAssessment);

/// Runs `test` on each family's rows, options and p-values. With no `options`, the constrained
/// p-values are the worst-case ones.
pub fn test_each<'py>(
    py: Python<'py>,
    (batch, workers): (Batch, usize),
    options: Option<&AdaptiveOptions>,
    (mut worst_case, directions): (Output<'py>, Output<'py, i8>),
    test: impl Fn(
        Range<usize>,
        Option<cpfdr_core::AdaptiveOptions>,
        Pvalues,
        Runtime,
    ) -> Result<cpfdr_core::Assessment>
    + Sync,
) -> PyResult<Tested<'py>> {
    let options = options.map(|options| options.read(py)).transpose()?;
    let mut constrained = Output::zeros(py, worst_case.write().len())?;
    let outputs = [constrained.write(), worst_case.write()];
    let families = detached(py, workers, |runtime| {
        batch.map(outputs, runtime, |rows, [constrained, worst_case], runtime| {
            let options = options.map(|options| options.within(rows.clone()));
            test(rows, options, Pvalues { constrained, worst_case }, runtime)
        })
    })?;
    Ok((constrained, worst_case, directions, families.into()))
}

/// For rounded statistics: the half-width of each one's rounding interval, and the least
/// worst-case p-value over that interval.
pub type Rounded = Option<(Input, Input)>;

/// Returns a function from a family's rows to its least p-values, unless that family is exact.
pub fn least_pvalues<'a>(
    rounded: &'a Rounded,
    py: Python<'a>,
) -> PyResult<impl Fn(Range<usize>) -> Option<&'a [f64]> + Sync> {
    let columns = rounded.as_ref().map(|pair| read_pair(pair, py)).transpose()?;
    Ok(move |rows: Range<usize>| {
        let [half_widths, least] = columns?.map(|column| &column[rows.clone()]);
        half_widths.iter().any(|&half_width| half_width > 0.0).then_some(least)
    })
}
