//! The stopped window: narrow one window from outside, looking only at what it has given up.
//!
//! The proof in `docs/proofs.md` needs three things. Each window lies inside the one before. No
//! step looks inside the window, beyond its total. Moving a p-value from below the cap to 0 changes
//! neither the cap nor the window.
//!
//! A rounded row has a range of p-values, and counts in every window that its range touches. So the
//! rule sees a row above the window only by its least p-value, and one below only by its greatest.

use crate::support::bins::{BinCounts, EDGES, LAST_EDGE, bin_of, round_for_binning};

/// In bins.
const NARROWEST: usize = 4;
const FURTHEST_LOOK: usize = 16;
/// The density outside is judged from this many p-values, or this share of the window's.
const FEWEST_SEEN: f64 = 6.0;
const SHARE_SEEN: f64 = 0.125;
/// Equivalence p-values have a floor, so the cap must not be lower than this if it can help it.
const LEAST_CAP: f64 = 0.05;

/// Edges: the window is (`low`, `high`], and only p-values up to `cap` can be rejected.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Window {
    pub cap: usize,
    pub low: usize,
    pub high: usize,
    /// One more than the window's count, over its width and the size of the family.
    pub null_proportion: f64,
    /// The density above 1/2.
    pub upper_density: f64,
}

/// Up to each edge, and then in all: how many rows' ranges of p-values have begun, and how many
/// have ended. For exact data the two are the same.
struct Cumulative<'a> {
    begun: &'a [f64; LAST_EDGE + 2],
    ended: &'a [f64; LAST_EDGE + 2],
}

impl Window {
    /// From the counts of the rows' greatest p-values and, if they are rounded, of their least.
    pub fn find(greatest: &BinCounts, least: Option<&BinCounts>) -> Self {
        with_cumulative(greatest, least, |counts| counts.stopped_window())
    }

    /// The same from counts that need not be whole.
    pub fn among(counts: [f64; LAST_EDGE + 2]) -> Self {
        let counts = &running_totals(counts);
        Cumulative { begun: counts, ended: counts }.stopped_window()
    }

    /// The window from the least cap to 1/2, whatever the counts.
    pub fn fixed(greatest: &BinCounts, least: Option<&BinCounts>) -> Self {
        let cap = bin_of(LEAST_CAP);
        with_cumulative(greatest, least, |counts| counts.window(cap, (cap, LAST_EDGE)))
    }

    /// Whether a row whose p-value lies from `least` to `greatest` is among its count.
    #[inline]
    pub fn is_touched_by(&self, [least, greatest]: [f64; 2]) -> bool {
        EDGES[self.low] < round_for_binning(greatest)
            && round_for_binning(least) <= EDGES[self.high]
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
        let [density, upper_density] = [self.estimate(low, high), self.above(0, LAST_EDGE)]
            .map(|d| d / self.ended[LAST_EDGE + 1]);
        Window { cap, low, high, null_proportion: density, upper_density }
    }

    /// The rows that touch the window from edge `a` to edge `b`.
    fn count(&self, a: usize, b: usize) -> f64 {
        self.begun[b] - self.ended[a]
    }

    fn estimate(&self, a: usize, b: usize) -> f64 {
        (1.0 + self.count(a, b)) / (EDGES[b] - EDGES[a])
    }

    fn enough(&self, a: usize, b: usize) -> f64 {
        FEWEST_SEEN.max(SHARE_SEEN * self.count(a, b))
    }

    /// The density just above the window, of the rows that do not touch it.
    fn above(&self, a: usize, b: usize) -> f64 {
        let begun_by = |edge: usize| self.begun[edge] - self.begun[b];
        if b == LAST_EDGE {
            return begun_by(LAST_EDGE + 1) / (1.0 - EDGES[LAST_EDGE]);
        }
        let (furthest, enough) = (LAST_EDGE.min(b + FURTHEST_LOOK), self.enough(a, b));
        let edge = (b + 1..furthest).find(|&edge| begun_by(edge) >= enough).unwrap_or(furthest);
        begun_by(edge) / (EDGES[edge] - EDGES[b])
    }

    /// The density just below it. Observations below the cap are seen only by their total.
    fn below(&self, cap: usize, a: usize, b: usize) -> f64 {
        let ended_since = |edge: usize| self.ended[a] - self.ended[edge];
        if a == cap {
            return ended_since(0) / EDGES[cap];
        }
        let (furthest, enough) = (cap.max(a.saturating_sub(FURTHEST_LOOK)), self.enough(a, b));
        let edge = (furthest..a).rfind(|&edge| ended_since(edge) >= enough).unwrap_or(furthest);
        ended_since(edge) / (EDGES[a] - EDGES[edge])
    }

    /// Gives up the top, where conservative nulls pile up.
    fn first_top(&self) -> usize {
        let is_lowered =
            |b| self.count(0, b) > FEWEST_SEEN && self.above(0, b) > self.estimate(0, b);
        (2 * NARROWEST + 1..=LAST_EDGE).rfind(|&b| !is_lowered(b)).unwrap_or(2 * NARROWEST)
    }

    /// The first edge below which more than half of the p-values seem to be null.
    fn cap(&self, high: usize) -> usize {
        let n = self.count(0, LAST_EDGE + 1);
        let is_mostly_null = |j: usize| {
            self.estimate(j, high) * EDGES[j] > (0.01 * n).max((self.ended[j] + 4.0) / 2.0)
        };
        let last = high - NARROWEST;
        (1..last).find(|&j| EDGES[j] >= LEAST_CAP && is_mostly_null(j)).unwrap_or(last)
    }

    fn narrow(&self, cap: usize, mut b: usize) -> (usize, usize) {
        let mut a = cap;
        while b - a > NARROWEST {
            let (above, below) = (self.above(a, b), self.below(cap, a, b));
            if above.max(below) <= self.estimate(a, b) {
                break;
            }
            (a, b) = if above >= below { (a, b - 1) } else { (a + 1, b) };
        }
        (a, b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bins of a row's least and greatest p-value.
    type Row = [usize; 2];

    /// Families of many sizes and traits, from a fixed stream. Two in three are rounded.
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
    fn all_who_touch_their_own_window_share_it() {
        let mut shared = 0;
        for (_, mut moved) in families().map(|rows| windows_of(&rows)) {
            moved.retain(|&([least, greatest], own)| own.low < greatest && least <= own.high);
            assert!(moved.iter().all(|(_, window)| *window == moved[0].1));
            shared += usize::from(moved.len() > 1);
        }
        assert!(shared > 500);
    }
}
