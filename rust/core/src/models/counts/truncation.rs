//! Checks whether the rows that the noise was fitted to have lost their most extreme values.
//!
//! A filter narrows the data, so the fitted noise would be too small. Data above a floor have far
//! fewer low values than the fitted null expects, and then begin at their full density. Complete
//! data under a null that is too wide lack low values too, but they begin gradually. A ceiling is
//! found in the same way, as a floor under the negated values.

use std::ops::Range;

use super::observed::Counts;
use crate::support::limits::FEWEST_TO_ADAPT;
use crate::support::{Result, Runtime};

/// At most this many rows are examined. That detects a filter that removed more than 0.3% of the
/// rows, and a smaller filter hardly changes the fit.
const MOST_ROWS: usize = 4000;
/// A filter may have spared a few rows, so its threshold is looked for above this many of them.
const SPARED_ROWS: [usize; 3] = [0, 2, 8];
/// The density above a threshold is judged from this many rows, or from a fifth of all if fewer.
const ROWS_ABOVE_THRESHOLD: usize = 20;
/// The evidence that suffices for any kind of filter. It was chosen by simulation, in which filtered
/// counts had a `density` of 0.7 to 2.
const STRONG_EVIDENCE: Evidence = Evidence { shortfall: 30.0, density: LEAST_DENSITY };
/// Each weaker test refuses some complete families by chance. So they are used only for the common
/// filters, which are a floor on the count or on the rate.
const EVIDENCE_OF_A_COMMON_FILTER: Evidence = Evidence { shortfall: 8.0, density: 1.0 };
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

/// The number that a filter may have been applied to.
#[derive(Clone, Copy, PartialEq)]
enum Quantity {
    Count,
    /// The count over its expected value, for a single arm.
    RelativeRate,
    /// The row's rate over the sum of its own and its control's. It rises with their ratio, and
    /// stays finite.
    ShareOfRates,
}

/// Which values a filter removed.
#[derive(Clone, Copy, PartialEq)]
enum Filter {
    Floor,
    Ceiling,
}

impl Filter {
    fn sign(self) -> f64 {
        if self == Self::Floor { 1.0 } else { -1.0 }
    }

    /// The end of a null at which the fewest values would be removed.
    fn end_of(self, [lo, hi]: [f64; 2]) -> f64 {
        if self == Self::Floor { hi } else { lo }
    }
}

impl Counts<'_> {
    /// Whether one family, under its widened nulls, seems to have lost its most extreme values.
    pub fn is_truncated(&self, runtime: Runtime) -> Result<bool> {
        let sample = self.sample(runtime)?;
        let rate = if self.has_control() { Quantity::ShareOfRates } else { Quantity::RelativeRate };
        Ok([Filter::Floor, Filter::Ceiling].into_iter().any(|filter| {
            let rows = self.having_end(&sample, filter);
            let step = rows.len().div_ceil(MOST_ROWS).max(1);
            [Quantity::Count, rate].into_iter().any(|quantity| {
                let values =
                    Values::new(self, rows.iter().copied().step_by(step), quantity, filter);
                let thresholds = SPARED_ROWS.map(|spared| values.threshold_above(spared));
                thresholds.into_iter().flatten().any(|threshold| values.show_filter_at(threshold))
            })
        }))
    }

    /// Whether the counts of one family begin at about the density that their nulls expect.
    pub(super) fn starts_abruptly(&self, runtime: Runtime) -> Result<bool> {
        let rows = self.having_end(&self.sample(runtime)?, Filter::Floor);
        let values = Values::new(self, rows.into_iter(), Quantity::Count, Filter::Floor);
        Ok(values
            .threshold_above(0)
            .is_some_and(|least| values.density_above(least) >= LEAST_DENSITY))
    }

    /// Those of the `rows` whose nulls have the end that the `filter` is judged at.
    fn having_end(&self, rows: &[usize], filter: Filter) -> Vec<usize> {
        let possible = f64::MIN_POSITIVE..self.limit();
        let has_end = |&row: &usize| possible.contains(&filter.end_of(self.ends_of(row)));
        rows.iter().copied().filter(has_end).collect()
    }
}

/// One quantity in some rows. Its values are negated if the filter is a ceiling.
struct Values<'a> {
    counts: &'a Counts<'a>,
    quantity: Quantity,
    filter: Filter,
    rows: Vec<usize>,
    ascending: Vec<f64>,
}

