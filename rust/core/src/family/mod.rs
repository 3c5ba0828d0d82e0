//! One family of statistics under one list of nulls, and every kind of p-value for it.

mod batch;
mod gated;
mod local_fdr;
mod method;
mod plan;
mod selected;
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

use crate::checks::{FEWEST_IN_A_PILE, Finding, LargePvalues, PvalueRanges};
use crate::nulls::{Columns, Levels, Nulls, Points, Purpose};
use crate::programs::constraints::Constraints;
use crate::programs::solver::{Outcome, Programs, positive};
use crate::programs::sweep::{Objective, Sweep};
use crate::programs::{AdaptiveDesign, Diagnostics, Knots, Solver, combine};
use crate::support::error::{require_each, require_len};
use crate::support::{Ranking, Result, Runtime, memory};
use crate::window::{Covariate, Rows, Strata};

/// What a test finds out about a family, besides its p-values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Assessment {
    /// How the p-values were made, and what they promise.
    pub verdict: Verdict,
    /// An upper bound on the null proportion, if one was found.
    pub null_fraction_bound: Option<f64>,
    /// The work of all the programs.
    pub diagnostics: Diagnostics,
}

impl Assessment {
    /// The assessment of a family that followed `plan`, and needed no linear programs.
    pub(crate) fn of(plan: &Plan) -> Self {
        Self {
            verdict: plan.verdict(),
            null_fraction_bound: plan.null_fraction_bound(),
            diagnostics: Diagnostics::default(),
        }
    }
}

/// The columns of a whole batch, if its families share them.
type Shared<'a> = Option<(&'a Columns<'a>, Purpose<'a>)>;

