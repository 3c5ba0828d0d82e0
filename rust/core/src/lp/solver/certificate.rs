//! An upper bound on the optimum of a linear program, by weak duality. It holds for any duals,
//! however they were found.
//!
//! It certifies every rank that is solved by itself. Ranks that are solved a segment at a time are
//! certified by the bounds in `sweep/segment_pass.rs` instead.

use crate::lp::constraints::SumRange;
use crate::support::tolerance;

/// Bounds `objective . weights` over all weights that meet the rows and the range of the sum.
///
/// `rows` holds one row for each of `duals`, which are made non-negative in place.
#[inline(always)]
pub(crate) fn upper_bound(
    objective: &[f64],
    rows: &[f64],
    duals: &mut [f64],
    sum: SumRange,
) -> f64 {
    let mut total = 0.0;
    for dual in &mut *duals {
        *dual = larger(*dual, 0.0) * (1.0 + tolerance::DUAL_ALLOWANCE);
        total += *dual;
    }

    // Wide groups of columns go first, because they load each dual once for many columns.
    let mut best = Best { reduced_cost: f64::NEG_INFINITY, entry: 0.0, next_column: 0 };
    best.price_groups::<16>(objective, rows, duals);
    best.price_groups::<4>(objective, rows, duals);
    best.price_groups::<1>(objective, rows, duals);
    let Best { reduced_cost, entry: highest, .. } = best;

    let with_duals = total + larger(sum.least * reduced_cost, sum.most * reduced_cost);
    // Duals that overflowed prove nothing. The bound from the sum alone still holds.
    if with_duals.is_finite() { with_duals.min(sum.most * highest) } else { sum.most * highest }
}

/// The largest reduced cost, and the largest entry of the objective, among the columns so far.
struct Best {
    reduced_cost: f64,
    entry: f64,
    next_column: usize,
}

impl Best {
    #[inline(always)]
    fn price_groups<const LANES: usize>(&mut self, objective: &[f64], rows: &[f64], duals: &[f64]) {
        let (groups, _) = objective[self.next_column..].as_chunks::<LANES>();
        if groups.is_empty() {
            return;
        }
        let (mut costs, mut highest) = ([self.reduced_cost; LANES], [self.entry; LANES]);
        for group in groups {
            let mut cost = *group;
            for (row, dual) in duals.iter().enumerate() {
                let entries = &rows[row * objective.len() + self.next_column..][..LANES];
                for lane in 0..LANES {
                    cost[lane] -= dual * entries[lane];
                }
            }
            for lane in 0..LANES {
                costs[lane] = larger(cost[lane], costs[lane]);
                highest[lane] = larger(group[lane], highest[lane]);
            }
            self.next_column += LANES;
        }
        for lane in 0..LANES {
            self.reduced_cost = larger(costs[lane], self.reduced_cost);
            self.entry = larger(highest[lane], self.entry);
        }
    }
}

/// The larger of two numbers, or `b` if either is NaN. Unlike `f64::max`, it is one instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Whether a value that is attained comes within `gap` of the bound.
#[inline]
pub(crate) fn is_tight(attained: f64, bound: f64, gap: f64) -> bool {
    bound - attained <= gap * bound
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_duals_bound_the_optimum_and_the_right_ones_meet_it() {
        // Maximise x + y/2 with 4x <= 1 and x + y <= 1: the optimum is 5/8.
        let sum = SumRange { least: 0.0, most: 1.0 };
        let bound = |dual| upper_bound(&[1.0, 0.5], &[4.0, 0.0], &mut [dual], sum);
        for dual in [-1.0, 0.0, 0.1, 0.3, 9.0, f64::INFINITY, f64::NAN] {
            assert!(bound(dual) > 0.626, "{dual}");
        }
        assert!((bound(0.125) - 0.625).abs() < 1e-13);
    }
}
