//! The tails of the beta-binomial distribution, to 1e-9 relative, in a time that does not grow with
//! the counts. The negative binomial is the same distribution with very many trials.
//!
//! If the chance of a success is drawn from Beta(a, b), the tail beyond x is its first mass times a
//! hypergeometric series 3F2 at 1. That series has a continued fraction, which becomes the usual
//! one of the incomplete beta function as any parameter grows.

use super::poisson::Probability;
use super::{Cell, wide};

/// The correlation between two trials is kept below 1, where the distribution has only two points.
const GREATEST_CORRELATION: f64 = 0.999;
/// The distribution is *wide* if the reciprocals of both counts and both shapes sum to at most
/// this.
const WIDE_RECIPROCALS: f64 = 1.0 / 2000.0;
/// Within this many standard deviations of the mean of a wide distribution, the continued fraction
/// is slow, and the tail is found as an integral.
const NEAR_MEAN: f64 = 3.0;
/// A tail below this would lose too many digits if it were found as 1 less the other tail.
const LEAST_COMPLEMENT: f64 = 1e-4;
/// The continued fraction has converged once a step changes it by no more than this share.
const LAST_CHANGE: f64 = 1e-15;
/// It takes about a hundred steps at most, unless a shape is tiny and the variance huge.
const MOST_STEPS: u32 = 20_000;

/// An observed count x of successes with its beta-binomial distribution.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BetaBinomial {
    successes: Cell,
    failures: Cell,
    /// The sum a + b of the shapes, divided by the number of trials. A cell's mean times this is
    /// its shape.
    concentration: f64,
    /// The successes less their mean.
    deviation: f64,
}

impl BetaBinomial {
    /// The variance is 1 + `excess_variance` times the binomial one, as far as the number of trials
    /// allows. There must be at least two trials.
    pub(super) fn new(
        successes: Cell,
        failures: Cell,
        deviation: f64,
        excess_variance: f64,
    ) -> Self {
        let trials = successes.count + failures.count;
        let correlation = (excess_variance / (trials - 1.0)).min(GREATEST_CORRELATION);
        Self { successes, failures, concentration: (correlation.recip() - 1.0) / trials, deviation }
    }

    /// Returns P(X < x) and P(X <= x), and then P(X > x) and P(X >= x).
    pub fn tails(self) -> [[f64; 2]; 2] {
        self.tails_with_complements_from(LEAST_COMPLEMENT)
    }

    /// The slower tail is found as 1 less the quicker one, unless that leaves less than `least`.
    pub(super) fn tails_with_complements_from(self, least: f64) -> [[f64; 2]; 2] {
        let is_upper_quicker = self.converges_quickly()
            && (self.deviation >= 0.0 || !self.mirrored().converges_quickly());
        let (quick, mass) = (if is_upper_quicker { self } else { self.mirrored() }, self.mass());
        let with_atom = |sum: f64| [mass * sum, (mass * sum + mass).min(1.0)];
        let near = quick.sum_beyond().map_or([0.0, 1.0], with_atom);
        let mut far = [(1.0 - near[1]).max(0.0), (1.0 - near[0]).max(mass)];
        if far[1] < least {
            far = quick.mirrored().sum_beyond().map_or(far, with_atom);
        }
        if is_upper_quicker { [far, near] } else { [near, far] }
    }

    /// The mass of each point above x, divided by the mass of x, up to the end of the support.
    pub fn terms(self) -> impl Iterator<Item = f64> {
        let ([a, b], mut term) = (self.shapes(), 1.0);
        let (x, failures) = (self.successes.count, self.failures.count);
        (0_u32..).map(f64::from).take_while(move |&steps| steps < failures).map(move |steps| {
            let left = failures - steps;
            term *= left / (b + (left - 1.0)) * (a + x + steps) / (x + steps + 1.0);
            term
        })
    }

    /// The same distribution, with x raised by `steps`.
    pub fn moved(self, steps: f64) -> Self {
        Self {
            successes: Cell { count: self.successes.count + steps, ..self.successes },
            failures: Cell { count: self.failures.count - steps, ..self.failures },
            deviation: self.deviation + steps,
            ..self
        }
    }

    fn mirrored(self) -> Self {
        Self {
            successes: self.failures,
            failures: self.successes,
            deviation: -self.deviation,
            ..self
        }
    }

    fn shapes(self) -> [f64; 2] {
        [self.successes, self.failures].map(|cell| cell.mean * self.concentration)
    }

    fn sum_of_shapes(self) -> f64 {
        (self.successes.count + self.failures.count) * self.concentration
    }

