//! Worst-case and mixture p-values, which need no order among the statistics.
//!
//! The nulls are interpolated on a sample of the scores, and combined into one piecewise polynomial.
//! Only the rows in its gaps are ranked, a batch at a time, so that little memory is needed.

use super::RankedStatistics;
use crate::nulls::interpolants::{BREAKPOINT_SPACING, Combination};
use crate::nulls::{NullColumns, NullTails, Nulls, NullsNeeded, ScoreKind, SharedColumns};
use crate::support::error::{require_len, require_numbers};
use crate::support::hash::quick_hash;
use crate::support::limits::{MAX_OBSERVATIONS, require_at_most};
use crate::support::passes::for_each_rare;
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::sort::sort_floats;
use crate::support::{Result, Runtime, memory, vectorized};

/// A smaller family is sorted as quickly as a piecewise polynomial is built for it.
pub(crate) const FEWEST_TO_LEAVE_UNSORTED: usize = 1 << 14;
/// Each batch costs a call of every custom null, so a family has at most about this many batches.
const MOST_BATCHES: usize = 256;
const PURPOSE: &str = "the p-values";

/// Writes the `combination` of the tail probabilities of the `needed` nulls at each statistic.
pub(crate) fn combined_pvalues(
    x: &[f64],
    (nulls, shared): (&Nulls, SharedColumns),
    (needed, combination): (NullsNeeded, Combination),
    out: &mut [f64],
    runtime: Runtime,
) -> Result<()> {
    require_len("the output", out, x.len())?;
    if x.len() < FEWEST_TO_LEAVE_UNSORTED {
        let ranked = RankedStatistics::new(x, nulls, shared, None, runtime)?;
        return ranked.with_tails(needed, |tails| ranked.combined_pvalues(combination, tails, out));
    }
    require_at_most("observations", x.len(), MAX_OBSERVATIONS)?;
    let alternative = nulls.alternative();
    let score = |x| alternative.score(x);
    let sample = sample_of_scores(x, score, runtime)?;
    NullColumns::with(nulls, shared, needed, (&sample, BREAKPOINT_SPACING), runtime, |columns| {
        let piecewise = columns.piecewise_pvalue(combination, &sample, runtime)?;
        let counts_in_gaps = runtime.map_pieces(out, ROWS_PER_TASK, |start, piece| {
            piecewise.fill(&x[start..][..piece.len()], score, piece);
            Ok(vectorized(|| piece.iter().filter(|pvalue| pvalue.is_nan()).count()))
        })?;
        let batches = batches(x, out, &counts_in_gaps);
        let (across, within) = match nulls.any_custom() || batches.len() == 1 {
            true => (runtime.serial(), runtime),
            false => (runtime, runtime.serial()),
        };
        across.map(batches, |(x, out)| fill_gaps(x, (nulls, columns), combination, out, within))?;
        Ok(())
    })
}

/// About one in [`BREAKPOINT_SPACING`] of the distinct finite scores, in increasing order. They are
/// chosen by their hashes, so that the order of the rows changes no interpolant.
fn sample_of_scores(
    x: &[f64],
    score: impl Fn(f64) -> f64 + Sync,
    runtime: Runtime,
) -> Result<Vec<f64>> {
    let is_chosen = |x: f64| quick_hash(x) <= u32::MAX / BREAKPOINT_SPACING as u32;
    let parts = runtime.map(x.chunks(ROWS_PER_TASK), |piece| {
        if require_numbers("x", piece).is_err() {
            // The message must give the position in the whole family.
            require_numbers("x", x)?;
        }
        let mut scores = Vec::new();
        // Adding zero turns -0.0 into 0.0.
        let keep = |row: usize| memory::push(&mut scores, score(piece[row]) + 0.0, PURPOSE);
        for_each_rare(piece, is_chosen, keep)?;
        scores.retain(|score| score.abs() < f64::MAX);
        // A value that many rows share would otherwise be kept once for each of them.
        if scores.len() > 2 * ROWS_PER_TASK / BREAKPOINT_SPACING {
            scores.sort_unstable_by(f64::total_cmp);
            scores.dedup();
            scores.shrink_to_fit();
        }
        Ok(scores)
    })?;
    let mut sample = memory::collect(parts.into_iter().flatten(), PURPOSE)?;
    sort_floats(&mut sample, runtime)?;
    sample.dedup();
    Ok(sample)
}

/// Divides the rows into consecutive batches that have about equally many rows in gaps.
/// `counts_in_gaps` has the number of such rows among each [`ROWS_PER_TASK`].
fn batches<'a>(
    mut x: &'a [f64],
    mut out: &'a mut [f64],
    counts_in_gaps: &[usize],
) -> Vec<(&'a [f64], &'a mut [f64])> {
    let most = ROWS_PER_TASK.max(x.len() / MOST_BATCHES);
    let (mut batches, mut rows, mut in_gaps) = (Vec::new(), 0, 0);
    for (piece, count) in counts_in_gaps.iter().enumerate() {
        (rows, in_gaps) = (x.len().min(rows + ROWS_PER_TASK), in_gaps + count);
        let is_full = counts_in_gaps.get(piece + 1).is_none_or(|next| in_gaps + next > most);
        if is_full && in_gaps > 0 {
            batches.extend(x.split_off(..rows).zip(out.split_off_mut(..rows)));
            (rows, in_gaps) = (0, 0);
        }
    }
    batches
}

/// Ranks the statistics whose p-values are still NaN, and writes those p-values.
fn fill_gaps(
    x: &[f64],
    (nulls, columns): (&Nulls, &NullColumns),
    combination: Combination,
    out: &mut [f64],
    runtime: Runtime,
) -> Result<()> {
    let mut rows = Vec::new();
    for_each_rare(out, f64::is_nan, |row| memory::push(&mut rows, row as u32, PURPOSE))?;
    let in_gaps = memory::collect(rows.iter().map(|&row| x[row as usize]), PURPOSE)?;
    let ranked = RankedStatistics::new(&in_gaps, nulls, None, None, runtime)?;
    let tails = NullTails::new(columns, ranked.ranking.scores(), ScoreKind::Observed, runtime)?;
    let mut pvalues = in_gaps;
    ranked.combined_pvalues(combination, &tails, &mut pvalues)?;
    rows.into_iter().zip(pvalues).for_each(|(row, pvalue)| out[row as usize] = pvalue);
    Ok(())
}
