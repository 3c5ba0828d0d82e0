//! The stopped window: narrow one window from outside, looking only at what it has given up.
//!
//! The proof in `docs/proofs.md` needs three things. Each window lies inside the one before. No
//! step looks inside the window, beyond its total. Moving a p-value from below the cap to 0 changes
//! neither the cap nor the window.

use super::bins::{Counts, EDGES, TOP, bin_of, settled};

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
    pub density: f64,
    /// The density above 1/2.
    pub upper_density: f64,
}

/// The counts up to each edge, and then the total.
struct Cumulative([f64; TOP + 2]);

impl Window {
    pub fn find(counts: &Counts) -> Self {
        Self::among(counts.map(|count| count as f64))
    }

    /// The same from counts that need not be whole.
    pub fn among(counts: [f64; TOP + 2]) -> Self {
        let tally = Cumulative::of(counts);
        let high = tally.first_top();
        let cap = tally.cap(high);
        tally.window(cap, tally.narrow(cap, high))
    }

    /// The window from the least cap to 1/2, whatever the counts.
    pub fn fixed(counts: &Counts) -> Self {
        let cap = bin_of(LEAST_CAP);
        Cumulative::of(counts.map(|count| count as f64)).window(cap, (cap, TOP))
    }

    /// Whether `u` is among its count.
    #[inline]
    pub fn holds(&self, u: f64) -> bool {
        EDGES[self.low] < settled(u) && settled(u) <= EDGES[self.high]
    }
}

impl Cumulative {
    fn of(counts: [f64; TOP + 2]) -> Self {
        let mut total = 0.0;
        Self(counts.map(|count| {
            total += count;
            total
        }))
    }

    fn window(&self, cap: usize, (low, high): (usize, usize)) -> Window {
        let [density, upper_density] =
            [self.estimate(low, high), self.above(0, TOP)].map(|d| d / self.0[TOP + 1]);
        Window { cap, low, high, density, upper_density }
    }

    fn count(&self, a: usize, b: usize) -> f64 {
        self.0[b] - self.0[a]
    }

    fn seen(&self, a: usize, b: usize) -> f64 {
        self.count(a, b) / (EDGES[b] - EDGES[a])
    }

    fn estimate(&self, a: usize, b: usize) -> f64 {
        (1.0 + self.count(a, b)) / (EDGES[b] - EDGES[a])
    }

    fn enough(&self, a: usize, b: usize) -> f64 {
        FEWEST_SEEN.max(SHARE_SEEN * self.count(a, b))
    }

    fn above(&self, a: usize, b: usize) -> f64 {
        if b == TOP {
            return self.count(TOP, TOP + 1) / (1.0 - EDGES[TOP]);
        }
        let (furthest, enough) = (TOP.min(b + FURTHEST_LOOK), self.enough(a, b));
        self.seen(b, (b + 1..furthest).find(|&j| self.count(b, j) >= enough).unwrap_or(furthest))
    }

    fn below(&self, cap: usize, a: usize, b: usize) -> f64 {
        if a == cap {
            return self.seen(0, cap);
        }
        let (furthest, enough) = (cap.max(a.saturating_sub(FURTHEST_LOOK)), self.enough(a, b));
        self.seen((furthest..a).rfind(|&j| self.count(j, a) >= enough).unwrap_or(furthest), a)
    }

    /// Gives up the top, where conservative nulls pile up.
    fn first_top(&self) -> usize {
        let is_lowered =
            |b| self.count(0, b) > FEWEST_SEEN && self.above(0, b) > self.estimate(0, b);
        (2 * NARROWEST + 1..=TOP).rfind(|&b| !is_lowered(b)).unwrap_or(2 * NARROWEST)
    }

    /// The first edge below which more than half of the p-values seem to be null.
    fn cap(&self, high: usize) -> usize {
        let n = self.count(0, TOP + 1);
        let is_mostly_null = |j: usize| {
            self.estimate(j, high) * EDGES[j] > (0.01 * n).max((self.count(0, j) + 4.0) / 2.0)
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

    /// Families of many sizes and shapes, from a fixed stream.
    fn families() -> impl Iterator<Item = Counts> {
        let mut state = 1_u64;
        let mut uniform = move || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 11) as f64 / (1_u64 << 53) as f64
        };
        (0..1500).map(move |_| {
            let (n, false_share) = (3000_f64.powf(uniform()) as usize, uniform().powi(2));
            let powers = [1.0 + 30.0 * uniform().powi(3), (0.05 + 2.0 * uniform()).min(1.0)];
            let mut counts = [0; TOP + 2];
            for _ in 0..n {
                let power = powers[usize::from(uniform() > false_share)];
                counts[bin_of(uniform().powf(power))] += 1;
            }
            counts
        })
    }

    fn with_one_at_zero(mut counts: Counts, bin: usize) -> Window {
        counts[bin] -= 1;
        counts[1] += 1;
        Window::find(&counts)
    }

    #[test]
    fn moving_a_pvalue_from_below_the_cap_to_zero_changes_nothing() {
        for counts in families() {
            let window = Window::find(&counts);
            for bin in (1..=window.cap).filter(|&bin| counts[bin] > 0) {
                assert_eq!(with_one_at_zero(counts, bin), window);
            }
        }
    }

    #[test]
    fn all_who_lie_in_their_own_window_share_it() {
        let mut shared = 0;
        for counts in families() {
            let own = (1..=TOP).filter(|&bin| counts[bin] > 0).filter_map(|bin| {
                let window = with_one_at_zero(counts, bin);
                (window.low < bin && bin <= window.high).then_some(window)
            });
            let windows: Vec<_> = own.collect();
            assert!(windows.iter().all(|window| *window == windows[0]));
            shared += usize::from(windows.len() > 1);
        }
        assert!(shared > 500);
    }
}
