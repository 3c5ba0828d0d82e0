//! What is known of a family before its p-values are summed up.

use serde::{Deserialize, Serialize};

use super::Adaptation;
use crate::checks::Finding;
use crate::support::limits::is_large_enough;

/// With fewer df than these, with caution and without, an ordinary t statistic depends too much on
/// its standard error to be put in a stratum by it.
const SAFE_DF: [f64; 2] = [30.0, 3000.0];
/// If no more than one row in so many has too few, the others get their strata.
const FEW_ROWS: usize = 20;

/// What the true nulls are like.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum NullKind {
    /// There is one continuous null, so that a true null's p-value is uniform.
    Single,
    /// Continuous and [ordered](crate::Nulls::are_ordered), so that one column stands for all.
    Ordered,
    /// Continuous, in any order.
    #[default]
    Crossing,
    /// Some have atoms.
    Discrete,
    /// Some are known from samples.
    Sampled,
    /// Effects in intervals, estimated with normal or t errors.
    Effects(Shapes),
    /// Each row has a discrete law of its own.
    Counts,
    /// Each row is a unit with a cell for each study, and too few of those have an effect.
    Studies(Conjunction),
}

/// What is asked of several studies.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Conjunction {
    /// The cells that must have an effect.
    pub(crate) at_least: usize,
    /// No unit has more cells than that.
    pub(crate) asks_all: bool,
    /// The cells of one unit are independent.
    pub(crate) are_independent: bool,
    /// A unit makes a claim for each sign.
    pub(crate) has_signs: bool,
    /// P-values that were given have the default.
    pub(crate) cells: Shapes,
}

impl Conjunction {
    pub(crate) fn has_gates(&self) -> bool {
        self.at_least > 1
    }

    /// A gate that depends on its own value would pick the values that came out small.
    pub(crate) fn may_learn(&self) -> bool {
        self.are_independent || !self.has_gates()
    }

    /// Claims with a higher gate stay out of the rule, and nothing above it is rejected. The more
    /// cells must agree, the larger a p-value can be and still tell.
    #[inline]
    pub(crate) fn highest_gate(&self) -> f64 {
        match self.at_least {
            1 => 1.0,
            2 | 3 => 0.05,
            _ => 0.2,
        }
    }
}

/// The kinds of interval and of error among a family's rows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Shapes {
    /// A discovery is an effect beyond the interval.
    pub(crate) is_beyond: bool,
    /// Some interval has two finite ends, so that a discovery can have the wrong sign.
    pub(crate) has_two_sides: bool,
    /// Some null is more than a point.
    pub(crate) has_interior: bool,
    /// Some interval does not hold 0.
    pub(crate) excludes_zero: bool,
    /// Some df is finite.
    pub has_t_errors: bool,
    /// Some row has t errors and a null that is more than a point, and so needs the ladder of t laws.
    pub(crate) needs_ladder: bool,
    /// How many rows have fewer df than each of [`SAFE_DF`].
    unsafe_rows: [usize; 2],
}

impl Shapes {
    /// Those of `rows` rows that are all alike.
    pub(crate) fn of(rows: usize, df: f64, [lo, hi]: [f64; 2], is_beyond: bool) -> Self {
        Self {
            is_beyond,
            has_two_sides: is_beyond && lo.is_finite() && hi.is_finite(),
            has_interior: lo < hi,
            excludes_zero: lo > 0.0 || hi < 0.0,
            has_t_errors: df.is_finite(),
            needs_ladder: lo < hi && df.is_finite(),
            unsafe_rows: SAFE_DF.map(|safe| if df < safe { rows } else { 0 }),
        }
    }

    /// Those of the one-sided tests at each end. An effect of the other sign lies inside their nulls.
    pub(crate) fn one_side_at_a_time(self) -> Self {
        Self { has_two_sides: false, has_interior: true, needs_ladder: self.has_t_errors, ..self }
    }

