//! `cpfdr_rs._core`: arrays in, arrays out. NumPy allocates the outputs, and we fill them.

mod call;
mod checks;
mod counts;
mod decisions;
mod effects;
mod findings;
mod method;
mod nulls;
mod parts;
mod plan;
mod pvalues;
mod rounding;
mod studies;
mod travelling;

use cpfdr_core::{Adaptation, Batch, Covariate};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

type Input<'py> = PyReadonlyArray1<'py, f64>;
type Output<'py> = PyReadwriteArray1<'py, f64>;

/// The attributes of Python's `Families` that the core needs.
#[derive(FromPyObject)]
struct Families<'py> {
    values: Input<'py>,
    offsets: PyReadonlyArray1<'py, usize>,
    workers: usize,
}

impl Families<'_> {
    fn parts(&self) -> PyResult<(&[f64], Batch<'_>)> {
        let values = self.values.as_slice()?;
        Ok((values, Batch::new(self.offsets.as_slice()?, values.len()).map_err(call::to_python)?))
    }
}

/// Python's `Adaptation`.
#[derive(FromPyObject)]
struct AdaptationSpec<'py> {
    covariate: Option<Input<'py>>,
    are_labels: bool,
    may_use_se: bool,
    is_cautious: bool,
}

impl AdaptationSpec<'_> {
    fn build(&self) -> PyResult<Adaptation<'_>> {
        let covariate = match &self.covariate {
            None => Covariate::None,
            Some(values) if self.are_labels => Covariate::Labels(values.as_slice()?),
            Some(values) => Covariate::Numbers(values.as_slice()?),
        };
        Ok(Adaptation { covariate, may_use_se: self.may_use_se, is_cautious: self.is_cautious })
    }
}

/// For rounded statistics: the half-width of each one's rounding interval, and the least
/// worst-case p-value over that interval.
type RoundedSpec<'py> = Option<(Input<'py>, Input<'py>)>;

#[derive(Clone, Copy)]
struct LeastPvalues<'a>(Option<[&'a [f64]; 2]>);

impl<'a> LeastPvalues<'a> {
    fn new(spec: &'a RoundedSpec) -> PyResult<Self> {
        let Some((half_widths, least)) = spec else { return Ok(Self(None)) };
        Ok(Self(Some([half_widths.as_slice()?, least.as_slice()?])))
    }

    /// Those of one family, unless its own rows are exact.
    fn within(self, rows: std::ops::Range<usize>) -> Option<&'a [f64]> {
        let [half_widths, least] = self.0?.map(|column| &column[rows.clone()]);
        half_widths.iter().any(|&half_width| half_width > 0.0).then_some(least)
    }
}

fn unknown(option: &str, value: &str) -> PyErr {
    PyValueError::new_err(format!("unknown {option} {value:?}"))
}

#[pymodule]
mod _core {
    use cpfdr_core::limits;

    #[pymodule_export]
    use crate::call::{BadNull, available_cpus};
    #[pymodule_export]
    use crate::checks::{
        Cut, LargePvalues, Screening, conditional_pvalues, effects_check,
        families_without_large_pvalues,
    };
    #[pymodule_export]
    use crate::counts::{
        continuous_assess, counts_assess, counts_tails, discrete_assess, tails_worst_case,
    };
    #[pymodule_export]
    use crate::decisions::{
        adjust, mark_rejected, multivariate, order_by_label, procedure_m, resolve_split,
    };
    #[pymodule_export]
    use crate::effects::{
        effect_bounds, effects_assess, effects_one_sided, effects_sides, effects_worst_case,
    };
    #[pymodule_export]
    use crate::findings::Diagnostics;
    #[pymodule_export]
    use crate::method::{
        Method, adaptive_design, adaptive_knots, default_epsilon, default_point_bound,
    };
    #[pymodule_export]
    use crate::nulls::Nulls;
    #[pymodule_export]
    use crate::parts::{
        adjust_ranked, count_in_ranges, cut_positions, cuts_from_counts, strata_between,
    };
    #[pymodule_export]
    use crate::plan::{FamilySummary, Piles, Plan, Probes, Setting, Shapes, null_fraction_bound};
    #[pymodule_export]
    use crate::pvalues::{
        composite, local_fdr, mixture_pvalues, normal_cdf_in_place, pvalues, solve,
    };
    #[pymodule_export]
    use crate::rounding::{RoundingSurvey, Roundings};
    #[pymodule_export]
    use crate::studies::{studies_assess, studies_support};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const FEWEST_TO_ADAPT: usize = limits::FEWEST_TO_ADAPT;
    #[pymodule_export]
    const FEWEST_TO_SHOW_SELECTION: usize = cpfdr_core::LargePvalues::FEWEST_TO_JUDGE;
    #[pymodule_export]
    const LEAST_PLAUSIBLE_NULL_SHARE: f64 = limits::LEAST_PLAUSIBLE_NULL_SHARE;
    #[pymodule_export]
    const NO_STRATUM: u32 = cpfdr_core::Strata::NONE;
    #[pymodule_export]
    const MAX_OBSERVATIONS: usize = limits::MAX_OBSERVATIONS;
    #[pymodule_export]
    const MAX_COUNT: f64 = limits::MAX_COUNT;
    #[pymodule_export]
    const EXTREME_SCALE: f64 = limits::EXTREME_SCALE;
    #[pymodule_export]
    const MAX_NULLS: usize = limits::MAX_NULLS;
    #[pymodule_export]
    const MAX_REFERENCE_POINTS: usize = limits::MAX_REFERENCE_POINTS;
}
