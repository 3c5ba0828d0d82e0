//! P-values of families of statistics.

use cpfdr_core::{DensityRatios, Family, Purpose, normal};
use numpy::PyReadwriteArray1;
use pyo3::prelude::*;

use crate::call::detached;
use crate::findings::{Diagnostics, Findings, Work, work_and_selected};
use crate::method::Method;
use crate::nulls::{KindSpec, Nulls};
use crate::{AdaptationSpec, Families, Input, LeastPvalues, Output, RoundedSpec};

#[pyfunction]
#[pyo3(signature = (x, nulls, kind, method, out, rounded=None))]
pub fn pvalues(
    py: Python,
    x: Families,
    nulls: &Nulls,
    kind: KindSpec,
    method: &Method,
    mut out: Output,
    rounded: RoundedSpec,
) -> PyResult<Work> {
    let least = LeastPvalues::new(&rounded)?;
    let ((values, batch), kind, out) = (x.parts()?, kind.build()?, out.as_slice_mut()?);
    let families = detached(py, x.workers, |runtime| {
        let columns = (&nulls.0, method.method.purpose());
        batch.map_families(values, columns, [out], runtime, |family, rows, [out]| {
            let family = family.with_nulls_known_as(kind).rounded(least.within(rows));
            family.pvalues(&method.method, method.solver, out)
        })
    })?;
    Ok(work_and_selected(&families))
}

#[pyfunction]
pub fn mixture_pvalues(
    py: Python,
    x: Families,
    nulls: &Nulls,
    weights: Input,
    mut out: Output,
) -> PyResult<()> {
    let (values, batch) = x.parts()?;
    let (weights, out) = (weights.as_slice()?, out.as_slice_mut()?);

    detached(py, x.workers, |runtime| {
        let columns = (&nulls.0, Purpose::Mixture(weights));
        batch.map_families(values, columns, [out], runtime, |family, _, [out]| {
            family.mixture_pvalues(weights, out)
        })
    })?;
    Ok(())
}

#[pyfunction]
pub fn solve(
    py: Python,
    statistics: (Families, RoundedSpec),
    nulls: &Nulls,
    kind: KindSpec,
    method: &Method,
    targets: Input,
    outputs: (Output, Output),
) -> PyResult<Work> {
    let (x, rounded) = statistics;
    let (values, kind, targets) = (x.values.as_slice()?, kind.build()?, targets.as_slice()?);
    let least = LeastPvalues::new(&rounded)?.within(0..values.len());
    let (mut pvalues, mut weights) = outputs;
    let (pvalues, weights) = (pvalues.as_slice_mut()?, weights.as_slice_mut()?);
    let solved = detached(py, x.workers, |runtime| {
        let family = Family::new(values, &nulls.0, runtime)?.with_nulls_known_as(kind);
        family.rounded(least).solve(&method.method, method.solver, targets, pvalues, weights)
    })?;
    Ok(work_and_selected(&[solved]))
}

#[pyfunction]
#[pyo3(signature = (z, portable=false))]
pub fn normal_cdf_in_place(mut z: Output, portable: bool) -> PyResult<()> {
    let kernel = if portable { normal::portable_cdf_in_place } else { normal::cdf_in_place };
    kernel(z.as_slice_mut()?);
    Ok(())
}

/// Writes the constrained and the worst-case p-values, and the statistics' directions.
#[pyfunction]
pub fn composite(
    py: Python,
    statistics: (Families, RoundedSpec, bool),
    nulls: &Nulls,
    kind: KindSpec,
    method: &Method,
    how: AdaptationSpec,
    outputs: (Output, Output, PyReadwriteArray1<i8>),
) -> PyResult<Findings> {
    let (x, rounded, is_subset) = statistics;
    let ((values, batch), kind, how) = (x.parts()?, kind.build()?, how.build()?);
    let least = LeastPvalues::new(&rounded)?;
    let (mut constrained, mut worst_case, mut sides) = outputs;
    let (pvalues, sides) =
        ([constrained.as_slice_mut()?, worst_case.as_slice_mut()?], sides.as_slice_mut()?);
    let families = detached(py, x.workers, |runtime| {
        let alternative = nulls.0.alternative();
        sides.iter_mut().zip(values).for_each(|(side, &x)| *side = alternative.direction(x));
        batch.map_families(
            values,
            (&nulls.0, Purpose::All),
            pvalues,
            runtime,
            |family, range, out| {
                let family = family.with_nulls_known_as(kind).as_subset(is_subset);
                family.rounded(least.within(range.clone())).assess(
                    &method.method,
                    how.within(range),
                    out,
                )
            },
        )
    })?;
    Ok(families.into())
}

/// The weights are held by the ratios on a `grid` or, without one, by the counts of `x`.
#[pyfunction]
pub fn local_fdr(
    py: Python,
    x: Families,
    nulls: &Nulls,
    ratios: Input,
    grid: Option<Input>,
    mut out: Output,
) -> PyResult<Diagnostics> {
    let (values, ratios, out) = (x.values.as_slice()?, ratios.as_slice()?, out.as_slice_mut()?);
    let grid = grid.as_ref().map(|grid| grid.as_slice()).transpose()?;
    let diagnostics = detached(py, x.workers, |runtime| {
        let ratios = DensityRatios::new(ratios, nulls.0.count())?;
        match grid {
            Some(grid) => {
                ratios.under_density(DensityRatios::new(grid, nulls.0.count())?, out, runtime)
            }
            None => ratios.under_counts(&Family::new(values, &nulls.0, runtime)?, out, runtime),
        }
    })?;
    Ok([diagnostics].into_iter().collect())
}
