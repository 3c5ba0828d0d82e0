//! The tails of the Poisson, binomial and noncentral hypergeometric distributions, to 1e-10
//! relative.
//!
//! Each is the distribution of a table of one, two or four Poisson cells, given its margins.
//! Raising the observed count x by 1 adds 1 to the *rising* cells, and takes 1 from the *falling*
//! cells. So one implementation serves all three. A tail is the mass of its first point times a sum
//! of ratios of masses, and so loses no digits far out.

mod beta_binomial;
mod distributions;
mod poisson;
mod wide;
mod widened;

pub(crate) use beta_binomial::BetaBinomial;
use poisson::Probability;
pub(crate) use widened::Widened;

/// A distribution with at least this variance is *wide*, and is treated as nearly continuous.
const WIDE_VARIANCE: f64 = 900.0;
/// Terms whose successive ratio is at most this fall quickly enough to be added one by one.
const SLOW_RATIO: f64 = 0.8;
/// A sum ends at the first term that is no more than this share of it.
const LAST_TERM: f64 = 1e-14;
/// Within this many steps of the mode, summing the terms on both sides of x is the quickest way to
/// normalise them.
const NEAR_MODE: f64 = 64.0;
/// The median lies within this many steps of the cells' means.
const MEDIAN_WITHIN: f64 = 3.0;

/// One cell of a table: a Poisson count with its mean. It is unrelated to a unit's cell in a study.
#[derive(Debug, Clone, Copy)]
struct Cell {
    count: f64,
    mean: f64,
}

/// An observed count x with its null distribution. The methods look at the upper tail, and
/// [`Self::mirrored`] turns the lower tail into the upper one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CountTable<const RISING: usize, const FALLING: usize> {
    rising: [Cell; RISING],
    falling: [Cell; FALLING],
    /// The product of the rising cells' means, divided by the product of the falling cells' means.
    odds: f64,
    /// A rising cell's count less its mean. It is stored because the subtraction would lose digits.
    excess: f64,
}

impl<const RISING: usize, const FALLING: usize> CountTable<RISING, FALLING> {
    #[inline]
    pub fn mirrored(self) -> CountTable<FALLING, RISING> {
        CountTable {
            rising: self.falling,
            falling: self.rising,
            odds: self.odds.recip(),
            excess: -self.excess,
        }
    }

    /// Returns P(X < x) and P(X <= x), and then P(X > x) and P(X >= x).
    #[inline]
    pub fn tails(self) -> [[f64; 2]; 2] {
        let other = |[beyond, through]: [f64; 2]| [1.0 - through, 1.0 - beyond];
        if self.is_degenerate() {
            let upper = [self.excess < 0.0, self.excess <= 0.0].map(f64::from);
            [other(upper), upper]
        } else if self.ratio_at(0.0) < 1.0 {
            let upper = self.falling_tail();
            [other(upper), upper]
        } else {
            let lower = self.mirrored().falling_tail();
            [lower, other(lower)]
        }
    }

    /// Whether P(X > x) is sure to exceed 1/2.
    #[inline]
    pub fn is_below_median(self) -> bool {
        self.excess < -MEDIAN_WITHIN
    }

    /// Whether the atoms are so close together that the distribution is nearly continuous.
    #[inline]
    pub fn is_wide(self) -> bool {
        self.cells().map(|cell| (cell.count + 0.5).recip()).sum::<f64>() * WIDE_VARIANCE <= 1.0
    }

    /// The *terms*: the mass of each point above x, divided by the mass of x. They are 0 past the
    /// end of the support.
    #[inline]
    pub fn terms(self) -> impl Iterator<Item = f64> {
        let (mut term, mut steps) = (f64::from(!self.is_degenerate()), 0.0);
        std::iter::repeat_with(move || {
            if term > 0.0 {
                (term, steps) = (term * self.ratio_at(steps), steps + 1.0);
            }
            term
        })
    }

    #[inline]
    fn cells(self) -> impl Iterator<Item = Cell> {
        self.rising.into_iter().chain(self.falling)
    }

    /// Whether the distribution is a single point.
    #[inline]
    fn is_degenerate(self) -> bool {
        self.cells().any(|cell| cell.mean == 0.0)
    }

    /// The ratio P(x + steps + 1)/P(x + steps).
    #[inline]
    fn ratio_at(self, steps: f64) -> f64 {
        let above: f64 = self.falling.iter().map(|cell| cell.count - steps).product();
        let below: f64 = self.rising.iter().map(|cell| cell.count + steps + 1.0).product();
        self.odds * above / below
    }

