//! The computations on one row's null distribution.

use super::tails::{FINE_ATOM, NOT_TESTED, RowTails, TestInWindow};
use crate::adaptive::{AttainableSums, NEGLIGIBLE_MASS};
use crate::special::count_table::{CountTable, Widened};

/// As the excess variance grows, the chance of at least x rare events rises and then falls again.
/// Its peak is at an excess of about this much for each event after the first.
const PEAK_EXCESS_PER_EVENT: f64 = 2.3;
/// That peak can affect a tail below 0.1 only if the mean is under this share of the variance
/// factor.
const SPARSE_SHARE: f64 = 0.15;
/// An overdispersed tail can be very long. It is followed for this many points, or down to this
/// mass, and taken to be continuous from there on, which is conservative.
const MOST_POINTS: usize = 64;
const LEAST_MASS: f64 = 1e-10;

/// A computation on one row's null distribution. It is a trait because a closure cannot be generic
/// over the table's number of cells.
pub(super) trait TableTask {
    type Value;
    fn run<const R: usize, const F: usize>(self, table: CountTable<R, F>) -> Self::Value;
}

/// By how much one row's variance exceeds that of its table.
#[derive(Debug, Clone, Copy)]
pub(super) struct RowNoise {
    pub excess_variance: f64,
    /// Whether the excess is only an upper bound, so that the null also holds every smaller one.
    pub is_bound: bool,
}

impl RowNoise {
    /// If some excess below the bound could give a larger upper tail that matters, this returns the
    /// excess at which the observed count has its largest tail.
    #[inline]
    fn least_favourable<const R: usize, const F: usize>(
        self,
        table: CountTable<R, F>,
    ) -> Option<f64> {
        if !self.is_bound || self.excess_variance == 0.0 {
            return None;
        }
        let [count, mean] = table.smallest_rising_cell()?;
        let peak = PEAK_EXCESS_PER_EVENT * (count - 1.0).max(0.0);
        (mean < SPARSE_SHARE * (1.0 + self.excess_variance))
            .then_some(peak.min(self.excess_variance))
    }

    /// Raises the upper tail, with its atom, to the largest that the null allows.
    #[inline]
    fn raise<const R: usize, const F: usize>(self, table: CountTable<R, F>, tail: &mut f64) {
        if let Some(excess) =
            self.least_favourable(table).filter(|&peak| peak < self.excess_variance)
        {
            *tail = tail.max(table.widened(excess).tails()[1][1]);
        }
    }
}

/// Finds both tails of a table, with the one that is tested second. If it `may_skip`, a tested tail
/// that is sure to exceed 1/2 is given as 1.
pub(super) struct FindTails {
    pub noise: RowNoise,
    pub may_skip: bool,
}

impl TableTask for FindTails {
    type Value = RowTails;

    #[inline]
    fn run<const R: usize, const F: usize>(self, table: CountTable<R, F>) -> RowTails {
        let mut tails = match table.widened(self.noise.excess_variance) {
            Widened::Table(table) if self.may_skip && table.is_below_median() => {
                return [NOT_TESTED, [1.0; 2]];
            }
            widened => widened.tails(),
        };
        self.noise.raise(table.mirrored(), &mut tails[0][1]);
        self.noise.raise(table, &mut tails[1][1]);
        tails
    }
}

/// Adds the attainable p-values of one test to the sums. `masses` is scratch space.
pub(super) struct AddAttainable<'a> {
    pub noise: RowNoise,
    pub test: TestInWindow,
    pub masses: &'a mut Vec<f64>,
    pub sums: &'a mut AttainableSums,
}

impl TableTask for AddAttainable<'_> {
    type Value = ();

    #[inline]
    fn run<const R: usize, const F: usize>(self, table: CountTable<R, F>) {
        let TestInWindow { atom: [beyond, through], share, .. } = self.test;
        let (mass, masses) = (through - beyond, self.masses);
        // If the p-values come from several distributions, none tells which can be attained.
        let has_one_distribution = self.noise.least_favourable(table).is_none();
        masses.clear();
        match table.widened(self.noise.excess_variance) {
            Widened::Table(table) if has_one_distribution && !table.is_wide() => {
                for term in table.terms() {
                    masses.push(term * mass);
                    if term * mass < NEGLIGIBLE_MASS {
                        break;
                    }
                }
                self.sums.add_atoms(share, masses, 0.0);
            }
            Widened::BetaBinomial(distribution)
                if has_one_distribution && mass >= FINE_ATOM * through =>
            {
                let terms = distribution.terms().take(MOST_POINTS);
                masses.extend(terms.map(|term| term * mass).take_while(|&mass| mass >= LEAST_MASS));
                let [rest, _] = distribution.moved(masses.len() as f64).tails()[1];
                self.sums.add_atoms(share, masses, rest);
            }
            _ => self.sums.add_continuous_from(share, 0.0),
        }
    }
}
