//! The checks for shrunken estimates and selected rows, for callers that run them by themselves.

use cpfdr_core::{Family, Finding};
use pyo3::prelude::*;

use crate::call::detached;
use crate::effects::Estimates;
use crate::nulls::Nulls;
use crate::plan::Shapes;
use crate::travelling::travelling;
use crate::{Families, Input, Output, unknown};

pub fn finding_named(name: &str) -> PyResult<Finding> {
    Ok(match name {
        "Nothing" => Finding::Nothing,
        "Shrunken" => Finding::Shrunken,
        "ShrunkenBeyondRepair" => Finding::ShrunkenBeyondRepair,
        "PossiblySelected" => Finding::PossiblySelected,
        "Selected" => Finding::Selected,
        "SelectedBeyondRepair" => Finding::SelectedBeyondRepair,
        other => return Err(unknown("finding", other)),
    })
}

/// The families whose p-values seem to be cut down to the small ones, if they have at least `fewest`.
#[pyfunction]
#[pyo3(signature = (p, fewest=cpfdr_core::LargePvalues::FEWEST_TO_JUDGE))]
pub fn families_without_large_pvalues(
    py: Python,
    p: Families,
    fewest: usize,
) -> PyResult<Vec<usize>> {
    let (values, batch) = p.parts()?;
    detached(py, 1, |_| {
        let families = batch.ranges().enumerate();
        let families =
            families.filter(|(_, rows)| cpfdr_core::look_selected(&values[rows.clone()], fewest));
        Ok(families.map(|(family, _)| family).collect())
    })
}

/// The families of estimates in which the checks find anything, each with its finding.
#[pyfunction]
pub fn effects_check(
    py: Python,
    estimates: Estimates,
    fewest: usize,
) -> PyResult<Vec<(usize, String)>> {
    let (effects, (_, batch)) = (estimates.effects()?, estimates.families.parts()?);
    let effects = effects.showing_selection_in(fewest);
    let findings = detached(py, estimates.families.workers, |runtime| {
        batch
            .map::<f64, _, 0>([], runtime, |rows, [], runtime| effects.within(rows)?.check(runtime))
    })?;
    let found =
        findings.into_iter().enumerate().filter(|(_, finding)| *finding != Finding::Nothing);
    Ok(found.map(|(family, finding)| (family, format!("{finding:?}"))).collect())
}

/// The worst-case p-values of statistics, given that only the scores up to `cut` were kept.
#[pyfunction]
pub fn conditional_pvalues(
    py: Python,
    x: Input,
    nulls: &Nulls,
    cut: f64,
    mut out: Output,
) -> PyResult<()> {
    let (x, out) = (x.as_slice()?, out.as_slice_mut()?);
    detached(py, 1, |runtime| Family::new(x, &nulls.0, runtime)?.conditional_pvalues(cut, out))
}

travelling!(LargePvalues(cpfdr_core::LargePvalues) {
    #[staticmethod]
    fn of(p: Input) -> PyResult<Self> {
        Ok(Self(cpfdr_core::LargePvalues::of(p.as_slice()?.iter().copied())))
    }

    fn merge(&self, other: &Self) -> Self {
        Self(self.0.merge(other.0))
    }

    fn are_present(&self) -> bool {
        self.0 == cpfdr_core::LargePvalues::Present
    }

    fn finding(&self) -> String {
        format!("{:?}", self.0.finding())
    }
});

travelling!(Screening(cpfdr_core::Screening) {
    #[staticmethod]
    fn of(py: Python, estimates: Estimates) -> PyResult<Self> {
        let effects = estimates.effects()?;
        detached(py, 1, |runtime| effects.screen(runtime)).map(Self)
    }

    fn merge(&self, other: &Self) -> Self {
        Self(self.0.clone().merge(other.0.clone()))
    }

    fn shapes(&self) -> Shapes {
        Shapes(self.0.shapes())
    }

    fn suggests_selection(&self) -> bool {
        self.0.suggests_selection()
    }

    fn finding(&self, cut: Option<&Cut>, rows_removed: f64) -> String {
        format!("{:?}", self.0.finding(cut.map(|cut| (cut.0, rows_removed))))
    }
});

travelling!(Cut(cpfdr_core::Cut) {
    #[staticmethod]
    fn of(estimates: Estimates, screening: &Screening) -> PyResult<Self> {
        Ok(Self(estimates.effects()?.cut(&screening.0)))
    }

    fn merge(&self, other: &Self) -> Self {
        Self(self.0.merge(other.0))
    }

    fn rows_removed(&self, py: Python, estimates: Estimates) -> PyResult<f64> {
        let effects = estimates.effects()?;
        detached(py, 1, |runtime| effects.rows_removed_by(self.0, runtime))
    }

    fn condition(&self, py: Python, estimates: Estimates, mut worst_case: Output) -> PyResult<()> {
        let (effects, worst_case) = (estimates.effects()?, worst_case.as_slice_mut()?);
        detached(py, 1, |runtime| effects.condition_on(self.0, worst_case, runtime))
    }
});
