//! The nulls of a composite hypothesis, and their *levels*: the chance of a score at most t.

mod alternative;
mod columns;
mod distribution;
pub(crate) mod interpolants;
mod order;
mod sample;
mod tails;

use std::collections::BTreeMap;

pub use alternative::Alternative;
pub use columns::NullsNeeded;
pub(crate) use columns::{FEWEST_FOR_INTERPOLANTS, NullColumns};
pub(crate) use distribution::ScoreKind;
pub use distribution::{CustomDistribution, Distribution};
use sample::{SampleIndex, credited_share};
pub(crate) use tails::{NullTails, TailBounds};

use crate::support::error::{require, require_each};
use crate::support::limits::{MAX_NULLS, require_at_most};
use crate::support::sort::sort_floats;
use crate::support::{Error, Fault, Result, Runtime, Tail, tolerance};

/// One null, which is one column of the linear program.
pub enum Null {
    /// A known distribution.
    Exact(Distribution),
    /// Every distribution whose cdf lies between two others.
    Envelope {
        /// The law whose cdf is the lower bound.
        lower: Distribution,
        /// The law whose cdf is the upper bound.
        upper: Distribution,
    },
    /// A distribution known only from this sample.
    Empirical(Vec<f64>),
}

/// Envelopes and samples give a range for each level. Exact nulls give the same value for both.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bound {
    /// For the objective.
    Upper,
    /// For the constraints.
    Lower,
}

/// A list of nulls, made ready for one alternative.
pub struct Nulls {
    /// Samples are held as sorted scores.
    nulls: Vec<Null>,
    /// One for each null, which is empty unless that is a sample.
    indexes: Vec<SampleIndex>,
    alternative: Alternative,
    /// Any interpolants for all the nulls and then, if those differ, for the undominated ones.
    kept: Vec<columns::Kept>,
}

impl Nulls {
    /// The one null that stands for every other, when worst-case p-values are the statistics.
    pub(crate) fn uniform() -> Result<Self> {
        let law = Distribution::piecewise_linear(vec![0.0, 1.0], vec![0.0, 1.0])?;
        Self::new(vec![Null::Exact(law)], Alternative::Less)
    }

    /// Checks the nulls and prepares them.
    pub fn new(nulls: Vec<Null>, alternative: Alternative) -> Result<Self> {
        Self::with_runtime(nulls, alternative, Runtime::default())
    }

    /// The same, with a runtime for the sorting of large samples.
    pub fn with_runtime(
        mut nulls: Vec<Null>,
        alternative: Alternative,
        runtime: Runtime,
    ) -> Result<Self> {
        require!(!nulls.is_empty(), "nulls is empty: give at least one null distribution");
        require_at_most("nulls", nulls.len(), MAX_NULLS)?;
        if let Alternative::TwoSided { center } = alternative {
            require!(center.is_finite(), "center must be finite, but is {center:?}");
        }
        for null in &mut nulls {
            if let Null::Empirical(sample) = null {
                require!(!sample.is_empty(), "the sample of an empirical null is empty");
                require_each("sample", sample, "a number", |x| !x.is_nan())?;
                sample.iter_mut().for_each(|x| *x = alternative.score(*x));
                sort_floats(sample, runtime)?;
            }
        }
        let index = |null: &Null| match null {
            Null::Empirical(sample) => SampleIndex::new(sample),
            _ => Ok(SampleIndex::default()),
        };
        let indexes = nulls.iter().map(index).collect::<Result<_>>()?;
        Ok(Self { nulls, indexes, alternative, kept: Vec::new() })
    }

    /// The number of nulls.
    pub fn count(&self) -> usize {
        self.nulls.len()
    }

    /// The alternative for which the nulls were prepared.
    pub fn alternative(&self) -> Alternative {
        self.alternative
    }

    /// Whether any null calls a [`CustomDistribution`], and so must stay on the calling thread.
    pub fn any_custom(&self) -> bool {
        (0..self.count()).any(|null| self.is_custom(null))
    }

    /// Checks that `weights` are the shares of a mixture of these nulls.
    pub(crate) fn validate_weights(&self, weights: &[f64]) -> Result<()> {
        let (given, count) = (weights.len(), self.count());
        require!(given == count, "weights has {given} entries, but there are {count} nulls");
        require_each("weights", weights, "at least 0", |weight| weight >= 0.0)?;
        let total: f64 = weights.iter().sum();
        require!((total - 1.0).abs() <= 1e-6, "weights must sum to 1, but sum to {total:?}");
        Ok(())
    }

