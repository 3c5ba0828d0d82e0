//! The steps of a plan, for a family that is in many parts.

use cpfdr_core::{
    AdaptiveDesign, Family, Knots, Method, OrderStatistic, Part, PvalueRanges, Runtime, Strata,
    StrataBy,
};
use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::checks::finding_named;
use crate::effects::Estimates;
use crate::findings::{Diagnostics, Verdict};
use crate::nulls::{KindSpec, Nulls};
use crate::travelling::travelling;
use crate::{Families, Input, Output, unknown};

/// Python's `Part`: some rows, and the place of each among so many strata.
#[derive(FromPyObject)]
struct PartSpec<'py> {
    rows: RowsSpec<'py>,
    places: Option<PyReadonlyArray1<'py, u32>>,
    n_strata: usize,
}

#[derive(FromPyObject)]
enum RowsSpec<'py> {
    Statistics { x: Input<'py>, nulls: PyRef<'py, Nulls> },
    Estimates(Estimates<'py>),
}

impl PartSpec<'_> {
    fn build(&self, setting: &cpfdr_core::Setting) -> PyResult<Part<'_>> {
        let places = self.places.as_ref().map(|places| places.to_vec()).transpose()?;
        let strata = places.map_or(Strata::ONE, |places| Strata::listed(places, self.n_strata));
        Ok(match &self.rows {
            RowsSpec::Statistics { x, nulls } => {
                Part::of_statistics(x.as_slice()?, &nulls.0, strata)
            }
            RowsSpec::Estimates(estimates) => estimates.effects()?.part(setting, strata),
        })
    }
}

/// Python's `Knots`.
#[derive(FromPyObject)]
pub struct KnotSpec {
    n: usize,
    order_statistics: Vec<(f64, usize, usize)>,
}

impl KnotSpec {
    fn build(self) -> PyResult<Knots> {
        let at = self.order_statistics.into_iter();
        let at = at.map(|(score, below, through)| OrderStatistic { score, below, through });
        Knots::new(self.n, at.collect()).map_err(to_python)
    }
}

travelling!(Shapes(cpfdr_core::Shapes) {
    #[getter]
    fn has_t_errors(&self) -> bool {
        self.0.has_t_errors
    }
});

travelling!(Probes(cpfdr_core::Probes) {
    #[staticmethod]
    fn of(py: Python, x: Families) -> PyResult<Self> {
        let values = x.values.as_slice()?;
        detached(py, x.workers, |runtime| cpfdr_core::Probes::of(values, runtime)).map(Self)
    }

    fn merge(&self, other: &Self) -> Self {
        Self(self.0.clone().merge(&other.0))
    }

    fn extremes(&self) -> [f64; 2] {
        self.0.extremes()
    }

    fn samples(&self) -> Vec<f64> {
        self.0.samples()
    }

    fn common(&self) -> Vec<f64> {
        self.0.common()
    }
});

travelling!(Setting(cpfdr_core::Setting) {
    #[staticmethod]
    fn of(
        n: usize,
        nulls: KindSpec,
        method: &crate::method::Method,
        is_cautious: bool,
        wished_strata: &str,
        finding: &str,
    ) -> PyResult<Self> {
        let wished_strata = match wished_strata {
            "Nothing" => StrataBy::Nothing,
            "Covariate" => StrataBy::Covariate,
            "StandardError" => StrataBy::StandardError,
            other => return Err(unknown("strata", other)),
        };
        let (nulls, learning) = (nulls.build()?, method.method.learning());
        let finding = finding_named(finding)?;
        Ok(Self(cpfdr_core::Setting { n, nulls, learning, is_cautious, wished_strata, finding }))
    }

    fn strata_by(&self) -> String {
        format!("{:?}", self.0.strata_by())
    }

    fn summarise(
        &self,
        py: Python,
        part: PartSpec,
        u: Input,
        least: Option<Input>,
    ) -> PyResult<FamilySummary> {
        let least = least.as_ref().map(|least| least.as_slice()).transpose()?;
        let (part, pvalues) = (part.build(&self.0)?, PvalueRanges { greatest: u.as_slice()?, least });
        detached(py, 1, |runtime| part.summarise(&self.0, pvalues, runtime)).map(FamilySummary)
    }

    fn count_piles(
        &self,
        py: Python,
        whole: &FamilySummary,
        part: PartSpec,
        u: Input,
        candidates: Option<&Piles>,
    ) -> PyResult<Piles> {
        let (part, u) = (part.build(&self.0)?, u.as_slice()?);
        let candidates = candidates.map(|piles| &piles.0);
        detached(py, 1, |runtime| part.count_piles(&whole.0, u, candidates, runtime)).map(Piles)
    }

    fn fit(
        &self,
        py: Python,
        summary: Option<&FamilySummary>,
        null_fraction_bound: Option<f64>,
    ) -> PyResult<Plan> {
        let summary = summary.map(|summary| summary.0.clone()).unwrap_or_default();
        let fit = |runtime: Runtime| cpfdr_core::Plan::fit(self.0, &summary, null_fraction_bound, runtime);
        detached(py, 1, fit).map(Plan)
    }
});

travelling!(Piles(cpfdr_core::Piles) {
    fn merge(&self, other: &Self) -> Self {
        Self(self.0.clone().merge(other.0.clone()))
    }
});

travelling!(FamilySummary(cpfdr_core::Summary) {
    fn merge(&self, other: &Self) -> PyResult<Self> {
        self.0.clone().merge(other.0.clone()).map(Self).map_err(to_python)
    }

    fn may_have_piles(&self) -> bool {
        self.0.may_have_piles()
    }

    fn with_piles(&self, piles: &Piles) -> Self {
        Self(self.0.clone().with_piles(piles.0.clone()))
    }

    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn sizes(&self) -> Vec<usize> {
        self.0.sizes().collect()
    }
});

travelling!(Plan(cpfdr_core::Plan) {
    fn verdict(&self) -> Verdict {
        self.0.verdict().into()
    }

    fn with_knots(&self, knots: Vec<KnotSpec>) -> PyResult<Self> {
        let knots = knots.into_iter().map(KnotSpec::build).collect::<PyResult<_>>()?;
        Ok(Self(self.0.clone().with_knots(knots)))
    }

    fn null_fraction_bound(&self) -> Option<f64> {
        self.0.null_fraction_bound()
    }

    fn apply(&self, py: Python, part: PartSpec, u: Input, mut p: Output) -> PyResult<Diagnostics> {
        let (part, u, p) = (part.build(self.0.setting())?, u.as_slice()?, p.as_slice_mut()?);
        let diagnostics = detached(py, 1, |runtime| {
            p.copy_from_slice(u);
            self.0.apply(&part, p, runtime)
        })?;
        Ok([diagnostics].into_iter().collect())
    }
});

#[pyfunction]
pub fn null_fraction_bound(py: Python, nulls: &Nulls, whole: KnotSpec) -> PyResult<f64> {
    let (whole, method) = (whole.build()?, Method::Adaptive(AdaptiveDesign::default()));
    detached(py, 1, |runtime| {
        Family::new(&[], &nulls.0, runtime)?.part_of(&whole).null_fraction_bound(&method)
    })
}
