//! Estimates with standard errors.

use cpfdr_core::{Claim, Effects, Intervals};
use numpy::PyReadwriteArray1;
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::decisions::ProcedureSpec;
use crate::findings::Findings;
use crate::{AdaptationSpec, Families, Input, Output};

/// Python's `Estimates`: the estimates are the values of its families.
#[derive(FromPyObject)]
pub struct Estimates<'py> {
    families: Families<'py>,
    se: Input<'py>,
    lo: Input<'py>,
    hi: Input<'py>,
    df: Input<'py>,
    is_within: bool,
    has_df_by_row: bool,
}

impl Estimates<'_> {
    pub fn effects(&self) -> PyResult<Effects<'_>> {
        let intervals = Intervals {
            estimate: self.families.values.as_slice()?,
            se: self.se.as_slice()?,
            lo: self.lo.as_slice()?,
            hi: self.hi.as_slice()?,
        };
        let claim = if self.is_within { Claim::Within } else { Claim::Beyond };
        let effects = Effects::new(intervals, self.df.as_slice()?, claim).map_err(to_python)?;
        Ok(if self.has_df_by_row { effects.with_df_by_row() } else { effects })
    }
}

#[pyfunction]
pub fn effects_worst_case(py: Python, estimates: Estimates, mut out: Output) -> PyResult<()> {
    let (effects, out) = (estimates.effects()?, out.as_slice_mut()?);
    detached(py, estimates.families.workers, |runtime| effects.worst_case(out, runtime))
}

/// `out` has two entries for each row.
#[pyfunction]
pub fn effects_one_sided(py: Python, estimates: Estimates, mut out: Output) -> PyResult<()> {
    let (effects, out) = (estimates.effects()?, out.as_slice_mut()?.as_chunks_mut().0);
    detached(py, estimates.families.workers, |runtime| effects.one_sided(out, runtime))
}

#[pyfunction]
pub fn effects_sides(
    py: Python,
    estimates: Estimates,
    mut out: PyReadwriteArray1<i8>,
) -> PyResult<()> {
    let (effects, out) = (estimates.effects()?, out.as_slice_mut()?);
    detached(py, estimates.families.workers, |runtime| effects.directions(out, runtime))
}

/// Turns the worst-case p-values `p` into adaptive ones, unless `how` is None.
#[pyfunction]
pub fn effects_assess(
    py: Python,
    estimates: Estimates,
    how: Option<AdaptationSpec>,
    mut p: Output,
) -> PyResult<Findings> {
    let (effects, (_, batch)) = (estimates.effects()?, estimates.families.parts()?);
    let (how, p) = (how.as_ref().map(AdaptationSpec::build).transpose()?, p.as_slice_mut()?);
    let families = detached(py, estimates.families.workers, |runtime| {
        batch.map([p], runtime, |range, [p], runtime| {
            let how = how.map(|how| how.within(range.clone()));
            effects.within(range)?.assess(p, how, runtime)
        })
    })?;
    Ok(families.into())
}

/// `grid` has the step, and further thresholds. Returns the rules that each family had at any threshold.
#[pyfunction]
pub fn effect_bounds(
    py: Python,
    estimates: Estimates,
    how: Option<AdaptationSpec>,
    procedure: ProcedureSpec,
    alpha: f64,
    grid: (Option<f64>, Vec<f64>),
    mut out: Output,
) -> PyResult<Vec<Vec<String>>> {
    let (effects, (_, batch)) = (estimates.effects()?, estimates.families.parts()?);
    let how = how.as_ref().map(AdaptationSpec::build).transpose()?;
    let (decision, out) = ((procedure.build()?, alpha), out.as_slice_mut()?);
    detached(py, estimates.families.workers, |runtime| {
        batch.map([out], runtime, |range, [out], runtime| {
            let how = how.map(|how| how.within(range.clone()));
            let rules =
                effects.within(range)?.bounds(decision, how, (grid.0, &grid.1), out, runtime)?;
            Ok(rules.iter().map(|rule| format!("{rule:?}")).collect())
        })
    })
}
