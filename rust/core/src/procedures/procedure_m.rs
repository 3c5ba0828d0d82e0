//! Chi's Procedure M: reject wherever p-values crowd together, and not only near 0.
//!
//! Chi, "On the performance of FDR control: constraints and a partial solution", section 4.1.

use crate::support::error::{
    require, require_inside_unit_interval, require_len, require_probabilities,
};
use crate::support::limits::{MAX_REFERENCE_POINTS, require_at_most};
use crate::support::{Ranking, Result, Runtime, memory};

/// The procedure, with its settings. It needs null p-values that are exactly uniform.
#[derive(Debug, Clone)]
pub struct ProcedureM {
    alpha: f64,
    reference_points: Vec<f64>,
    exponent: f64,
}

/// A run of p-values that is rejected.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RejectionInterval {
    /// The least p-value in it.
    pub low: f64,
    /// The greatest p-value in it.
    pub high: f64,
    /// The reference point from which it grew.
    pub reference_point: f64,
    /// The number of p-values in it.
    pub size: usize,
}

/// The outcome for one family.
#[derive(Debug, Clone, PartialEq)]
pub struct Rejections {
    /// The rejected intervals, which are disjoint and in increasing order.
    pub intervals: Vec<RejectionInterval>,
    /// The commonest non-zero p-value and its count, if it is common enough to be rejected alone.
    pub pile: Option<(f64, usize)>,
    /// Whether some interval extends up to 1, as happens with conservative nulls.
    pub reaches_one: bool,
}

/// The p-values at the sorted positions `start..end`, which grew from a reference point. Those from
/// `middle` on are its forward arm, and the others are its backward arm.
#[derive(Clone, Copy)]
struct Candidate {
    reference_point: f64,
    start: usize,
    middle: usize,
    end: usize,
}

impl ProcedureM {
    /// An interval must hold at least ln(n) to the power `exponent` p-values.
    pub fn new(alpha: f64, mut reference_points: Vec<f64>, exponent: f64) -> Result<Self> {
        require_inside_unit_interval("alpha", alpha)?;
        require!(!reference_points.is_empty(), "reference_points is empty");
        require_at_most("reference points", reference_points.len(), MAX_REFERENCE_POINTS)?;
        require_probabilities("reference_points", &reference_points)?;
        require!(
            exponent >= 0.0 && exponent.is_finite(),
            "c must be finite and at least 0, but is {exponent:?}"
        );
        reference_points.sort_unstable_by(f64::total_cmp);
        Ok(Self { alpha, reference_points, exponent })
    }

    /// Marks the rejected p-values.
    pub fn reject(&self, p: &[f64], rejected: &mut [bool], runtime: Runtime) -> Result<Rejections> {
        require_probabilities("p", p)?;
        require_len("rejected", rejected, p.len())?;
        let ranking = Ranking::new(p, |p| p, runtime)?;
        let n = p.len() as f64;
        let least_size = self.least_size(p.len());
        let mut candidates = Vec::new();
        for &point in &self.reference_points {
            runtime.check()?;
            let candidate = self.grow(&ranking, point, runtime)?;
            if (candidate.end - candidate.start) as f64 >= least_size {
                memory::push(&mut candidates, candidate, "the intervals")?;
            }
        }
        let chosen = largest_disjoint(candidates);

        let sorted = |position| ranking.scores()[ranking.rank_of_sorted(position)];
        let intervals: Vec<_> = (chosen.iter())
            .map(|&Candidate { reference_point, start, end, .. }| RejectionInterval {
                low: sorted(start),
                high: sorted(end - 1),
                reference_point,
                size: end - start,
            })
            .collect();
        for (step, (rejected, &p)) in rejected.iter_mut().zip(p).enumerate() {
            runtime.check_at(step)?;
            let index = intervals.partition_point(|interval| interval.high < p);
            *rejected = intervals.get(index).is_some_and(|interval| interval.low <= p);
        }

        let top = |c: &Candidate| c.reference_point + self.alpha * (c.end - c.middle) as f64 / n;
        // Uniform neighbours make up about a share alpha of an interval.
        let least_pile = ((1.0 - self.alpha) * least_size).max(2.0);
        let pile = (ranking.ranks_through(0.0)..ranking.scores().len())
            .map(|rank| {
                (ranking.scores()[rank], ranking.count_through(rank) - ranking.count_below(rank))
            })
            .filter(|&(_, count)| count as f64 >= least_pile)
            .max_by_key(|&(_, count)| count);
        Ok(Rejections { intervals, pile, reaches_one: chosen.iter().any(|c| top(c) >= 1.0) })
    }

