//! The constraints of Chi's sequential and global p-values.
//!
//! Chi, "Multiple hypothesis testing on composite nulls using constrained p-values", section 4.2.
//! In its preprint they are equations (3.1) and (3.2), and (3.3) and (3.4).

use super::spans::{SpanConstraints, SpanKnot, SpanMargin};
use super::{Constraints, PointConstraints, SumRange};
use crate::lp::Margins;
use crate::nulls::{NullTails, ScoreKind};
use crate::support::{Ranking, Result, Runtime};

impl<'a> Constraints<'a> {
    /// The constraints of the sequential p-values. [`Self::global`] turns them into the global
    /// ones.
    pub fn sequential(
        ranking: &'a Ranking,
        tails: &'a NullTails<'a>,
        margins: &Margins,
        min_null_fraction: f64,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let only_sum = Self::only_sum(SumRange { least: min_null_fraction, most: 1.0 });
        let n = ranking.observations();
        if n < 2 {
            return Ok(only_sum);
        }
        let scores = margins.checkpoints(ranking.scores(), n);
        let knots = scores.iter().map(|&score| checkpoint(ranking, score)).collect();
        let epsilon = margins.epsilon(n);
        let sides = tails.at_knots(&scores, ScoreKind::Checkpoints, epsilon, 0, runtime)?;
        let margin = SpanMargin::Constant { epsilon };
        Ok(Self {
            nested: true,
            points: Some(PointConstraints::new(ranking, tails, margins, runtime)?),
            spans: Some(SpanConstraints::new(tails, knots, sides, margin, n, runtime)),
            ..only_sum
        })
    }
}

/// The knot at a check point. The count of a span takes in all but one of the tied scores that lie
/// next outside each of its ends.
fn checkpoint(ranking: &Ranking, score: f64) -> SpanKnot {
    let ranks = ranking.ranks_through(score);
    SpanKnot {
        low: ranks.checked_sub(1).map_or(0, |last| ranking.count_below(last) + 1),
        high: match ranks < ranking.scores().len() {
            true => ranking.count_through(ranks) - 1,
            false => ranking.observations(),
        },
        applies_below: ranks,
        exempt: Vec::new(),
    }
}
