//! The kinds of p-value, and their settings.

use std::ops::Range;

use super::{Learning, StrataBy};
use crate::nulls::Purpose;
use crate::programs::{AdaptiveDesign, Margins};
use crate::support::Result;
use crate::support::error::require;
use crate::window::Covariate;

/// What constrains the weights of the nulls.
#[derive(Debug, Clone, PartialEq)]
pub enum Method {
    /// None: the worst-case p-value.
    Max,
    /// Chi's constraints at and above each score.
    Sequential(Chi),
    /// All of Chi's constraints.
    Global(Chi),
    /// The stopped window or the adaptive constraints, as the family's [`Plan`](super::Plan) has it.
    Adaptive(AdaptiveDesign),
}

/// The settings of Chi's two methods.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Chi {
    /// The least share of the hypotheses that is taken to be null.
    pub min_null_fraction: f64,
    /// The margins of the constraints.
    pub margins: Margins,
}

/// The caller's choices for adaptive p-values.
#[derive(Debug, Clone, Copy, Default)]
pub struct Adaptation<'a> {
    /// What to cut the family by.
    pub covariate: Covariate<'a>,
    /// Whether the standard error, if there is one, may stand in for a missing covariate.
    pub may_use_se: bool,
    /// See [`Setting::is_cautious`](super::Setting::is_cautious).
    pub is_cautious: bool,
}

impl Adaptation<'_> {
    /// The choices for one family in a batch.
    pub fn within(self, range: Range<usize>) -> Self {
        Self { covariate: self.covariate.within(range), ..self }
    }

    /// The strata that it asks for.
    pub fn wished_strata(self) -> StrataBy {
        match self.covariate {
            Covariate::None if self.may_use_se => StrataBy::StandardError,
            Covariate::None => StrataBy::Nothing,
            _ => StrataBy::Covariate,
        }
    }
}

impl Method {
    /// What it learns from the bulk of the family.
    pub fn learning(&self) -> Learning {
        match self {
            Self::Max => Learning::Nothing,
            Self::Sequential(_) | Self::Global(_) => Learning::Chi,
            Self::Adaptive(_) => Learning::Adaptive,
        }
    }

    /// Checks the settings.
    pub fn validate(&self) -> Result<()> {
        let chi = match self {
            Self::Max => return Ok(()),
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
