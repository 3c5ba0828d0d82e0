//! What is known about a family before its p-values are summarised.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{IntervalTraits, PartialConjunction, Rule};
use crate::adaptive::{Covariate, Safeguards};
use crate::checks::Finding;
use crate::lp::Method;
use crate::support::limits::is_large_enough;

/// Strata by the standard error are still made if at most one row in so many has too few df for
/// them. Those rows are then in no stratum.
const ROWS_FOR_EACH_WITH_FEW_DF: usize = 20;

/// What the null distributions that a family's statistics share are like.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum NullKind {
    /// There is one continuous null, so that a true null's p-value is uniform.
    Single,
    /// They are continuous and [ordered](crate::Nulls::are_ordered).
    Ordered,
    /// They are continuous, and not known to be ordered.
    #[default]
    Crossing,
    /// Some have atoms.
    Discrete,
    /// Some are known only from samples.
    Sampled,
}

/// The kind of data in a family.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Model {
    /// Statistics that share their null distributions.
    Statistics(NullKind),
    /// Estimates with normal or t errors, whose null effects lie in intervals.
    Effects(IntervalTraits),
    /// Counts, each with a discrete null distribution of its own.
    Counts,
    /// Units that are each measured in several studies.
    PartialConjunction(PartialConjunction),
}

/// The kind of p-value that the caller asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum MethodKind {
    /// Worst-case p-values.
    WorstCase,
    /// Chi's sequential or global p-values.
    Chi,
    /// Adaptive p-values, by whichever rule suits the family.
    Adaptive,
}

impl From<&Method> for MethodKind {
    fn from(method: &Method) -> Self {
        match method {
            Method::Max => Self::WorstCase,
            Method::Sequential(_) | Method::Global(_) => Self::Chi,
            Method::Adaptive(_) => Self::Adaptive,
        }
    }
}

/// What a family is divided into strata by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum StrataBy {
    /// Nothing: there is one stratum.
    Nothing,
    /// The caller's covariate.
    Covariate,
    /// The standard error.
    StandardError,
}

/// The caller's options for adaptive p-values.
#[derive(Debug, Clone, Copy, Default)]
pub struct AdaptiveOptions<'a> {
    /// What to divide the family into strata by.
    pub covariate: Covariate<'a>,
    /// Whether the standard errors of estimates may serve if there is no covariate.
    pub may_stratify_by_se: bool,
    /// Whether to make the dependence adjustment. It gives no credit for a mild shortage of true
    /// nulls, because correlation alone can cause one.
    pub adjusts_for_dependence: bool,
}

impl AdaptiveOptions<'_> {
    /// The options of one family in a batch, which has these rows.
    pub fn within(self, rows: Range<usize>) -> Self {
        Self { covariate: self.covariate.within(rows), ..self }
    }

    /// The strata that these options ask for.
    pub fn requested_strata(self) -> StrataBy {
        match self.covariate {
            Covariate::None if self.may_stratify_by_se => StrataBy::StandardError,
            Covariate::None => StrataBy::Nothing,
            _ => StrataBy::Covariate,
        }
    }
}

/// A family's size and model, the caller's options, and what the checks of the data found.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    /// The number of rows in the whole family.
    pub n: usize,
    /// The kind of data.
    pub model: Model,
    /// The kind of p-value that was asked for.
    pub method: MethodKind,
    /// See [`AdaptiveOptions::adjusts_for_dependence`].
    pub adjusts_for_dependence: bool,
    /// The strata that were asked for. [`Self::strata_by`] says which are made.
    pub requested_strata: StrataBy,
    /// What the checks found. With any finding, the family gets worst-case p-values.
    pub finding: Finding,
}