/// Statistics, ranked, with their nulls. Several methods can share the work of making one.
pub struct Family<'a> {
    x: &'a [f64],
    /// What the statistics were made from, if ties would show there alone.
    raw: Option<&'a [f64]>,
    /// For rounded statistics, the least worst-case p-value over each one's rounding interval.
    least_pvalues: Option<&'a [f64]>,
    /// Whether the rows are known to be only some of the tests, so that no selection is looked for.
    is_subset: bool,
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
            least_pvalues: None,
            is_subset: false,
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

    /// The same family, if its statistics are the least extreme ends of rounding intervals, and
    /// `least_pvalues` are the worst-case p-values of the other ends.
    pub fn rounded(self, least_pvalues: Option<&'a [f64]>) -> Self {
        Self { least_pvalues, ..self }
    }

    /// The same family, if its rows may be known to be only some of the tests that were made.
    pub fn as_subset(self, is_subset: bool) -> Self {
        Self { is_subset, ..self }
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
    ///
    /// Worst-case p-values and Chi's are as they are defined. Only adaptive ones are repaired.
    pub fn pvalues(
        &self,
        method: &Method,
        solver: Solver,
        out: &mut [f64],
    ) -> Result<(Finding, Diagnostics)> {
        method.validate()?;
        self.with_levels(method.purpose(), |levels| match method {
            Method::Max => {
                self.fill_worst_case(levels, out)?;
                Ok((Finding::Nothing, Diagnostics::default()))
            }
            Method::Adaptive(_) if !self.needs_only_programs(method, levels) => {
                let (plan, part) = self.plan(method, Adaptation::default(), None, levels, out)?;
                let constraints = || self.constraints(method, levels);
                let diagnostics = self.apply(&plan, &part, constraints, levels, solver, out)?;
                Ok((plan.verdict().finding, diagnostics))
            }
            _ => {
                let constraints = self.constraints(method, levels)?;
                Ok((Finding::Nothing, self.sweep(&constraints, levels, solver, out)?))
            }
        })
    }

    /// Whether the ranks alone show that the adaptive plan would be linear programs, unrepaired.
    /// The worst-case p-values need not then be found.
    fn needs_only_programs(&self, method: &Method, levels: &Levels) -> bool {
        let setting = self.setting(method, Adaptation::default(), Finding::Nothing);
        let may_have_pile = setting.minds_piles() && self.may_pile_up();
        setting.adapts() && !setting.may_have_window() && !may_have_pile && {
            let mut least_extreme = vec![0.0; levels.width()];
            levels.fill_across(self.ranking.scores().len() - 1, &mut least_extreme);
            least_extreme.into_iter().any(LargePvalues::is_large)
        }
    }

    fn may_pile_up(&self) -> bool {
        self.raw.is_some() || self.ranking.largest_tie() >= FEWEST_IN_A_PILE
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
        method.validate()?;
        let needs_all = self.nulls.undominated().len() == self.nulls.count();
        let purpose = if needs_all { Purpose::All } else { method.purpose() };
        let bound_apart =
            (purpose != Purpose::All).then(|| self.bound_alone(method)).transpose()?;
        self.with_levels(purpose, |levels| {
            let mut shared = None;
            let (bound, bound_work) = match bound_apart {
                Some(found) => found,
                None => {
                    let constraints = self.constraints(&bounding(method), levels)?;
                    self.largest_sum(shared.insert(constraints), levels)?
                }
            };
            let (plan, part) = self.plan(method, how, Some(bound), levels, worst_case)?;
            constrained.copy_from_slice(worst_case);
            let constraints = || shared.map_or_else(|| self.constraints(method, levels), Ok);
            let work = self.apply(&plan, &part, constraints, levels, Solver::Sweep, constrained)?;
            let diagnostics = [work, bound_work].into_iter().sum();
            Ok(Assessment { diagnostics, ..Assessment::of(&plan) })
        })
    }

    /// Writes the worst-case p-values, conditional on any selection, and fits the plan to them.
    fn plan(
        &self,
        method: &Method,
        how: Adaptation,
        null_fraction_bound: Option<f64>,
        levels: &Levels,
        worst_case: &mut [f64],
    ) -> Result<(Plan, Part<'a>)> {
        self.fill_worst_case(levels, worst_case)?;
        let finding = match self.is_subset {
            true => Finding::Nothing,
            false => LargePvalues::of(worst_case.iter().copied()).finding(),
        };
        if let Some(&cut) = self.ranking.scores().last().filter(|_| finding.is_conditional()) {
            self.fill_conditional(cut, levels, worst_case)?;
        }
        let setting = self.setting(method, how, finding);
        let part = self.part(&setting, how)?;
        let pvalues = PvalueRanges { greatest: worst_case, least: self.least_pvalues };
        Ok((part.plan(setting, pvalues, null_fraction_bound, self.runtime)?, part))
    }

    fn setting(&self, method: &Method, how: Adaptation, finding: Finding) -> Setting {
        let adaptive = Setting::new(self.x.len(), self.kind, Some(how), finding);
        Setting { learning: method.learning(), ..adaptive }
    }

    fn part(&self, setting: &Setting, how: Adaptation) -> Result<Part<'a>> {
        let is_cut = setting.strata_by() == StrataBy::Covariate;
        let covariate = if is_cut { how.covariate } else { Covariate::None };
        let strata = Strata::new(covariate, self.x.len(), self.runtime)?;
        let part = Part::of_statistics(self.raw.unwrap_or(self.x), self.nulls, strata);
        let rows = Rows { may_pile_up: self.may_pile_up(), ..part.rows };
        Ok(Part { rows, nulls: self.raw.is_none().then_some((self.nulls, self.shared)), ..part })
    }

    /// The largest share of nulls that all of a method's constraints allow.
    /// The worst case has none, so the adaptive ones stand in.
    pub fn null_fraction_bound(&self, method: &Method) -> Result<f64> {
        Ok(self.bound_alone(method)?.0)
    }

    fn bound_alone(&self, method: &Method) -> Result<(f64, Diagnostics)> {
        self.with_levels(Purpose::All, |levels| {
            self.largest_sum(&mut self.constraints(&bounding(method), levels)?, levels)
        })
    }

    fn largest_sum(
        &self,
        constraints: &mut Constraints,
        levels: &Levels,
    ) -> Result<(f64, Diagnostics)> {
        let width = levels.width();
        constraints.with_half_lines(width, |constraints| {
            let mut programs = Programs::new(constraints, width, Solver::Sweep, self.runtime);
            let sum = match programs.solve(&vec![1.0; width], 0)? {
                Outcome::Vertex(optimum) | Outcome::Point(optimum) => optimum.value.min(1.0),
                Outcome::Infeasible => 0.0,
            };
            Ok((sum, programs.diagnostics))
        })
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

    fn fill_worst_case(&self, levels: &Levels, out: &mut [f64]) -> Result<()> {
        let mut by_rank = memory::zeroed(self.ranking.scores().len(), 1, "the p-values")?;
        combine::largest(levels, &mut by_rank, self.runtime)?;
        finish(&mut by_rank, 0);
        self.ranking.scatter(&by_rank, out, self.runtime)
    }

    /// Follows the plan. Linear programs on the whole family use the ranks and levels at hand.
    fn apply<'b>(
        &'b self,
        plan: &Plan,
        part: &Part,
        constraints: impl FnOnce() -> Result<Constraints<'b>>,
        levels: &'b Levels<'b>,
        solver: Solver,
        out: &mut [f64],
    ) -> Result<Diagnostics> {
        if plan.verdict().rule != Rule::Constraints || part.strata.places().is_some() {
            return plan.apply(part, out, self.runtime);
        }
        plan.raising(&part.strata, out, |out| self.sweep(&constraints()?, levels, solver, out))
    }

    fn sweep(
        &self,
        constraints: &Constraints,
        levels: &Levels,
        solver: Solver,
        out: &mut [f64],
    ) -> Result<Diagnostics> {
        solver.validate()?;
        let mut by_rank = memory::zeroed(self.ranking.scores().len(), 1, "the p-values")?;
        let sweep = Sweep { constraints, objective: Objective::Levels(levels), solver };
        let swept = sweep.values(&mut by_rank, self.runtime)?;
        finish(&mut by_rank, swept.infeasible);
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
