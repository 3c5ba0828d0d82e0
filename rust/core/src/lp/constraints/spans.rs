//! Constraints that bound the null mass between two knots by the share of the sample there.

use std::ops::Range;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::{Constraint, Sparse};
use crate::nulls::{NullTails, TailBounds};
use crate::special::polynomial::add_multiple;
use crate::support::{Result, Runtime, memory, tolerance, vectorized};

/// Terms of sums between two looks for a stop request.
const WORK_BETWEEN_CHECKS: usize = 1 << 20;

/// No more masses of spans than this are kept.
const MOST_KEPT: usize = 1 << 20;

pub(super) struct Knot {
    /// A span holds the `high` of its end less the `low` of its start.
    pub low: usize,
    pub high: usize,
    /// In nested constraints, a span that starts here counts at the ranks below this. It never
    /// falls from one finite knot to the next.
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
    levels: &'a NullTails<'a>,
    knots: Vec<Knot>,
    /// The levels of all the columns, knot after knot.
    sides: Vec<TailBounds>,
    /// A sample's mass in a span takes a root, and is well below the rise in its level. So with
    /// samples each end keeps its spans, once they are needed: the bounds, and then each column's
    /// masses.
    kept: Vec<OnceLock<Vec<f64>>>,
    margin: Margin,
    n: f64,
    runtime: Runtime<'a>,
}

impl<'a> SpanConstraints<'a> {
    pub fn new(
        levels: &'a NullTails<'a>,
        knots: Vec<Knot>,
        sides: Vec<TailBounds>,
        margin: Margin,
        n: usize,
        runtime: Runtime<'a>,
    ) -> Self {
        let keeps = levels.has_samples() && knots.len().pow(2) / 2 * levels.width() <= MOST_KEPT;
        let kept = vec![OnceLock::new(); if keeps { knots.len() } else { 0 }];
        Self { levels, knots, sides, kept, margin, n: n as f64, runtime }
    }

    fn has_infinite_ends(&self) -> bool {
        matches!(self.margin, Margin::Adaptive { .. })
    }

    pub fn unchanged_down_to(&self, rank: usize) -> usize {
        let before = self.first_start(rank).checked_sub(1);
        before.map_or(0, |knot| self.knots[knot].counts_below)
    }

    #[inline]
    fn count(&self, start: usize, end: usize) -> f64 {
        (self.knots[end].high - self.knots[start].low) as i64 as f64
    }

    /// Whether `mass` is above the bound of a span that holds `count`, with no root and no
    /// division.
    #[inline]
    fn is_above_bound(&self, mass: f64, count: f64) -> bool {
        match self.margin {
            Margin::Constant { epsilon } => (mass - epsilon) * self.n > count,
            Margin::Adaptive { kappa, deviations } => {
                let (surplus, all) = (mass * self.n - kappa * count, self.n + 1.0);
                surplus * surplus.abs() * all > (kappa * deviations).powi(2) * count * (all - count)
            }
        }
    }

