//! Statistics that share one list of null distributions.

mod batch;
mod local_fdr;
#[cfg(test)]
mod tests;
mod weights;

pub use local_fdr::DensityRatios;

use crate::adaptive::{Covariate, Observations, Strata, Summary};
use crate::checks::{FEWEST_IN_A_PILE, Finding, LargePvalues, PvalueRanges};
use crate::lp::solver::positive;
use crate::lp::{
    self, AdaptiveDesign, FEWEST_TO_LEAVE_UNSORTED, Knots, LinearPrograms, Method,
    RankedStatistics, Solver,
};
use crate::nulls::interpolants::Combination;
use crate::nulls::{NullTails, Nulls, NullsNeeded, SharedColumns};
use crate::plan::{
    self, AdaptiveOptions, Assessment, MethodKind, Model, NullKind, Part, Problem, Pvalues, Source,
    StrataBy,
};
use crate::procedures::Procedure;
use crate::support::error::require_numbers;
use crate::support::sort::extremes;
use crate::support::{Result, Runtime, passes};

/// One family of statistics with their nulls. Making one does no work, and sorts nothing.
#[derive(Clone, Copy)]
pub struct Statistics<'a> {
    /// The statistics, which may be infinite but not NaN.
    pub x: &'a [f64],
    /// The null distributions.
    pub nulls: &'a Nulls,
    /// What the null distributions are like.
    pub kind: NullKind,
    least_pvalues: Option<&'a [f64]>,
    /// Whether the rows are known to be only some of the tests. No selection is then looked for.
    pub is_subset: bool,
    /// If `x` holds p-values under a uniform null, the statistics that they were computed from.
    /// Ties must be looked for among those statistics.
    pub(crate) raw: Option<&'a [f64]>,
    shared: SharedColumns<'a>,
}

impl<'a> Statistics<'a> {
    /// Exact statistics, whose nulls are continuous and may cross.
    pub fn new(x: &'a [f64], nulls: &'a Nulls) -> Self {
        let kind = NullKind::default();
        Self { x, nulls, kind, least_pvalues: None, is_subset: false, raw: None, shared: None }
    }

    /// Marks the statistics as rounded, if there are `least_pvalues`. `x` must then hold the least
    /// extreme end of each rounding interval, and `least_pvalues` the worst-case p-value at the
    /// other end.
    pub fn rounded(self, least_pvalues: Option<&'a [f64]>) -> Self {
        Self { least_pvalues, ..self }
    }