impl Problem {
    /// The problem of finding adaptive p-values or, if there are no `options`, worst-case ones.
    pub(crate) fn new(
        n: usize,
        model: Model,
        options: Option<AdaptiveOptions>,
        finding: Finding,
    ) -> Self {
        let method = if options.is_some() { MethodKind::Adaptive } else { MethodKind::WorstCase };
        let options = options.unwrap_or_default();
        let (adjusts_for_dependence, requested_strata) =
            (options.adjusts_for_dependence, options.requested_strata());
        Self { n, model, method, adjusts_for_dependence, requested_strata, finding }
    }

    /// What to divide the family by. The standard error is used only where it is safe and useful.
    pub fn strata_by(&self) -> StrataBy {
        let traits = self.traits();
        let (_, rows_with_few_df) = traits.safe_df_and_rows_below(self.adjusts_for_dependence);
        let se_is_useful = traits.is_beyond && traits.has_interior;
        let se_is_safe = rows_with_few_df <= self.n / ROWS_FOR_EACH_WITH_FEW_DF;
        match self.requested_strata {
            _ if !self.adapts() => StrataBy::Nothing,
            StrataBy::StandardError if !(se_is_useful && se_is_safe) => StrataBy::Nothing,
            requested => requested,
        }
    }

    /// If some rows have too few df to be in any stratum, the least df that is enough.
    pub(crate) fn least_df_in_strata(&self) -> Option<f64> {
        let (safe_df, rows_below) =
            self.traits().safe_df_and_rows_below(self.adjusts_for_dependence);
        (self.strata_by() == StrataBy::StandardError && rows_below > 0).then_some(safe_df)
    }

    /// Whether adaptive p-values were asked for, and the family is large and sound enough for them.
    pub(crate) fn adapts(&self) -> bool {
        self.method == MethodKind::Adaptive
            && is_large_enough(self.n)
            && self.finding == Finding::Nothing
    }

    /// Whether the family gets the stopped window, provided that some stratum is large enough.
    pub(crate) fn may_use_window(&self) -> bool {
        use NullKind::{Ordered, Single};
        self.adapts()
            && matches!(self.model, Model::Statistics(Single | Ordered) | Model::Effects(_))
    }

    /// Whether the family gets adaptive linear programs, provided that some stratum is large enough.
    pub fn has_adaptive_programs(&self) -> bool {
        self.adapts() && matches!(self.model, Model::Statistics(_)) && !self.may_use_window()
    }

    /// Whether a pile of equal values would mislead the rule, which expects continuous data.
    pub(crate) fn is_misled_by_piles(&self) -> bool {
        let expects_ties =
            matches!(self.model, Model::Statistics(NullKind::Discrete | NullKind::Sampled));
        (self.adapts() || self.method == MethodKind::Chi) && !expects_ties
    }

    /// Whether the null hypothesis is simple, so that every true null's p-value should be uniform.
    pub(super) fn has_one_null(&self) -> bool {
        match self.model {
            Model::Statistics(kind) => kind == NullKind::Single,
            Model::Effects(_) | Model::PartialConjunction(_) => !self.traits().has_interior,
            Model::Counts => false,
        }
    }

    /// Whether `rule` already keeps its estimate of the null proportion up to Storey's estimate.
    /// That is the repair for nulls that do not fit, so no further repair is then needed.
    pub(super) fn has_storey_floor(&self, rule: Rule) -> bool {
        rule == Rule::StoppedWindow && self.has_one_null()
    }

    pub(super) fn safeguards(&self, strata_by: StrataBy) -> Safeguards {
        Safeguards {
            adjusts_for_dependence: self.adjusts_for_dependence,
            has_one_null: self.has_one_null(),
            has_two_sides: self.traits().has_two_sides,
            has_strata_by_se: strata_by == StrataBy::StandardError,
        }
    }

    /// The traits of the estimates. Other data have none, and so get the default.
    pub(crate) fn traits(&self) -> IntervalTraits {
        match self.model {
            Model::Effects(traits) => traits,
            Model::PartialConjunction(question) => question.cells,
            _ => IntervalTraits::default(),
        }
    }
}