    /// Those of both sets of rows.
    pub fn merge(self, other: Self) -> Self {
        Self {
            is_beyond: self.is_beyond | other.is_beyond,
            has_two_sides: self.has_two_sides | other.has_two_sides,
            has_interior: self.has_interior | other.has_interior,
            excludes_zero: self.excludes_zero | other.excludes_zero,
            has_t_errors: self.has_t_errors | other.has_t_errors,
            needs_ladder: self.needs_ladder | other.needs_ladder,
            unsafe_rows: [0, 1].map(|k| self.unsafe_rows[k] + other.unsafe_rows[k]),
        }
    }
}

/// What a method learns from the bulk of the family.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Learning {
    /// Nothing: it takes the worst case.
    Nothing,
    /// What Chi's constraints rule out.
    Chi,
    /// Whatever suits the family.
    Adaptive,
}

/// What a family is cut into strata by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum StrataBy {
    /// There is one stratum.
    Nothing,
    /// The caller's covariate.
    Covariate,
    /// The standard error.
    StandardError,
}

/// A family's size, its nulls, and the caller's choices.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    /// The number of rows in the whole family.
    pub n: usize,
    /// What its true nulls are like.
    pub nulls: NullKind,
    /// What the method learns.
    pub learning: Learning,
    /// Whether to distrust a mild shortage of nulls, which correlation alone can cause.
    pub is_cautious: bool,
    /// [`Self::strata_by`] says whether this wish is granted.
    pub wished_strata: StrataBy,
    /// What the checks of its data found. With any finding, nothing is learned from the bulk.
    pub finding: Finding,
}

impl Setting {
    /// That of the adaptive method or, if `how` is `None`, of the worst case.
    pub(crate) fn new(
        n: usize,
        nulls: NullKind,
        how: Option<Adaptation>,
        finding: Finding,
    ) -> Self {
        let learning = if how.is_some() { Learning::Adaptive } else { Learning::Nothing };
        let how = how.unwrap_or_default();
        Self {
            n,
            nulls,
            learning,
            is_cautious: how.is_cautious,
            wished_strata: how.wished_strata(),
            finding,
        }
    }

    /// What to cut the family by. The standard error is taken only where it is safe and useful.
    pub fn strata_by(&self) -> StrataBy {
        let shapes = self.shapes();
        let suits_se = shapes.is_beyond
            && shapes.has_interior
            && shapes.unsafe_rows[self.safety()] <= self.n / FEW_ROWS;
        match self.wished_strata {
            _ if !self.adapts() => StrataBy::Nothing,
            StrataBy::StandardError if !suits_se => StrataBy::Nothing,
            wished => wished,
        }
    }

    /// Whether the method is adaptive, and the family is large and sound enough for that.
    pub(crate) fn adapts(&self) -> bool {
        self.learning == Learning::Adaptive
            && is_large_enough(self.n)
            && self.finding == Finding::Nothing
    }

    /// Whether the family gets the stopped window, if some stratum is large enough.
    pub(crate) fn may_have_window(&self) -> bool {
        self.adapts()
            && matches!(self.nulls, NullKind::Single | NullKind::Ordered | NullKind::Effects(_))
    }

    /// Whether the rule would be misled by a pile of equal values.
    pub(super) fn minds_piles(&self) -> bool {
        let learns = self.adapts() || self.learning == Learning::Chi;
        learns && !matches!(self.nulls, NullKind::Discrete | NullKind::Sampled)
    }

    /// Whether every true null's p-value is meant to be uniform.
    pub(super) fn has_one_null(&self) -> bool {
        match self.nulls {
            NullKind::Single => true,
            NullKind::Effects(_) | NullKind::Studies(_) => !self.shapes().has_interior,
            _ => false,
        }
    }

    /// Rows with fewer df than this, if there are any, are in no stratum.
    pub(super) fn least_df_in_strata(&self) -> Option<f64> {
        let is_by_se = self.strata_by() == StrataBy::StandardError;
        (is_by_se && self.shapes().unsafe_rows[self.safety()] > 0).then(|| SAFE_DF[self.safety()])
    }

    /// Statistics have no shapes, and so get the default.
    pub(crate) fn shapes(&self) -> Shapes {
        match self.nulls {
            NullKind::Effects(shapes) => shapes,
            NullKind::Studies(conjunction) => conjunction.cells,
            _ => Shapes::default(),
        }
    }

    fn safety(&self) -> usize {
        usize::from(!self.is_cautious)
    }
}
