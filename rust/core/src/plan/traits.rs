//! What the choice of a rule needs to know about estimates, and about several studies.

use serde::{Deserialize, Serialize};

/// An ordinary t statistic depends on its estimated standard error, so strata by the standard error
/// are safe only with many df. Simulations need 30 with the dependence adjustment, and 3,000 without.
const SAFE_DF_WITH_ADJUSTMENT: f64 = 30.0;
const SAFE_DF_WITHOUT_ADJUSTMENT: f64 = 3000.0;

/// The kinds of null interval, and of error distribution, among a family's estimates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct IntervalTraits {
    /// A discovery is an effect outside the interval. It is false for a test of equivalence.
    pub(crate) is_beyond: bool,
    /// Some interval has two finite ends, so that a discovery can have the wrong sign.
    pub(crate) has_two_sides: bool,
    /// Some interval is more than a point.
    pub(crate) has_interior: bool,
    /// Some interval does not contain 0.
    pub(crate) excludes_zero: bool,
    /// Some df is finite.
    pub has_t_errors: bool,
    /// Some row has t errors and an interval that is more than a point. The null distribution of
    /// its p-value must then be looked up on the grid of df.
    pub(crate) needs_df_grid: bool,
    /// How many rows have too few df for strata by the standard error: with the dependence
    /// adjustment, and without it.
    rows_with_few_df: [usize; 2],
}

impl IntervalTraits {
    /// The traits of so many `rows` that all have one df and one interval.
    pub(crate) fn of(rows: usize, df: f64, [lo, hi]: [f64; 2], is_beyond: bool) -> Self {
        let safe_df = [SAFE_DF_WITH_ADJUSTMENT, SAFE_DF_WITHOUT_ADJUSTMENT];
        Self {
            is_beyond,
            has_two_sides: is_beyond && lo.is_finite() && hi.is_finite(),
            has_interior: lo < hi,
            excludes_zero: lo > 0.0 || hi < 0.0,
            has_t_errors: df.is_finite(),
            needs_df_grid: lo < hi && df.is_finite(),
            rows_with_few_df: safe_df.map(|safe| if df < safe { rows } else { 0 }),
        }
    }

    /// The traits of the one-sided tests at the two ends of the intervals. The null of each such
    /// test is a half-line, which holds every effect of the other sign.
    pub(crate) fn one_sided(self) -> Self {
        Self { has_two_sides: false, has_interior: true, needs_df_grid: self.has_t_errors, ..self }
    }

    /// The traits of both sets of rows.
    pub fn merge(self, other: Self) -> Self {
        Self {
            is_beyond: self.is_beyond | other.is_beyond,
            has_two_sides: self.has_two_sides | other.has_two_sides,
            has_interior: self.has_interior | other.has_interior,
            excludes_zero: self.excludes_zero | other.excludes_zero,
            has_t_errors: self.has_t_errors | other.has_t_errors,
            needs_df_grid: self.needs_df_grid | other.needs_df_grid,
            rows_with_few_df: [0, 1].map(|k| self.rows_with_few_df[k] + other.rows_with_few_df[k]),
        }
    }

    /// The least df that is safe for strata by the standard error, and how many rows have fewer.
    pub(super) fn safe_df_and_rows_below(&self, adjusts_for_dependence: bool) -> (f64, usize) {
        match adjusts_for_dependence {
            true => (SAFE_DF_WITH_ADJUSTMENT, self.rows_with_few_df[0]),
            false => (SAFE_DF_WITHOUT_ADJUSTMENT, self.rows_with_few_df[1]),
        }
    }
}

/// A partial conjunction test: does a unit have an effect in at least r of its studies?
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PartialConjunction {
    /// The number r.
    pub(crate) at_least: usize,
    /// Every unit has exactly r studies, so that all of them must have an effect.
    pub(crate) requires_all: bool,
    /// The studies of one unit are independent of each other.
    pub(crate) are_independent: bool,
    /// Each unit is tested twice: for r negative effects, and for r positive ones.
    pub(crate) has_signs: bool,
    /// The traits of the studies' estimates. They are the default if p-values were given.
    pub(crate) cells: IntervalTraits,
}

impl PartialConjunction {
    /// Whether there is a filtering p-value, the (r - 1)-th smallest of a unit.
    pub(crate) fn has_filter(&self) -> bool {
        self.at_least > 1
    }

    /// Whether the gated window is valid. With dependent studies, the filter would favour the
    /// selection p-values that happen to be small.
    pub(crate) fn may_adapt(&self) -> bool {
        self.are_independent || !self.has_filter()
    }

    /// A test whose filtering p-value is larger than this is left out, and so is never rejected.
    ///
    /// The more studies must agree, the larger their p-values can be and still make a discovery.
    /// The values affect only the power, and were chosen by simulation.
    #[inline]
    pub(crate) fn filtering_threshold(&self) -> f64 {
        match self.at_least {
            1 => 1.0,
            2 | 3 => 0.05,
            _ => 0.2,
        }
    }
}
