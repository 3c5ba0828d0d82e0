//! Constraints that bound the null mass between two knots by the share of the sample there.

use super::{Constraint, Sparse};
use crate::nulls::{Level, Levels};
use crate::support::{Result, Runtime, tolerance};

/// Terms of sums between two looks for a stop request.
const WORK_BETWEEN_CHECKS: usize = 1 << 20;

pub(super) struct Knot {
    /// A span holds the `high` of its end less the `low` of its start.
    pub low: usize,
    pub high: usize,
    /// In nested constraints, a span that starts here counts at the ranks below this.
    pub counts_below: usize,
    /// For each column, or for none: whether it is left out of the spans that end here, and of
    /// the span from here to infinity.
    pub exempt: Vec<[bool; 2]>,
}

#[derive(Clone, Copy)]
pub(super) enum Margin {
    Constant {
        epsilon: f64,
    },
    /// With this margin, the first and the last knot are the two infinities.
    Adaptive {
        kappa: f64,
        deviations: f64,
    },
}

pub(super) struct SpanConstraints<'a> {
    levels: &'a Levels<'a>,
    knots: Vec<Knot>,
    /// The levels of all the columns, knot after knot.
    sides: Vec<Level>,
    margin: Margin,
    n: f64,
    runtime: Runtime<'a>,
}

impl<'a> SpanConstraints<'a> {
    pub fn new(
        levels: &'a Levels<'a>,
        knots: Vec<Knot>,
        sides: Vec<Level>,
        margin: Margin,
        n: usize,
        runtime: Runtime<'a>,
    ) -> Self {
        Self { levels, knots, sides, margin, n: n as f64, runtime }
    }

    fn has_infinite_ends(&self) -> bool {
        matches!(self.margin, Margin::Adaptive { .. })
    }

    pub fn unchanged_down_to(&self, rank: usize) -> usize {
        let thresholds = self.knots.iter().map(|knot| knot.counts_below);
        thresholds.filter(|&threshold| threshold <= rank).max().unwrap_or(0)
    }

    fn bound(&self, start: usize, end: usize) -> f64 {
        let count = (self.knots[end].high - self.knots[start].low) as f64;
        match self.margin {
            Margin::Constant { epsilon } => count / self.n + epsilon,
            Margin::Adaptive { kappa, deviations } => {
                let variance = count * (1.0 - count / (self.n + 1.0));
                kappa * (count + deviations * variance.sqrt()) / self.n
            }
        }
    }

    fn mass(&self, start: usize, end: usize, column: usize) -> f64 {
        let to_infinity = self.has_infinite_ends() && end + 1 == self.knots.len();
        let judge = &self.knots[if to_infinity { start } else { end }];
        if judge.exempt.get(column).is_some_and(|exempt| exempt[usize::from(to_infinity)]) {
            return 0.0;
        }
        let level = |knot: usize| self.sides[knot * self.levels.width() + column];
        self.levels.span_mass(column, level(start), level(end))
    }

    /// The worst violated constraint that counts at `rank`, or of all if there is no rank.
    pub fn worst(&self, rank: Option<usize>, weights: &Sparse) -> Result<Option<Constraint>> {
        let counts = |knot: usize| rank.is_none_or(|rank| rank < self.knots[knot].counts_below);
        let infinite_ends = usize::from(self.has_infinite_ends());
        let last = self.knots.len().saturating_sub(1);
        let Some(first) = (infinite_ends..last).find(|&knot| counts(knot)) else { return Ok(None) };
        let is_long = self.knots.len().pow(2) * weights.len() > WORK_BETWEEN_CHECKS;

        // No span has more mass than the rise in `below`, nor a bound under the line given by
        // `slope` and `offset`. So one pass with a running minimum clears most ends.
        let (slope, offset) = match self.margin {
            Margin::Constant { epsilon } => (1.0 / self.n, epsilon),
            Margin::Adaptive { kappa, .. } => (kappa / self.n, 0.0),
        };
        let mut below = vec![0.0; self.knots.len()];
        let mut least = if self.has_infinite_ends() { 0.0 } else { f64::INFINITY };
        let mut suspects = Vec::new();
        for (end, at_knot) in self.sides.chunks_exact(self.levels.width()).enumerate().skip(first) {
            below[end] = weights.iter().map(|&(j, weight)| weight * at_knot[j].lower).sum();
            let excess = below[end] - slope * self.knots[end].high as f64 - least - offset;
            if excess > 0.0 {
                suspects.push((excess, end));
            }
            least = least.min(below[end] - slope * self.knots[end].low as f64);
        }
        suspects.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));

        // The worst is the largest excess of mass over bound, among those beyond the tolerance.
        let (mut worst, mut worst_excess) = (None, 0.0);
        for (most_excess, end) in suspects {
            if most_excess <= worst_excess {
                break;
            }
            if is_long {
                self.runtime.check()?;
            }
            let from_infinity = (self.has_infinite_ends() && end < last).then_some(0);
            for start in from_infinity.into_iter().chain(first..end) {
                let bound = self.bound(start, end);
                let limit = bound + worst_excess.max(bound * tolerance::SEPARATION);
                if below[end] - below[start] > limit {
                    let mass: f64 =
                        weights.iter().map(|&(j, weight)| weight * self.mass(start, end, j)).sum();
                    if mass > limit {
                        (worst, worst_excess) = (Some((start, end)), mass - bound);
                    }
                }
            }
        }
        let Some((start, end)) = worst else { return Ok(None) };
        let masses = (0..self.levels.width()).map(|column| self.mass(start, end, column));
        Ok(Some(Constraint::new(masses, self.bound(start, end), None)))
    }
}
