//! What the core reports about a batch of families, besides their p-values.

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::enums::{Finding, Justification, Rule, StrataBy};

#[pyclass(frozen, get_all, module = "cpfdr_rs._core")]
#[derive(Clone)]
pub struct Verdict {
    rule: Rule,
    is_constrained: bool,
    justification: Justification,
    strata_by: StrataBy,
    covers_signs: bool,
    finding: Finding,
    has_pile: bool,
    is_misfit: bool,
}

/// The assessments of all the families in a batch.
#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct BatchAssessment {
    /// The distinct verdicts. Most families share one, so Python need not look at each family.
    #[pyo3(get)]
    verdicts: Vec<Verdict>,
    verdict_indexes: Vec<u16>,
    /// Each family's bound on the null proportion, or NaN. The list is empty if no family has a
    /// bound.
    #[pyo3(get)]
    null_fraction_bounds: Vec<f64>,
    #[pyo3(get)]
    diagnostics: Diagnostics,
}

#[pymethods]
impl BatchAssessment {
    /// For each family, the index of its verdict.
    #[getter]
    fn verdict_indexes<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<isize>> {
        PyArray1::from_iter(py, self.verdict_indexes.iter().map(|&index| index as isize))
    }
}

impl From<Vec<cpfdr_core::Assessment>> for BatchAssessment {
    fn from(families: Vec<cpfdr_core::Assessment>) -> Self {
        let mut distinct = Vec::new();
        let index_of = |family: &cpfdr_core::Assessment| {
            distinct.iter().position(|seen| *seen == family.verdict).unwrap_or_else(|| {
                distinct.push(family.verdict);
                distinct.len() - 1
            }) as u16
        };
        let verdict_indexes = families.iter().map(index_of).collect();
        let to_python = |verdict: cpfdr_core::Verdict| Verdict {
            rule: verdict.rule.into(),
            is_constrained: verdict.rule.is_constrained(),
            justification: verdict.justification.into(),
            strata_by: verdict.strata_by.into(),
            covers_signs: verdict.covers_signs,
            finding: verdict.finding.into(),
            has_pile: verdict.has_pile,
            is_misfit: verdict.is_misfit,
        };
        let bounds = || families.iter().map(|family| family.null_fraction_bound);
        let has_bounds = bounds().any(|bound| bound.is_some());
        let bounds = bounds().filter(|_| has_bounds).map(|bound| bound.unwrap_or(f64::NAN));
        Self {
            verdicts: distinct.into_iter().map(to_python).collect(),
            verdict_indexes,
            null_fraction_bounds: bounds.collect(),
            diagnostics: families
                .iter()
                .map(|family| family.diagnostics)
                .sum::<cpfdr_core::Diagnostics>()
                .into(),
        }
    }
}

/// The work of the solver.
#[pyclass(frozen, get_all, module = "cpfdr_rs._core")]
#[derive(Clone)]
pub struct Diagnostics {
    infeasible: usize,
    worst_gap: f64,
    solves: usize,
    certified_in_segments: usize,
    pivots: usize,
    restarts: usize,
    fallbacks: usize,
}

impl From<cpfdr_core::Diagnostics> for Diagnostics {
    fn from(work: cpfdr_core::Diagnostics) -> Self {
        Self {
            infeasible: work.infeasible,
            worst_gap: work.worst_gap,
            solves: work.solves,
            certified_in_segments: work.certified_in_segments,
            pivots: work.pivots,
            restarts: work.restarts,
            fallbacks: work.fallbacks,
        }
    }
}
