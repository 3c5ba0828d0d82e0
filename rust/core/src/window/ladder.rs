//! The null laws of worst-case p-values with t errors, on a fixed ladder of df.
//!
//! With t errors, the p-value of an effect inside the interval has a cdf that is not convex: far
//! out, it is nearly uniform again. So each depth inside is a column of a small linear program.

use std::ops::BitOr;
use std::sync::OnceLock;

use super::bins::{EDGES, TOP, bin_of, eighths};
use crate::effects::Claim;
use crate::special::student::StudentTable;

/// Rung k has 2^(k/4) df. Above the last, t errors are as good as normal.
const RUNGS: usize = 49;
/// Depth k is 0.25 x 1.08^k standard errors.
const DEPTHS: usize = 72;
/// With fewer df than these, with caution and without, an ordinary t statistic depends too much on
/// its standard error.
const SAFE_DF: [f64; 2] = [30.0, 3000.0];

/// What kinds of interval and of df a family has. Those of its partitions combine by `|`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shapes(pub u64);

impl Shapes {
    const MODERATE_DF: u64 = 1 << 58;
    const BEYOND: u64 = 1 << 59;
    const BELOW_LADDER: u64 = 1 << 60;
    const TWO_SIDED: u64 = 1 << 61;
    const INTERIOR: u64 = 1 << 62;
    const FEW_DF: u64 = 1 << 63;
    const ALL_RUNGS: u64 = (1 << RUNGS) - 1;

    /// A point null has no interior, and its p-value is exactly uniform at any df.
    pub(crate) fn of(df: f64, [lo, hi]: [f64; 2], claim: Claim) -> Self {
        let flag = |is_set: bool, bit: u64| if is_set { bit } else { 0 };
        let is_beyond = claim == Claim::Beyond;
        let always = flag(df < SAFE_DF[0], Self::FEW_DF)
            | flag(df < SAFE_DF[1], Self::MODERATE_DF)
            | flag(is_beyond, Self::BEYOND);
        if lo == hi {
            return Self(always);
        }
        let is_two_sided = is_beyond && lo.is_finite() && hi.is_finite();
        let rung = |k: i32| 1 << k.min(RUNGS as i32 - 1);
        let rungs = match df {
            f64::INFINITY => 0,
            1.0.. => rung((eighths(df) + 1) / 2) | rung((eighths(df.next_up()) - 1) / 2),
            _ => Self::BELOW_LADDER,
        };
        Self(always | rungs | Self::INTERIOR | flag(is_two_sided, Self::TWO_SIDED))
    }

    /// Whether strata by the standard error are both safe and useful.
    pub fn suits_strata(self, is_cautious: bool) -> bool {
        let unsafe_df = if is_cautious { Self::FEW_DF } else { Self::MODERATE_DF };
        self.is_beyond() && self.0 & (Self::INTERIOR | unsafe_df) == Self::INTERIOR
    }

    pub(super) fn is_beyond(self) -> bool {
        self.0 & Self::BEYOND != 0
    }

    pub(super) fn needs_columns(self) -> bool {
        self.0 & (Self::ALL_RUNGS | Self::BELOW_LADDER) != 0
    }

    pub(super) fn is_below_ladder(self) -> bool {
        self.0 & Self::BELOW_LADDER != 0
    }

    /// The cdf of every column at one edge.
    pub(super) fn fill(self, edge: usize, out: &mut Vec<f64>) {
        static BUILT: [OnceLock<Rung>; RUNGS] = [const { OnceLock::new() }; RUNGS];
        let width = if self.0 & Self::TWO_SIDED == 0 { DEPTHS } else { 2 * DEPTHS };
        out.clear();
        out.extend([0.0, EDGES[edge]]);
        for k in (0..RUNGS).filter(|k| self.0 >> k & 1 == 1) {
            out.extend(&BUILT[k].get_or_init(|| build((k as f64 / 4.0).exp2()))[edge][..width]);
        }
    }
}

impl BitOr for Shapes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// At each edge: the cdfs for an effect at each depth inside the only end that matters, and then
/// for one in the middle of an interval whose ends are both that far away.
type Rung = Vec<[f64; 2 * DEPTHS]>;

fn build(df: f64) -> Rung {
    let t = StudentTable::new(df);
    let beyond_end = EDGES.map(|edge| t.quantile(edge));
    let mut rung = vec![[0.0; 2 * DEPTHS]; TOP + 1];
    for k in 0..DEPTHS {
        let depth = 0.25 * 1.08_f64.powi(k as i32);
        // Each point is a two-sided p-value, with the ratio of its cdf to it.
        let mut previous: Option<(f64, f64)> = None;
        for (j, y) in beyond_end.into_iter().enumerate().skip(1) {
            rung[j][k] = t.cdf(-y - depth);
            let p = EDGES[j] + t.cdf(-y - 2.0 * depth);
            let ratio = (2.0 * rung[j][k] / p).min(1.0);
            let (last_p, last_ratio) = previous.unwrap_or((0.0, ratio));
            for edge in bin_of(last_p)..=bin_of(p).min(TOP) {
                let share = ((EDGES[edge] - last_p) / (p - last_p)).min(1.0);
                rung[edge][DEPTHS + k] = EDGES[edge] * (last_ratio + share * (ratio - last_ratio));
            }
            previous = Some((p, ratio));
        }
    }
    rung
}
