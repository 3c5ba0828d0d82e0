//! Single distributions, and their tail probabilities.

use crate::nulls::Alternative;
use crate::special::normal;
use crate::support::error::require;
use crate::support::tolerance::CDF_ROUNDING;
use crate::support::{Error, Fault, Result, Tail, vectorized};

/// A distribution that the caller supplies. It is only ever called on the calling thread.
pub trait CustomDistribution: Send + Sync {
    /// Replaces each of `points`, which are monotone and may be infinite, by its tail probability.
    fn tail_in_place(&self, tail: Tail, points: &mut [f64]) -> Result<()>;

    /// Like [`Self::tail_in_place`], for points that are not observations. An observation that
    /// rounding has moved just off an atom may be given that atom, but these points are exact.
    fn tail_at_checkpoints(&self, tail: Tail, points: &mut [f64]) -> Result<()> {
        self.tail_in_place(tail, points)
    }
}

/// Whether tail probabilities are wanted at observed scores, or at scores that the library chose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ScoreKind {
    Observed,
    Checkpoints,
}

/// One fully known distribution.
pub struct Distribution(Form);

enum Form {
    Normal { loc: f64, scale: f64 },
    Uniform,
    Custom(Box<dyn CustomDistribution>),
}

impl Distribution {
    /// The normal with mean `loc` and standard deviation `scale`.
    pub fn normal(loc: f64, scale: f64) -> Result<Self> {
        require!(loc.is_finite(), "loc must be finite, but is {loc:?}");
        require!(
            scale > 0.0 && scale.is_finite(),
            "scale must be positive and finite, but is {scale:?}"
        );
        Ok(Self(Form::Normal { loc, scale }))
    }

    /// The uniform distribution on [0, 1].
    pub(super) fn uniform() -> Self {
        Self(Form::Uniform)
    }

    /// Any other distribution.
    pub fn custom(distribution: impl CustomDistribution + 'static) -> Self {
        Self(Form::Custom(Box::new(distribution)))
    }

    pub(super) fn is_custom(&self) -> bool {
        matches!(self.0, Form::Custom(_))
    }

    /// The mean and standard deviation, if this is a normal.
    pub(super) fn as_normal(&self) -> Option<(f64, f64)> {
        match self.0 {
            Form::Normal { loc, scale } => Some((loc, scale)),
            _ => None,
        }
    }

    /// Writes the probability in one tail beyond each of the increasing `scores`. `null` is the
    /// index of the null, for error messages.
    pub(super) fn tail(
        &self,
        null: usize,
        tail: Tail,
        alternative: Alternative,
        kind: ScoreKind,
        scores: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let center = match alternative {
            Alternative::TwoSided { center } => center,
            _ => 0.0,
        };
        let sign = if tail == Tail::Lower { 1.0 } else { -1.0 };
        // Subtracting the center rounded the score. The point is moved inwards by that error, or an
        // atom at the observation could be missed.
        let nudge = if center == 0.0 { 0.0 } else { sign * f64::EPSILON };
        let point = |score: f64| center + sign * score + nudge * score.abs().min(f64::MAX);

        match &self.0 {
            Form::Normal { loc, scale } => {
                let offset = (sign * (center - loc)).clamp(f64::MIN, f64::MAX);
                let standardize = |(z, score): (&mut f64, &f64)| *z = (score + offset) / scale;
                vectorized(
                    #[inline(always)]
                    || out.iter_mut().zip(scores).for_each(standardize),
                );
                normal::cdf_of_increasing(out);
            }
            Form::Uniform => {
                for (value, &score) in out.iter_mut().zip(scores) {
                    let below = point(score).clamp(0.0, 1.0);
                    *value = if tail == Tail::Lower { below } else { 1.0 - below };
                }
            }
            Form::Custom(distribution) => {
                for (x, &score) in out.iter_mut().zip(scores) {
                    *x = point(score);
                }
                match kind {
                    ScoreKind::Observed => distribution.tail_in_place(tail, out)?,
                    ScoreKind::Checkpoints => distribution.tail_at_checkpoints(tail, out)?,
                }
                make_monotone(tail, out).map_err(|(index, fault)| Error::BadNull {
                    null,
                    at: center + sign * scores[index],
                    fault,
                })?;
            }
        }
        Ok(())
    }
}

/// Removes rounding errors, so that `values` never fall and stay within [0, 1]. The search for
/// violated constraints relies on that. A larger error is returned as a fault, with its index.
fn make_monotone(tail: Tail, values: &mut [f64]) -> std::result::Result<(), (usize, Fault)> {
    let mut highest = 0.0;
    for (index, value) in values.iter_mut().enumerate() {
        if (highest..=1.0).contains(value) {
            highest = *value;
        } else if !(-CDF_ROUNDING..=1.0 + CDF_ROUNDING).contains(value) {
            return Err((index, Fault::NotProbability(tail, *value)));
        } else if *value < highest - CDF_ROUNDING {
            return Err((index, Fault::NotMonotone(tail, *value, highest)));
        } else {
            highest = value.clamp(highest, 1.0);
            *value = highest;
        }
    }
    Ok(())
}
