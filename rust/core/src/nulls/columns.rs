//! The nulls that a computation needs, as columns, with curves for those that have any.

use super::{Null, Nulls, Points, Side};
use crate::nulls::curves::{Curves, GUIDE_SPACING, Source};
use crate::support::{Error, Result, Runtime, memory};

/// Fewer distinct scores than this are evaluated directly.
pub(crate) const FEWEST_FOR_CURVES: usize = 1 << 12;

/// What the levels of the nulls are wanted for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose<'a> {
    /// The worst case, or programs with nested constraints, which never need a dominated null.
    Undominated,
    /// Any linear program.
    All,
    /// The mixture with these weights.
    Mixture(&'a [f64]),
}

pub(crate) struct Columns<'a> {
    pub(super) nulls: &'a Nulls,
    /// The null that each column stands for.
    pub(super) members: Vec<usize>,
    /// By side. Only envelopes have curves of their own on the lower one.
    pub(super) curves: [Curves; 2],
}

impl<'a> Columns<'a> {
    /// Columns for one family, with these distinct increasing scores.
    pub fn for_scores(
        nulls: &'a Nulls,
        purpose: Purpose,
        scores: &[f64],
        runtime: Runtime,
    ) -> Result<Self> {
        let [start, end] = [f64::MIN, f64::MAX].map(|edge| scores.partition_point(|&s| s < edge));
        let finite = &scores[start..end];
        let mut guides = Vec::new();
        if finite.len() >= FEWEST_FOR_CURVES {
            let count = finite.len().div_ceil(GUIDE_SPACING);
            let guide = |index: usize| finite[(index * GUIDE_SPACING).min(finite.len() - 1)];
            guides = memory::collect((0..count + 1).map(guide), "the curves")?;
            guides.dedup();
        }
        Self::new(nulls, purpose, &guides, runtime)
    }

    /// Columns with curves between the first and the last of `guides`: see [`Curves::fit`].
    pub fn new(
        nulls: &'a Nulls,
        purpose: Purpose,
        guides: &[f64],
        runtime: Runtime,
    ) -> Result<Self> {
        let members = match purpose {
            Purpose::Undominated => nulls.undominated(),
            _ => (0..nulls.count()).collect(),
        };
        let has_envelopes = nulls.nulls.iter().any(|null| matches!(null, Null::Envelope { .. }));
        let fit = |side| {
            let source = OneSide { nulls, members: &members, side, purpose, has_envelopes };
            Curves::fit(&source, guides, runtime)
        };
        let upper = fit(Side::Upper)?;
        let lower = if has_envelopes { fit(Side::Lower)? } else { Curves::default() };
        Ok(Self { nulls, members, curves: [upper, lower] })
    }

    /// The same columns, to be evaluated directly.
    pub(super) fn without_curves(&self) -> Self {
        Self { nulls: self.nulls, members: self.members.clone(), curves: Default::default() }
    }

    pub(super) fn null(&self, column: usize) -> &Null {
        &self.nulls.nulls[self.members[column]]
    }

    /// How many of the increasing `scores` some custom null would have to be called on, at least.
    pub fn count_in_gaps(&self, scores: &[f64]) -> usize {
        let custom = (0..self.members.len()).filter(|&j| self.nulls.is_custom(self.members[j]));
        let count = |j| self.curves[0].gaps(j, scores).iter().map(|gap| gap.len()).sum();
        custom.map(count).max().unwrap_or(0)
    }
}

struct OneSide<'a> {
    nulls: &'a Nulls,
    members: &'a [usize],
    side: Side,
    purpose: Purpose<'a>,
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
            Purpose::Mixture(weights) => weights[self.members[column]],
            _ => 1.0,
        }
    }

    fn evaluate(&self, column: usize, scores: &[f64], out: &mut [f64]) -> Result<bool> {
        let null = self.members[column];
        match (&self.nulls.nulls[null], self.side) {
            (Null::Empirical(_), _) | (Null::Exact(_), Side::Lower) => Ok(false),
            _ => match self.nulls.levels(null, self.side, Points::Observed, scores, out) {
                // A cdf need not take points between the data. A real fault shows again in the gap.
                Err(Error::BadNull { .. } | Error::Custom(_)) => Ok(false),
                evaluated => evaluated.map(|()| true),
            },
        }
    }
}
