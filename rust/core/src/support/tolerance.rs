//! The tolerances of the nulls, their interpolants, the solver and the sweep. All are relative unless they say not.

// Nulls and their interpolants.

/// A supplied cdf may leave [0, 1], or fall, by this much through rounding (absolute).
pub const CDF_ROUNDING: f64 = 1e-9;
/// A interpolant is accepted once its last coefficients are this small beside its least level.
pub const INTERPOLANT: f64 = 1e-12;
/// Or once they are this small and have stopped falling, which is the noise of the cdf itself.
pub const NOISY_INTERPOLANT: f64 = 3e-11;
/// Coefficients have stopped falling if a split has left them more than this share.
pub const STALLED: f64 = 0.05;
/// A interpolant must match its null to this at real scores.
pub const INTERPOLANT_CHECK: f64 = 1e-10;
/// A level is never needed more exactly than if it were this share of the largest null's.
pub const INTERPOLANT_FLOOR: f64 = 1e-6;
/// Terms of a polynomial that add up to less than this are dropped.
pub const NEGLIGIBLE_TERM: f64 = 2e-14;
/// A span's mass is a difference, and interpolants may serve it only to this share of its bound.
pub const SPAN_FROM_INTERPOLANTS: f64 = 1e-9;
/// A statistic this near the end of a interpolant may lie on an atom, or just beside one.
pub const BESIDE_AN_ATOM: f64 = 2e-6;
/// Values below this have lost digits to underflow (absolute).
pub const SMALLEST_PRECISE: f64 = 1e-290;

/// A table of Student's t drops terms that add up to less than this.
pub const T_TABLE: f64 = 1e-13;
/// Nulls are ordered if no null's level falls by more than this share of the largest level.
/// The window's factor can be as small as 2/n, and a fall must be small even beside that.
pub const ORDER: f64 = 1e-10;
/// P-values this close differ only by the error of their evaluation.
pub const TIE: f64 = 1e-9;

// The solver. Each of the next six leaves room for the one above it.

/// Duals are raised by this, so that rounding cannot leave a column looking profitable.
pub const DUAL_ALLOWANCE: f64 = 1e-13;
/// A ratio test may overshoot a constraint by this to find a larger pivot.
pub const RATIO_TEST: f64 = 1e-12;
/// A constraint of the working set is violated beyond this.
pub const WORKING_SET: f64 = 5e-12;
/// Any other constraint is violated beyond this.
pub const SEPARATION: f64 = 1e-11;
/// Pivoting stops at this gap between the bounds, or at less if many rows are active.
pub const TARGET_GAP: f64 = 1e-10;
/// A vertex is kept while the gap stays within this, and no answer is accepted beyond it.
pub const ACCEPTED_GAP: f64 = 5e-10;
/// With no floor on the sum, weights that overshoot the constraints by some share overstate the optimum by
/// no more than that. A slide may then overshoot by this, and a solve by a quarter of it.
pub const LEEWAY: f64 = 8e-10;

/// The constraints are infeasible if their largest sum misses the least sum by this.
pub const INFEASIBLE: f64 = 1e-12;
/// A solve is refined until its correction is this small.
pub const REFINEMENT: f64 = 1e-13;
/// A rate this far below the largest is rounding, and never a pivot.
pub const NEGLIGIBLE_RATE: f64 = 1e-14;
/// A pivot is stable if it is at least this share of the largest rate. Only such a one updates
/// the factors, or may win a tie.
pub const STABLE_PIVOT: f64 = 1e-3;
/// Tie-breaks, which start at 1, are themselves tied within this (absolute).
pub const TIE_BREAK: f64 = 1e-3;
/// A constraint is worth releasing if its multiplier is at least this share of the worst.
pub const WORTH_RELEASING: f64 = 1e-3;
/// Multipliers are disturbed by this to end a cycle.
pub const DISTURBANCE: f64 = 1e-7;
/// Further along an edge than this, the weights would lose digits by cancellation.
pub const LONGEST_SLIDE: f64 = 0.5;
/// The primal and dual feasibility that HiGHS is asked for, the least that it takes (absolute).
#[cfg(feature = "highs")]
pub const HIGHS: f64 = 1e-10;
