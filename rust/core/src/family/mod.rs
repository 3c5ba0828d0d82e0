//! One family of statistics under one list of nulls, and every kind of p-value for it.

mod batch;
mod gated;
mod local_fdr;
mod method;
mod plan;
mod setting;
mod solve;
mod verdict;

pub use batch::Batch;
pub(crate) use gated::{Claims, in_parts};
pub use local_fdr::DensityRatios;
pub use method::{Adaptation, Chi, Method};
pub use plan::{Part, Plan};
pub use setting::{Conjunction, Learning, NullKind, Setting, Shapes, StrataBy};
pub use verdict::{Grounds, Rule, Verdict};

use crate::nulls::{Columns, Levels, Nulls, Points, Purpose};
use crate::programs::constraints::Constraints;
use crate::programs::solver::{Outcome, Programs, positive};
use crate::programs::sweep::{Objective, Sweep};
use crate::programs::{AdaptiveDesign, Diagnostics, Knots, Solver, combine};
use crate::support::error::{require_each, require_len};
use crate::support::{Ranking, Result, Runtime, memory};
use crate::window::{Covariate, Rows, Strata, Summary, retreat};

/// What a test finds out about a family, besides its p-values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Assessment {
    /// How the p-values were made, and what they promise.
    pub verdict: Verdict,
    /// See [`Family::null_fraction_bound`]. Effects have none.
    pub null_fraction_bound: Option<f64>,
    /// The work of all the programs.
    pub diagnostics: Diagnostics,
}

impl Assessment {
    /// That of a family which needed no programs.
    pub(crate) fn of(verdict: Verdict) -> Self {
        Self { verdict, null_fraction_bound: None, diagnostics: Diagnostics::default() }
    }
}

/// The columns of a whole batch, if its families share them.
type Shared<'a> = Option<(&'a Columns<'a>, Purpose<'a>)>;

/// Statistics, ranked, with their nulls. Several methods can share the work of making one.
pub struct Family<'a> {
    x: &'a [f64],
    /// What the statistics were made from, if ties would show there alone.
    raw: Option<&'a [f64]>,
    kind: NullKind,
    whole: Option<&'a Knots>,
    nulls: &'a Nulls,
    ranking: Ranking,
    shared: Shared<'a>,
    runtime: Runtime<'a>,
}

impl<'a> Family<'a> {
    /// Ranks `x`, which may be infinite but not NaN.
    pub fn new(x: &'a [f64], nulls: &'a Nulls, runtime: Runtime<'a>) -> Result<Self> {
        require_each("x", x, "a number", |x| !x.is_nan())?;
        let alternative = nulls.alternative();
        let ranking = Ranking::new(x, |x| alternative.score(x), runtime)?;
        Ok(Self {
            x,
            raw: None,
            kind: NullKind::default(),
            whole: None,
            nulls,
            ranking,
            shared: None,
            runtime,
        })
    }

    /// The same family, with more known of its nulls than that they are continuous.
    pub fn with_nulls_known_as(self, kind: NullKind) -> Self {
        Self { kind, ..self }
    }

    /// The same statistics as a part of a larger family, for [`Self::null_fraction_bound`].
    pub fn part_of(self, whole: &'a Knots) -> Self {
        Self { whole: Some(whole), ..self }
    }

    /// The same family, if its statistics are the p-values of `raw` under the uniform null.
    pub(crate) fn made_from(self, raw: &'a [f64]) -> Self {
        Self { raw: Some(raw), ..self }
    }

    pub(crate) fn sharing(self, shared: Shared<'a>) -> Self {
        Self { shared, ..self }
    }

    /// Writes the p-value of each statistic, in the input's order, with no caution and no strata.
    pub fn pvalues(
        &self,
        method: &Method,
        solver: Solver,
        out: &mut [f64],
    ) -> Result<(Rule, Diagnostics)> {
        let setting = self.setting(method, Adaptation::default())?;
        self.with_levels(method.purpose(), |levels| {
            if !setting.may_have_window() {
                return self.pvalues_by_rank(setting, method, levels, solver, out);
            }
            self.fill_worst_case(levels, out)?;
            let part = self.part(&setting, Adaptation::default())?;
            let plan = part.plan(setting, out, self.runtime)?;
            let (diagnostics, _) = self.apply(&plan, &part, method, levels, solver, out)?;
            Ok((plan.verdict().rule, diagnostics))
        })
    }

