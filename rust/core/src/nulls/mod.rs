//! The nulls of a composite hypothesis, and their *tail probabilities*: the chance under each null
//! of a score at most t.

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
pub(crate) use columns::{FEWEST_FOR_INTERPOLANTS, NullColumns, SharedColumns};
pub(crate) use distribution::ScoreKind;
pub use distribution::{CustomDistribution, Distribution};
use sample::{SampleIndex, credited_mass};
pub(crate) use tails::{NullTails, TailBounds};

use crate::support::error::{require, require_each, require_numbers};
use crate::support::limits::{MAX_NULLS, require_at_most};
use crate::support::sort::sort_floats;
use crate::support::{Error, Fault, Result, Runtime, Tail, tolerance};

/// The weights of a mixture must sum to 1 within this, to allow for rounding.
const SUM_TOLERANCE: f64 = 1e-6;

/// One null, which is one column of the linear program.
pub enum Null {
    /// A known distribution.
    Exact(Distribution),
    /// Every distribution whose cdf lies between two others.
    Envelope {
        /// The distribution whose cdf is the lower bound.
        lower: Distribution,
        /// The distribution whose cdf is the upper bound.
        upper: Distribution,
    },
    /// A distribution known only from this sample.
    Empirical(Vec<f64>),
}

/// Which bound on a tail probability is wanted. Envelopes and samples give only a range for each
/// tail probability. For an exact null, the two bounds are equal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bound {
    /// The upper bound, which the objective uses.
    Upper,
    /// The lower bound, which the constraints use.
    Lower,
}

/// A list of nulls, made ready for one alternative.
pub struct Nulls {
    /// The nulls. A sample is held as its sorted scores.
    nulls: Vec<Null>,
    /// An index for each null, which is empty unless the null is a sample.
    indexes: Vec<SampleIndex>,
    alternative: Alternative,
    /// Empty, or the cached interpolants of all the nulls. If some nulls are dominated, a second
    /// entry has the interpolants of the others.
    cached: Vec<columns::CachedInterpolants>,
}

impl Nulls {
    /// The uniform distribution, which is the only null when the statistics are themselves
    /// p-values.
    pub(crate) fn uniform() -> Result<Self> {
        Self::new(vec![Null::Exact(Distribution::uniform())], Alternative::Less)
    }

    /// Checks the nulls and prepares them.
    pub fn new(nulls: Vec<Null>, alternative: Alternative) -> Result<Self> {
        Self::with_runtime(nulls, alternative, Runtime::default())
    }

    /// Like [`Self::new`], with a runtime for sorting large samples.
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
                require_numbers("sample", sample)?;
                sample.iter_mut().for_each(|x| *x = alternative.score(*x));
                sort_floats(sample, runtime)?;
            }
        }
        let index = |null: &Null| match null {
            Null::Empirical(sample) => SampleIndex::new(sample),
            _ => Ok(SampleIndex::default()),
        };
        let indexes = nulls.iter().map(index).collect::<Result<_>>()?;
        Ok(Self { nulls, indexes, alternative, cached: Vec::new() })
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
        require!(
            (total - 1.0).abs() <= SUM_TOLERANCE,
            "weights must sum to 1, but sum to {total:?}"
        );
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
            Null::Exact(exact) => exact.is_custom(),
            Null::Envelope { lower, upper } => lower.is_custom() || upper.is_custom(),
            Null::Empirical(_) => false,
        }
    }

    /// The indexes of the nulls, keeping only the most extreme of the normals that share a scale.
    /// That normal dominates the others in likelihood ratio, so sequential and adaptive p-values
    /// never need the others.
    pub(crate) fn undominated(&self) -> Vec<usize> {
        let mut kept = Vec::new();
        let mut most_extreme = BTreeMap::new();
        for (index, null) in self.nulls.iter().enumerate() {
            let normal = if let Null::Exact(exact) = null { exact.as_normal() } else { None };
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

    /// Writes one bound on one null's tail probabilities at increasing `scores`.
    fn fill_tails(
        &self,
        null: usize,
        side: Bound,
        kind: ScoreKind,
        scores: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        // An upper tail's upper bound comes from the cdf's lower bound.
        let (for_lower_tail, for_upper_tail) = match (&self.nulls[null], side) {
            (Null::Exact(only), _) => (only, only),
            (Null::Envelope { lower, upper }, Bound::Upper) => (upper, lower),
            (Null::Envelope { lower, upper }, Bound::Lower) => (lower, upper),
            (Null::Empirical(sample), _) => {
                self.indexes[null].fill_tails(sample, side, scores, out);
                return Ok(());
            }
        };
        let alternative = self.alternative;
        match alternative {
            Alternative::Less => {
                for_lower_tail.tail(null, Tail::Lower, alternative, kind, scores, out)
            }
            Alternative::Greater => {
                for_upper_tail.tail(null, Tail::Upper, alternative, kind, scores, out)
            }
            Alternative::TwoSided { .. } => {
                let mut upper_tail = vec![0.0; scores.len()];
                for_lower_tail.tail(null, Tail::Lower, alternative, kind, scores, out)?;
                for_upper_tail.tail(
                    null,
                    Tail::Upper,
                    alternative,
                    kind,
                    scores,
                    &mut upper_tail,
                )?;
                for (sum, upper) in out.iter_mut().zip(upper_tail) {
                    *sum = (*sum + upper).min(1.0);
                }
                Ok(())
            }
        }
    }

    /// For a two-sided test, checks that an envelope's bounds are in order in each tail separately.
    /// The sum of the two tails can hide a crossing.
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

    /// The mass that a constraint may count on a null to have between two scores.
    fn span_mass(&self, null: usize, start: TailBounds, end: TailBounds) -> f64 {
        match &self.nulls[null] {
            Null::Empirical(sample) => {
                credited_mass((end.lower - start.lower).max(0.0), sample.len())
            }
            _ => (end.lower - start.upper).max(0.0),
        }
    }
}

/// The first index at which `lower` exceeds `upper`. The comparison is relative, because p-values
/// far below the absolute rounding error of a cdf are common.
fn first_crossing(lower: &[f64], upper: &[f64]) -> Option<usize> {
    let limit = |upper: f64| upper * (1.0 + tolerance::CDF_ROUNDING) + tolerance::SMALLEST_PRECISE;
    lower.iter().zip(upper).position(|(&lower, &upper)| lower > limit(upper))
}
