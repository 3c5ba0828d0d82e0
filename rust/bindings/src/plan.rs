//! The steps of a plan, for a family that is in many parts.

use cpfdr_core::{AdaptiveDesign, Family, Knots, Method, OrderStatistic, Part, Strata, StrataBy};
use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::call::{detached, to_python};
use crate::effects::Estimates;
use crate::findings::{Diagnostics, Verdict};
use crate::nulls::{KindSpec, Nulls};
use crate::{Families, Input, Output, unknown};

/// A class that wraps a value of the core, and pickles so as to travel between processes. Its
/// bytes are no stored format.
macro_rules! travelling {
    ($name:ident($core:ty) { $($methods:tt)* }) => {
        #[pyclass(frozen, module = "cpfdr_rs._core")]
        pub struct $name(pub $core);

        #[pymethods]
        impl $name {
            #[new]
            fn new(state: &[u8]) -> PyResult<Self> {
                postcard::from_bytes(state).map(Self).map_err(unreadable)
            }

            fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (Vec<u8>,))> {
                Ok((py.get_type::<Self>(), (postcard::to_stdvec(&self.0).map_err(unreadable)?,)))
            }

            $($methods)*
        }
    };
}

fn unreadable(error: postcard::Error) -> PyErr {
    PyValueError::new_err(format!("every worker needs the same version of cpfdr_rs: {error}"))
}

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
    #[staticmethod]
    fn of(estimates: Estimates) -> PyResult<Self> {
        Ok(Self(estimates.effects()?.shapes()))
    }

    fn merge(&self, other: &Self) -> Self {
        Self(self.0.merge(other.0))
    }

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
    ) -> PyResult<Self> {
        let wished_strata = match wished_strata {
            "Nothing" => StrataBy::Nothing,
            "Covariate" => StrataBy::Covariate,
            "StandardError" => StrataBy::StandardError,
            other => return Err(unknown("strata", other)),
        };
        let (nulls, learning) = (nulls.build()?, method.method.learning());
        Ok(Self(cpfdr_core::Setting { n, nulls, learning, is_cautious, wished_strata }))
    }

    fn strata_by(&self) -> String {
        format!("{:?}", self.0.strata_by())
    }

    fn summarise(&self, py: Python, part: PartSpec, u: Input) -> PyResult<FamilySummary> {
        let (part, u) = (part.build(&self.0)?, u.as_slice()?);
        detached(py, 1, |runtime| part.summarise(&self.0, u, runtime)).map(FamilySummary)
    }

    fn fit(&self, py: Python, summary: Option<&FamilySummary>) -> PyResult<Plan> {
        let summary = summary.map(|summary| summary.0.clone()).unwrap_or_default();
        detached(py, 1, |runtime| cpfdr_core::Plan::fit(self.0, &summary, runtime)).map(Plan)
    }
});

travelling!(FamilySummary(cpfdr_core::Summary) {
    fn merge(&self, other: &Self) -> PyResult<Self> {
        self.0.clone().merge(other.0.clone()).map(Self).map_err(to_python)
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

    fn heeding(&self, null_fraction_bound: f64) -> Self {
        Self(self.0.clone().heeding(null_fraction_bound))
    }

    fn apply(&self, py: Python, part: PartSpec, u: Input, mut p: Output) -> PyResult<Diagnostics> {
        let (part, u, p) = (part.build(self.0.setting())?, u.as_slice()?, p.as_slice_mut()?);
        let diagnostics = detached(py, 1, |runtime| {
            p.copy_from_slice(u);
            self.0.apply(&part, p, runtime).inspect(|_| self.0.take_care(p, u))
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
