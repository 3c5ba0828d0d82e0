//! Decisions from p-values.

use cpfdr_core::{Continuation, Procedure, ProcedureM, Split};
use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::{Families, Input, Output, unknown};

/// Python's `CoreProcedure`.
#[derive(FromPyObject)]
pub struct ProcedureSpec {
    name: String,
    lam: f64,
    kappa: f64,
    n_total: Option<usize>,
}

impl ProcedureSpec {
    pub fn build(&self) -> PyResult<Procedure> {
        let Self { ref name, lam: lambda, kappa, n_total: total } = *self;
        let procedure = match name.as_str() {
            "bh" => Procedure::Bh { total },
            "by" => Procedure::By { total },
            "sts" => Procedure::Sts { lambda },
            "f1" => Procedure::Finner { kappa, beyond: Continuation::Tangent },
            "f2" => Procedure::Finner { kappa, beyond: Continuation::Ray },
            "f3" => Procedure::Finner { kappa, beyond: Continuation::Flat },
            other => return Err(unknown("procedure", other)),
        };
        procedure.validate(0).map_err(to_python)?;
        Ok(procedure)
    }
}

#[pyfunction]
pub fn mark_rejected(
    py: Python,
    p: Families,
    procedure: ProcedureSpec,
    alpha: f64,
    mut rejected: PyReadwriteArray1<bool>,
) -> PyResult<()> {
    let (procedure, (values, batch), rejected) =
        (procedure.build()?, p.parts()?, rejected.as_slice_mut()?);
    detached(py, p.workers, |runtime| {
        batch.map([rejected], runtime, |range, [rejected], runtime| {
            let (_, greatest) = procedure.threshold(&values[range.clone()], alpha, runtime)?;
            rejected.iter_mut().zip(&values[range]).for_each(|(mark, &p)| *mark = p <= greatest);
            Ok(())
        })
    })?;
    Ok(())
}

#[pyfunction]
#[pyo3(signature = (p, procedure, out, neg_log10=false))]
pub fn adjust(
    py: Python,
    p: Families,
    procedure: ProcedureSpec,
    mut out: Output,
    neg_log10: bool,
) -> PyResult<()> {
    let (procedure, (values, batch), out) = (procedure.build()?, p.parts()?, out.as_slice_mut()?);
    let adjust = if neg_log10 { Procedure::adjust_neg_log10 } else { Procedure::adjust };
    detached(py, p.workers, |runtime| {
        batch.map([out], runtime, |range, [out], runtime| {
            adjust(procedure, &values[range], out, runtime)
        })
    })?;
    Ok(())
}

/// The intervals as (low, high, reference point, size), any pile, whether 1 is reached, and
/// whether the family is too small.
type MOutcome = (Vec<(f64, f64, f64, usize)>, Option<(f64, usize)>, bool, bool);

#[pyfunction]
pub fn procedure_m(
    py: Python,
    p: Families,
    alpha: f64,
    reference_points: Input,
    c: f64,
    mut rejected: PyReadwriteArray1<bool>,
) -> PyResult<Vec<MOutcome>> {
    let procedure =
        ProcedureM::new(alpha, reference_points.as_slice()?.to_vec(), c).map_err(to_python)?;
    let ((values, batch), rejected) = (p.parts()?, rejected.as_slice_mut()?);
    detached(py, p.workers, |runtime| {
        batch.map([rejected], runtime, |range, [rejected], runtime| {
            let found = procedure.reject(&values[range], rejected, runtime)?;
            let intervals =
                found.intervals.iter().map(|i| (i.low, i.high, i.reference_point, i.size));
            Ok((
                intervals.collect(),
                found.pile,
                found.reaches_one,
                procedure.is_too_small(rejected.len()),
            ))
        })
    })
}

#[pyfunction]
pub fn multivariate(
    py: Python,
    p: PyReadonlyArray2<f64>,
    alpha: f64,
    split: SplitSpec,
    is_sequential: bool,
    workers: usize,
    mut rejected: PyReadwriteArray1<bool>,
) -> PyResult<()> {
    let split = Split::new(alpha, p.as_array().ncols(), split.0, split.1).map_err(to_python)?;
    let procedure = if is_sequential { Split::sequential } else { Split::simultaneous };
    let (p, rejected) = (p.as_slice()?, rejected.as_slice_mut()?);
    detached(py, workers, |runtime| procedure(&split, p, rejected, runtime))
}

/// The levels and the exponents, where they were given.
type SplitSpec = (Option<Vec<f64>>, Option<Vec<f64>>);

#[pyfunction]
pub fn resolve_split(
    alpha: f64,
    components: usize,
    split: SplitSpec,
) -> PyResult<(Vec<f64>, Vec<f64>)> {
    Split::new(alpha, components, split.0, split.1).map(Split::into_parts).map_err(to_python)
}

#[pyfunction]
pub fn order_by_label(
    py: Python,
    labels: PyReadonlyArray1<isize>,
    mut sizes: PyReadwriteArray1<usize>,
    mut order: PyReadwriteArray1<usize>,
) -> PyResult<()> {
    let (labels, sizes, order) = (labels.as_slice()?, sizes.as_slice_mut()?, order.as_slice_mut()?);
    detached(py, 1, |runtime| cpfdr_core::order_by_label(labels, sizes, order, runtime))
}
