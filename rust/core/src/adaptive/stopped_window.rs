//! The stopped window: a range of p-values that is narrowed from outside. Each step looks only at
//! the p-values that are already outside it.
//!
//! The proof in `docs/proofs.md` needs three things. Each window lies inside the one before. No
//! step looks inside the window, beyond its total count. Moving a p-value from below the cap to 0
//! changes neither the cap nor the window.
//!
//! A rounded row has a range of p-values, and counts in every window that its range touches. So the
//! rule sees a row above the window only by its least p-value, and a row below the window only by
//! its greatest.

use crate::support::bins::{BinCounts, EDGES, LAST_EDGE, bin_of, round_for_binning};

/// The window is never narrower than this many bins.
const NARROWEST: usize = 4;
/// The density just outside the window is estimated from at most this many bins.
const FURTHEST_LOOK: usize = 16;
/// That estimate takes in bins until it has this many p-values, and this share of the window's
/// count.
const FEWEST_SEEN: f64 = 6.0;
const SHARE_SEEN: f64 = 0.125;
/// The cap is at least this if the window leaves room, because the p-values of equivalence tests
/// cannot be arbitrarily small.
const LEAST_CAP: f64 = 0.05;
/// The true nulls expected below the cap must exceed this share of the family. The value was tuned.
const CAP_SHARE: f64 = 0.01;
/// They must also exceed (the count below the cap + this number) / 2. The value was tuned.
const CAP_SPARE_ROWS: f64 = 4.0;

/// A window (`low`, `high`] and its `cap`, which are all indexes into [`EDGES`]. Only p-values up
/// to the cap can be rejected.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Window {
    pub cap: usize,
    pub low: usize,
    pub high: usize,
    /// The density in the window: one more than its count, divided by its width and by the size of
    /// the family.
    pub null_proportion: f64,
    /// The density of the p-values above 1/2.
    pub upper_density: f64,
}

/// Cumulative counts at each edge, and last of all the totals. `begun` counts the rows by their
/// least p-value, and `ended` by their greatest. For exact data the two are the same.
struct Cumulative<'a> {
    begun: &'a [f64; LAST_EDGE + 2],
    ended: &'a [f64; LAST_EDGE + 2],
}

impl Window {
    /// Finds the stopped window from the counts of the rows' greatest p-values and, if the rows are
    /// rounded, of their least p-values.
    pub fn find(greatest: &BinCounts, least: Option<&BinCounts>) -> Self {
        with_cumulative(greatest, least, |counts| counts.stopped_window())
    }

    /// Finds the stopped window from counts that need not be whole numbers.
    pub fn from_fractional_counts(counts: [f64; LAST_EDGE + 2]) -> Self {
        let counts = &running_totals(counts);
        Cumulative { begun: counts, ended: counts }.stopped_window()
    }

    /// The window from the least cap to 1/2, whatever the counts.
    pub fn fixed(greatest: &BinCounts, least: Option<&BinCounts>) -> Self {
        let cap = bin_of(LEAST_CAP);
        with_cumulative(greatest, least, |counts| counts.window(cap, (cap, LAST_EDGE)))
    }

    /// Whether the window counts a row whose p-value lies between `least` and `greatest`.
    #[inline]
    pub fn is_touched_by(&self, [least, greatest]: [f64; 2]) -> bool {
        (EDGES[self.low] < round_for_binning(greatest))
            & (round_for_binning(least) <= EDGES[self.high])
    }
}

fn running_totals(counts: [f64; LAST_EDGE + 2]) -> [f64; LAST_EDGE + 2] {
    let mut total = 0.0;
    counts.map(|count| {
        total += count;
        total
    })
}

fn with_cumulative(
    greatest: &BinCounts,
    least: Option<&BinCounts>,
    choose: impl FnOnce(Cumulative) -> Window,
) -> Window {
    let totals = |counts: &BinCounts| running_totals(counts.map(|count| count as f64));
    let ended = &totals(greatest);
    match least {
        Some(least) => choose(Cumulative { begun: &totals(least), ended }),
        None => choose(Cumulative { begun: ended, ended }),
    }
}