    /// The same steps with no window, which can then all be taken on the distinct scores.
    fn pvalues_by_rank(
        &self,
        setting: Setting,
        method: &Method,
        levels: &Levels,
        solver: Solver,
        out: &mut [f64],
    ) -> Result<(Rule, Diagnostics)> {
        let (mut worst_case, mut summary) = (Vec::new(), Summary::default());
        if setting.learning == Learning::Adaptive && self.ranking.has_ties() {
            worst_case = self.worst_case_by_rank(levels)?;
            summary = Summary::of_ranks(&self.ranking, &worst_case);
        }
        let plan = Plan::fit(setting, &summary, self.runtime)?;
        let rule = plan.verdict().rule;
        if rule != Rule::Constraints {
            return self.fill_worst_case(levels, out).map(|()| (rule, Diagnostics::default()));
        }
        if plan.tied_share(0) == 0.0 {
            worst_case = Vec::new();
        }
        let charge = |by_rank: &mut [f64]| {
            by_rank
                .iter_mut()
                .zip(worst_case)
                .for_each(|(p, u)| *p = retreat(*p, u, plan.tied_share(0)));
        };
        Ok((rule, self.sweep(&self.constraints(method, levels)?, levels, solver, out, charge)?))
    }

    /// Writes the p-values under the mixture of the nulls with these `weights`.
    pub fn mixture_pvalues(&self, weights: &[f64], out: &mut [f64]) -> Result<()> {
        self.nulls.validate_weights(weights)?;
        let mut by_rank = memory::zeroed(self.ranking.scores().len(), 1, "the p-values")?;
        let support = positive(&weights.iter().copied().enumerate().collect::<Vec<_>>());
        self.with_levels(Purpose::Mixture(weights), |levels| {
            combine::mixture(levels, &support, &mut by_rank, self.runtime)
        })?;
        finish(&mut by_rank, 0);
        self.ranking.scatter(&by_rank, out, self.runtime)
    }

    /// Writes the p-values of `method` and the worst-case ones, and finds the bound of
    /// [`Self::null_fraction_bound`]. The three share their levels and their constraints.
    pub fn assess(
        &self,
        method: &Method,
        how: Adaptation,
        [constrained, worst_case]: [&mut [f64]; 2],
    ) -> Result<Assessment> {
        require_len("the output", constrained, worst_case.len())?;
        let needs_all = self.nulls.undominated().len() == self.nulls.count();
        let purpose = if needs_all { Purpose::All } else { method.purpose() };
        let setting = self.setting(method, how)?;
        let part = self.part(&setting, how)?;
        let (plan, diagnostics, bound) = self.with_levels(purpose, |levels| {
            self.fill_worst_case(levels, worst_case)?;
            constrained.copy_from_slice(worst_case);
            let plan = part.plan(setting, worst_case, self.runtime)?;
            let (diagnostics, constraints) =
                self.apply(&plan, &part, method, levels, Solver::Sweep, constrained)?;
            let constraints =
                || constraints.map_or_else(|| self.constraints(&bounding(method), levels), Ok);
            let bound = (purpose == Purpose::All).then(|| self.largest_sum(constraints()?, levels));
            Ok((plan, diagnostics, bound.transpose()?))
        })?;
        let (bound, more) = bound.map_or_else(|| self.bound_alone(method), Ok)?;
        let plan = plan.heeding(bound);
        plan.take_care(constrained, worst_case);
        let diagnostics = [diagnostics, more].into_iter().sum();
        Ok(Assessment { verdict: plan.verdict(), null_fraction_bound: Some(bound), diagnostics })
    }

    /// The method is checked here, since a fallback would never look at it.
    fn setting(&self, method: &Method, how: Adaptation) -> Result<Setting> {
        method.validate()?;
        Ok(Setting {
            n: self.x.len(),
            nulls: self.kind,
            learning: method.learning(),
            is_cautious: how.is_cautious,
            wished_strata: how.wished_strata(),
        })
    }