impl<'a> Values<'a> {
    fn new(
        counts: &'a Counts<'a>,
        rows: impl Iterator<Item = usize>,
        quantity: Quantity,
        filter: Filter,
    ) -> Self {
        let mut values = Self { counts, quantity, filter, rows: Vec::new(), ascending: Vec::new() };
        (values.rows, values.ascending) = rows
            .map(|row| (row, filter.sign() * values.quantity_of(row)))
            .filter(|(_, value)| value.is_finite())
            .unzip();
        values.ascending.sort_unstable_by(f64::total_cmp);
        values
    }

    fn null_value(&self, row: usize) -> f64 {
        self.filter.end_of(self.counts.ends_of(row))
    }

    fn quantity_of(&self, row: usize) -> f64 {
        match (self.quantity, self.counts.arms(row)) {
            (Quantity::Count, ([count, _], _)) => count,
            (_, ([count, size], None)) => count / (size * self.null_value(row)),
            (_, ([count, size], Some([others, other_size]))) => {
                count * other_size / (count * other_size + others * size)
            }
        }
    }

    /// The count at which a row's quantity would be `level`. A row with a control keeps its total.
    fn count_at(&self, level: f64, row: usize) -> f64 {
        match (self.quantity, self.counts.arms(row)) {
            (Quantity::Count, _) => level,
            (_, ([_, size], None)) => level * size * self.null_value(row),
            (_, ([count, size], Some([others, other_size]))) => {
                (count + others) * level * size / (level * size + (1.0 - level) * other_size)
            }
        }
    }

    /// The least value after the `spared` ones, unless it is 0, beyond which nothing can be missing.
    fn threshold_above(&self, spared: usize) -> Option<f64> {
        self.ascending.get(spared).copied().filter(|&value| value != 0.0)
    }

    fn show_filter_at(&self, threshold: f64) -> bool {
        let shortfall = self.expected_below(threshold) / (self.seen_below(threshold) + 1) as f64;
        let is_common = self.filter == Filter::Floor && self.quantity != Quantity::ShareOfRates;
        let is_small = SMALL_FAMILY.contains(&self.ascending.len());
        let accepted = [
            Some(STRONG_EVIDENCE),
            is_common.then_some(EVIDENCE_OF_A_COMMON_FILTER),
            (is_common && is_small).then_some(EVIDENCE_IN_A_SMALL_FAMILY),
        ];
        accepted.into_iter().flatten().any(|least| {
            shortfall >= least.shortfall && self.density_above(threshold) >= least.density
        })
    }

    fn density_above(&self, threshold: f64) -> f64 {
        let (n, first) = (self.ascending.len(), self.seen_below(threshold));
        let highest = self.ascending[(first + ROWS_ABOVE_THRESHOLD.min(n / 5)).min(n - 1)];
        let seen = self.ascending.partition_point(|&value| value <= highest) - first;
        let expected = self.expected_through(highest) - self.expected_below(threshold);
        if expected > 0.0 { seen as f64 / expected } else { 0.0 }
    }

    fn seen_below(&self, threshold: f64) -> usize {
        self.ascending.partition_point(|&value| value < threshold)
    }

    fn expected_below(&self, threshold: f64) -> f64 {
        self.expected_under(threshold, false)
    }

    fn expected_through(&self, threshold: f64) -> f64 {
        self.expected_under(threshold, true)
    }

    /// The expected number of rows with a value under the `threshold`, or perhaps equal to it.
    fn expected_under(&self, threshold: f64, includes_equal: bool) -> f64 {
        let chance = |&row: &usize| {
            let count = self.count_at(self.filter.sign() * threshold, row);
            let least_reaching = (count * (1.0 - RELATIVE_SLACK)).ceil();
            let least_passing = (count * (1.0 + RELATIVE_SLACK)).floor() + 1.0;
            let at_least = |count| self.counts.chance_at_least(count, row, self.null_value(row));
            match (self.filter, includes_equal) {
                (Filter::Floor, false) => 1.0 - at_least(least_reaching),
                (Filter::Floor, true) => 1.0 - at_least(least_passing),
                (Filter::Ceiling, false) => at_least(least_passing),
                (Filter::Ceiling, true) => at_least(least_reaching),
            }
        };
        self.rows.iter().map(chance).sum()
    }
}
