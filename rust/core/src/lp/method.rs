//! The kinds of p-value for statistics that share their nulls, and the options of each kind.

use super::{AdaptiveDesign, Margins};
use crate::nulls::NullsNeeded;
use crate::support::Result;
use crate::support::error::require;

/// A kind of p-value. The kinds differ in what constrains the weights of the nulls.
#[derive(Debug, Clone, PartialEq)]
pub enum Method {
    /// The worst-case p-value, which has no constraints.
    Max,
    /// Chi's sequential p-value. Only the less extreme observations constrain the weights.
    Sequential(ChiOptions),
    /// Chi's global p-value. All the observations constrain the weights.
    Global(ChiOptions),
    /// The stopped window or the adaptive constraints, whichever the [`Plan`](crate::Plan) chooses.
    Adaptive(AdaptiveDesign),
}

/// The options of Chi's two methods.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ChiOptions {
    /// A known lower bound on the proportion of true nulls.
    pub min_null_fraction: f64,
    /// The margins of the constraints.
    pub margins: Margins,
}

impl Method {
    /// Checks the options.
    pub fn validate(&self) -> Result<()> {
        let options = match self {
            Self::Max => return Ok(()),
            Self::Adaptive(design) => return design.validate(),
            Self::Sequential(options) | Self::Global(options) => options,
        };
        let fraction = options.min_null_fraction;
        require!(
            (0.0..=1.0).contains(&fraction),
            "min_null_fraction must lie in [0, 1], but is {fraction:?}"
        );
        options.margins.validate()
    }

    /// The nulls that can have a positive weight at an optimum of this method.
    pub fn nulls_needed(&self) -> NullsNeeded<'static> {
        match self {
            Self::Global(_) => NullsNeeded::All,
            Self::Sequential(options) if options.min_null_fraction > 0.0 => NullsNeeded::All,
            _ => NullsNeeded::Undominated,
        }
    }
}
