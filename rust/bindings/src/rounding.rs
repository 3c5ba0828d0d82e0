//! Finds how columns were rounded, for families in memory and for families in many parts.

use std::collections::HashMap;

use cpfdr_core::Rounding;
use pyo3::prelude::*;

use crate::arrays::{BatchInput, Input, Output, filled};
use crate::call::detached;
use crate::enums::ColumnKind;
use crate::picklable::picklable;

/// A rounding, for Python to put into words. It has the significant digits, or else the step, or
/// neither if the values are irregular. Last comes whether some p-value is 0.
type Description = (Option<i32>, Option<f64>, bool);

// The families that are rounded, in increasing order, each with its rounding.
picklable!(Roundings(Vec<(usize, Rounding)>) {
    /// Returns `None` if every family is exact. If `beside` is given, only the families that are
    /// rounded in that other column are looked at.
    #[staticmethod]
    #[pyo3(signature = (column, kind, beside=None))]
    fn find(py: Python, column: BatchInput, kind: ColumnKind, beside: Option<&Self>) -> PyResult<Option<Self>> {
        let ((values, batch), kind) = (column.read(py)?, kind.into());
        let is_looked_at = |family: usize| {
            beside.is_none_or(|other| other.0.binary_search_by_key(&family, |(at, _)| *at).is_ok())
        };
        let found = detached(py, column.workers(), |runtime| {
            let families = batch.ranges().enumerate().filter(|(family, _)| is_looked_at(*family));
            let rounded = families.filter_map(|(family, rows)| {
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
                Rounding::Irregular(_) => (None, None),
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

    fn roundings(&self) -> Option<Roundings> {
        self.0.clone().rounding().map(|rounding| Roundings(vec![(0, rounding)]))
    }
});
