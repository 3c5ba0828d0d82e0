//! From the tails of each row's discrete null distribution to its p-values. A row has a one-sided
//! test for each tail.

use super::selection;
use crate::adaptive::{Atom, AttainableSums, RandomizedCounts, Summary};
use crate::checks::{Finding, PvalueRanges};
use crate::plan::{self, AdaptiveOptions, Assessment, Model, Part, Problem, Pvalues};
use crate::support::error::require_len;
use crate::support::{Result, Runtime, Tail};

/// A row's atom in the lower tail, and in the upper. A tail that is not tested has NaN.
pub type RowTails = [Atom; 2];

pub(super) const NOT_TESTED: Atom = [f64::NAN; 2];
/// If an atom is less than this share of its tail, the distribution is treated as continuous.
pub(super) const FINE_ATOM: f64 = 0.02;

/// A one-sided test whose atom overlaps the window. `share` is the part of the atom that is inside.
#[derive(Debug, Clone, Copy)]
pub(super) struct TestInWindow {
    pub row: usize,
    pub atom: Atom,
    pub share: f64,
}

/// The discrete null distributions of a family's rows.
pub(super) trait RowDistributions: Sync {
    /// The observations.
    fn counts(&self) -> &[f64];

    /// For each of `rows`, the largest chance under the null of at least `count`. No row's
    /// observation is below `count`.
    fn chances_at_least(&self, count: f64, rows: &[usize]) -> Result<Vec<f64>>;

    /// Whether the nulls were widened so far that complete data would seem to lack small counts.
    fn are_too_wide_to_show_selection(&self, _: Runtime) -> Result<bool> {
        Ok(false)
    }

    /// Adds the attainable p-values of some `tests`, which are all in one tail, to the `sums`.
    fn add_attainable(
        &self,
        tail: Tail,
        tests: &[TestInWindow],
        sums: &mut AttainableSums,
    ) -> Result<()>;
}

/// Writes each row's smaller tail, doubled if it has two, and the side, -1 or 1, of that tail.
pub fn write_worst_case(tails: &[RowTails], p: &mut [f64], sides: &mut [i8]) -> Result<()> {
    require_len("p", p, tails.len())?;
    require_len("the sides", sides, tails.len())?;
    for ((row, p), side) in tails.iter().zip(p).zip(sides) {
        let ([[_, lower], [_, upper]], smaller) = (*row, smaller_tail(row));
        *p = worst_case_of(row);
        *side = i8::from(upper == smaller) - i8::from(lower == smaller);
    }
    Ok(())
}

#[inline]
pub(super) fn worst_case_of(row @ [[_, lower], [_, upper]]: &RowTails) -> f64 {
    let has_two = !lower.is_nan() && !upper.is_nan();
    (smaller_tail(row) * if has_two { 2.0 } else { 1.0 }).min(1.0)
}

#[inline]
fn smaller_tail([[_, lower], [_, upper]]: &RowTails) -> f64 {
    // `min` skips NaN.
    lower.min(*upper).min(1.0)
}

/// Tests one family: by the gated window or, if there are no `options`, at the worst case.
///
/// `pvalues.worst_case` must hold the results of [`write_worst_case`]. They are made conditional on
/// any selection, unless the rows are known to be a subset of the tests.
pub(super) fn test(
    tails: &[RowTails],
    distributions: &impl RowDistributions,
    (options, is_subset): (Option<AdaptiveOptions>, bool),
    pvalues: Pvalues,
    runtime: Runtime,
) -> Result<Assessment> {
    require_len("the counts", distributions.counts(), tails.len())?;
    pvalues.require_len(tails.len())?;
    let Pvalues { constrained, worst_case } = pvalues;
    let finding = match is_subset {
        true => Finding::Nothing,
        false => selection::condition_on_selection(tails, distributions, worst_case, runtime)?,
    };
    let problem = Problem::new(tails.len(), Model::Counts, options, finding);
    let mut summary = Summary::without_strata(PvalueRanges::exact(worst_case));
    if problem.adapts() {
        summary.attainable = Some(sum_attainable(tails, distributions, runtime)?);
    }
    constrained.copy_from_slice(worst_case);
    let smallest_one_sided = |row: usize| smaller_tail(&tails[row]);
    plan::constrain(&problem, &summary, &Part::gated(&smallest_one_sided), constrained, runtime)
}

/// Makes the gated window's two passes. The first finds the window among the randomized p-values.
/// The second sums the attainable p-values of the one-sided tests that overlap that window.
fn sum_attainable(
    tails: &[RowTails],
    distributions: &impl RowDistributions,
    runtime: Runtime,
) -> Result<AttainableSums> {
    let parts = runtime.sum_in_parts(tails.len(), RandomizedCounts::default, |rows, counts| {
        let atoms = tails[rows].as_flattened();
        atoms.iter().filter(|atom| !atom[1].is_nan()).for_each(|atom| counts.add(*atom));
        Ok(())
    })?;
    let counts = parts.into_iter().reduce(RandomizedCounts::merge).unwrap_or_default();
    let window = counts.window();
    AttainableSums::sum((window, counts.values()), tails.len(), runtime, |rows, sums| {
        for (side, tail) in [Tail::Lower, Tail::Upper].into_iter().enumerate() {
            let test_of = |row: usize| {
                let atom = tails[row][side];
                TestInWindow { row, atom, share: window.share_of(atom) }
            };
            let tests = rows.clone().map(test_of).filter(|test| test.share > 0.0);
            distributions.add_attainable(tail, &tests.collect::<Vec<_>>(), sums)?;
        }
        Ok(())
    })
}
