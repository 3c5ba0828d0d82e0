//! Decisions from p-values.

use cpfdr_core::{Continuation, Procedure};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::{Families, Output, unknown};

#[pyfunction]
pub fn adjust(
    py: Python,
    p: Families,
    procedure: &str,
    lam: f64,
    kappa: f64,
    total: Option<usize>,
    mut out: Output,
) -> PyResult<()> {
    let procedure = match procedure {
        "bh" => Procedure::Bh { total },
        "by" => Procedure::By { total },
        "sts" => Procedure::Sts { lambda: lam },
        "f1" => Procedure::Finner { kappa, beyond: Continuation::Tangent },
        "f2" => Procedure::Finner { kappa, beyond: Continuation::Ray },
        "f3" => Procedure::Finner { kappa, beyond: Continuation::Flat },
        other => return Err(unknown("procedure", other)),
    };
    procedure.validate(0).map_err(to_python)?;
    let ((values, batch), out) = (p.parts()?, out.as_slice_mut()?);
    detached(py, p.workers, |runtime| {
        batch.map([out], runtime, |range, [out], runtime| {
            procedure.adjust(&values[range], out, runtime)
        })
    })?;
    Ok(())
}
