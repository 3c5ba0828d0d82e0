//! The upper bound that certifies each solve and each step. It holds for any duals, however they
//! were found. The ranks of a stride are certified by the bounds in `sweep/stride.rs` instead.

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

    // Wide groups of columns go first, since they make the most of each dual.
    let mut best = Best { profit: f64::NEG_INFINITY, level: 0.0, next_column: 0 };
    best.price_groups::<16>(objective, rows, duals);
    best.price_groups::<4>(objective, rows, duals);
    best.price_groups::<1>(objective, rows, duals);
    let Best { profit, level: highest, .. } = best;

    let with_duals = total + larger(sum.least * profit, sum.most * profit);
    // Duals that overflowed prove nothing, and leave the bound that needs none.
    if with_duals.is_finite() { with_duals.min(sum.most * highest) } else { sum.most * highest }
}

/// The largest profit and level of the columns so far. A profit is a level less its cost in duals.
struct Best {
    profit: f64,
    level: f64,
    next_column: usize,
}

impl Best {
    #[inline(always)]
    fn price_groups<const LANES: usize>(&mut self, objective: &[f64], rows: &[f64], duals: &[f64]) {
        let (groups, _) = objective[self.next_column..].as_chunks::<LANES>();
        if groups.is_empty() {
            return;
        }
        let (mut profits, mut levels) = ([self.profit; LANES], [self.level; LANES]);
        for group in groups {
            let mut profit = *group;
            for (row, dual) in duals.iter().enumerate() {
                let entries = &rows[row * objective.len() + self.next_column..][..LANES];
                for lane in 0..LANES {
                    profit[lane] -= dual * entries[lane];
                }
            }
            for lane in 0..LANES {
                profits[lane] = larger(profit[lane], profits[lane]);
                levels[lane] = larger(group[lane], levels[lane]);
            }
            self.next_column += LANES;
        }
        for lane in 0..LANES {
            self.profit = larger(profits[lane], self.profit);
            self.level = larger(levels[lane], self.level);
        }
    }
}

/// One instruction, which `f64::max` is not. It gives `b` if either is NaN.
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
