//! Widens the distribution of a table to a given variance, and keeps its mean.
//!
//! A Poisson count becomes negative binomial, and a binomial one beta-binomial. A table of four
//! cells is narrower than the binomial of its smallest margin. So its other two cells are enlarged,
//! which moves it towards that binomial, and only beyond that does it become beta-binomial.

use super::{BetaBinomial, Cell, CountTable};

/// An excess variance below this changes no tail by 1e-10 of itself.
const NEGLIGIBLE_EXCESS: f64 = 1e-13;
/// A Poisson count is taken for a binomial one whose trials outnumber every other parameter by this
/// factor, which is exact to within rounding.
const TRIALS_OF_POISSON: f64 = 1e20;
/// Cells that are enlarged by this factor no longer affect the distribution.
const GREATEST_GROWTH: f64 = 1e12;

/// A distribution that is at least as wide as its table's.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Widened<const RISING: usize, const FALLING: usize> {
    Table(CountTable<RISING, FALLING>),
    BetaBinomial(BetaBinomial),
}

impl<const RISING: usize, const FALLING: usize> Widened<RISING, FALLING> {
    /// Returns P(X < x) and P(X <= x), and then P(X > x) and P(X >= x).
    #[inline]
    pub fn tails(self) -> [[f64; 2]; 2] {
        match self {
            Self::Table(table) => table.tails(),
            Self::BetaBinomial(distribution) => distribution.tails(),
        }
    }

    /// Returns P(X < x) and P(X <= x), which are exact only in absolute terms.
    pub fn central_atom(self) -> [f64; 2] {
        match self {
            Self::Table(table) => table.tails()[0],
            Self::BetaBinomial(distribution) => distribution.tails_with_complements_from(0.0)[0],
        }
    }
}

impl<const RISING: usize, const FALLING: usize> CountTable<RISING, FALLING> {
    /// The distribution with 1 + `excess_variance` times the variance. A single trial cannot vary
    /// more than it does.
    #[inline]
    pub fn widened(self, excess_variance: f64) -> Widened<RISING, FALLING> {
        if excess_variance < NEGLIGIBLE_EXCESS || self.is_degenerate() {
            return Widened::Table(self);
        }
        self.widened_in_earnest(excess_variance)
    }

    fn widened_in_earnest(mut self, excess_variance: f64) -> Widened<RISING, FALLING> {
        let by_mean = |one: &Cell, other: &Cell| one.mean.total_cmp(&other.mean);
        self.rising.sort_unstable_by(by_mean);
        self.falling.sort_unstable_by(by_mean);
        let largest =
            self.cells().fold(1.0 + excess_variance, |sum, one| sum + one.count + one.mean);
        let endless =
            Cell { count: TRIALS_OF_POISSON * largest, mean: TRIALS_OF_POISSON * largest };
        let [successes, failures] =
            [self.rising.first(), self.falling.first()].map(|cell| *cell.unwrap_or(&endless));

        // The reciprocal of a table's variance is the sum of the reciprocals of its means.
        let of_margin = successes.mean.recip() + failures.mean.recip();
        let others = self.rising.iter().skip(1).chain(self.falling.iter().skip(1));
        let of_others: f64 = others.map(|cell| cell.mean.recip()).sum();
        let beyond_binomial = (excess_variance * of_margin - of_others) / (of_margin + of_others);
        if beyond_binomial >= NEGLIGIBLE_EXCESS && successes.count + failures.count > 1.0 {
            let distribution = BetaBinomial::new(successes, failures, self.excess, beyond_binomial);
            return Widened::BetaBinomial(distribution);
        }
        let wanted_of_others = (of_others - excess_variance * of_margin) / (1.0 + excess_variance);
        let growth = of_others / wanted_of_others.max(of_others / GREATEST_GROWTH) - 1.0;
        // One rising and one falling cell grow in proportion, so the odds stay as they are.
        for cell in self.rising.iter_mut().skip(1).chain(self.falling.iter_mut().skip(1)) {
            *cell =
                Cell { count: cell.count + growth * cell.mean, mean: (1.0 + growth) * cell.mean };
        }
        Widened::Table(self)
    }

    /// The variance of the count, which is approximate for a table of four cells.
    pub fn variance(self) -> f64 {
        self.cells().map(|cell| cell.mean.recip()).sum::<f64>().recip()
    }

    /// The logarithm of the observed odds or rate over that of the null. Half a count is added to
    /// each cell, which keeps it finite.
    pub fn log_ratio_to_null(self) -> f64 {
        let log_ratio = |cell: &Cell| ((cell.count + 0.5) / (cell.mean + 0.5)).ln();
        self.rising.iter().map(log_ratio).sum::<f64>()
            - self.falling.iter().map(log_ratio).sum::<f64>()
    }

    /// The count and the mean of the smallest cell that rises with x, if there is one.
    pub fn smallest_rising_cell(self) -> Option<[f64; 2]> {
        let smallest = self.rising.into_iter().min_by(|one, other| one.mean.total_cmp(&other.mean));
        smallest.map(|cell| [cell.count, cell.mean])
    }
}