impl Cumulative<'_> {
    fn stopped_window(&self) -> Window {
        let high = self.first_top();
        let cap = self.cap(high);
        self.window(cap, self.narrow(cap, high))
    }

    fn window(&self, cap: usize, (low, high): (usize, usize)) -> Window {
        let [density, upper_density] = [self.estimate(low, high), self.density_above(0, LAST_EDGE)]
            .map(|d| d / self.ended[LAST_EDGE + 1]);
        Window { cap, low, high, null_proportion: density, upper_density }
    }

    /// The number of rows that touch the window from edge `a` to edge `b`.
    fn count(&self, a: usize, b: usize) -> f64 {
        self.begun[b] - self.ended[a]
    }

    /// The rows per unit of p-value in that window, with one added to their count.
    fn estimate(&self, a: usize, b: usize) -> f64 {
        (1.0 + self.count(a, b)) / (EDGES[b] - EDGES[a])
    }

    /// How many p-values are needed to estimate the density just outside that window.
    fn enough(&self, a: usize, b: usize) -> f64 {
        FEWEST_SEEN.max(SHARE_SEEN * self.count(a, b))
    }

    /// The density just above the window, of the rows that do not touch it.
    fn density_above(&self, a: usize, b: usize) -> f64 {
        let begun_by = |edge: usize| self.begun[edge] - self.begun[b];
        if b == LAST_EDGE {
            return begun_by(LAST_EDGE + 1) / (1.0 - EDGES[LAST_EDGE]);
        }
        let (furthest, enough) = (LAST_EDGE.min(b + FURTHEST_LOOK), self.enough(a, b));
        let edge = (b + 1..furthest).find(|&edge| begun_by(edge) >= enough).unwrap_or(furthest);
        begun_by(edge) / (EDGES[edge] - EDGES[b])
    }

    /// The density just below the window. Rows below the cap are seen only by their total.
    fn density_below(&self, cap: usize, a: usize, b: usize) -> f64 {
        let ended_since = |edge: usize| self.ended[a] - self.ended[edge];
        if a == cap {
            return ended_since(0) / EDGES[cap];
        }
        let (furthest, enough) = (cap.max(a.saturating_sub(FURTHEST_LOOK)), self.enough(a, b));
        let edge = (furthest..a).rfind(|&edge| ended_since(edge) >= enough).unwrap_or(furthest);
        ended_since(edge) / (EDGES[a] - EDGES[edge])
    }

    /// The first upper edge of the window. It is lowered from 1/2 while the bins above it are
    /// denser, as they are where the p-values of conservative nulls gather.
    fn first_top(&self) -> usize {
        let is_lowered =
            |b| self.count(0, b) > FEWEST_SEEN && self.density_above(0, b) > self.estimate(0, b);
        (2 * NARROWEST + 1..=LAST_EDGE).rfind(|&b| !is_lowered(b)).unwrap_or(2 * NARROWEST)
    }

    /// The first edge below which more than half of the p-values seem to be null.
    fn cap(&self, high: usize) -> usize {
        let n = self.count(0, LAST_EDGE + 1);
        let is_mostly_null = |j: usize| {
            self.estimate(j, high) * EDGES[j]
                > (CAP_SHARE * n).max((self.ended[j] + CAP_SPARE_ROWS) / 2.0)
        };
        let last = high - NARROWEST;
        (1..last).find(|&j| EDGES[j] >= LEAST_CAP && is_mostly_null(j)).unwrap_or(last)
    }

    /// Removes a bin from the end that is denser outside, until neither is denser than the window.
    fn narrow(&self, cap: usize, mut b: usize) -> (usize, usize) {
        let mut a = cap;
        while b - a > NARROWEST {
            let (upper, lower) = (self.density_above(a, b), self.density_below(cap, a, b));
            if upper.max(lower) <= self.estimate(a, b) {
                break;
            }
            (a, b) = if upper >= lower { (a, b - 1) } else { (a + 1, b) };
        }
        (a, b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bins of a row's least and greatest p-value.
    type Row = [usize; 2];

    /// Families of many sizes and shapes, from a fixed stream. Two in three are rounded.
    fn families() -> impl Iterator<Item = Vec<Row>> {
        let mut state = 1_u64;
        let mut uniform = move || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 11) as f64 / (1_u64 << 53) as f64
        };
        (0..1500).map(move |family| {
            let (n, false_share) = (3000_f64.powf(uniform()) as usize, uniform().powi(2));
            let powers = [1.0 + 30.0 * uniform().powi(3), (0.05 + 2.0 * uniform()).min(1.0)];
            let widest = if family % 3 == 0 { 0.0 } else { uniform().powi(2) };
            let row = |_| {
                let p = uniform().powf(powers[usize::from(uniform() > false_share)]);
                [-uniform(), uniform()].map(|side| bin_of((p * (side * widest).exp()).min(1.0)))
            };
            let mut rows: Vec<Row> = (0..n).map(row).collect();
            rows.sort_unstable();
            rows
        })
    }

    /// The family's window, and the window with each distinct row in turn moved to 0.
    fn windows_of(rows: &[Row]) -> (Window, Vec<(Row, Window)>) {
        let mut counts = [[0; LAST_EDGE + 2]; 2];
        rows.iter().for_each(|row| (0..2).for_each(|end| counts[end][row[end]] += 1));
        let with_row_at_zero = |equal_rows: &[Row]| {
            let (mut moved, row) = (counts, equal_rows[0]);
            for end in 0..2 {
                moved[end][row[end]] -= 1;
                moved[end][1] += 1;
            }
            (row, Window::find(&moved[1], Some(&moved[0])))
        };
        let moved = rows.chunk_by(|a, b| a == b).map(with_row_at_zero).collect();
        (Window::find(&counts[1], Some(&counts[0])), moved)
    }

    #[test]
    fn moving_a_pvalue_from_below_the_cap_to_zero_changes_nothing() {
        for (window, moved) in families().map(|rows| windows_of(&rows)) {
            for (_, other) in moved.iter().filter(|([_, greatest], _)| *greatest <= window.cap) {
                assert_eq!(*other, window);
            }
        }
    }

    #[test]
    fn rows_that_touch_their_leave_one_out_window_all_have_the_same_one() {
        let mut shared = 0;
        for (_, mut moved) in families().map(|rows| windows_of(&rows)) {
            moved.retain(|&([least, greatest], other)| other.low < greatest && least <= other.high);
            assert!(moved.iter().all(|(_, window)| *window == moved[0].1));
            shared += usize::from(moved.len() > 1);
        }
        assert!(shared > 500);
    }
}
