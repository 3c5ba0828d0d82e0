//! How large a share of the hypotheses can be null, judged by the worst-case p-values alone.

use serde::{Deserialize, Serialize};

use super::PvalueRanges;
use crate::support::bins::round_for_binning;
use crate::support::vectorized;

/// The p-values are counted up to each of these: the powers of two from 2^-9, then 3/4 and 1.
const EDGES: [f64; 11] =
    [0.001953125, 0.00390625, 0.0078125, 0.015625, 0.03125, 0.0625, 0.125, 0.25, 0.5, 0.75, 1.0];
/// These four are indexes into [`EDGES`]. The bound uses no range below 1/16, because correlation
/// alone can empty one.
const SIXTEENTH: usize = 5;
const EIGHTH: usize = 6;
const HALF: usize = 8;
const THREE_QUARTERS: usize = 9;
/// The p-values just below a cut are those within this many octaves of it.
const OCTAVES_BELOW_A_CUT: usize = 3;
/// A cut shows if there are at least this many p-values just below it, and they are at least one
/// row in `ROWS_FOR_EACH_BELOW_A_CUT`.
const FEWEST_BELOW_A_CUT: usize = 40;
const ROWS_FOR_EACH_BELOW_A_CUT: usize = 5;
/// They must also outnumber the p-values from the cut to 3/4 by this factor. If every hypothesis is
/// false and the errors are normal, that factor is under 7.
const DROP_AT_A_CUT: usize = 20;
/// For an upper confidence limit, a count is raised by this many standard deviations, and then by
/// `SPARE_ROWS`.
const DEVIATIONS: f64 = 3.0;
const SPARE_ROWS: f64 = 8.0;

/// Cumulative counts at each of [`EDGES`]. `begun` counts the rows by the least p-value over their
/// rounding intervals, and `ended` by the greatest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct NullFit {
    begun: [usize; EDGES.len()],
    ended: [usize; EDGES.len()],
}

impl NullFit {
    pub fn of(pvalues: PvalueRanges) -> Self {
        let ended = count_up_to_edges(pvalues.greatest);
        Self { begun: pvalues.least.map_or(ended, count_up_to_edges), ended }
    }

    pub fn merge(&mut self, other: &Self) {
        self.begun = std::array::from_fn(|edge| self.begun[edge] + other.begun[edge]);
        self.ended = std::array::from_fn(|edge| self.ended[edge] + other.ended[edge]);
    }

    pub fn rows(&self) -> usize {
        self.ended[EDGES.len() - 1]
    }

    /// Storey's estimate of the null proportion, from the p-values above 1/2.
    pub fn storey_estimate(&self) -> f64 {
        Self::storey(self.rows() - self.ended[HALF], self.rows())
    }

    /// Storey's estimate, from the number of p-values above 1/2 among this many `rows`.
    pub fn storey(above_half: usize, rows: usize) -> f64 {
        (2.0 * (1 + above_half) as f64 / rows as f64).min(1.0)
    }

    /// Whether many p-values lie just below some significance threshold, and hardly any lie above
    /// it. This detects a list of hits that also has a few controls, or the hits of the other tail.
    pub fn shows_a_cut(&self) -> bool {
        (OCTAVES_BELOW_A_CUT..=EIGHTH).any(|cut| {
            let below = self.ended[cut] - self.ended[cut - OCTAVES_BELOW_A_CUT];
            let above = self.begun[THREE_QUARTERS].saturating_sub(self.ended[cut]);
            below >= self.rows() / ROWS_FOR_EACH_BELOW_A_CUT && is_drop_at_a_cut(below, above)
        })
    }

    /// An upper bound on the null proportion, which is 1 if there are no rows.
    ///
    /// A valid p-value exceeds t with a chance of at least 1 - t. If the null p-values
    /// `are_uniform`, they must also fill every range that stops short of 1.
    pub fn null_fraction_bound(&self, are_uniform: bool) -> f64 {
        let last = EDGES.len() - 1;
        let ranges = (1..=last).flat_map(|high| (SIXTEENTH..high).map(move |low| (low, high)));
        let bound = |(low, high): (usize, usize)| {
            let count = self.begun[high].saturating_sub(self.ended[low]) as f64;
            let expected_of_all = (EDGES[high] - EDGES[low]) * self.rows() as f64;
            (count + DEVIATIONS * count.sqrt() + SPARE_ROWS) / expected_of_all
        };
        ranges.filter(|&(_, high)| are_uniform || high == last).map(bound).fold(1.0, f64::min)
    }
}

/// Whether the counts of p-values just `below` a threshold and `above` it show a cut there.
pub(super) fn is_drop_at_a_cut(below: usize, above: usize) -> bool {
    below >= FEWEST_BELOW_A_CUT.max(DROP_AT_A_CUT * (1 + above))
}

fn count_up_to_edges(pvalues: &[f64]) -> [usize; EDGES.len()] {
    let add = |counts: [usize; EDGES.len()], &p: &f64| {
        std::array::from_fn(|edge| counts[edge] + usize::from(round_for_binning(p) <= EDGES[edge]))
    };
    vectorized(
        #[inline(always)]
        || pvalues.iter().fold([0; EDGES.len()], add),
    )
}
