//! The nulls that a computation needs, as columns, with interpolants for those that have any.

use std::sync::Arc;

use super::{Bound, Null, Nulls, ScoreKind};
use crate::nulls::interpolants::{BREAKPOINT_SPACING, Interpolants, Source};
use crate::support::error::require;
use crate::support::sort::extremes;
use crate::support::{Error, Result, Runtime, memory, tolerance};

/// Fewer distinct scores than this are evaluated directly.
pub(crate) const FEWEST_FOR_INTERPOLANTS: usize = 1 << 12;

/// What the levels of the nulls are wanted for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NullsNeeded<'a> {
    /// The worst case, or programs with nested constraints, which never need a dominated null.
    Undominated,
    /// Any linear program.
    All,
    /// The mixture with these weights.
    Mixture(&'a [f64]),
}

pub(crate) struct NullColumns<'a> {
    pub(super) nulls: &'a Nulls,
    /// The null that each column stands for.
    pub(super) members: Vec<usize>,
    /// By side. Only envelopes have interpolants of their own on the lower one.
    pub(super) interpolants: Arc<[Interpolants; 2]>,
}

impl<'a> NullColumns<'a> {
    /// NullColumns for one family, with these distinct increasing scores.
    pub fn for_scores(
        nulls: &'a Nulls,
        purpose: NullsNeeded,
        scores: &[f64],
        runtime: Runtime,
    ) -> Result<Self> {
        let has_few_gaps = |kept: &Self| {
            kept.most_in_gaps(scores, |null| nulls.sample(null).is_none()) < FEWEST_FOR_INTERPOLANTS
        };
        if let Some(kept) = Self::kept(nulls, purpose).filter(has_few_gaps) {
            return Ok(kept);
        }
        let [start, end] = [f64::MIN, f64::MAX].map(|edge| scores.partition_point(|&s| s < edge));
        let finite = &scores[start..end];
        let mut breakpoints = Vec::new();
        if finite.len() >= FEWEST_FOR_INTERPOLANTS {
            let count = finite.len().div_ceil(BREAKPOINT_SPACING);
            let breakpoint =
                |index: usize| finite[(index * BREAKPOINT_SPACING).min(finite.len() - 1)];
            breakpoints = memory::collect((0..count + 1).map(breakpoint), "the interpolants")?;
            breakpoints.dedup();
        }
        Self::new(nulls, purpose, &breakpoints, runtime)
    }

    /// Those with the interpolants that the nulls [keep](Nulls::with_cached_interpolants), if they
    /// serve `purpose`.
    pub fn kept(nulls: &'a Nulls, purpose: NullsNeeded) -> Option<Self> {
        let kept = match purpose {
            NullsNeeded::All => nulls.kept.first(),
            NullsNeeded::Undominated => nulls.kept.last(),
            NullsNeeded::Mixture(_) => None,
        }?;
        Some(Self {
            nulls,
            members: kept.members.clone(),
            interpolants: Arc::clone(&kept.interpolants),
        })
    }

    /// NullColumns with interpolants between the first and the last of `breakpoints`: see
    /// [`Interpolants::fit`].
    pub fn new(
        nulls: &'a Nulls,
        purpose: NullsNeeded,
        breakpoints: &[f64],
        runtime: Runtime,
    ) -> Result<Self> {
        let members = match purpose {
            NullsNeeded::Undominated => nulls.undominated(),
            _ => (0..nulls.count()).collect(),
        };
        let has_envelopes = nulls.nulls.iter().any(|null| matches!(null, Null::Envelope { .. }));
        let fit = |side| {
            let source = OneSide { nulls, members: &members, side, purpose, has_envelopes };
            Interpolants::fit(&source, breakpoints, runtime)
        };
        let upper = fit(Bound::Upper)?;
        let lower = if has_envelopes { fit(Bound::Lower)? } else { Interpolants::default() };
        Ok(Self { nulls, members, interpolants: Arc::new([upper, lower]) })
    }

    /// The same columns, to be evaluated directly.
    pub(super) fn without_interpolants(&self) -> Self {
        Self { nulls: self.nulls, members: self.members.clone(), interpolants: Default::default() }
    }

