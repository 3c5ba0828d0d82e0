//! The procedures that turn p-values into discoveries.

use cpfdr_core::{Continuation, ProcedureM, Split};
use pyo3::prelude::*;

use crate::arrays::{BatchInput, Input, Output, filled};
use crate::call::{detached, to_python, unknown};
use crate::picklable::picklable;

picklable!(Procedure(cpfdr_core::Procedure) {
    #[staticmethod]
    fn named(name: &str, lam: f64, kappa: f64, n_total: Option<usize>) -> PyResult<Self> {
        use cpfdr_core::Procedure::{Bh, By, Finner, Sts};
        Ok(Self(match name {
            "bh" => Bh { total: n_total },
            "by" => By { total: n_total },
            "sts" => Sts { lambda: lam },
            "f1" => Finner { kappa, beyond: Continuation::Tangent },
            "f2" => Finner { kappa, beyond: Continuation::Ray },
            "f3" => Finner { kappa, beyond: Continuation::Flat },
            other => return Err(unknown("procedure", other)),
        }))
    }

    /// Marks the rejected rows. This is quicker than comparing the adjusted p-values with `alpha`.
    fn rejected<'py>(&self, py: Python<'py>, p: BatchInput, alpha: f64) -> PyResult<Output<'py, bool>> {
        let (values, batch) = p.read(py)?;
        filled(py, values.len(), p.workers(), |out, runtime| {
            let families = batch.map([out], runtime, |rows, [rejected], runtime| {
                let (_, greatest) = self.0.threshold(&values[rows.clone()], alpha, runtime)?;
                rejected.iter_mut().zip(&values[rows]).for_each(|(out, &p)| *out = p <= greatest);
                Ok(())
            });
            families.map(drop)
        })
    }

    #[pyo3(signature = (p, neg_log10=false))]
    fn adjust<'py>(&self, py: Python<'py>, p: BatchInput, neg_log10: bool) -> PyResult<Output<'py>> {
        let (values, batch) = p.read(py)?;
        filled(py, values.len(), p.workers(), |out, runtime| {
            let families = batch.map([out], runtime, |rows, [out], runtime| match neg_log10 {
                true => self.0.adjust_neg_log10(&values[rows], out, runtime),
                false => self.0.adjust(&values[rows], out, runtime),
            });
            families.map(drop)
        })
    }

    fn adjust_ranked<'py>(&self, py: Python<'py>, p: Input, ranks: Input<u64>) -> PyResult<Output<'py>> {
        let (p, ranks) = (p.read(py)?, ranks.read(py)?);
        filled(py, p.len(), 1, |out, _| self.0.adjust_ranked(p, ranks, out))
    }
});

/// What Procedure M found in one family.
#[pyclass(frozen, get_all, module = "cpfdr_rs._core")]
pub struct Rejections {
    /// Each interval's low end, high end, reference point and size.
    intervals: Vec<(f64, f64, f64, usize)>,
    pile: Option<(f64, usize)>,
    reaches_one: bool,
    is_too_small: bool,
}

#[pyfunction]
pub fn procedure_m(
    py: Python<'_>,
    p: BatchInput,
    alpha: f64,
    reference_points: Input,
    c: f64,
) -> PyResult<(Output<'_, bool>, Vec<Rejections>)> {
    let procedure =
        ProcedureM::new(alpha, reference_points.read(py)?.to_vec(), c).map_err(to_python)?;
    let (values, batch) = p.read(py)?;
    let mut rejected = Output::zeros(py, values.len())?;
    let outputs = [rejected.write()];
    let families = detached(py, p.workers(), |runtime| {
        batch.map(outputs, runtime, |rows, [rejected], runtime| {
            let cpfdr_core::Rejections { intervals, pile, reaches_one } =
                procedure.reject(&values[rows], rejected, runtime)?;
            let intervals =
                intervals.iter().map(|i| (i.low, i.high, i.reference_point, i.size)).collect();
            Ok(Rejections {
                intervals,
                pile,
                reaches_one,
                is_too_small: procedure.is_too_small(rejected.len()),
            })
        })
    })?;
    Ok((rejected, families))
}

/// The significance levels and the exponents of the components, where the caller gave them.
type SplitSpec = (Option<Vec<f64>>, Option<Vec<f64>>);

/// `p` holds the `components` of one row after another.
#[pyfunction]
pub fn multivariate(
    py: Python<'_>,
    p: Input,
    components: usize,
    alpha: f64,
    split: SplitSpec,
    is_sequential: bool,
    workers: usize,
) -> PyResult<Output<'_, bool>> {
    let (split, p) =
        (Split::new(alpha, components, split.0, split.1).map_err(to_python)?, p.read(py)?);
    let procedure = if is_sequential { Split::sequential } else { Split::simultaneous };
    filled(py, p.len() / components, workers, |out, runtime| procedure(&split, p, out, runtime))
}

#[pyfunction]
pub fn resolve_split(
    alpha: f64,
    components: usize,
    split: SplitSpec,
) -> PyResult<(Vec<f64>, Vec<f64>)> {
    Split::new(alpha, components, split.0, split.1).map(Split::into_parts).map_err(to_python)
}
