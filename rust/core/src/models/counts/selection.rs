//! Checks for counts that were kept only if they are at least some number, such as reports of at
//! least three cases.

use super::tails::{RowDistributions, RowTails, worst_case_of};
use crate::checks::{Finding, LargePvalues};
use crate::support::{Result, memory};

/// Without a selection, the nulls expect about one row below the least count that was seen. If they
/// expect this many, the rows are taken to have been selected.
const MISSING_ROWS_FOR_SELECTION: f64 = 8.0;
/// To save time, the rows with the least count are looked at first. The other rows are looked at
/// only if those expect this many below it, or if large p-values are missing.
const MISSING_ROWS_FOR_FULL_CHECK: f64 = 1.0;

/// Checks one family for selection, and makes its `worst_case` p-values conditional on any
/// selection that it finds.
pub(super) fn check(
    tails: &[RowTails],
    distributions: &impl RowDistributions,
    worst_case: &mut [f64],
) -> Result<Finding> {
    if tails.len() < LargePvalues::FEWEST_TO_JUDGE {
        return Ok(Finding::Nothing);
    }
    let lacks_large = LargePvalues::of(worst_case.iter().copied()).are_missing();
    let finding_if_not_cut =
        if lacks_large { Finding::SelectedBeyondRepair } else { Finding::Nothing };
    let counts = distributions.counts();
    if counts.iter().any(|&count| count <= 0.0) {
        return Ok(finding_if_not_cut);
    }
    let least = counts.iter().copied().fold(f64::INFINITY, f64::min);
    let has_upper_test = |row: &usize| !upper_tail(&tails[*row]).is_nan();
    let rows = || (0..tails.len()).filter(has_upper_test);
    let expected_below = |chances: &[f64]| chances.iter().map(|chance| 1.0 - chance).sum::<f64>();

    let rows_at_minimum = memory::collect(rows().filter(|&row| counts[row] == least), "the rows")?;
    let expected_from_minimum_rows =
        expected_below(&distributions.chances_at_least(least, &rows_at_minimum)?);
    if !lacks_large && expected_from_minimum_rows < MISSING_ROWS_FOR_FULL_CHECK {
        return Ok(Finding::Nothing);
    }
    let rows = memory::collect(rows(), "the rows")?;
    let chances = distributions.chances_at_least(least, &rows)?;
    if expected_below(&chances) < MISSING_ROWS_FOR_SELECTION {
        return Ok(finding_if_not_cut);
    }
    if lacks_large && is_selected_by_significance(tails, &rows, &chances) {
        return Ok(Finding::SelectedBeyondRepair);
    }
    // Leaving out the small counts can only lower a lower tail, so its p-value stays valid.
    for (&row, chance) in rows.iter().zip(chances) {
        let [lower, [beyond, through]] = tails[row];
        let conditional = if through > 0.0 { (through / chance).min(1.0) } else { 0.0 };
        worst_case[row] = worst_case_of(&[lower, [beyond, conditional]]);
    }
    Ok(Finding::Selected)
}

/// P(X >= count) at the upper end of the null, or NaN if the null has no upper end.
fn upper_tail([_, [_, through]]: &RowTails) -> f64 {
    *through
}

/// Whether large p-values are missing even conditional on the least count, or some rows were kept
/// for having low counts, which a rule of "at least so many" cannot explain.
fn is_selected_by_significance(tails: &[RowTails], rows: &[usize], chances: &[f64]) -> bool {
    let largest = rows.iter().map(|&row| upper_tail(&tails[row])).fold(0.0, f64::max);
    let expected_above: f64 = chances.iter().map(|chance| (1.0 - largest / chance).max(0.0)).sum();
    let lies_low = |[[_, lower], [_, upper]]: &RowTails| lower < upper || upper.is_nan();
    expected_above >= MISSING_ROWS_FOR_SELECTION || tails.iter().any(lies_low)
}
