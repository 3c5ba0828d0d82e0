//! Checks whether the rows that the noise was fitted to have lost their lowest values.
//!
//! A filter on the count, or on the count over its expected value, narrows the data, so the fitted
//! noise would be too small. Such data have far fewer low values than the fitted null expects, and
//! then begin at their full density. Complete data under a null that is too wide lack low values
//! too, but they begin gradually.

use std::ops::Range;

use super::observed::Counts;
use super::tails::RowDistributions;
use crate::support::limits::FEWEST_TO_ADAPT;
use crate::support::{Result, Runtime};

/// This many rows show a filter that took more than 0.3% of them. Less hardly changes the fit.
const MOST_ROWS: usize = 4000;
/// A filter may have spared a few rows, so its threshold is looked for above this many of them.
const SPARED_ROWS: [usize; 3] = [0, 2, 8];
/// The density above a threshold is judged from this many rows, or from a fifth of all if fewer.
const ROWS_ABOVE_THRESHOLD: usize = 20;
/// Either of these shows a filter. They were chosen by simulation, in which filtered counts had a
/// density of 0.7 to 2.
const EVIDENCE_OF_A_FILTER: [Evidence; 2] = [
    Evidence { shortfall: 8.0, density: 1.0 },
    Evidence { shortfall: 30.0, density: LEAST_DENSITY },
];
/// In a family of these sizes a filter takes too few rows to give that evidence, and still narrows
/// the fit. So less is accepted, at the price of refusing some complete families. Smaller families
/// are negative controls, whose fit has a margin that covers such a filter.
const SMALL_FAMILY: Range<usize> = FEWEST_TO_ADAPT..160;
const EVIDENCE_IN_A_SMALL_FAMILY: Evidence = Evidence { shortfall: 5.0, density: 1.0 };
/// Large families of complete counts, under a null that was too wide, had about 0.3 or less.
const LEAST_DENSITY: f64 = 0.5;
/// Keeps a whole count whole after it has been divided and multiplied by one number.
const RELATIVE_SLACK: f64 = 1e-12;

/// What the rows on both sides of a threshold look like.
struct Evidence {
    /// The expected number of rows below it, over one more than the number seen.
    shortfall: f64,
    /// The number of rows just above it, over the number expected.
    density: f64,
}

impl Counts<'_> {
    /// Whether one family, under its widened nulls, seems to have lost its lowest values.
    pub fn is_truncated(&self, runtime: Runtime) -> Result<bool> {
        let sample = self.sample_with_upper_ends(runtime)?;
        let step = sample.len().div_ceil(MOST_ROWS).max(1);
        let rows = || sample.iter().copied().step_by(step);
        let has_threshold = |values: Values| {
            let thresholds = SPARED_ROWS.map(|spared| values.threshold_above(spared));
            thresholds.into_iter().flatten().any(|threshold| values.show_filter_at(threshold))
        };
        let expected_count = |row| self.arms(row).0[1] * self.ends_of(row)[1];
        Ok(has_threshold(Values::new(self, rows(), |_| 1.0))
            || !self.has_control() && has_threshold(Values::new(self, rows(), expected_count)))
    }

    /// Whether the counts of one family begin at about the density that their nulls expect.
    pub(super) fn starts_abruptly(&self, runtime: Runtime) -> Result<bool> {
        let values = Values::new(self, self.sample_with_upper_ends(runtime)?.into_iter(), |_| 1.0);
        Ok(values
            .threshold_above(0)
            .is_some_and(|least| values.density_above(least) >= LEAST_DENSITY))
    }

    fn sample_with_upper_ends(&self, runtime: Runtime) -> Result<Vec<usize>> {
        let mut rows = self.sample(runtime)?;
        rows.retain(|&row| (f64::MIN_POSITIVE..self.limit()).contains(&self.ends_of(row)[1]));
        Ok(rows)
    }
}

/// What a filter may have been applied to: the counts of some rows, each over a divisor.
struct Values<'a> {
    counts: &'a Counts<'a>,
    rows_and_divisors: Vec<(usize, f64)>,
    ascending: Vec<f64>,
}

impl<'a> Values<'a> {
    fn new(
        counts: &'a Counts<'a>,
        rows: impl Iterator<Item = usize>,
        divisor: impl Fn(usize) -> f64,
    ) -> Self {
        let rows_and_divisors: Vec<_> =
            rows.map(|row| (row, divisor(row))).filter(|&(_, divisor)| divisor > 0.0).collect();
        let value = |&(row, divisor): &(usize, f64)| counts.counts()[row] / divisor;
        let mut ascending: Vec<_> = rows_and_divisors.iter().map(value).collect();
        ascending.sort_unstable_by(f64::total_cmp);
        Self { counts, rows_and_divisors, ascending }
    }

    /// The least value after the `spared` ones, unless it is 0, below which nothing can be missing.
    fn threshold_above(&self, spared: usize) -> Option<f64> {
        self.ascending.get(spared).copied().filter(|&value| value > 0.0)
    }

    fn show_filter_at(&self, threshold: f64) -> bool {
        let shortfall = self.expected_below(threshold) / (self.seen_below(threshold) + 1) as f64;
        let is_small = SMALL_FAMILY.contains(&self.ascending.len());
        EVIDENCE_OF_A_FILTER.iter().chain(is_small.then_some(&EVIDENCE_IN_A_SMALL_FAMILY)).any(
            |least| shortfall >= least.shortfall && self.density_above(threshold) >= least.density,
        )
    }

    fn density_above(&self, threshold: f64) -> f64 {
        let (n, first) = (self.ascending.len(), self.seen_below(threshold));
        let highest = self.ascending[(first + ROWS_ABOVE_THRESHOLD.min(n / 5)).min(n - 1)];
        let seen = self.ascending.partition_point(|&value| value <= highest) - first;
        let expected_through = self
            .expected_under(|divisor| (highest * divisor * (1.0 + RELATIVE_SLACK)).floor() + 1.0);
        let expected = expected_through - self.expected_below(threshold);
        if expected > 0.0 { seen as f64 / expected } else { 0.0 }
    }

    fn seen_below(&self, threshold: f64) -> usize {
        self.ascending.partition_point(|&value| value < threshold)
    }

    fn expected_below(&self, threshold: f64) -> f64 {
        self.expected_under(|divisor| (threshold * divisor * (1.0 - RELATIVE_SLACK)).ceil())
    }

    /// The expected number of rows whose count is under a `bound`, which depends on their divisor.
    fn expected_under(&self, bound: impl Fn(f64) -> f64) -> f64 {
        let chance =
            |&(row, divisor): &(usize, f64)| 1.0 - self.counts.chance_at_least(bound(divisor), row);
        self.rows_and_divisors.iter().map(chance).sum()
    }
}