    fn sample(&self, null: usize) -> Option<(&SampleIndex, &[f64])> {
        match &self.nulls[null] {
            Null::Empirical(sample) => Some((&self.indexes[null], sample)),
            _ => None,
        }
    }

    pub(crate) fn is_sample(&self, null: usize) -> bool {
        self.sample(null).is_some()
    }

    fn is_custom(&self, null: usize) -> bool {
        match &self.nulls[null] {
            Null::Exact(law) => law.is_custom(),
            Null::Envelope { lower, upper } => lower.is_custom() || upper.is_custom(),
            Null::Empirical(_) => false,
        }
    }

    /// The nulls that are left when each set of normals of one scale is cut to its most extreme.
    /// That one dominates the others in likelihood ratio, so nested constraints never need them.
    pub(crate) fn undominated(&self) -> Vec<usize> {
        let mut kept = Vec::new();
        let mut most_extreme = BTreeMap::new();
        for (index, null) in self.nulls.iter().enumerate() {
            let normal = if let Null::Exact(law) = null { law.as_normal() } else { None };
            let Some((loc, scale)) = normal else {
                kept.push(index);
                continue;
            };
            let score = self.alternative.score(loc);
            let best = most_extreme.entry(scale.to_bits()).or_insert((score, index));
            if score < best.0 {
                *best = (score, index);
            }
        }
        kept.extend(most_extreme.values().map(|&(_, index)| index));
        kept.sort_unstable();
        kept
    }

    /// One side of one null's levels at increasing `scores`.
    fn levels(
        &self,
        null: usize,
        side: Bound,
        points: ScoreKind,
        scores: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        // An upper tail's upper bound comes from the cdf's lower bound.
        let (for_lower_tail, for_upper_tail) = match (&self.nulls[null], side) {
            (Null::Exact(law), _) => (law, law),
            (Null::Envelope { lower, upper }, Bound::Upper) => (upper, lower),
            (Null::Envelope { lower, upper }, Bound::Lower) => (lower, upper),
            (Null::Empirical(sample), _) => {
                self.indexes[null].levels(sample, side, scores, out);
                return Ok(());
            }
        };
        let alternative = self.alternative;
        match alternative {
            Alternative::Less => {
                for_lower_tail.tail(null, Tail::Lower, alternative, points, scores, out)
            }
            Alternative::Greater => {
                for_upper_tail.tail(null, Tail::Upper, alternative, points, scores, out)
            }
            Alternative::TwoSided { .. } => {
                let mut upper_tail = vec![0.0; scores.len()];
                for_lower_tail.tail(null, Tail::Lower, alternative, points, scores, out)?;
                for_upper_tail.tail(
                    null,
                    Tail::Upper,
                    alternative,
                    points,
                    scores,
                    &mut upper_tail,
                )?;
                for (level, upper) in out.iter_mut().zip(upper_tail) {
                    *level = (*level + upper).min(1.0);
                }
                Ok(())
            }
        }
    }

    /// Checks an envelope's order in each tail, which the sum of the two can hide.
    fn check_both_tails(&self, null: usize, scores: &[f64]) -> Result<()> {
        let (Null::Envelope { lower, upper }, Alternative::TwoSided { center }) =
            (&self.nulls[null], self.alternative)
        else {
            return Ok(());
        };
        for (tail, sign, small, large) in
            [(Tail::Lower, 1.0, lower, upper), (Tail::Upper, -1.0, upper, lower)]
        {
            let (mut least, mut most) = (scores.to_vec(), scores.to_vec());
            small.tail(null, tail, self.alternative, ScoreKind::Observed, scores, &mut least)?;
            large.tail(null, tail, self.alternative, ScoreKind::Observed, scores, &mut most)?;
            if let Some(first) = first_crossing(&least, &most) {
                let at = center + sign * scores[first];
                return Err(Error::BadNull { null, at, fault: Fault::CrossedEnvelope });
            }
        }
        Ok(())
    }

    /// The least mass that a constraint may credit to a null between two scores.
    fn span_mass(&self, null: usize, start: TailBounds, end: TailBounds) -> f64 {
        match &self.nulls[null] {
            Null::Empirical(sample) => {
                credited_share((end.lower - start.lower).max(0.0), sample.len())
            }
            _ => (end.lower - start.upper).max(0.0),
        }
    }
}

/// The test is relative, since p-values far below the rounding of a cdf are ordinary.
fn first_crossing(lower: &[f64], upper: &[f64]) -> Option<usize> {
    let limit = |upper: f64| upper * (1.0 + tolerance::CDF_ROUNDING) + tolerance::SMALLEST_PRECISE;
    lower.iter().zip(upper).position(|(&lower, &upper)| lower > limit(upper))
}
