//! The constraints of the adaptive p-values. They are spans between order statistics, and the
//! margin of each span grows with the standard deviation of its count.

use super::spans::{SpanConstraints, SpanKnot, SpanMargin};
use super::{Constraints, SumRange};
use crate::lp::Knots;
use crate::nulls::{NullTails, ScoreKind};
use crate::support::error::require;
use crate::support::{Ranking, Result, Runtime};

/// The factors of a design must lie in this range. It only keeps senseless values from the solver.
const DESIGN_LIMITS: std::ops::Range<f64> = 1e-6..1e6;

/// The constants of the adaptive p-values. The FDR bound holds only if `kappa` fits the others:
/// `validation/calibrate_kappa.py` measures that.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AdaptiveDesign {
    /// The factor on every bound.
    pub kappa: f64,
    /// The margin of a constraint, in standard deviations of its count.
    pub deviations: f64,
    /// The weights sum to at most `kappa` times this.
    pub sum_allowance: f64,
    /// The least distance between knots, in ranks.
    pub least_step: usize,
    /// Away from the ends, the step to the next knot is the distance from the nearer end divided by
    /// this.
    pub step_divisor: usize,
}

impl Default for AdaptiveDesign {
    fn default() -> Self {
        Self { kappa: 1.04, deviations: 2.0, sum_allowance: 1.02, least_step: 32, step_divisor: 4 }
    }
}

/// A guard against correlation exempts some nulls from the constraints that extend far into the
/// bulk. It applies to the nulls whose tail probability at a knot is within this factor of the
/// highest.
const NEAR_HIGHEST: f64 = 0.9;
/// Such a null is exempt from a span if its tail probability at the span's last finite knot is
/// above the first of these, or if the span ends above the second, as a share of the sample.
const FAR_TAIL: f64 = 0.75;
const FAR_SHARE: f64 = 0.9;

impl AdaptiveDesign {
    pub(crate) fn validate(&self) -> Result<()> {
        let factors = [self.kappa, self.sum_allowance];
        require!(
            factors.iter().all(|factor| DESIGN_LIMITS.contains(factor))
                && (0.0..DESIGN_LIMITS.end).contains(&self.deviations)
                && self.least_step.min(self.step_divisor) > 0,
            "the constants of an adaptive design must be positive and moderate, but are {self:?}"
        );
        Ok(())
    }

    /// The positions, from 1, of the order statistics that spans run between.
    pub fn knots(&self, n: usize) -> Vec<usize> {
        let next = |&knot: &usize| {
            let least = self.least_step.max(1);
            let step = knot.min(n - knot).div_ceil(self.step_divisor.max(1)).max(least);
            (step.saturating_add(least) <= n - knot).then(|| knot + step)
        };
        std::iter::successors(Some(0), next).skip(1).collect()
    }
}

impl<'a> Constraints<'a> {
    /// The adaptive constraints. `whole` has the knots of the whole family, and `ranking` may be
    /// that of the whole family or of one part.
    pub fn adaptive(
        ranking: &Ranking,
        whole: &Knots,
        tails: &'a NullTails<'a>,
        design: AdaptiveDesign,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let (n, width) = (whole.n, tails.width());
        let positions = design.knots(n);
        if positions.is_empty() {
            return Ok(Self::only_sum(SumRange { least: 0.0, most: 1.0 }));
        }
        let scores: Vec<f64> = whole.at.iter().map(|knot| knot.score).collect();
        let least_bound = design.least_step as f64 / n as f64;
        let sides = tails.at_knots(&scores, ScoreKind::Observed, least_bound, width, runtime)?;

        let end =
            |count| SpanKnot { low: count, high: count, applies_below: 0, exempt: Vec::new() };
        let mut knots = vec![end(0)];
        for ((&position, knot), at_knot) in
            positions.iter().zip(&whole.at).zip(sides[width..].chunks(width))
        {
            let highest = at_knot.iter().fold(0.0, |highest, tail| tail.upper.max(highest));
            let is_high = |tail: f64| tail >= NEAR_HIGHEST * highest;
            let is_far = |tail: f64| tail > FAR_TAIL || position as f64 > FAR_SHARE * n as f64;
            knots.push(SpanKnot {
                low: knot.below + 1,
                high: knot.through,
                applies_below: ranking.scores().partition_point(|&score| score < knot.score),
                exempt: (at_knot.iter())
                    .map(|tail| [is_high(tail.upper) && is_far(tail.upper), is_high(tail.upper)])
                    .collect(),
            });
        }
        knots.push(end(n + 1));

        let margin = SpanMargin::Adaptive { kappa: design.kappa, deviations: design.deviations };
        Ok(Self {
            nested: true,
            spans: Some(SpanConstraints::new(tails, knots, sides, margin, n, runtime)),
            ..Self::only_sum(SumRange { least: 0.0, most: design.sum_allowance * design.kappa })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn knots_keep_their_distance_from_both_ends() {
        let design = AdaptiveDesign::default();
        assert_eq!(design.knots(63), []);
        assert_eq!(design.knots(64), [32]);
        assert_eq!(design.knots(400), [32, 64, 96, 128, 160, 200, 250, 288, 320, 352]);
    }
}
