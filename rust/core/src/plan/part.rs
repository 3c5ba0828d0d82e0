//! Some or all of a family's rows, as the plan sees them.

use super::{MethodKind, Problem, StrataBy};
use crate::adaptive::{Observations, Strata, Summary};
use crate::checks::{Piles, PvalueRanges};
use crate::lp::{Diagnostics, Knots, LinearPrograms};
use crate::nulls::{Nulls, SharedColumns};
use crate::support::error::require_len;
use crate::support::{Error, Result, Runtime};

/// Room for the two kinds of p-value that a test gives each row of a family.
pub struct Pvalues<'a> {
    /// The p-values for the step-up procedure.
    pub constrained: &'a mut [f64],
    /// The largest p-values under any null. They are conditional on any selection of the rows.
    pub worst_case: &'a mut [f64],
}

impl Pvalues<'_> {
    pub(crate) fn require_len(&self, rows: usize) -> Result<()> {
        require_len("the constrained p-values", self.constrained, rows)?;
        require_len("the worst-case p-values", self.worst_case, rows)
    }
}

/// Some or all of a family's rows, with what the plan needs besides their worst-case p-values.
pub struct Part<'a> {
    pub(crate) observations: Observations<'a>,
    pub(crate) strata: Strata,
    pub(crate) source: Source<'a>,
}

/// The smallest one-sided p-value of a row, given the row's index.
type OneSided<'a> = &'a (dyn Fn(usize) -> f64 + Sync);

/// What a part's constrained p-values are computed from.
pub(crate) enum Source<'a> {
    /// Only the worst-case p-values.
    WorstCase,
    /// The one-sided p-values, which the gated window scales.
    OneSided(OneSided<'a>),
    /// The nulls of the observations, which linear programs need. If the rows are a whole family
    /// that has been ranked already, `programs` saves ranking them again.
    Nulls { nulls: &'a Nulls, shared: SharedColumns<'a>, programs: Option<LinearPrograms<'a>> },
}

impl<'a> Part<'a> {
    /// Statistics with their nulls. The strata must be by what [`Problem::strata_by`] names.
    pub fn of_statistics(x: &'a [f64], nulls: &'a Nulls, strata: Strata) -> Self {
        let observations = Observations::of_statistics(x, nulls.alternative());
        Self { observations, strata, source: Source::Nulls { nulls, shared: None, programs: None } }
    }

    /// Rows that are tested by the gated window, which has no strata.
    pub(crate) fn gated(smallest_one_sided: OneSided<'a>) -> Self {
        let source = Source::OneSided(smallest_one_sided);
        Self { observations: Observations::NONE, strata: Strata::ONE, source }
    }

    /// Whether these rows may hold a pile of equal values that would mislead the problem's rule.
    pub(crate) fn may_have_piles(&self, problem: &Problem) -> bool {
        self.observations.may_have_piles && problem.is_misled_by_piles()
    }

    /// Summarises the worst-case p-values of this part. The summaries of the parts can be merged.
    pub fn summarise(
        &self,
        problem: &Problem,
        pvalues: PvalueRanges,
        runtime: Runtime,
    ) -> Result<Summary> {
        let may_have_piles = self.may_have_piles(problem);
        if may_have_piles || problem.may_use_window() || problem.strata_by() != StrataBy::Nothing {
            let observations = Observations { may_have_piles, ..self.observations };
            Summary::new(pvalues, observations, &self.strata, runtime)
        } else {
            Ok(Summary::without_strata(pvalues))
        }
    }

    /// Counts this part's common values, given the summary of the `whole` family. See [`Piles`].
    pub fn count_piles(
        &self,
        whole: &Summary,
        worst_case: &[f64],
        candidates: Option<&Piles>,
        runtime: Runtime,
    ) -> Result<Piles> {
        whole.count_piles((worst_case, self.observations, &self.strata), candidates, runtime)
    }

    /// The complete summary of a family that has only this part.
    pub(crate) fn summarise_family(
        &self,
        problem: &Problem,
        pvalues: PvalueRanges,
        bound_from_constraints: Option<f64>,
        runtime: Runtime,
    ) -> Result<Summary> {
        // For rounded statistics, the bound on the null proportion comes from the summary.
        let is_needed_for_bound = bound_from_constraints.is_some() && pvalues.least.is_some();
        let mut summary = Summary::default();
        if problem.adapts() || problem.method == MethodKind::Chi || is_needed_for_bound {
            summary = self.summarise(problem, pvalues, runtime)?;
        }
        if summary.needs_piles() {
            summary.piles = Some(self.count_piles(&summary, pvalues.greatest, None, runtime)?);
        }
        Ok(Summary { bound_from_constraints, ..summary })
    }

    pub(super) fn smallest_one_sided(&self) -> Result<OneSided<'a>> {
        match self.source {
            Source::OneSided(smallest_one_sided) => Ok(smallest_one_sided),
            _ => Err(Error::Invalid("the gated window needs one-sided p-values".into())),
        }
    }

    /// Writes the optimum of each row's linear program. A row in no stratum is left as it is.
    pub(super) fn solve(
        &self,
        knots: &[Knots],
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<Diagnostics> {
        let Source::Nulls { nulls, shared, programs } = self.source else {
            return Err(Error::Invalid("linear programs need statistics and their nulls".into()));
        };
        if let Some(programs) = programs.filter(|_| self.strata.indexes().is_none()) {
            return programs.solve(out);
        }
        let by_stratum =
            self.strata.map(self.observations.values, out, runtime, |stratum, x, out| {
                LinearPrograms::solve_stratum(x, (nulls, shared), knots.get(stratum), out, runtime)
            })?;
        Ok(by_stratum.into_iter().sum())
    }
}
