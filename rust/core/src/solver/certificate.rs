//! The upper bound that every result rests on. It holds for any duals, however they were found.

use crate::rows::SumRange;
use crate::tolerance;

const LANES: usize = 4;

/// Bounds `objective . weights` over all weights that meet the rows and the range of the sum.
///
/// `rows` holds one row for each of `duals`, which are made non-negative in place.
#[inline]
pub(crate) fn upper_bound(
    objective: &[f64],
    rows: &[f64],
    duals: &mut [f64],
    sum: SumRange,
) -> f64 {
    let larger = |a: f64, b: f64| if a > b { a } else { b };
    let mut total = 0.0;
    for dual in &mut *duals {
        *dual = larger(*dual, 0.0) * (1.0 + tolerance::DUAL_ALLOWANCE);
        total += *dual;
    }

    let width = objective.len();
    let (groups, rest) = objective.as_chunks::<LANES>();
    let (mut profits, mut highest) = ([f64::NEG_INFINITY; LANES], [0.0; LANES]);
    for (index, group) in groups.iter().enumerate() {
        let mut profit = *group;
        for (row, dual) in duals.iter().enumerate() {
            let entries = &rows[row * width + index * LANES..][..LANES];
            (0..LANES).for_each(|lane| profit[lane] -= dual * entries[lane]);
        }
        for lane in 0..LANES {
            profits[lane] = larger(profit[lane], profits[lane]);
            highest[lane] = larger(group[lane], highest[lane]);
        }
    }
    for (lane, &level) in rest.iter().enumerate() {
        let column = groups.len() * LANES + lane;
        let cost = |(row, dual): (usize, &f64)| dual * rows[row * width + column];
        let profit = level - duals.iter().enumerate().map(cost).sum::<f64>();
        profits[lane] = larger(profit, profits[lane]);
        highest[lane] = larger(level, highest[lane]);
    }
    let [profit, highest] =
        [profits, highest].map(|[a, b, c, d]| larger(larger(a, b), larger(c, d)));

    let with_duals = total + larger(sum.least * profit, sum.most * profit);
    // Duals that overflowed prove nothing, and leave the bound that needs none.
    if with_duals.is_finite() { with_duals.min(sum.most * highest) } else { sum.most * highest }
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