    /// Writes the p-value of each statistic, with no strata and no dependence adjustment.
    ///
    /// Worst-case p-values and Chi's are as they are defined. Only adaptive ones are repaired.
    pub fn pvalues(
        &self,
        method: &Method,
        solver: Solver,
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<Assessment> {
        let options = AdaptiveOptions::default();
        if !self.needs_ranks(method, options) {
            method.validate()?;
            solver.validate()?;
            let (problem, summary, part) = self.prepare_for_pvalues(method, None, out, runtime)?;
            return plan::constrain(&problem, &summary, &part, out, runtime);
        }
        self.with_linear_programs(method, solver, runtime, |programs| {
            let (problem, summary, part) =
                self.prepare_for_pvalues(method, Some(programs), out, runtime)?;
            plan::constrain(&problem, &summary, &part, out, runtime)
        })
    }

    /// Checks the family, bounds its null proportion, and writes both kinds of p-value. Given a
    /// `step_up` procedure, it writes the adjusted p-values too, which saves sorting them again.
    pub fn test(
        &self,
        method: &Method,
        options: AdaptiveOptions,
        pvalues: Pvalues,
        mut step_up: Option<(Procedure, &mut [f64])>,
        runtime: Runtime,
    ) -> Result<Assessment> {
        pvalues.require_len(self.x.len())?;
        method.validate()?;
        let Pvalues { constrained, worst_case } = pvalues;
        let mut test_with = |programs: Option<LinearPrograms>, (bound, bound_work)| {
            let (problem, summary, part) =
                self.prepare((method, programs), options, Some(bound), worst_case, runtime)?;
            passes::copy(worst_case, constrained, runtime)?;
            let assessment = plan::constrain(&problem, &summary, &part, constrained, runtime)?;
            match (&mut step_up, programs.filter(|_| part.strata.indexes().is_none())) {
                (None, _) => {}
                (Some((procedure, out)), None) => procedure.adjust(constrained, out, runtime)?,
                (Some((procedure, out)), Some(LinearPrograms { statistics, .. })) => {
                    procedure.adjust_by_rank(constrained, &statistics.ranking, out, runtime)?;
                }
            }
            let diagnostics = [assessment.diagnostics, bound_work].into_iter().sum();
            Ok(Assessment { diagnostics, ..assessment })
        };
        // The worst case has no constraints, so the adaptive ones give its bound.
        if !self.needs_ranks(method, options) {
            require_numbers("x", self.x)?;
            let alternative = self.nulls.alternative();
            let knots = Knots::of_unsorted(self.x, |x| alternative.score(x), runtime)?;
            return test_with(
                None,
                lp::bound_from_knots(self.nulls_and_shared_columns(), &knots, runtime)?,
            );
        }
        let adaptive = Method::Adaptive(AdaptiveDesign::default());
        let bounding_method = if *method == Method::Max { &adaptive } else { method };
        let statistics = &self.ranked(runtime)?;
        statistics.with_tails(NullsNeeded::All, |all_tails| {
            let mut constraints = statistics.constraints(bounding_method, all_tails)?;
            let bound = statistics.null_fraction_bound(&mut constraints, all_tails)?;
            let mut test_on = |tails: &NullTails, constraints| {
                let solver = Solver::Sweep;
                let programs = LinearPrograms { statistics, tails, method, solver, constraints };
                test_with(Some(programs), bound)
            };
            // The bound needs every null. The p-values are quicker without any that are dominated.
            let needs_all = method.nulls_needed() == NullsNeeded::All
                || self.nulls.undominated().len() == self.nulls.count();
            match needs_all {
                true => test_on(all_tails, Some(&constraints)),
                false => statistics.with_tails(method.nulls_needed(), |tails| test_on(tails, None)),
            }
        })
    }

    /// Writes the p-values under the mixture of the nulls with these `weights`.
    pub fn mixture_pvalues(
        &self,
        weights: &[f64],
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<()> {
        self.nulls.validate_weights(weights)?;
        let support = positive(&weights.iter().copied().enumerate().collect::<Vec<_>>());
        let mixture = (NullsNeeded::Mixture(weights), Combination::Mixture(&support));
        lp::combined_pvalues(self.x, self.nulls_and_shared_columns(), mixture, out, runtime)
    }

    /// Writes the worst-case p-values, given that only the scores up to `cut` were kept.
    pub fn conditional_pvalues(&self, cut: f64, out: &mut [f64], runtime: Runtime) -> Result<()> {
        let ranked = self.ranked(runtime)?;
        ranked.with_tails(NullsNeeded::Undominated, |tails| {
            ranked.conditional_worst_case(cut, tails, out)
        })
    }

    /// Whether to sort the statistics. Only linear programs need their order, but a small family is
    /// quicker to sort than to leave unsorted.
    fn needs_ranks(&self, method: &Method, options: AdaptiveOptions) -> bool {
        let problem = self.problem(method, options, Finding::Nothing);
        problem.method == MethodKind::Chi
            || problem.has_adaptive_programs()
            || self.x.len() < FEWEST_TO_LEAVE_UNSORTED
    }

    fn nulls_and_shared_columns(&self) -> (&'a Nulls, SharedColumns<'a>) {
        (self.nulls, self.shared)
    }

    /// Writes the worst-case p-values. If there are `programs`, it uses their ranks.
    fn worst_case(
        &self,
        programs: Option<LinearPrograms>,
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<()> {
        match programs {
            Some(LinearPrograms { statistics, tails, .. }) => {
                statistics.combined_pvalues(Combination::Largest, tails, out)
            }
            None => {
                let largest = (NullsNeeded::Undominated, Combination::Largest);
                lp::combined_pvalues(self.x, self.nulls_and_shared_columns(), largest, out, runtime)
            }
        }
    }

    fn ranked<'b>(&'b self, runtime: Runtime<'b>) -> Result<RankedStatistics<'b>> {
        RankedStatistics::new(self.x, self.nulls, self.shared, None, runtime)
    }

    fn with_linear_programs<R>(
        &self,
        method: &Method,
        solver: Solver,
        runtime: Runtime,
        work: impl FnOnce(LinearPrograms) -> Result<R>,
    ) -> Result<R> {
        method.validate()?;
        solver.validate()?;
        let statistics = &self.ranked(runtime)?;
        statistics.with_tails(method.nulls_needed(), |tails| {
            work(LinearPrograms { statistics, tails, method, solver, constraints: None })
        })
    }

    /// Writes the worst-case p-values, conditional on any selection, and summarises them.
    fn prepare<'b>(
        &'b self,
        (method, programs): (&Method, Option<LinearPrograms<'b>>),
        options: AdaptiveOptions,
        null_fraction_bound: Option<f64>,
        worst_case: &mut [f64],
        runtime: Runtime,
    ) -> Result<(Problem, Summary, Part<'b>)> {
        self.worst_case(programs, worst_case, runtime)?;
        let finding = match self.is_subset {
            true => Finding::Nothing,
            false => LargePvalues::of(worst_case.iter().copied()).finding(),
        };
        if finding.is_conditional() {
            let [_, cut] = extremes(self.x.iter().map(|&x| self.nulls.alternative().score(x)));
            match programs {
                Some(LinearPrograms { statistics, tails, .. }) => {
                    statistics.conditional_worst_case(cut, tails, worst_case)?;
                }
                None => self.conditional_pvalues(cut, worst_case, runtime)?,
            }
        }
        let problem = self.problem(method, options, finding);
        let has_strata = problem.strata_by() == StrataBy::Covariate;
        let covariate = if has_strata { options.covariate } else { Covariate::None };
        let part = self.part(method, programs, Strata::new(covariate, self.x.len(), runtime)?);
        let pvalues = PvalueRanges { greatest: worst_case, least: self.least_pvalues };
        Ok((problem, part.summarise_family(&problem, pvalues, null_fraction_bound, runtime)?, part))
    }

    /// Prepares for [`Self::pvalues`], and skips the work that its method does not need.
    fn prepare_for_pvalues<'b>(
        &'b self,
        method: &Method,
        programs: Option<LinearPrograms<'b>>,
        worst_case: &mut [f64],
        runtime: Runtime,
    ) -> Result<(Problem, Summary, Part<'b>)> {
        let options = AdaptiveOptions::default();
        let problem = self.problem(method, options, Finding::Nothing);
        let part = self.part(method, programs, Strata::ONE);
        let has_only_optima = |programs| needs_only_optima(&problem, &part, programs);
        match problem.method {
            MethodKind::Adaptive if !programs.is_some_and(has_only_optima) => {
                return self.prepare((method, programs), options, None, worst_case, runtime);
            }
            MethodKind::WorstCase => self.worst_case(programs, worst_case, runtime)?,
            MethodKind::Adaptive | MethodKind::Chi => {}
        }
        Ok((problem, Summary::default(), part))
    }

    fn problem(&self, method: &Method, options: AdaptiveOptions, finding: Finding) -> Problem {
        let model = Model::Statistics(self.kind);
        Problem {
            method: method.into(),
            ..Problem::new(self.x.len(), model, Some(options), finding)
        }
    }

    fn part<'b>(
        &'b self,
        method: &Method,
        programs: Option<LinearPrograms<'b>>,
        strata: Strata,
    ) -> Part<'b> {
        // Ranks show at once that there is no pile. Without them, the summary must look for one.
        let has_ties = |programs: LinearPrograms| {
            programs.statistics.ranking.largest_tie() >= FEWEST_IN_A_PILE
        };
        let may_have_piles =
            *method != Method::Max && (self.raw.is_some() || programs.is_none_or(has_ties));
        let observations =
            Observations::of_statistics(self.raw.unwrap_or(self.x), self.nulls.alternative());
        let source = Source::Nulls { nulls: self.nulls, shared: self.shared, programs };
        Part { observations: Observations { may_have_piles, ..observations }, strata, source }
    }
}

/// Whether the ranks alone show that the adaptive plan is linear programs with no repair. The
/// worst-case p-values are then not needed.
fn needs_only_optima(problem: &Problem, part: &Part, programs: LinearPrograms) -> bool {
    if !problem.has_adaptive_programs() || part.may_have_piles(problem) {
        return false;
    }
    // One large p-value rules out a selection, and the least extreme statistic has the largest.
    let mut least_extreme = vec![0.0; programs.tails.width()];
    programs.tails.fill_across(programs.statistics.ranking.scores().len() - 1, &mut least_extreme);
    least_extreme.into_iter().any(LargePvalues::is_large)
}
