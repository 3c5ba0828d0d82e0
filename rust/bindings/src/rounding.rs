//! Finds how columns were rounded, for families in memory and for families in many parts.

use std::collections::HashMap;

use cpfdr_core::{ColumnKind as CoreKind, Rounding};
use pyo3::prelude::*;

use crate::arrays::{BatchInput, Input, Output, filled};
use crate::call::detached;
use crate::enums::ColumnKind;
use crate::picklable::picklable;

/// A rounding, for Python to put into words. It has the significant digits, or else the step, or
/// neither if the values are irregular. Last comes whether some p-value is 0.
type Description = (Option<i32>, Option<f64>, bool);

/// The core's kind for one family's column. It tells apart the standard errors of exact estimates.
fn kind_in(family: usize, kind: ColumnKind, of_estimates: Option<&Roundings>) -> CoreKind {
    let has_family = |found: &Roundings| found.0.binary_search_by_key(&family, |at| at.0).is_ok();
    match kind.into() {
        CoreKind::StandardErrors if !of_estimates.is_some_and(has_family) => {
            CoreKind::StandardErrorsOfExact
        }
        kind => kind,
    }
}

// The families that are rounded, in increasing order, each with its rounding.
picklable!(Roundings(Vec<(usize, Rounding)>) {
    /// Returns `None` if every family is exact. If the column holds standard errors, `of_estimates`
    /// has the roundings of their estimates.
    #[staticmethod]
    #[pyo3(signature = (column, kind, of_estimates=None))]
    fn find(py: Python, column: BatchInput, kind: ColumnKind, of_estimates: Option<&Self>) -> PyResult<Option<Self>> {
        let (values, batch) = column.read(py)?;
        let found = detached(py, column.workers(), |runtime| {
            let rounded = batch.ranges().enumerate().filter_map(|(family, rows)| {
                let kind = kind_in(family, kind, of_estimates);
                let rounding = Rounding::find(&values[rows], kind, runtime).transpose()?;
                Some(rounding.map(|rounding| (family, rounding)))
            });
            rounded.collect::<cpfdr_core::Result<Vec<_>>>()
        })?;
        Ok((!found.is_empty()).then_some(Self(found)))
    }

    /// The half-width of each row's rounding interval, which is 0 in an exact family.
    fn half_widths<'py>(&self, py: Python<'py>, column: BatchInput) -> PyResult<Output<'py>> {
        let (values, batch) = column.read(py)?;
        let families: Vec<_> = batch.ranges().collect();
        filled(py, values.len(), column.workers(), |out, runtime| {
            self.0.iter().try_for_each(|(family, rounding)| {
                let rows = families[*family].clone();
                rounding.half_widths(&values[rows.clone()], &mut out[rows], runtime)
            })
        })
    }

    /// Each distinct rounding, with the families that have it.
    fn describe(&self) -> Vec<(Description, Vec<usize>)> {
        let (mut described, mut indexes) = (Vec::new(), HashMap::new());
        for (family, rounding) in &self.0 {
            let (digits, step) = match *rounding {
                Rounding::Regular { digits: Some(digits), .. } => (Some(digits), None),
                Rounding::Regular { step, .. } | Rounding::PvalueGrid { step, .. } => (None, Some(step)),
                Rounding::Irregular { .. } => (None, None),
            };
            let has_zeros = matches!(rounding, Rounding::PvalueGrid { has_zeros: true, .. });
            let index = *indexes.entry((digits, step.map(f64::to_bits), has_zeros)).or_insert_with(|| {
                described.push(((digits, step, has_zeros), Vec::new()));
                described.len() - 1
            });
            described[index].1.push(*family);
        }
        described
    }
});

picklable!(RoundingSurvey(cpfdr_core::RoundingSurvey) {
    #[staticmethod]
    fn of(py: Python, values: Input, kind: ColumnKind) -> PyResult<Self> {
        let (values, kind) = (values.read(py)?, kind.into());
        detached(py, 1, |runtime| cpfdr_core::RoundingSurvey::of(values, kind, runtime)).map(Self)
    }

    fn merge(&self, other: &Self) -> Self {
        Self(self.0.clone().merge(other.0.clone()))
    }

    /// The arguments are those of `Roundings::find`.
    #[pyo3(signature = (kind, of_estimates=None))]
    fn roundings(&self, kind: ColumnKind, of_estimates: Option<&Roundings>) -> Option<Roundings> {
        let rounding = self.0.clone().rounding(kind_in(0, kind, of_estimates))?;
        Some(Roundings(vec![(0, rounding)]))
    }
});