    fn bound(&self, start: usize, end: usize) -> f64 {
        let count = self.count(start, end);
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

    /// Listed constraints on the mass below each knot and above it, from which no null is exempt.
    /// By the Dvoretzky-Kiefer-Wolfowitz inequality, they all hold with a chance of 1 - 2/n^2.
    pub fn half_lines(&self) -> Vec<f64> {
        let (width, margin) = (self.levels.width(), (self.n.ln() / self.n).sqrt());
        let mut coefficients = Vec::with_capacity(2 * self.sides.len());
        for (knot, levels) in self.knots.iter().zip(self.sides.chunks_exact(width)) {
            let below = (knot.high + 1) as f64 / self.n + margin;
            let above = (self.n + 1.0 - knot.low as f64) / self.n + margin;
            let mass = |column, start, end| self.levels.span_mass(column, start, end);
            coefficients.extend((0..width).map(|j| mass(j, 0.0.into(), levels[j]) / below));
            coefficients.extend((0..width).map(|j| mass(j, levels[j], 1.0.into()) / above));
        }
        coefficients
    }

    /// Whether no span from one of `starts` to `end` exceeds its bound by more than `excess`, as
    /// far as the kept spans can tell.
    fn are_clear(&self, starts: Range<usize>, end: usize, weights: &Sparse, excess: f64) -> bool {
        let Some(kept) = self.kept.get(end) else { return false };
        let kept = kept.get_or_init(|| {
            let masses = |column| (0..end).map(move |start| self.mass(start, end, column));
            let bounds = (0..end).map(|start| self.bound(start, end));
            bounds.chain((0..self.levels.width()).flat_map(masses)).collect()
        });
        memory::with_zeros(starts.len(), |masses| {
            vectorized(
                #[inline(always)]
                || {
                    for &(column, weight) in weights {
                        add_multiple(masses, weight, &kept[(column + 1) * end + starts.start..]);
                    }
                    let bounds = &kept[starts.start..];
                    masses
                        .iter()
                        .zip(bounds)
                        .fold(true, |all, (mass, bound)| all & (mass - bound <= excess))
                },
            )
        })
    }

    /// The first knot from which spans count at `rank`, or the last knot if there is none.
    fn first_start(&self, rank: usize) -> usize {
        let (ends, last) =
            (usize::from(self.has_infinite_ends()), self.knots.len().saturating_sub(1));
        ends + self.knots[ends.min(last)..last].partition_point(|knot| knot.counts_below <= rank)
    }

    /// The worst violated constraint that counts at `rank`, or of all if there is no rank.
    pub fn worst(&self, rank: Option<usize>, weights: &Sparse) -> Result<Option<Constraint>> {
        let first =
            rank.map_or(usize::from(self.has_infinite_ends()), |rank| self.first_start(rank));
        self.worst_from(first..self.knots.len().saturating_sub(1), weights)
    }

    /// The worst of those that count at `rank`, and not above it.
    pub fn worst_arriving(&self, rank: usize, weights: &Sparse) -> Result<Option<Constraint>> {
        self.worst_from(self.first_start(rank)..self.first_start(rank + 1), weights)
    }

    /// The worst of the spans from `starts`, and of any from minus infinity to them.
    fn worst_from(&self, starts: Range<usize>, weights: &Sparse) -> Result<Option<Constraint>> {
        if starts.is_empty() {
            return Ok(None);
        }
        let worst =
            memory::with_zeros(self.knots.len(), |below| self.search(starts, weights, below))?;
        Ok(worst.map(|(start, end)| {
            let masses = (0..self.levels.width()).map(|column| self.mass(start, end, column));
            Constraint::new(masses, self.bound(start, end), None)
        }))
    }

    /// `below` is room for the mass at or below each knot.
    fn search(
        &self,
        starts: Range<usize>,
        weights: &Sparse,
        below: &mut [f64],
    ) -> Result<Option<(usize, usize)>> {
        let is_long = self.knots.len().pow(2) * weights.len() > WORK_BETWEEN_CHECKS;

        // No span has more mass than the rise in `below`, nor a bound under the line given by
        // `slope` and `offset`. So one pass with a running minimum clears most ends.
        let (slope, offset) = match self.margin {
            Margin::Constant { epsilon } => (1.0 / self.n, epsilon),
            Margin::Adaptive { kappa, .. } => (kappa / self.n, 0.0),
        };
        let mut least = if self.has_infinite_ends() { 0.0 } else { f64::INFINITY };
        let mut suspects = SmallVec::<[_; 64]>::new();
        for (end, at_knot) in
            self.sides.chunks_exact(self.levels.width()).enumerate().skip(starts.start)
        {
            below[end] = weights.iter().map(|&(j, weight)| weight * at_knot[j].lower).sum();
            let excess = below[end] - slope * self.knots[end].high as f64 - least - offset;
            if excess > 0.0 {
                suspects.push((excess, end));
            }
            if end < starts.end {
                least = least.min(below[end] - slope * self.knots[end].low as f64);
            }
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
            let from_infinity = (self.has_infinite_ends() && end < starts.end).then_some(0);
            let own = starts.start..starts.end.min(end);
            let own =
                if self.are_clear(own.clone(), end, weights, worst_excess) { 0..0 } else { own };
            for start in from_infinity.into_iter().chain(own) {
                if self.is_above_bound(
                    below[end] - below[start] - worst_excess,
                    self.count(start, end),
                ) {
                    let bound = self.bound(start, end);
                    let limit = bound + worst_excess.max(bound * tolerance::SEPARATION);
                    let mass: f64 =
                        weights.iter().map(|&(j, weight)| weight * self.mass(start, end, j)).sum();
                    if mass > limit {
                        (worst, worst_excess) = (Some((start, end)), mass - bound);
                    }
                }
            }
        }
        Ok(worst)
    }
}
