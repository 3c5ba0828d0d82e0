//! Checks for counts that were kept only if they are at least some number, such as reports of at
//! least three cases.

use super::observed::Counts;
use super::tails::{NOT_TESTED, RowDistributions, RowTails, worst_case_of};
use crate::checks::{Finding, LargePvalues};
use crate::support::{Result, Runtime, memory};

/// Without a selection, the nulls expect about one row below the least count that was seen. If they
/// expect this many, the rows are taken to have been selected.
const MISSING_ROWS_FOR_SELECTION: f64 = 8.0;
/// To save time, the rows with the least count are looked at first. The other rows are looked at
/// only if those expect this many below it, or if large p-values are missing.
const MISSING_ROWS_FOR_FULL_CHECK: f64 = 1.0;

/// What the check found. If the rows were selected and can be repaired, `chances` pairs each row
/// that has an upper test with its chance of being kept.
struct Selection {
    finding: Finding,
    chances: Vec<(usize, f64)>,
}

impl From<Finding> for Selection {
    fn from(finding: Finding) -> Self {
        Self { finding, chances: Vec::new() }
    }
}

/// Checks one family for selection, and makes its `worst_case` p-values conditional on any
/// selection that it finds.
pub(super) fn condition_on_selection(
    tails: &[RowTails],
    distributions: &impl RowDistributions,
    worst_case: &mut [f64],
    runtime: Runtime,
) -> Result<Finding> {
    let Selection { finding, chances } = find(tails, distributions)?;
    if finding == Finding::Nothing || distributions.are_too_wide_to_show_selection(runtime)? {
        return Ok(Finding::Nothing);
    }
    // Leaving out the small counts can only lower a lower tail, so its p-value stays valid.
    for (row, chance) in chances {
        let [lower, [beyond, through]] = tails[row];
        let conditional = if through > 0.0 { (through / chance).min(1.0) } else { 0.0 };
        worst_case[row] = worst_case_of(&[lower, [beyond, conditional]]);
    }
    Ok(finding)
}

/// Whether widened nulls, and not a selection, explain why these rows lack their small counts.
///
/// A cautious factor, or an estimate from a few controls, expects counts lower than any that occur.
/// The data then thin out towards their least count, and look complete under their `unwidened`
/// nulls. Overdispersed counts that were cut may look complete there too, but they start abruptly.
pub(super) fn is_mimicked_by_widening(
    widened: &Counts,
    unwidened: &Counts,
    runtime: Runtime,
) -> Result<bool> {
    // An estimated factor is too large on purpose, so it needs the stronger evidence.
    let looks_cut = match widened.factors_are_bounds {
        true => widened.is_truncated(runtime)?,
        false => widened.starts_abruptly(runtime)?,
    };
    if looks_cut {
        return Ok(false);
    }
    let mut tails = memory::collect(widened.counts().iter().map(|_| [NOT_TESTED; 2]), "the tails")?;
    unwidened.tails(&mut tails, runtime)?;
    Ok(find(&tails, unwidened)?.finding == Finding::Nothing)
}

fn find(tails: &[RowTails], distributions: &impl RowDistributions) -> Result<Selection> {
    if tails.len() < LargePvalues::FEWEST_TO_JUDGE {
        return Ok(Finding::Nothing.into());
    }
    let lacks_large = LargePvalues::of(tails.iter().map(worst_case_of)).are_missing();
    let finding_if_not_cut =
        if lacks_large { Finding::SelectedBeyondRepair } else { Finding::Nothing };
    let counts = distributions.counts();
    if counts.iter().any(|&count| count <= 0.0) {
        return Ok(finding_if_not_cut.into());
    }
    let least = counts.iter().copied().fold(f64::INFINITY, f64::min);
    let has_upper_test = |row: &usize| !upper_tail(&tails[*row]).is_nan();
    let rows = || (0..tails.len()).filter(has_upper_test);
    let expected_below = |chances: &[f64]| chances.iter().map(|chance| 1.0 - chance).sum::<f64>();

    let rows_at_minimum = memory::collect(rows().filter(|&row| counts[row] == least), "the rows")?;
    let expected_from_minimum_rows =
        expected_below(&distributions.chances_at_least(least, &rows_at_minimum)?);
    if !lacks_large && expected_from_minimum_rows < MISSING_ROWS_FOR_FULL_CHECK {
        return Ok(Finding::Nothing.into());
    }
    let rows = memory::collect(rows(), "the rows")?;
    let chances = distributions.chances_at_least(least, &rows)?;
    if expected_below(&chances) < MISSING_ROWS_FOR_SELECTION {
        return Ok(finding_if_not_cut.into());
    }
    if lacks_large && is_selected_by_significance(tails, &rows, &chances) {
        return Ok(Finding::SelectedBeyondRepair.into());
    }
    let chances = memory::collect(rows.into_iter().zip(chances), "the tails")?;
    Ok(Selection { finding: Finding::Selected, chances })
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
