//! Estimates with standard errors.

use cpfdr_core::{Claim, Effects, End, Intervals};
use numpy::PyReadwriteArray1;
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::decisions::ProcedureSpec;
use crate::findings::Findings;
use crate::{AdaptationSpec, Families, Input, Output};

/// Python's `Estimates`: the estimates are the values of its families.
#[derive(FromPyObject)]
pub struct Estimates<'py> {
    pub families: Families<'py>,
    se: Input<'py>,
    lo: Input<'py>,
    hi: Input<'py>,
    df: Input<'py>,
    is_within: bool,
    has_df_by_row: bool,
    half_widths: Option<(Input<'py>, Input<'py>)>,
    is_subset: bool,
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
        let mut effects = Effects::new(intervals, self.df.as_slice()?, claim).map_err(to_python)?;
        if let Some((estimate, se)) = &self.half_widths {
            effects = effects.rounded([estimate.as_slice()?, se.as_slice()?]).map_err(to_python)?;
        }
        if self.is_subset {
            effects = effects.showing_selection_in(usize::MAX);
        }
        Ok(if self.has_df_by_row { effects.with_df_by_row() } else { effects })
    }
}

fn end(is_least: bool) -> End {
    if is_least { End::Least } else { End::Greatest }
}

#[pyfunction]
pub fn effects_worst_case(
    py: Python,
    estimates: Estimates,
    is_least: bool,
    mut out: Output,
) -> PyResult<()> {
    let (effects, out) = (estimates.effects()?, out.as_slice_mut()?);
    detached(py, estimates.families.workers, |runtime| {
        effects.worst_case(end(is_least), out, runtime)
    })
}

/// `out` has two entries for each row.
#[pyfunction]
pub fn effects_one_sided(
    py: Python,
    estimates: Estimates,
    is_least: bool,
    mut out: Output,
) -> PyResult<()> {
    let (effects, out) = (estimates.effects()?, out.as_slice_mut()?.as_chunks_mut().0);
    detached(py, estimates.families.workers, |runtime| {
        effects.one_sided(end(is_least), out, runtime)
    })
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

/// Repairs the worst-case p-values, and writes the adaptive ones or, without `how`, the same.
#[pyfunction]
pub fn effects_assess(
    py: Python,
    estimates: Estimates,
    how: Option<AdaptationSpec>,
    mut worst_case: Output,
    mut p: Output,
) -> PyResult<Findings> {
    let (effects, (_, batch)) = (estimates.effects()?, estimates.families.parts()?);
    let how = how.as_ref().map(AdaptationSpec::build).transpose()?;
    let outputs = [worst_case.as_slice_mut()?, p.as_slice_mut()?];
    let families = detached(py, estimates.families.workers, |runtime| {
        batch.map(outputs, runtime, |range, [worst_case, p], runtime| {
            let how = how.map(|how| how.within(range.clone()));
            effects.within(range)?.assess(worst_case, p, how, runtime)
        })
    })?;
    Ok(families.into())
}

/// `grid` has the step, and further thresholds. Returns what the checks found in each family, at any threshold.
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
            let findings =
                effects.within(range)?.bounds(decision, how, (grid.0, &grid.1), out, runtime)?;
            Ok(findings.iter().map(|finding| format!("{finding:?}")).collect())
        })
    })
}
