//! What the core reports besides p-values. Enums cross the border by their names.

use cpfdr_core::{Assessment, Finding};
use pyo3::prelude::*;

#[derive(IntoPyObject)]
pub struct Verdict {
    rule: String,
    grounds: String,
    strata_by: String,
    covers_signs: bool,
    finding: String,
    has_pile: bool,
    is_misfit: bool,
}

impl From<cpfdr_core::Verdict> for Verdict {
    fn from(verdict: cpfdr_core::Verdict) -> Self {
        Self {
            rule: format!("{:?}", verdict.rule),
            grounds: format!("{:?}", verdict.grounds),
            strata_by: format!("{:?}", verdict.strata_by),
            covers_signs: verdict.covers_signs,
            finding: format!("{:?}", verdict.finding),
            has_pile: verdict.has_pile,
            is_misfit: verdict.is_misfit,
        }
    }
}

/// The assessments of a batch of families, of which most are alike.
#[derive(IntoPyObject)]
pub struct Findings {
    diagnostics: Diagnostics,
    verdicts: Vec<Verdict>,
    /// For each family, the place of its verdict.
    which: Vec<u8>,
    /// For each family, or for none. It is NaN where a family has no bound.
    null_fraction_bounds: Vec<f64>,
}

impl From<Vec<Assessment>> for Findings {
    fn from(families: Vec<Assessment>) -> Self {
        let mut distinct = Vec::new();
        let place = |family: &Assessment| {
            distinct.iter().position(|seen| *seen == family.verdict).unwrap_or_else(|| {
                distinct.push(family.verdict);
                distinct.len() - 1
            }) as u8
        };
        let bounds = || families.iter().map(|family| family.null_fraction_bound);
        let has_bounds = bounds().any(|bound| bound.is_some());
        Self {
            which: families.iter().map(place).collect(),
            verdicts: distinct.into_iter().map(Verdict::from).collect(),
            diagnostics: families.iter().map(|family| family.diagnostics).collect(),
            null_fraction_bounds: bounds()
                .filter(|_| has_bounds)
                .map(|bound| bound.unwrap_or(f64::NAN))
                .collect(),
        }
    }
}

/// The work of some families' p-values, those that were selected by their results and repaired, and
/// those that could not be.
pub fn work_and_selected(families: &[(Finding, cpfdr_core::Diagnostics)]) -> Work {
    let with = |finding| (0..families.len()).filter(|&at| families[at].0 == finding).collect();
    let work = families.iter().map(|&(_, diagnostics)| diagnostics).collect();
    (work, with(Finding::Selected), with(Finding::SelectedBeyondRepair))
}

pub type Work = (Diagnostics, Vec<usize>, Vec<usize>);

#[pyclass(frozen, get_all, module = "cpfdr_rs._core")]
pub struct Diagnostics {
    infeasible: usize,
    worst_gap: f64,
    solves: usize,
    strode: usize,
    pivots: usize,
    separations: usize,
    restarts: usize,
    fallbacks: usize,
}

impl FromIterator<cpfdr_core::Diagnostics> for Diagnostics {
    fn from_iter<I: IntoIterator<Item = cpfdr_core::Diagnostics>>(parts: I) -> Self {
        let total: cpfdr_core::Diagnostics = parts.into_iter().sum();
        Self {
            infeasible: total.infeasible,
            worst_gap: total.worst_gap,
            solves: total.solves,
            strode: total.strode,
            pivots: total.pivots,
            separations: total.separations,
            restarts: total.restarts,
            fallbacks: total.fallbacks,
        }
    }
}
