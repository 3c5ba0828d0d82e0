//! The kinds of p-value for statistics, with their options.

use cpfdr_core::{AdaptiveDesign, Checkpoints, ChiOptions, Margins, Solver};
use pyo3::prelude::*;

use crate::call::{to_python, unknown};

#[derive(FromPyObject)]
pub enum CheckpointSpec {
    Scores(Vec<f64>),
    Count(usize),
}

/// The fields of [`Margins`], in order.
type MarginSpec = (Option<f64>, f64, Option<usize>, Option<CheckpointSpec>);
/// The fields of [`AdaptiveDesign`], in order.
type DesignSpec = (f64, f64, f64, usize, usize);

#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct Method {
    pub method: cpfdr_core::Method,
    pub solver: Solver,
}

#[pymethods]
impl Method {
    #[new]
    #[pyo3(signature = (name, solver="sweep", min_null_fraction=0.0, margins=None, design=None))]
    fn new(
        name: &str,
        solver: &str,
        min_null_fraction: f64,
        margins: Option<MarginSpec>,
        design: Option<DesignSpec>,
    ) -> PyResult<Self> {
        let margins = margins.map(build_margins).unwrap_or_default();
        let chi = ChiOptions { min_null_fraction, margins };
        let method = match name {
            "max" => cpfdr_core::Method::Max,
            "sequential" => cpfdr_core::Method::Sequential(chi),
            "global" => cpfdr_core::Method::Global(chi),
            "adaptive" => {
                cpfdr_core::Method::Adaptive(design.map(build_design).unwrap_or_default())
            }
            other => return Err(unknown("method", other)),
        };
        let solver = match solver {
            "sweep" => Solver::Sweep,
            "highs" => Solver::Highs,
            "starved" => Solver::Starved,
            other => return Err(unknown("solver", other)),
        };
        method.validate().map_err(to_python)?;
        Ok(Self { method, solver })
    }
}

fn build_margins((epsilon, beta, tail_count, checkpoints): MarginSpec) -> Margins {
    let checkpoints = checkpoints.map(|given| match given {
        CheckpointSpec::Scores(scores) => Checkpoints::Scores(scores),
        CheckpointSpec::Count(count) => Checkpoints::Count(count),
    });
    Margins { epsilon, beta, tail_count, checkpoints }
}

fn build_design(spec: DesignSpec) -> AdaptiveDesign {
    let (kappa, deviations, sum_allowance, least_step, step_divisor) = spec;
    AdaptiveDesign { kappa, deviations, sum_allowance, least_step, step_divisor }
}

#[pyfunction]
pub fn adaptive_design() -> DesignSpec {
    let AdaptiveDesign { kappa, deviations, sum_allowance, least_step, step_divisor } =
        AdaptiveDesign::default();
    (kappa, deviations, sum_allowance, least_step, step_divisor)
}

#[pyfunction]
pub fn adaptive_knots(n: usize, design: DesignSpec) -> Vec<usize> {
    build_design(design).knots(n)
}

#[pyfunction]
pub fn default_epsilon(n: usize) -> f64 {
    Margins::default().epsilon(n)
}

#[pyfunction]
pub fn default_point_bound(count: usize, n: usize) -> f64 {
    Margins::default().point_bound(count, n)
}
