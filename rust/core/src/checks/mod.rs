//! Checks of the data against what the methods assume.
//!
//! Each check keeps counts that add up over the parts of a family, so the family need not be in one
//! process. No check changes a p-value. The plan, or the model that supplies the worst-case
//! p-values, makes the repair that a check calls for.

mod decimals;
mod distinct;
mod inflation;
mod null_fit;
mod piles;
mod probes;
mod rounding;
mod selection;

use serde::{Deserialize, Serialize};

pub use inflation::InflationSurvey;
pub(crate) use null_fit::NullFit;
pub use piles::Piles;
pub(crate) use piles::{FEWEST_IN_A_PILE, SMALLEST_INFORMATIVE_PVALUE, TieScreen};
pub use probes::Probes;
pub use rounding::{ColumnKind, PvalueRanges, Rounding, RoundingSurvey};
pub use selection::{LargePvalues, look_selected};

/// What is wrong with a family's data, if it rules out estimating the null proportion from them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Finding {
    /// Nothing is wrong.
    #[default]
    Nothing,
    /// The estimates were shrunken towards 0, which lies in the null. Worst-case p-values are used.
    Shrunken,
    /// The estimates were shrunken towards 0, where they look like discoveries. No p-value is
    /// valid.
    ShrunkenBeyondRepair,
    /// No estimate lies near 0, but a selection that left such estimates out would have removed few
    /// true nulls. The p-values are conditional on such a selection.
    PossiblySelected,
    /// The rows were selected by their results, and the p-values are conditional on that selection.
    Selected,
    /// The rows were selected by their results, in a way that cannot be conditioned on.
    SelectedBeyondRepair,
}

impl Finding {
    /// Whether the worst-case p-values must be conditional on a selection.
    pub fn is_conditional(self) -> bool {
        matches!(self, Self::PossiblySelected | Self::Selected)
    }
}