    pub(super) fn null(&self, column: usize) -> &Null {
        &self.nulls.nulls[self.members[column]]
    }

    /// How many of the increasing `scores` some custom null would have to be called on, at least.
    pub fn count_in_gaps(&self, scores: &[f64]) -> usize {
        self.most_in_gaps(scores, |null| self.nulls.is_custom(null))
    }

    fn most_in_gaps(&self, scores: &[f64], counts: impl Fn(usize) -> bool) -> usize {
        let columns = (0..self.members.len()).filter(|&j| counts(self.members[j]));
        let count = |j| self.interpolants[0].gaps(j, scores).iter().map(|gap| gap.len()).sum();
        columns.map(count).max().unwrap_or(0)
    }
}

/// Interpolants that were fitted once, for any data.
pub(super) struct Kept {
    members: Vec<usize>,
    interpolants: Arc<[Interpolants; 2]>,
}

impl Nulls {
    /// The same nulls, with interpolants between the first and the last of the increasing
    /// `breakpoints`. A family whose scores they cover needs no call of a custom null.
    pub fn with_cached_interpolants(
        mut self,
        breakpoints: &[f64],
        runtime: Runtime,
    ) -> Result<Self> {
        let are_sound =
            breakpoints.is_sorted_by(|a, b| a < b) && breakpoints.iter().all(|g| g.is_finite());
        require!(are_sound, "the breakpoints must be finite, and increase");
        let purposes = if self.undominated().len() == self.count() { 1 } else { 2 };
        for purpose in [NullsNeeded::All, NullsNeeded::Undominated].into_iter().take(purposes) {
            let NullColumns { members, interpolants, .. } =
                NullColumns::new(&self, purpose, breakpoints, runtime)?;
            self.kept.push(Kept { members, interpolants });
        }
        Ok(self)
    }

    /// Whether the kept interpolants stand in for every custom null at each of the statistics `x`.
    /// No such null has an atom at any of them then.
    pub fn are_smooth_at(&self, x: &[f64]) -> bool {
        let Some(kept) = self.kept.first() else { return false };
        // A run may start at the very atom that ended the one before.
        let center = self.alternative.score(0.0).abs();
        let margin = |score: f64| tolerance::BESIDE_AN_ATOM * (1.0 + center + 2.0 * score.abs());
        let scores = || x.iter().map(|&x| self.alternative.score(x));
        let [least, most] = extremes(scores());
        let is_covered = |column: usize| {
            let runs = kept.interpolants[0].runs(column);
            let has_one_run = |from: f64, to: f64| {
                let run = runs.get(runs.partition_point(|run| run.end <= from));
                run.is_some_and(|run| run.start + margin(from) < from && to + margin(to) < run.end)
            };
            has_one_run(least, most) || scores().all(|score| has_one_run(score, score))
        };
        (0..self.count()).filter(|&null| self.is_custom(null)).all(is_covered)
    }
}

struct OneSide<'a> {
    nulls: &'a Nulls,
    members: &'a [usize],
    side: Bound,
    purpose: NullsNeeded<'a>,
    has_envelopes: bool,
}

impl Source for OneSide<'_> {
    fn width(&self) -> usize {
        self.members.len()
    }

    fn is_parallel(&self) -> bool {
        !self.nulls.any_custom()
    }

    fn importance(&self, column: usize) -> f64 {
        match self.purpose {
            // The order of an envelope's bounds is checked, however small they are.
            _ if self.has_envelopes => 0.0,
            NullsNeeded::Mixture(weights) => weights[self.members[column]],
            _ => 1.0,
        }
    }

    fn evaluate(&self, column: usize, scores: &[f64], out: &mut [f64]) -> Result<bool> {
        let null = self.members[column];
        match (&self.nulls.nulls[null], self.side) {
            (Null::Empirical(_), _) | (Null::Exact(_), Bound::Lower) => Ok(false),
            _ => match self.nulls.levels(null, self.side, ScoreKind::Observed, scores, out) {
                // A cdf need not take points between the data. A real fault shows again in the gap.
                Err(Error::BadNull { .. } | Error::Custom(_)) => Ok(false),
                evaluated => evaluated.map(|()| true),
            },
        }
    }
}
