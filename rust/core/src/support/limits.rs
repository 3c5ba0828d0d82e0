//! The sizes of input that the library takes.

use crate::support::Result;
use crate::support::error::require;

/// Smaller families get worst-case p-values in place of adaptive ones.
pub const FEWEST_TO_ADAPT: usize = 64;
/// If the data allow a smaller share of true nulls than this, the nulls may not fit at all.
pub const LEAST_PLAUSIBLE_NULL_SHARE: f64 = 0.5;
/// Observations in one family. Ranks are stored in 32 bits.
pub const MAX_OBSERVATIONS: usize = 2_000_000_000;
/// Nulls in one call.
pub const MAX_NULLS: usize = 10_000;
/// Check points for the pair constraints.
pub const MAX_CHECKPOINTS: usize = 10_000;
/// Ranks whose point constraints take a gamma quantile.
pub const MAX_TAIL_COUNT: usize = 100_000;
/// Reference points of Procedure M.
pub const MAX_REFERENCE_POINTS: usize = 1_000_000;
/// P-values for each hypothesis in the multivariate procedures.
pub const MAX_COMPONENTS: usize = 1_000_000;
/// Multiples of a step that bounds on effects may take to reach the largest estimate.
pub const MAX_THRESHOLDS: usize = 1_000_000;
/// Any one count, or number of trials. Floats hold the sums of a table's cells exactly.
pub const MAX_COUNT: f64 = 1e15;
/// Exposures and null values lie between this and its inverse, so that no product overflows.
pub const EXTREME_SCALE: f64 = 1e50;

/// Whether a family, or a stratum, has enough rows to learn from.
pub fn is_large_enough(rows: usize) -> bool {
    rows >= FEWEST_TO_ADAPT
}

pub(crate) fn require_at_most(what: &str, count: usize, limit: usize) -> Result<()> {
    require!(count <= limit, "too many {what}: {count}, and the limit is {limit}");
    Ok(())
}
