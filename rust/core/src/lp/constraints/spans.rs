//! Span constraints, which bound the null mass between two knots by the share of the sample there.

use std::ops::Range;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::{Constraint, Sparse};
use crate::nulls::{NullTails, TailBounds};
use crate::special::polynomial::add_multiple;
use crate::support::{Result, Runtime, memory, tolerance, vectorized};

/// A search that may add up more terms than this looks for a stop request as it goes.
const WORK_BETWEEN_CHECKS: usize = 1 << 20;

/// The masses of the spans are cached only if there are at most this many, which take 8 MB.
const MOST_CACHED: usize = 1 << 20;

/// A score at which spans start and end.
pub(super) struct SpanKnot {
    /// The count of a span is the `high` of its last knot less the `low` of its first. The two
    /// differ so that the count takes in ties.
    pub low: usize,
    pub high: usize,
    /// If the constraints are nested, a span that starts here applies only at the ranks below this.
    /// It never falls from one finite knot to the next.
    pub applies_below: usize,
    /// For each column, whether it is left out of the spans that end here, and whether it is left
    /// out of the span from here to infinity. It is empty if no column is ever left out.
    pub exempt: Vec<[bool; 2]>,
}

/// How far the bound of a span exceeds the span's share of the sample.
#[derive(Clone, Copy)]
pub(super) enum SpanMargin {
    /// Chi's margin, which is the same for every span.
    Constant { epsilon: f64 },
    /// The margin of the adaptive constraints. The first and the last knot are then the two
    /// infinities.
    Adaptive { kappa: f64, deviations: f64 },
}

pub(super) struct SpanConstraints<'a> {
    tails: &'a NullTails<'a>,
    knots: Vec<SpanKnot>,
    /// The tail probabilities of all the columns, knot after knot.
    sides: Vec<TailBounds>,
    /// A cache for sampled nulls, whose mass in a span needs a square root and is well below the
    /// rise in their tail probability. For each knot it has the bounds of the spans that end there,
    /// and then each column's masses in those spans.
    cached: Vec<OnceLock<Vec<f64>>>,
    margin: SpanMargin,
    n: f64,
    runtime: Runtime<'a>,
}

impl<'a> SpanConstraints<'a> {
    pub fn new(
        tails: &'a NullTails<'a>,
        knots: Vec<SpanKnot>,
        sides: Vec<TailBounds>,
        margin: SpanMargin,
        n: usize,
        runtime: Runtime<'a>,
    ) -> Self {
        let caches = tails.has_samples() && knots.len().pow(2) / 2 * tails.width() <= MOST_CACHED;
        let cached = vec![OnceLock::new(); if caches { knots.len() } else { 0 }];
        Self { tails, knots, sides, cached, margin, n: n as f64, runtime }
    }

    fn has_infinite_ends(&self) -> bool {
        matches!(self.margin, SpanMargin::Adaptive { .. })
    }

    /// The lowest rank at which the same spans apply as at `rank`.
    pub fn unchanged_down_to(&self, rank: usize) -> usize {
        let before = self.first_start(rank).checked_sub(1);
        before.map_or(0, |knot| self.knots[knot].applies_below)
    }

    #[inline]
    fn count(&self, start: usize, end: usize) -> f64 {
        (self.knots[end].high - self.knots[start].low) as i64 as f64
    }

    /// Whether `mass` is above the bound of a span with this `count`. It avoids the root and the
    /// division of [`Self::bound`].
    #[inline]
    fn is_above_bound(&self, mass: f64, count: f64) -> bool {
        match self.margin {
            SpanMargin::Constant { epsilon } => (mass - epsilon) * self.n > count,
            SpanMargin::Adaptive { kappa, deviations } => {
                let (surplus, all) = (mass * self.n - kappa * count, self.n + 1.0);
                surplus * surplus.abs() * all > (kappa * deviations).powi(2) * count * (all - count)
            }
        }
    }

    fn bound(&self, start: usize, end: usize) -> f64 {
        let count = self.count(start, end);
        match self.margin {
            SpanMargin::Constant { epsilon } => count / self.n + epsilon,
            SpanMargin::Adaptive { kappa, deviations } => {
                let variance = count * (1.0 - count / (self.n + 1.0));
                kappa * (count + deviations * variance.sqrt()) / self.n
            }
        }
    }

    fn mass(&self, start: usize, end: usize, column: usize) -> f64 {
        let to_infinity = self.has_infinite_ends() && end + 1 == self.knots.len();
        let deciding_knot = &self.knots[if to_infinity { start } else { end }];
        if deciding_knot.exempt.get(column).is_some_and(|exempt| exempt[usize::from(to_infinity)]) {
            return 0.0;
        }
        let tail_at = |knot: usize| self.sides[knot * self.tails.width() + column];
        self.tails.span_mass(column, tail_at(start), tail_at(end))
    }

