//! The null laws of worst-case p-values with t errors, on a fixed ladder of df.
//!
//! With t errors, the p-value of an effect inside the interval has a cdf that is not convex: far
//! out, it is nearly uniform again. So each depth inside is a column of a small linear program.

use once_cell::race::OnceBox;
use serde::{Deserialize, Serialize};

use crate::special::student::StudentTable;
use crate::support::bins::{EDGES, LAST_EDGE, bin_of, ceil_eighths};

/// Rung k has 2^(k/4) df. Above the last, t errors are as good as normal.
const RUNGS: usize = 49;
/// Depth k is 0.25 x 1.08^k standard errors.
const DEPTHS: usize = 72;
/// The rows with the fewest df, up to each of these shares, may be charged their worst case, so
/// that their heavy tails need not be granted to all the others.
const SET_ASIDE: [f64; 3] = [0.0, 0.01, 0.1];

/// The df of one stratum's rows.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct DfCounts {
    /// Observations with less than 1 df.
    below_ladder: u64,
    /// The other rows with t errors, by the rung at or below their df.
    #[serde(with = "serde_big_array::BigArray")]
    rows: [u64; RUNGS],
    /// A bit for each rung that is next to some row's df.
    needed: u64,
}

impl Default for DfCounts {
    fn default() -> Self {
        Self { below_ladder: 0, rows: [0; RUNGS], needed: 0 }
    }
}

impl DfCounts {
    pub fn add(&mut self, df: f64, rows: usize) {
        if df < 1.0 {
            self.below_ladder += rows as u64;
        } else if df.is_finite() && rows > 0 {
            let [under, over] = [ceil_eighths(df.next_up()) - 1, ceil_eighths(df) + 1]
                .map(|ceil_eighths| (ceil_eighths as usize / 2).min(RUNGS - 1));
            self.rows[under] += rows as u64;
            self.needed |= 1 << under | 1 << over;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.below_ladder += other.below_ladder;
        self.rows.iter_mut().zip(&other.rows).for_each(|(own, other)| *own += other);
        self.needed |= other.needed;
    }

    pub fn is_empty(&self) -> bool {
        self.needed == 0 && self.below_ladder == 0
    }

    /// The df of the lowest rung in use, or infinity.
    pub fn least_df(&self) -> f64 {
        self.rows.iter().position(|&rows| rows > 0).map_or(f64::INFINITY, df_of)
    }

    /// Ways to cover a stratum of `size`: each is some columns, and the share of the rows that they
    /// leave out.
    pub fn coverings(&self, size: usize, has_two_sides: bool) -> Vec<(NullCdfs, f64)> {
        let covering = |most: f64| {
            let (mut first, mut left_out) = (0, self.below_ladder);
            while first < RUNGS && (left_out + self.rows[first]) as f64 <= most * size as f64 {
                (first, left_out) = (first + 1, left_out + self.rows[first]);
            }
            let first = if left_out == self.below_ladder { 0 } else { first };
            let columns = NullCdfs { grid_points: self.needed >> first << first, has_two_sides };
            (columns, left_out as f64 / size as f64)
        };
        let mut coverings = SET_ASIDE.map(covering).to_vec();
        coverings.dedup();
        coverings
    }
}

fn df_of(rung: usize) -> f64 {
    (rung as f64 / 4.0).exp2()
}

/// The laws that a true null's worst-case p-value may have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct NullCdfs {
    /// A bit for each rung.
    grid_points: u64,
    has_two_sides: bool,
}

impl NullCdfs {
    /// The column that bounds every effect deeper than the ladder goes. Such an effect may put as
    /// little as it likes in the window.
    pub const DEEPER: usize = 0;
    /// That of an effect on an end of its interval.
    pub const UNIFORM: usize = 1;

    /// The cdf of every column at one edge: the deeper effects, the uniform, and then the
    /// df_counts.
    pub fn fill(self, edge: usize, out: &mut Vec<f64>) {
        // Two threads may both build a rung. A lock would hang a child that forks while it is held.
        static BUILT: [OnceBox<Rung>; RUNGS] = [const { OnceBox::new() }; RUNGS];
        let sides = 1 + usize::from(self.has_two_sides);
        out.clear();
        out.extend([0.0, EDGES[edge]]);
        for k in (0..RUNGS).filter(|k| self.grid_points >> k & 1 == 1) {
            let cdfs = &BUILT[k].get_or_init(|| Box::new(build(df_of(k))))[edge];
            let deepest = (sides as f64 * cdfs[DEPTHS - 1]).min(EDGES[edge]);
            out[Self::DEEPER] = out[Self::DEEPER].max(deepest);
            out.extend(&cdfs[..sides * DEPTHS]);
        }
    }
}

/// At each edge: the cdfs for an effect at each depth inside the only end that matters, and then
/// for one in the middle of an interval whose ends are both that far away.
type Rung = Vec<[f64; 2 * DEPTHS]>;

fn build(df: f64) -> Rung {
    let t = StudentTable::new(df);
    let beyond_end = EDGES.map(|edge| t.quantile(edge));
    let mut rung = vec![[0.0; 2 * DEPTHS]; LAST_EDGE + 1];
    for k in 0..DEPTHS {
        let depth = 0.25 * 1.08_f64.powi(k as i32);
        // Each point is a two-sided p-value, with the ratio of its cdf to it.
        let mut previous: Option<(f64, f64)> = None;
        for (j, y) in beyond_end.into_iter().enumerate().skip(1) {
            rung[j][k] = t.cdf(-y - depth);
            let p = EDGES[j] + t.cdf(-y - 2.0 * depth);
            let ratio = (2.0 * rung[j][k] / p).min(1.0);
            let (last_p, last_ratio) = previous.unwrap_or((0.0, ratio));
            for edge in bin_of(last_p)..=bin_of(p).min(LAST_EDGE) {
                let share = ((EDGES[edge] - last_p) / (p - last_p)).min(1.0);
                rung[edge][DEPTHS + k] = EDGES[edge] * (last_ratio + share * (ratio - last_ratio));
            }
            previous = Some((p, ratio));
        }
    }
    rung
}