    /// The probability P(X = x). By Bayes's rule it is likelihood times prior over posterior, at
    /// any chance of success. At the posterior mean, all three are Poisson probabilities of cells
    /// that miss their means by the same amount, so that no two large logarithms are subtracted.
    fn mass(self) -> f64 {
        let (data, prior) = ([self.successes.count, self.failures.count], self.shapes());
        let posterior = [data[0] + prior[0], data[1] + prior[1]];
        let (total, prior_total) = (posterior[0] + posterior[1], self.sum_of_shapes());
        let chances = posterior.map(|count| count / total);
        let binomial = |counts: [f64; 2], deviation: f64| {
            let sum = counts[0] + counts[1];
            let cell = |side: usize| Cell { count: counts[side], mean: sum * chances[side] };
            let cells =
                Probability::of(cell(0), deviation).times(Probability::of(cell(1), -deviation));
            cells.over(Probability::of(Cell { count: sum, mean: sum }, 0.0))
        };
        let deviation = self.deviation * (prior_total / total);
        let normalisers = prior[0] / posterior[0] * (prior[1] / prior_total) / chances[1];
        normalisers / binomial(posterior, 0.0)
            * binomial(prior, -deviation)
            * binomial(data, deviation)
    }

    /// The series is symmetric in x + 1 and b. The fraction converges sooner with the smaller
    /// first.
    fn interchangeable(self) -> [f64; 2] {
        let (first, b) = (self.successes.count + 1.0, self.shapes()[1]);
        [first.min(b), first.max(b)]
    }

    /// Whether the upper tail is quick to find. If it is not, the lower tail is.
    fn converges_quickly(self) -> bool {
        self.sum_of_shapes() * (self.deviation + 1.0) + self.interchangeable()[1]
            > self.failures.count - 1.0
    }

    /// The sum of the terms, or `None` if it has not converged.
    fn sum_beyond(self) -> Option<f64> {
        let ([a, b], x, failures) = (self.shapes(), self.successes.count, self.failures.count);
        if failures == 0.0 {
            return Some(0.0);
        }
        let (of_counts, of_shapes) = (x.recip() + failures.recip(), a.recip() + b.recip());
        let variance = (of_counts + of_shapes) / (of_counts * of_counts);
        if of_counts + of_shapes <= WIDE_RECIPROCALS
            && self.deviation.abs() < NEAR_MEAN * variance.sqrt()
        {
            return Some(wide::sum_beyond(self.log_terms()));
        }
        let [small, large] = self.interchangeable();
        let first_factor = failures / (large + (failures - 1.0)) * (a + x) / small;
        self.continued_fraction().map(|series| first_factor * series)
    }

    /// The series is 1/(1 - d0/(1 - r0/(1 - d1/(1 - r1/...)))). This evaluates it two levels at a
    /// time, with each 1 - d written as a sum of positive parts, since d can be very close to 1.
    fn continued_fraction(self) -> Option<f64> {
        let ([small, large], a) = (self.interchangeable(), self.shapes()[0]);
        let (rest, gap) =
            (self.failures.count - 1.0, self.sum_of_shapes() * (self.deviation + 1.0));
        let width = large + rest;
        let level = |m: f64| {
            let (place, grown) = (small + 2.0 * m, a + small + m);
            let common = (small + m) / place / (width * (place + 1.0));
            let parts = gap + large * (2.0 * m + 1.0) + rest * (m + 1.0) + m * grown;
            let r = (m + 1.0) * (m + 1.0 - a) / (place + 1.0) * (small + rest + 1.0 + m)
                / (width * (place + 2.0));
            (common * grown * (rest - m), common * parts + m / place - r, r)
        };
        // This is Lentz's method, with `above` and `below` as the ratios of successive convergents.
        let (first, mut value, mut previous_r) = level(0.0);
        let (mut above, mut below) = (value, f64::INFINITY);
        for m in (1..MOST_STEPS).map(f64::from) {
            if m >= rest + 1.0 {
                return Some(1.0 + if rest > 0.0 { first / value } else { 0.0 });
            }
            let (d, denominator, r) = level(m);
            let numerator = previous_r * d;
            (above, below) = (denominator - numerator / above, denominator - numerator / below);
            (value, previous_r) = (value * (above / below), r);
            if (above / below - 1.0).abs() <= LAST_CHANGE {
                return Some(1.0 + first / value);
            }
        }
        None
    }

    /// The logarithm of the terms, as a power series in the number of steps.
    fn log_terms(self) -> wide::Series {
        let ([a, b], x, failures) = (self.shapes(), self.successes.count, self.failures.count);
        let mut series = wide::Series::default();
        let difference = (a - b) / 2.0 + (x - failures) - self.sum_of_shapes() * self.deviation;
        series[0] = (difference / ((x + 0.5) * (failures + b - 0.5))).ln_1p();
        wide::add_curvature_of_ratio(&mut series, x, a - 1.0, 1.0);
        wide::add_curvature_of_ratio(&mut series, failures, b - 1.0, -1.0);
        series
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uniform_chance_makes_every_count_equally_likely() {
        for trials in [2.0, 7.0, 1000.0, 1e12] {
            for x in [0.0, 1.0, (0.3_f64 * trials).round(), trials] {
                let cell = |count| Cell { count, mean: trials / 2.0 };
                let (deviation, excess_variance) = (x - trials / 2.0, (trials - 1.0) / 3.0);
                let [[_, lower], [_, upper]] =
                    BetaBinomial::new(cell(x), cell(trials - x), deviation, excess_variance)
                        .tails();
                for (found, points) in [(lower, x + 1.0), (upper, trials - x + 1.0)] {
                    assert!((found * (trials + 1.0) / points - 1.0).abs() < 1e-9, "{x} {trials}");
                }
            }
        }
    }
}
