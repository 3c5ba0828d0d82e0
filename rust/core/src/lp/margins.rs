//! The margins of Chi's constraints: how far a count may stray before it rules weights out.

use crate::support::Result;
use crate::support::error::{require, require_each};
use crate::support::limits::{MAX_CHECKPOINTS, MAX_TAIL_COUNT, require_at_most};

/// Constraints are divided by their bounds, and the quotients must stay well inside a float's
/// range.
const LEAST_EPSILON: f64 = 1e-12;
/// A smaller term cannot change a series whose sum is at least 1.
const NEGLIGIBLE_TERM: f64 = 1e-18;
/// Newton's method converges quadratically, so a relative step this small leaves only rounding
/// error.
const LAST_NEWTON_STEP: f64 = 1e-10;

/// The settings of Chi's constraints. `None` takes the paper's value for the size of the family.
#[derive(Debug, Clone, PartialEq)]
pub struct Margins {
    /// The slack on every share of the sample; by default sqrt(ln(n)/n).
    pub epsilon: Option<f64>,
    /// The bounds that are gamma quantiles are divided by this.
    pub beta: f64,
    /// How many of the smallest scores have gamma quantiles as bounds; by default n^(1/5).
    pub tail_count: Option<usize>,
    /// The knots of the span constraints; by default there are ln(n)^2 of them.
    pub checkpoints: Option<Checkpoints>,
}

/// The scores between which Chi's span constraints count observations.
#[derive(Debug, Clone, PartialEq)]
pub enum Checkpoints {
    /// This many, equally spaced from the least to the greatest finite score.
    Count(usize),
    /// These scores.
    Scores(Vec<f64>),
}

impl Default for Margins {
    fn default() -> Self {
        Self { epsilon: None, beta: 0.95, tail_count: None, checkpoints: None }
    }
}

impl Margins {
    /// Checks every setting.
    pub fn validate(&self) -> Result<()> {
        if let Some(epsilon) = self.epsilon {
            require!(
                epsilon >= LEAST_EPSILON && epsilon.is_finite(),
                "epsilon must be finite and at least {LEAST_EPSILON:e}, but is {epsilon:?}"
            );
        }
        let beta = self.beta;
        require!(beta > 0.0 && beta <= 1.0, "beta must lie in (0, 1], but is {beta:?}");
        require_at_most("ranks in tail_count", self.tail_count.unwrap_or(0), MAX_TAIL_COUNT)?;
        match &self.checkpoints {
            None => Ok(()),
            Some(Checkpoints::Count(count)) => {
                require_at_most("checkpoints", *count, MAX_CHECKPOINTS)
            }
            Some(Checkpoints::Scores(scores)) => {
                require_at_most("checkpoints", scores.len(), MAX_CHECKPOINTS)?;
                require_each("checkpoints", scores, "numbers", |score| !score.is_nan())
            }
        }
    }

    /// The slack for a family of `n`.
    pub fn epsilon(&self, n: usize) -> f64 {
        self.epsilon.unwrap_or_else(|| ((n as f64).ln() / n as f64).sqrt())
    }

    /// The tail count for a family of `n`.
    pub fn tail_count(&self, n: usize) -> usize {
        self.tail_count.unwrap_or_else(|| (1_u128..).take_while(|m| m.pow(5) <= n as u128).count())
    }

    /// The bound on the null mass at or below a score that `count` of `n` scores do not exceed.
    pub fn point_bound(&self, count: usize, n: usize) -> f64 {
        if count <= self.tail_count(n) {
            upper_gamma_quantile(count, n) / (self.beta * n as f64)
        } else {
            count as f64 / n as f64 + self.epsilon(n)
        }
    }

    /// The distinct check points, increasing, for `n` observations with these increasing scores.
    pub(crate) fn checkpoints(&self, scores: &[f64], n: usize) -> Vec<f64> {
        let mut points = match &self.checkpoints {
            Some(Checkpoints::Scores(given)) => given.clone(),
            Some(Checkpoints::Count(count)) => span_finite_scores(scores, *count),
            None => span_finite_scores(scores, (n as f64).ln().powi(2) as usize),
        };
        points.sort_unstable_by(f64::total_cmp);
        points.dedup();
        points
    }
}

/// Spaces `count` points evenly over the finite scores. It rounds as `numpy.linspace` does, because
/// whether a check point equals a score changes a count.
fn span_finite_scores(scores: &[f64], count: usize) -> Vec<f64> {
    let mut finite = scores.iter().copied().filter(|score| score.is_finite());
    let (Some(first), Some(last), 2..) = (finite.next(), finite.next_back(), count) else {
        return Vec::new();
    };
    let gaps = (count - 1) as f64;
    let step = (last - first) / gaps;
    let point = |index: f64| match step {
        0.0 => index / gaps * (last - first) + first,
        f64::INFINITY => first * (1.0 - index / gaps) + last * (index / gaps),
        _ => index * step + first,
    };
    (0..count - 1).map(|index| point(index as f64)).chain([last]).collect()
}

/// The x that a Gamma(`shape`, 1) variable exceeds with chance 1/`n`.
///
/// That chance is a Poisson cdf, whose logarithm is concave in x. So Newton's method, started above
/// the root, falls steadily to it.
fn upper_gamma_quantile(shape: usize, n: usize) -> f64 {
    if n < 2 || shape == 0 {
        return 0.0;
    }
    let (r, log_n) = (shape as f64, (n as f64).ln());
    let mut x = r + (2.0 * r * log_n).sqrt() + log_n;
    loop {
        let terms = (1..shape).rev().scan(1.0, |term, i| {
            *term *= i as f64 / x;
            Some(*term)
        });
        let series = 1.0 + terms.take_while(|&term| term > NEGLIGIBLE_TERM).sum::<f64>();
        let log_chance = (r - 1.0) * x.ln() - x - libm::lgamma(r) + series.ln();
        let step = (log_chance + log_n) * series;
        x += step;
        if step > -LAST_NEWTON_STEP * x {
            return x;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_count_steps_at_fifth_powers() {
        let counts = [1, 31, 32, 3124, 3125, 100_000].map(|n| Margins::default().tail_count(n));
        assert_eq!(counts, [1, 1, 2, 4, 5, 10]);
    }

    #[test]
    fn gamma_quantiles_meet_their_closed_forms() {
        assert!((upper_gamma_quantile(1, 5000) / 5000_f64.ln() - 1.0).abs() < 1e-14);
        let x = upper_gamma_quantile(3, 1000);
        assert!(((-x).exp() * (1.0 + x + x * x / 2.0) * 1000.0 - 1.0).abs() < 1e-13);
    }

    #[test]
    fn check_points_skip_infinities_and_survive_overflow() {
        let scores = [f64::NEG_INFINITY, -1e308, 1e308, f64::INFINITY];
        assert_eq!(span_finite_scores(&scores, 3), [-1e308, 0.0, 1e308]);
    }
}
