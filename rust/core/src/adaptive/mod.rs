//! Estimators of the null proportion that need only counts of the worst-case p-values.
//!
//! The stopped window serves families with ordered nulls. The gated window extends it to rows that
//! can attain only some p-values, as counts and partial conjunctions can.

mod attainable;
mod df_grid;
mod filtering;
mod randomized;
mod scaling;
mod stopped_window;
mod strata;
mod summary;

use serde::{Deserialize, Serialize};

pub(crate) use attainable::{AttainableSums, DiscreteScaling, NEGLIGIBLE_MASS};
pub(crate) use filtering::FilteredScaling;
pub use randomized::Atom;
pub(crate) use randomized::RandomizedCounts;
pub(crate) use scaling::{Safeguards, Scaling, shrink_towards};
pub use strata::{Covariate, Strata};
pub(crate) use summary::Observations;
pub use summary::Summary;

/// The gated window's function from a row's smallest one-sided p-value to its adaptive p-value.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum GatedScaling {
    /// For counts.
    Discrete(DiscreteScaling),
    /// For partial conjunctions.
    Filtered(FilteredScaling),
    /// No p-value entered the window's counts, so nothing can be rejected.
    Empty,
}

impl GatedScaling {
    #[inline]
    pub(crate) fn apply(&self, one_sided: f64) -> f64 {
        match self {
            Self::Discrete(scaling) => scaling.apply(one_sided),
            Self::Filtered(scaling) => scaling.apply(one_sided),
            Self::Empty => 1.0,
        }
    }
}
