//! The sizes of input that the library takes.

use crate::support::Result;
use crate::support::error::require;

/// Smaller families get worst-case p-values in place of adaptive ones, and cannot give an estimate
/// of their own noise. The exception is a partial conjunction with a filter, which always adapts.
pub const FEWEST_TO_ADAPT: usize = 64;
/// The fewest negative controls that the noise is estimated from.
pub const FEWEST_CONTROLS: usize = 20;
/// The fewest rows whose observed inflation is reported.
pub const FEWEST_FOR_INFLATION: usize = 20;
/// If the data allow a smaller share of true nulls than this, the nulls may not fit at all.
pub const LEAST_PLAUSIBLE_NULL_SHARE: f64 = 0.5;
/// The most observations in one family. Ranks are stored in 32 bits.
pub const MAX_OBSERVATIONS: usize = 2_000_000_000;
/// The most nulls in one call.
pub const MAX_NULLS: usize = 10_000;
/// The most check points for Chi's span constraints.
pub const MAX_CHECKPOINTS: usize = 10_000;
/// The largest `tail_count`: the number of extreme ranks at which Chi's point constraints use a
/// gamma quantile in place of the usual margin.
pub const MAX_TAIL_COUNT: usize = 100_000;
/// The most points around which Chi's Procedure M may look for a cluster of p-values.
pub const MAX_REFERENCE_POINTS: usize = 1_000_000;
/// The most p-values that one hypothesis may have in the multivariate procedures.
pub const MAX_COMPONENTS: usize = 1_000_000;
/// The most thresholds that bounds on effects may take to reach the largest estimate.
pub const MAX_THRESHOLDS: usize = 1_000_000;
/// The largest count, or number of trials. Up to it, floats hold any sum of four counts exactly.
pub const MAX_COUNT: f64 = 1e15;
/// Exposures, and the rates or ratios of a null, lie between this and its inverse, so that no
/// product overflows.
pub const EXTREME_SCALE: f64 = 1e50;

/// Whether a family, or a stratum, has enough rows to estimate a null proportion.
pub fn is_large_enough(rows: usize) -> bool {
    rows >= FEWEST_TO_ADAPT
}

pub(crate) fn require_at_most(what: &str, count: usize, limit: usize) -> Result<()> {
    require!(count <= limit, "too many {what}: {count}, and the limit is {limit}");
    Ok(())
}
