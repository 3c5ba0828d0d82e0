//! The steps of the plan one by one, for a family that is in many parts.

use cpfdr_core::{Knots, Model, OrderStatistic, PvalueRanges, Strata};
use pyo3::prelude::*;

use crate::arrays::{Input, Output, read_optional};
use crate::assessment::{BatchAssessment, Diagnostics};
use crate::call::{detached, to_python};
use crate::checks::Screening;
use crate::effects::Effects;
use crate::enums::{Finding, NullKind, StrataBy};
use crate::method::Method;
use crate::nulls::CoreNulls;
use crate::picklable::picklable;
use crate::statistics::Statistics;

/// The data of a part, for the two models whose families can be in parts.
#[derive(FromPyObject)]
enum PartData {
    Statistics(Py<Statistics>),
    Effects(Py<Effects>),
}

/// Some rows of a family, with their worst-case p-values.
#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct Part {
    rows: PartData,
    worst_case: Input,
    /// Each row's stratum, unless there is only one, and the number of strata.
    strata: (Option<Input<u32>>, usize),
}

impl Part {
    fn read<'a>(
        &'a self,
        py: Python<'a>,
        problem: &Problem,
    ) -> PyResult<(cpfdr_core::Part<'a>, &'a [f64])> {
        let strata = match &self.strata {
            (Some(indexes), count) => Strata::listed(indexes.read(py)?.to_vec(), *count),
            (None, _) => Strata::ONE,
        };
        let part = match &self.rows {
            PartData::Statistics(statistics) => {
                let (statistics, _) = statistics.get().read(py)?;
                cpfdr_core::Part::of_statistics(statistics.x, statistics.nulls, strata)
            }
            PartData::Effects(effects) => effects.get().read(py)?.0.part(&problem.0, strata),
        };
        Ok((part, self.worst_case.read(py)?))
    }
}

#[pymethods]
impl Part {
    #[new]
    fn new(rows: PartData, worst_case: Input, strata: (Option<Input<u32>>, usize)) -> Self {
        Self { rows, worst_case, strata }
    }

    fn summarise(
        &self,
        py: Python,
        problem: &Problem,
        least_pvalues: Option<Input>,
    ) -> PyResult<Summary> {
        let (part, greatest) = self.read(py, problem)?;
        let pvalues = PvalueRanges { greatest, least: read_optional(&least_pvalues, py)? };
        detached(py, 1, |runtime| part.summarise(&problem.0, pvalues, runtime)).map(Summary)
    }

    fn count_piles(
        &self,
        py: Python,
        problem: &Problem,
        whole: &Summary,
        candidates: Option<&Piles>,
    ) -> PyResult<Piles> {
        let ((part, worst_case), candidates) =
            (self.read(py, problem)?, candidates.map(|piles| &piles.0));
        detached(py, 1, |runtime| part.count_piles(&whole.0, worst_case, candidates, runtime))
            .map(Piles)
    }
}

/// The kind of the nulls for statistics, or the screening of the whole family for estimates.
#[derive(FromPyObject)]
enum ModelSpec {
    Statistics(NullKind),
    Effects(Py<Screening>),
}

picklable!(Problem(cpfdr_core::Problem) {
    #[staticmethod]
    fn of(
        n: usize,
        model: ModelSpec,
        method: &Method,
        adjusts_for_dependence: bool,
        requested_strata: StrataBy,
        finding: Finding,
    ) -> Self {
        let model = match model {
            ModelSpec::Statistics(kind) => Model::Statistics(kind.into()),
            ModelSpec::Effects(screening) => Model::Effects(screening.get().0.traits()),
        };
        let (method, finding) = ((&method.method).into(), finding.into());
        let requested_strata = requested_strata.into();
        Self(cpfdr_core::Problem { n, model, method, adjusts_for_dependence, requested_strata, finding })
    }

    fn strata_by(&self) -> StrataBy {
        self.0.strata_by().into()
    }

    fn may_need_knots(&self) -> bool {
        self.0.has_adaptive_programs()
    }
});

picklable!(Piles(cpfdr_core::Piles) {
    fn merge(&self, other: &Self) -> Self {
        Self(self.0.clone().merge(other.0.clone()))
    }
});

picklable!(Summary(cpfdr_core::Summary) {
    fn merge(&self, other: &Self) -> PyResult<Self> {
        self.0.clone().merge(other.0.clone()).map(Self).map_err(to_python)
    }

    fn needs_piles(&self) -> bool {
        self.0.needs_piles()
    }

    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn sizes(&self) -> Vec<usize> {
        self.0.sizes().collect()
    }
});

picklable!(Plan(cpfdr_core::Plan) {
    #[staticmethod]
    fn fit(
        problem: &Problem,
        summary: Option<&Summary>,
        piles: Option<&Piles>,
        knots: Vec<KnotSpec>,
        null_fraction_bound: Option<f64>,
    ) -> PyResult<(Self, BatchAssessment)> {
        let mut summary = summary.map(|summary| summary.0.clone()).unwrap_or_default();
        summary.piles = piles.map(|piles| piles.0.clone());
        summary.knots = knots.into_iter().map(to_knots).collect::<PyResult<_>>()?;
        summary.bound_from_constraints = null_fraction_bound;
        let (plan, assessment) = cpfdr_core::Plan::fit(&problem.0, &summary).map_err(to_python)?;
        Ok((Self(plan), vec![assessment].into()))
    }

    fn apply<'py>(
        &self,
        py: Python<'py>,
        problem: &Problem,
        part: &Part,
    ) -> PyResult<(Output<'py>, Diagnostics)> {
        let (part, worst_case) = part.read(py, problem)?;
        let mut pvalues = Output::zeros(py, worst_case.len())?;
        let out = pvalues.write();
        out.copy_from_slice(worst_case);
        let diagnostics = detached(py, 1, |runtime| self.0.apply(&part, out, runtime))?;
        Ok((pvalues, diagnostics.into()))
    }
});

/// The size of a stratum, and each knot's score with the counts of scores below it and up to it.
type KnotSpec = (usize, Vec<(f64, usize, usize)>);

fn to_knots((n, knots): KnotSpec) -> PyResult<Knots> {
    let knots =
        knots.into_iter().map(|(score, below, through)| OrderStatistic { score, below, through });
    Knots::new(n, knots.collect()).map_err(to_python)
}

#[pyfunction]
pub fn null_fraction_bound(py: Python, nulls: &CoreNulls, knots: KnotSpec) -> PyResult<f64> {
    let knots = to_knots(knots)?;
    detached(py, 1, |runtime| cpfdr_core::null_fraction_bound(&nulls.0, &knots, runtime))
}