    fn part(&self, setting: &Setting, how: Adaptation) -> Result<Part<'a>> {
        let is_cut = setting.strata_by() == StrataBy::Covariate;
        let covariate = if is_cut { how.covariate } else { Covariate::None };
        let strata = Strata::new(covariate, self.x.len(), self.runtime)?;
        if let Some(raw) = self.raw {
            return Ok(Part { nulls: None, ..Part::of_statistics(raw, self.nulls, strata) });
        }
        let part = Part::of_statistics(self.x, self.nulls, strata);
        let rows = Rows { may_tie: self.ranking.has_ties(), ..part.rows };
        Ok(Part { rows, nulls: Some((self.nulls, self.shared)), ..part })
    }

    /// The largest share of nulls that all of a method's constraints allow.
    /// The worst case has none, so the adaptive ones stand in.
    pub fn null_fraction_bound(&self, method: &Method) -> Result<f64> {
        Ok(self.bound_alone(method)?.0)
    }

    fn bound_alone(&self, method: &Method) -> Result<(f64, Diagnostics)> {
        self.with_levels(Purpose::All, |levels| {
            self.largest_sum(self.constraints(&bounding(method), levels)?, levels)
        })
    }

    fn largest_sum(&self, constraints: Constraints, levels: &Levels) -> Result<(f64, Diagnostics)> {
        let constraints = constraints.global();
        let mut programs = Programs::new(&constraints, levels.width(), Solver::Sweep, self.runtime);
        let sum = match programs.solve(&vec![1.0; levels.width()], 0)? {
            Outcome::Vertex(optimum) | Outcome::Point(optimum) => optimum.value.min(1.0),
            Outcome::Infeasible => 0.0,
        };
        Ok((sum, programs.diagnostics))
    }

    pub(crate) fn with_levels<R>(
        &self,
        purpose: Purpose,
        run: impl FnOnce(&Levels) -> Result<R>,
    ) -> Result<R> {
        let scores = self.ranking.scores();
        let own;
        let columns = match self.shared {
            Some((shared, made_for)) if [purpose, Purpose::All].contains(&made_for) => shared,
            _ => {
                if self.nulls.any_custom() {
                    self.runtime.require_calling_thread()?;
                }
                own = Columns::for_scores(self.nulls, purpose, scores, self.runtime)?;
                &own
            }
        };
        run(&Levels::new(columns, scores, Points::Observed, self.runtime)?.on_a_grid())
    }

    pub(crate) fn constraints<'b>(
        &'b self,
        method: &Method,
        levels: &'b Levels<'b>,
    ) -> Result<Constraints<'b>> {
        method.validate()?;
        let sequential = |Chi { margins, min_null_fraction }: &Chi| {
            Constraints::sequential(
                &self.ranking,
                levels,
                margins,
                *min_null_fraction,
                self.runtime,
            )
        };
        match method {
            Method::Max => Ok(Constraints::listed(&[], levels.width())),
            Method::Sequential(chi) => sequential(chi),
            Method::Global(chi) => sequential(chi).map(Constraints::global),
            Method::Adaptive(design) => {
                let whole =
                    self.whole.cloned().unwrap_or_else(|| Knots::of(&self.ranking, *design));
                let design = &self.whole.map_or(*design, |_| AdaptiveDesign::default());
                Constraints::adaptive(&self.ranking, &whole, levels, *design, self.runtime)
            }
        }
    }

    fn worst_case_by_rank(&self, levels: &Levels) -> Result<Vec<f64>> {
        let mut by_rank = memory::zeroed(self.ranking.scores().len(), 1, "the p-values")?;
        combine::largest(levels, &mut by_rank, self.runtime)?;
        finish(&mut by_rank, 0);
        Ok(by_rank)
    }

    fn fill_worst_case(&self, levels: &Levels, out: &mut [f64]) -> Result<()> {
        self.ranking.scatter(&self.worst_case_by_rank(levels)?, out, self.runtime)
    }

    /// Follows the plan. Programs on the whole family use the ranks and levels that are at hand,
    /// and return their constraints.
    fn apply<'b>(
        &'b self,
        plan: &Plan,
        part: &Part,
        method: &Method,
        levels: &'b Levels<'b>,
        solver: Solver,
        out: &mut [f64],
    ) -> Result<(Diagnostics, Option<Constraints<'b>>)> {
        if plan.verdict().rule != Rule::Constraints || part.strata.places().is_some() {
            return Ok((plan.apply(part, out, self.runtime)?, None));
        }
        let constraints = self.constraints(method, levels)?;
        let sweep = |out: &mut [f64]| self.sweep(&constraints, levels, solver, out, |_| ());
        Ok((plan.charging_ties(&part.strata, out, sweep)?, Some(constraints)))
    }

    /// `amend` may change the p-values while they are in order of rank.
    fn sweep(
        &self,
        constraints: &Constraints,
        levels: &Levels,
        solver: Solver,
        out: &mut [f64],
        amend: impl FnOnce(&mut [f64]),
    ) -> Result<Diagnostics> {
        solver.validate()?;
        let mut by_rank = memory::zeroed(self.ranking.scores().len(), 1, "the p-values")?;
        let sweep = Sweep { constraints, objective: Objective::Levels(levels), solver };
        let swept = sweep.values(&mut by_rank, self.runtime)?;
        finish(&mut by_rank, swept.infeasible);
        amend(&mut by_rank);
        self.ranking.scatter(&by_rank, out, self.runtime)?;
        Ok(Diagnostics {
            infeasible: self.ranking.count_below(swept.infeasible),
            ..swept.diagnostics
        })
    }
}

/// The method itself, or the adaptive one if it has no constraints of its own.
fn bounding(method: &Method) -> Method {
    match method {
        Method::Max => Method::Adaptive(AdaptiveDesign::default()),
        _ => method.clone(),
    }
}

/// Turns optima into p-values. The true values rise with the rank, so a running maximum only
/// removes dips of rounding size.
fn finish(by_rank: &mut [f64], infeasible: usize) {
    by_rank[..infeasible].fill(1.0);
    let mut highest = 0.0;
    for value in &mut by_rank[infeasible..] {
        highest = if *value > highest { *value } else { highest };
        *value = if highest < 1.0 { highest } else { 1.0 };
    }
}

#[cfg(test)]
mod tests;
