//! From the tails of each row's own law to its p-values. A row makes one claim for each tail.

use std::ops::Range;

use super::selected;
use crate::checks::{Finding, PvalueRanges};
use crate::family::{Adaptation, Assessment, Claims, NullKind, Plan, Setting};
use crate::support::error::require_len;
use crate::support::{Result, Runtime, Tail};
use crate::window::{Atom, Reaches, Spread, Summary};

/// A row's atom in the lower tail, and in the upper. A tail that is not tested has NaN.
pub type RowTails = [Atom; 2];

pub(super) const NO_CLAIM: Atom = [f64::NAN; 2];

/// A claim that has a share in the window.
#[derive(Debug, Clone, Copy)]
pub(super) struct Inside {
    pub row: usize,
    pub atom: Atom,
    pub share: f64,
}

/// The discrete laws of a family's rows.
pub(super) trait Laws: Sync {
    /// The observations.
    fn counts(&self) -> &[f64];

    /// For each of `rows`, the null's largest chance of at least `count`, which its own count reaches.
    fn chances_of_reaching(&self, count: f64, rows: &[usize]) -> Result<Vec<f64>>;

    /// Adds the reaches of some claims, which are all in one tail.
    fn reach(&self, tail: Tail, claims: &[Inside], reaches: &mut Reaches) -> Result<()>;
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

/// One family's p-values, which a test fills in.
pub struct RowPvalues<'a> {
    /// The worst-case p-values, which are made conditional on any selection of the rows.
    pub worst_case: &'a mut [f64],
    /// Room for the p-values of the rule that the family gets.
    pub adaptive: &'a mut [f64],
    /// Whether the rows are known to be only some of the tests, so that no selection is looked for.
    pub is_subset: bool,
}

/// Tests one family: by the gated rule or, if `how` is `None`, at the worst case.
pub(super) fn assess(
    tails: &[RowTails],
    laws: &impl Laws,
    how: Option<Adaptation>,
    RowPvalues { worst_case, adaptive, is_subset }: RowPvalues,
    runtime: Runtime,
) -> Result<Assessment> {
    require_len("the counts", laws.counts(), tails.len())?;
    require_len("the worst-case p-values", worst_case, tails.len())?;
    require_len("the output", adaptive, tails.len())?;
    let finding =
        if is_subset { Finding::Nothing } else { selected::check(tails, laws, worst_case)? };
    let setting = Setting::new(tails.len(), NullKind::Counts, how, finding);
    let summary = Summary::without_strata(PvalueRanges::exact(worst_case));
    let plan = Plan::fit_gated(setting, &summary, &Discrete { tails, laws }, runtime)?;
    adaptive.copy_from_slice(worst_case);
    plan.apply_gated(|row| smaller_tail(&tails[row]), adaptive, runtime)?;
    Ok(Assessment::of(&plan))
}

struct Discrete<'a, L> {
    tails: &'a [RowTails],
    laws: &'a L,
}

impl<L: Laws> Claims for Discrete<'_, L> {
    fn spread(&self, rows: Range<usize>, spread: &mut Spread) {
        let atoms = self.tails[rows].as_flattened();
        atoms.iter().filter(|atom| !atom[1].is_nan()).for_each(|atom| spread.add(*atom));
    }

    fn reach(&self, rows: Range<usize>, reaches: &mut Reaches) -> Result<()> {
        let window = *reaches.window();
        for (side, tail) in [Tail::Lower, Tail::Upper].into_iter().enumerate() {
            let claim = |row: usize| {
                let atom = self.tails[row][side];
                Inside { row, atom, share: window.share_of(atom) }
            };
            let inside: Vec<Inside> =
                rows.clone().map(claim).filter(|own| own.share > 0.0).collect();
            self.laws.reach(tail, &inside, reaches)?;
        }
        Ok(())
    }
}