    /// The coefficients of constraints on the mass below each knot and above it, from which no null
    /// is exempt. By the Dvoretzky-Kiefer-Wolfowitz inequality, they all hold with a chance of 1 -
    /// 2/n^2.
    pub fn half_lines(&self) -> Vec<f64> {
        let (width, margin) = (self.tails.width(), (self.n.ln() / self.n).sqrt());
        let mut coefficients = Vec::with_capacity(2 * self.sides.len());
        for (knot, tails) in self.knots.iter().zip(self.sides.chunks_exact(width)) {
            let below = (knot.high + 1) as f64 / self.n + margin;
            let above = (self.n + 1.0 - knot.low as f64) / self.n + margin;
            let mass = |column, start, end| self.tails.span_mass(column, start, end);
            coefficients.extend((0..width).map(|j| mass(j, 0.0.into(), tails[j]) / below));
            coefficients.extend((0..width).map(|j| mass(j, tails[j], 1.0.into()) / above));
        }
        coefficients
    }

    /// Whether the cache shows that no span from one of `starts` to `end` exceeds its bound by more
    /// than `excess`. It is false if there is no cache.
    fn are_within(&self, starts: Range<usize>, end: usize, weights: &Sparse, excess: f64) -> bool {
        let Some(cached) = self.cached.get(end) else { return false };
        let cached = cached.get_or_init(|| {
            let masses = |column| (0..end).map(move |start| self.mass(start, end, column));
            let bounds = (0..end).map(|start| self.bound(start, end));
            bounds.chain((0..self.tails.width()).flat_map(masses)).collect()
        });
        memory::with_zeros(starts.len(), |masses| {
            vectorized(
                #[inline(always)]
                || {
                    for &(column, weight) in weights {
                        add_multiple(masses, weight, &cached[(column + 1) * end + starts.start..]);
                    }
                    let bounds = &cached[starts.start..];
                    masses
                        .iter()
                        .zip(bounds)
                        .fold(true, |all, (mass, bound)| all & (mass - bound <= excess))
                },
            )
        })
    }

    /// The first knot whose spans apply at `rank`, or the last knot if there is none.
    fn first_start(&self, rank: usize) -> usize {
        let (ends, last) =
            (usize::from(self.has_infinite_ends()), self.knots.len().saturating_sub(1));
        ends + self.knots[ends.min(last)..last].partition_point(|knot| knot.applies_below <= rank)
    }

    /// The most violated span among those that apply at `rank`, or among all if `rank` is `None`.
    pub fn worst(&self, rank: Option<usize>, weights: &Sparse) -> Result<Option<Constraint>> {
        let first =
            rank.map_or(usize::from(self.has_infinite_ends()), |rank| self.first_start(rank));
        self.worst_from(first..self.knots.len().saturating_sub(1), weights)
    }

    /// The most violated span among those that apply at `rank` and at no higher rank.
    pub fn worst_new(&self, rank: usize, weights: &Sparse) -> Result<Option<Constraint>> {
        self.worst_from(self.first_start(rank)..self.first_start(rank + 1), weights)
    }

    /// The most violated span that starts at one of the knots `starts`, or that runs from minus
    /// infinity to one of them.
    fn worst_from(&self, starts: Range<usize>, weights: &Sparse) -> Result<Option<Constraint>> {
        if starts.is_empty() {
            return Ok(None);
        }
        let worst =
            memory::with_zeros(self.knots.len(), |below| self.search(starts, weights, below))?;
        Ok(worst.map(|(start, end)| {
            let masses = (0..self.tails.width()).map(|column| self.mass(start, end, column));
            Constraint::new(masses, self.bound(start, end), None)
        }))
    }

    /// Finds the two knots of that span. `below` is scratch space for the mass at or below each
    /// knot.
    fn search(
        &self,
        starts: Range<usize>,
        weights: &Sparse,
        below: &mut [f64],
    ) -> Result<Option<(usize, usize)>> {
        let is_long = self.knots.len().pow(2) * weights.len() > WORK_BETWEEN_CHECKS;

        // No span has more mass than the rise in `below`, and no bound lies under the line given by
        // `slope` and `offset`. So one pass with a running minimum rules out most end knots.
        let (slope, offset) = match self.margin {
            SpanMargin::Constant { epsilon } => (1.0 / self.n, epsilon),
            SpanMargin::Adaptive { kappa, .. } => (kappa / self.n, 0.0),
        };
        let mut least = if self.has_infinite_ends() { 0.0 } else { f64::INFINITY };
        let mut candidates = SmallVec::<[_; 64]>::new();
        for (end, at_knot) in
            self.sides.chunks_exact(self.tails.width()).enumerate().skip(starts.start)
        {
            below[end] = weights.iter().map(|&(j, weight)| weight * at_knot[j].lower).sum();
            let excess = below[end] - slope * self.knots[end].high as f64 - least - offset;
            if excess > 0.0 {
                candidates.push((excess, end));
            }
            if end < starts.end {
                least = least.min(below[end] - slope * self.knots[end].low as f64);
            }
        }
        candidates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));

        // Of the spans that are violated beyond the tolerance, take the largest excess of mass.
        let (mut worst, mut worst_excess) = (None, 0.0);
        for (most_excess, end) in candidates {
            if most_excess <= worst_excess {
                break;
            }
            if is_long {
                self.runtime.check()?;
            }
            let from_infinity = (self.has_infinite_ends() && end < starts.end).then_some(0);
            let from = starts.start..starts.end.min(end);
            let from =
                if self.are_within(from.clone(), end, weights, worst_excess) { 0..0 } else { from };
            for start in from_infinity.into_iter().chain(from) {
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
