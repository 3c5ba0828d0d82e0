//! The kinds of p-value, and their settings.

use crate::nulls::Purpose;
use crate::programs::{AdaptiveDesign, Margins};
use crate::support::Result;
use crate::support::error::require;

/// What constrains the weights of the nulls.
#[derive(Debug, Clone, PartialEq)]
pub enum Method {
    /// None: the worst-case p-value.
    Max,
    /// Chi's constraints at and above each score.
    Sequential(Chi),
    /// All of Chi's constraints.
    Global(Chi),
    /// Windows above each score, with margins that fit their counts.
    Adaptive(AdaptiveDesign),
    /// The stopped window, for continuous nulls that [are ordered](crate::Nulls::are_ordered).
    /// Data on a lattice get [`Self::Adaptive`].
    Window {
        /// Whether to distrust a mild shortage of nulls, which correlation alone can cause.
        is_cautious: bool,
    },
}

/// The settings of Chi's two methods.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Chi {
    /// The least share of the hypotheses that is taken to be null.
    pub min_null_fraction: f64,
    /// The margins of the constraints.
    pub margins: Margins,
}

impl Method {
    /// Checks the settings.
    pub fn validate(&self) -> Result<()> {
        let chi = match self {
            Self::Max | Self::Window { .. } => return Ok(()),
            Self::Adaptive(design) => return design.validate(),
            Self::Sequential(chi) | Self::Global(chi) => chi,
        };
        let fraction = chi.min_null_fraction;
        require!(
            (0.0..=1.0).contains(&fraction),
            "min_null_fraction must lie in [0, 1], but is {fraction:?}"
        );
        chi.margins.validate()
    }

    /// The nulls that its p-values need.
    pub fn purpose(&self) -> Purpose<'static> {
        match self {
            Self::Global(_) => Purpose::All,
            Self::Sequential(chi) if chi.min_null_fraction > 0.0 => Purpose::All,
            _ => Purpose::Undominated,
        }
    }
}
