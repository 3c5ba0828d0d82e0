//! Every tolerance of the solver. All are relative, and each leaves room for the one above it.

/// Duals are raised by this, so that rounding cannot leave a column looking profitable.
pub const DUAL_ALLOWANCE: f64 = 1e-13;
/// A ratio test may overshoot a constraint by this to find a larger pivot.
pub const RATIO_TEST: f64 = 1e-12;
/// A row of the working set is violated beyond this.
pub const WORKING_SET: f64 = 5e-12;
/// Any other row is violated beyond this.
pub const SEPARATION: f64 = 1e-11;
/// Pivoting stops at this gap between the bounds.
pub const TARGET_GAP: f64 = 1e-10;
/// A vertex is kept while the gap stays within this, and no answer is accepted beyond it.
pub const ACCEPTED_GAP: f64 = 5e-10;
/// The rows are infeasible if their largest sum misses the least sum by this.
pub const INFEASIBLE: f64 = 1e-12;