    /// Returns P(X > x) and P(X >= x), for an x that is at the mode or above it.
    #[inline]
    fn falling_tail(self) -> [f64; 2] {
        let sum = self.sum_beyond();
        // A table of four cells has no formula for its normalising constant, which must be summed.
        let is_near = RISING + FALLING == 4 && self.excess.abs() < NEAR_MODE && !self.is_wide();
        let total = is_near.then(|| 1.0 + sum + self.mirrored().sum_of_terms());
        let mass = total.filter(|total| total.is_finite()).map_or_else(|| self.mass(), f64::recip);
        [mass * sum, (mass * sum + mass).min(1.0)]
    }

    /// The sum of the terms, for an x that is at the mode or beyond it.
    #[inline]
    fn sum_beyond(self) -> f64 {
        if self.ratio_at(0.0) > SLOW_RATIO && self.is_wide() {
            return wide::sum_beyond(self.log_terms());
        }
        self.sum_of_terms()
    }

    #[inline]
    fn sum_of_terms(self) -> f64 {
        let mut term = self.ratio_at(0.0);
        let (mut sum, mut steps) = (term, 1.0);
        while term > LAST_TERM * sum {
            (term, steps) = (term * self.ratio_at(steps), steps + 1.0);
            sum += term;
        }
        sum
    }

    /// The logarithm of the terms, as a power series in the number of steps.
    fn log_terms(self) -> wide::Series {
        let mut series = wide::Series::default();
        self.rising.iter().for_each(|cell| wide::add_cell(&mut series, *cell, self.excess, 1.0));
        self.falling.iter().for_each(|cell| wide::add_cell(&mut series, *cell, -self.excess, -1.0));
        series
    }

    /// The probability P(X = x).
    #[inline]
    fn mass(self) -> f64 {
        let whole = match RISING + FALLING {
            1 => Probability::ONE,
            2 => {
                let total = self.cells().map(|cell| cell.count).sum();
                Probability::of(Cell { count: total, mean: total }, 0.0)
            }
            _ => {
                let middle = self.at_the_means();
                middle
                    .probability()
                    .scaled(1.0 + middle.sum_beyond() + middle.mirrored().sum_beyond())
            }
        };
        self.probability().over(whole)
    }

    /// The probability of these counts, if the cells were independent.
    #[inline]
    fn probability(self) -> Probability {
        let rising = self.rising.into_iter().map(|cell| Probability::of(cell, self.excess));
        let falling = self.falling.into_iter().map(|cell| Probability::of(cell, -self.excess));
        rising.chain(falling).fold(Probability::ONE, Probability::times)
    }

    /// This distribution, with x moved to the point at which the counts are nearest to their means.
    fn at_the_means(self) -> Self {
        let least = |cells: &[Cell]| cells.iter().fold(f64::MAX, |least, one| one.count.min(least));
        let steps = -self.excess.round().clamp(-least(&self.falling), least(&self.rising));
        Self {
            rising: self.rising.map(|cell| Cell { count: cell.count + steps, ..cell }),
            falling: self.falling.map(|cell| Cell { count: cell.count - steps, ..cell }),
            excess: self.excess + steps,
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(found: [f64; 2], expected: [f64; 2]) {
        for (found, expected) in found.into_iter().zip(expected) {
            assert!((found - expected).abs() <= 1e-11 * expected, "{found} for {expected}");
        }
    }

    #[test]
    fn small_distributions_meet_their_closed_forms() {
        let none = (-2.0_f64).exp();
        assert_near(CountTable::poisson(1.0, 4.0, 0.5).tails()[1], [1.0 - 3.0 * none, 1.0 - none]);
        assert_near(CountTable::poisson(0.0, 4.0, 0.5).tails()[0], [0.0, none]);
        assert_near(CountTable::binomial(3.0, 4.0, 0.5).tails()[1], [1.0 / 16.0, 5.0 / 16.0]);
        // Fisher's lady, who got three of her four cups right.
        assert_near(
            CountTable::fisher([3.0, 4.0], [1.0, 4.0], 1.0).tails()[1],
            [1.0 / 70.0, 17.0 / 70.0],
        );
    }

    #[test]
    fn a_symmetric_distribution_has_half_its_mass_on_each_side_at_any_size() {
        for half in (1..50).map(|k| 2_f64.powi(k)) {
            assert_near(
                [CountTable::binomial(half, 2.0 * half - 1.0, 0.5).tails()[1][1]; 2],
                [0.5; 2],
            );
            let [beyond, through] =
                CountTable::fisher([half, 2.0 * half], [half, 2.0 * half], 1.0).tails()[1];
            assert_near([beyond + through; 2], [1.0; 2]);
        }
    }
}