    fn least_size(&self, n: usize) -> f64 {
        (n as f64).ln().powf(self.exponent).max(1.0)
    }

    /// Whether, among `n` uniform p-values, the chance of any rejection may exceed alpha.
    ///
    /// An arm holds k p-values with about the chance (1 - alpha) exp(-alpha k) (alpha k)^k / k!.
    /// Reference points less than alpha/2n apart gather the same ones.
    pub fn is_too_small(&self, n: usize) -> bool {
        /// The chances of longer arms are not computed, which bounds the work.
        const LONGEST_ARM: f64 = 500.0;
        let (alpha, least) = (self.alpha, self.least_size(n).ceil());
        let arm = |k: f64| match k {
            0.0 => 1.0 - alpha,
            _ => (1.0 - alpha) * (k * ((alpha * k).ln() - alpha) - libm::lgamma(k + 1.0)).exp(),
        };
        let arms: Vec<f64> = (0..least.min(LONGEST_ARM) as u32).map(|k| arm(k.into())).collect();
        let at_most = arms.iter().scan(0.0, |sum, chance| {
            *sum += chance;
            Some(*sum)
        });
        let too_short: f64 = at_most.zip(arms.iter().rev()).map(|(one, other)| one * other).sum();
        let tries = (self.reference_points.len() as f64).min(2.0 * n as f64 / alpha);
        least <= n as f64 && tries * (1.0 - too_short) > alpha
    }

    /// Runs Benjamini-Hochberg outwards from a point, in both directions.
    fn grow(&self, ranking: &Ranking, point: f64, runtime: Runtime) -> Result<Candidate> {
        let (scores, n) = (ranking.scores(), ranking.observations());
        let split = scores.partition_point(|&p| p < point);
        let middle = ranking.count_below(split);
        // This rounds as the step-up procedure does, so that the point 0 gives exactly its
        // rejections.
        let within = |distance: f64, size: usize| distance * (n as f64 / size as f64) <= self.alpha;
        let forward = largest_fixed_point(n - middle, runtime, |size| {
            let ranks = scores[split..].partition_point(|&p| within(p - point, size));
            ranking.count_below(split + ranks) - middle
        })?;
        let backward = largest_fixed_point(middle, runtime, |size| {
            middle
                - ranking
                    .count_below(scores[..split].partition_point(|&p| !within(point - p, size)))
        })?;
        Ok(Candidate {
            reference_point: point,
            start: middle - backward,
            middle,
            end: middle + forward,
        })
    }
}

/// The largest s, at most `size`, with `count(s) >= s`. The function `count` must never fall.
fn largest_fixed_point(
    mut size: usize,
    runtime: Runtime,
    count: impl Fn(usize) -> usize,
) -> Result<usize> {
    while size > 0 {
        runtime.check_at(size)?;
        match count(size) {
            fewer if fewer < size => size = fewer,
            _ => break,
        }
    }
    Ok(size)
}

/// The disjoint candidates that hold the most p-values, by weighted interval scheduling. A
/// candidate is taken only if that is strictly better than leaving it out.
fn largest_disjoint(mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    candidates.sort_by_key(|candidate| (candidate.end, candidate.start));
    let before =
        |candidate: &Candidate| candidates.partition_point(|other| other.end <= candidate.start);
    let mut best = vec![0];
    for (index, candidate) in candidates.iter().enumerate() {
        best.push(best[index].max(best[before(candidate)] + candidate.end - candidate.start));
    }
    let (mut chosen, mut count) = (Vec::new(), candidates.len());
    while count > 0 {
        if best[count] > best[count - 1] {
            chosen.push(candidates[count - 1]);
            count = before(&candidates[count - 1]);
        } else {
            count -= 1;
        }
    }
    chosen.reverse();
    chosen
}
