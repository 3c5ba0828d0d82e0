//! The null distributions of worst-case p-values with t errors, tabulated on a fixed grid of df.
//!
//! With t errors, the p-value of an effect inside the null interval has a cdf that is not convex:
//! far out, it is nearly uniform again. The nulls are then not ordered. So each *depth* of the
//! effect inside the interval is a column of a small linear program.

use once_cell::race::OnceBox;
use serde::{Deserialize, Serialize};

use crate::special::student::StudentTable;
use crate::support::bins::{EDGES, LAST_EDGE, bin_of, ceil_eighths};

/// Point k of the grid has 2^(k/4) df. Above the last point, t errors are as good as normal.
const GRID_LEN: usize = 49;
/// The number of depths. Depth k is `FIRST_DEPTH` times `DEPTH_RATIO` to the power k.
const DEPTHS: usize = 72;
/// With these two, the depths run from 0.25 to 59 standard errors.
const FIRST_DEPTH: f64 = 0.25;
const DEPTH_RATIO: f64 = 1.08;
/// The rows with the fewest df, up to each of these shares, may be counted at their worst case.
/// Their heavy tails then need not be allowed for in all the other rows.
const SET_ASIDE: [f64; 3] = [0.0, 0.01, 0.1];

/// The counts of one stratum's rows by their df.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct DfCounts {
    /// The number of rows with less than 1 df.
    below_grid: u64,
    /// The other rows with t errors, counted at the grid point at or below their df.
    #[serde(with = "serde_big_array::BigArray")]
    rows: [u64; GRID_LEN],
    /// A bit for each grid point that is next to some row's df.
    needed: u64,
}

impl Default for DfCounts {
    fn default() -> Self {
        Self { below_grid: 0, rows: [0; GRID_LEN], needed: 0 }
    }
}

impl DfCounts {
    pub fn add(&mut self, df: f64, rows: usize) {
        if df < 1.0 {
            self.below_grid += rows as u64;
        } else if df.is_finite() && rows > 0 {
            let [under, over] = [ceil_eighths(df.next_up()) - 1, ceil_eighths(df) + 1]
                .map(|k| (k as usize / 2).min(GRID_LEN - 1));
            self.rows[under] += rows as u64;
            self.needed |= 1 << under | 1 << over;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.below_grid += other.below_grid;
        self.rows.iter_mut().zip(&other.rows).for_each(|(sum, other)| *sum += other);
        self.needed |= other.needed;
    }

    pub fn is_empty(&self) -> bool {
        self.needed == 0 && self.below_grid == 0
    }

    /// The df of the lowest grid point that has rows, or infinity.
    pub fn least_df(&self) -> f64 {
        self.rows.iter().position(|&rows| rows > 0).map_or(f64::INFINITY, df_of)
    }

    /// The choices of null distributions for a stratum of `size` rows. Each comes with the share of
    /// the rows that it leaves out, which must be counted at their worst case.
    pub fn choices_of_columns(&self, size: usize, has_two_sides: bool) -> Vec<(NullCdfs, f64)> {
        let choice = |most: f64| {
            let (mut first, mut left_out) = (0, self.below_grid);
            while first < GRID_LEN && (left_out + self.rows[first]) as f64 <= most * size as f64 {
                (first, left_out) = (first + 1, left_out + self.rows[first]);
            }
            let first = if left_out == self.below_grid { 0 } else { first };
            let columns = NullCdfs { grid_points: self.needed >> first << first, has_two_sides };
            (columns, left_out as f64 / size as f64)
        };
        let mut choices = SET_ASIDE.map(choice).to_vec();
        choices.dedup();
        choices
    }
}

fn df_of(grid_point: usize) -> f64 {
    (grid_point as f64 / 4.0).exp2()
}

/// The distributions that a true null's worst-case p-value may have, as columns.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct NullCdfs {
    /// A bit for each grid point that is included.
    grid_points: u64,
    has_two_sides: bool,
}

impl NullCdfs {
    /// The column that bounds every effect beyond the last depth. It is taken to have no mass in
    /// the window.
    pub const DEEPER: usize = 0;
    /// The column of an effect on an end of its interval.
    pub const UNIFORM: usize = 1;

    /// Writes the cdf of every column at one bin edge. [`Self::DEEPER`] and [`Self::UNIFORM`] come
    /// first, and then the depths of each grid point.
    pub fn fill(self, edge: usize, out: &mut Vec<f64>) {
        // Two threads may both build a table. A lock would hang a child that forks while it is
        // held.
        static BUILT: [OnceBox<CdfTable>; GRID_LEN] = [const { OnceBox::new() }; GRID_LEN];
        let sides = 1 + usize::from(self.has_two_sides);
        out.clear();
        out.extend([0.0, EDGES[edge]]);
        for k in (0..GRID_LEN).filter(|k| self.grid_points >> k & 1 == 1) {
            let cdfs = &BUILT[k].get_or_init(|| Box::new(build(df_of(k))))[edge];
            let deepest = (sides as f64 * cdfs[DEPTHS - 1]).min(EDGES[edge]);
            out[Self::DEEPER] = out[Self::DEEPER].max(deepest);
            out.extend(&cdfs[..sides * DEPTHS]);
        }
    }
}

/// The cdfs at each bin edge, for one df. First come those of an effect at each depth inside an
/// interval with one end. Then come those of an effect in the middle of an interval whose two ends
/// are both at that depth.
type CdfTable = Vec<[f64; 2 * DEPTHS]>;

fn build(df: f64) -> CdfTable {
    let t = StudentTable::new(df);
    let beyond_end = EDGES.map(|edge| t.quantile(edge));
    let mut table = vec![[0.0; 2 * DEPTHS]; LAST_EDGE + 1];
    for k in 0..DEPTHS {
        let depth = FIRST_DEPTH * DEPTH_RATIO.powi(k as i32);
        // The previous two-sided p-value, and the ratio of its cdf to it. That ratio is
        // interpolated at the edges between one such p-value and the next.
        let mut previous: Option<(f64, f64)> = None;
        for (j, y) in beyond_end.into_iter().enumerate().skip(1) {
            table[j][k] = t.cdf(-y - depth);
            let p = EDGES[j] + t.cdf(-y - 2.0 * depth);
            let ratio = (2.0 * table[j][k] / p).min(1.0);
            let (last_p, last_ratio) = previous.unwrap_or((0.0, ratio));
            for edge in bin_of(last_p)..=bin_of(p).min(LAST_EDGE) {
                let share = ((EDGES[edge] - last_p) / (p - last_p)).min(1.0);
                table[edge][DEPTHS + k] = EDGES[edge] * (last_ratio + share * (ratio - last_ratio));
            }
            previous = Some((p, ratio));
        }
    }
    table
}
