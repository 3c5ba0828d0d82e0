//! Statistics in order of their scores, and what is computed from them rank by rank: worst-case
//! p-values, the constraints of each method, and the optima under those constraints.

use super::combine::combine;
use super::constraints::Constraints;
use super::solver::{LpOutcome, LpSolver};
use super::sweep::{Objective, Sweep};
use super::{AdaptiveDesign, ChiOptions, Diagnostics, Knots, Method, Solver};
use crate::nulls::interpolants::Combination;
use crate::nulls::{Bound, NullColumns, NullTails, Nulls, NullsNeeded, ScoreKind, SharedColumns};
use crate::support::error::{require, require_len, require_numbers};
use crate::support::passes::running_maximum;
use crate::support::{Ranking, Result, Runtime, memory};

/// One family's statistics, sorted by score, with their nulls.
pub(crate) struct RankedStatistics<'a> {
    pub nulls: &'a Nulls,
    pub ranking: Ranking,
    shared: SharedColumns<'a>,
    /// If these statistics are only part of a family, the knots of the whole family.
    family_knots: Option<&'a Knots>,
    runtime: Runtime<'a>,
}

/// The largest null proportion that the adaptive constraints allow a family with these knots.
pub fn null_fraction_bound(nulls: &Nulls, knots: &Knots, runtime: Runtime) -> Result<f64> {
    Ok(bound_from_knots((nulls, None), knots, runtime)?.0)
}

/// Like [`null_fraction_bound`], and returns the solver's work too.
pub(crate) fn bound_from_knots(
    (nulls, shared): (&Nulls, SharedColumns),
    knots: &Knots,
    runtime: Runtime,
) -> Result<(f64, Diagnostics)> {
    let no_rows = RankedStatistics::new(&[], nulls, shared, Some(knots), runtime)?;
    no_rows.with_tails(NullsNeeded::All, |tails| {
        let method = Method::Adaptive(AdaptiveDesign::default());
        no_rows.null_fraction_bound(&mut no_rows.constraints(&method, tails)?, tails)
    })
}

impl<'a> RankedStatistics<'a> {
    /// Sorts `x`, which may be infinite but not NaN.
    pub fn new(
        x: &[f64],
        nulls: &'a Nulls,
        shared: SharedColumns<'a>,
        family_knots: Option<&'a Knots>,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        require_numbers("x", x)?;
        let alternative = nulls.alternative();
        let ranking = Ranking::new(x, |x| alternative.score(x), runtime)?;
        Ok(Self { nulls, ranking, shared, family_knots, runtime })
    }

    /// Runs `work` with the tail probabilities of the `needed` nulls at every rank.
    pub fn with_tails<R>(
        &self,
        needed: NullsNeeded,
        work: impl FnOnce(&NullTails) -> Result<R>,
    ) -> Result<R> {
        let (scores, runtime) = (self.ranking.scores(), self.runtime);
        NullColumns::with(self.nulls, self.shared, needed, (scores, 1), runtime, |columns| {
            let tails = NullTails::new(columns, scores, ScoreKind::Observed, runtime)?;
            work(&tails.with_steps(runtime)?.precomputed())
        })
    }

    /// Writes the `combination` of the nulls' tail probabilities at each statistic.
    pub fn combined_pvalues(
        &self,
        combination: Combination,
        tails: &NullTails,
        out: &mut [f64],
    ) -> Result<()> {
        let mut by_rank = self.zeros_by_rank()?;
        combine(combination, tails, &mut by_rank, self.runtime)?;
        self.write_pvalues(by_rank, 0, out)
    }

    /// Writes the worst-case p-values, given that only the scores up to `cut` were kept.
    ///
    /// Each null's tail probability is divided by its tail probability at the cut.
    pub fn conditional_worst_case(
        &self,
        cut: f64,
        tails: &NullTails,
        out: &mut [f64],
    ) -> Result<()> {
        let at_cut = tails.at_knots(&[cut], ScoreKind::Observed, 0.0, 0, self.runtime)?;
        let (mut by_rank, mut of_null) = (self.zeros_by_rank()?, self.zeros_by_rank()?);
        for (column, bounds) in at_cut.iter().enumerate() {
            self.runtime.check()?;
            // The upper bound of a sampled null counts the observation as a member of the sample.
            // That must be so at the cut as it is at the observation's score.
            let is_sample = self.nulls.is_sample(tails.null_of(column));
            let chance_of_selection = if is_sample { bounds.upper } else { bounds.lower };
            tails.fill(column, Bound::Upper, 0, &mut of_null);
            for (pvalue, tail) in by_rank.iter_mut().zip(&of_null) {
                // A null with no mass beyond the cut gives 0/0, which `max` ignores.
                *pvalue = pvalue.max(tail / chance_of_selection);
            }
        }
        self.write_pvalues(by_rank, 0, out)
    }

    /// The constraints that `method` puts on the weights of the nulls.
    pub fn constraints<'b>(
        &'b self,
        method: &Method,
        tails: &'b NullTails<'b>,
    ) -> Result<Constraints<'b>> {
        let (ranking, runtime) = (&self.ranking, self.runtime);
        let sequential = |ChiOptions { margins, min_null_fraction }: &ChiOptions| {
            Constraints::sequential(ranking, tails, margins, *min_null_fraction, runtime)
        };
        match (method, self.family_knots) {
            (Method::Max, _) => Ok(Constraints::listed(&[], tails.width())),
            (Method::Sequential(options), _) => sequential(options),
            (Method::Global(options), _) => sequential(options).map(Constraints::global),
            (Method::Adaptive(_), Some(knots)) => {
                Constraints::adaptive(ranking, knots, tails, AdaptiveDesign::default(), runtime)
            }
            (&Method::Adaptive(design), None) => {
                Constraints::adaptive(ranking, &Knots::of(ranking, design), tails, design, runtime)
            }
        }
    }

    /// The largest sum of weights that all the `constraints` allow, and the solver's work.
    pub fn null_fraction_bound(
        &self,
        constraints: &mut Constraints,
        tails: &NullTails,
    ) -> Result<(f64, Diagnostics)> {
        let width = tails.width();
        constraints.with_half_lines(width, |constraints| {
            let mut solver = LpSolver::new(constraints, width, Solver::Sweep, self.runtime);
            let sum = match solver.solve(&vec![1.0; width], 0)? {
                LpOutcome::Vertex(optimum) | LpOutcome::NoVertex(optimum) => optimum.value.min(1.0),
                LpOutcome::Infeasible => 0.0,
            };
            Ok((sum, solver.diagnostics))
        })
    }

    /// Writes the optimum of each statistic's linear program, which is its constrained p-value.
    pub fn optima(&self, sweep: Sweep, out: &mut [f64]) -> Result<Diagnostics> {
        let mut by_rank = self.zeros_by_rank()?;
        let swept = sweep.values(&mut by_rank, self.runtime)?;
        self.write_pvalues(by_rank, swept.infeasible, out)?;
        let infeasible = self.ranking.count_below(swept.infeasible);
        Ok(Diagnostics { infeasible, ..swept.diagnostics })
    }

    /// Solves the linear programs of `targets`, which must be among the statistics. Writes each
    /// optimum, and a row of weights that attains it. Infeasible constraints give 1 and NaNs.
    pub fn optima_with_weights(
        &self,
        (method, solver): (&Method, Solver),
        tails: &NullTails,
        targets: &[f64],
        optima: &mut [f64],
        weights: &mut [f64],
    ) -> Result<Diagnostics> {
        require_len("weights", weights, targets.len() * self.nulls.count())?;
        let chosen = Self::new(targets, self.nulls, None, None, self.runtime)?;
        let scores = chosen.ranking.scores();
        let ranks = scores.iter().filter_map(|&score| self.ranking.rank_of(score));
        let ranks = memory::collect(ranks, "the chosen ranks")?;
        require!(ranks.len() == scores.len(), "targets must be statistics of the family");

        let (width, constraints) = (tails.width(), &self.constraints(method, tails)?);
        let mut by_rank = chosen.zeros_by_rank()?;
        let mut weights_by_rank = memory::zeroed(ranks.len(), width, "the coefficients")?;
        let sweep = Sweep { constraints, objective: Objective::Tails(tails), solver };
        let swept = sweep.solutions(&ranks, &mut by_rank, &mut weights_by_rank, self.runtime)?;
        chosen.write_pvalues(by_rank, swept.infeasible, optima)?;
        for (&x, row) in targets.iter().zip(weights.chunks_exact_mut(self.nulls.count())) {
            self.runtime.check()?;
            let rank = chosen.rank_of_statistic(x);
            row.fill(if rank < swept.infeasible { f64::NAN } else { 0.0 });
            if rank >= swept.infeasible {
                (0..width).for_each(|j| row[tails.null_of(j)] = weights_by_rank[rank * width + j]);
            }
        }
        let infeasible = chosen.ranking.count_below(swept.infeasible);
        Ok(Diagnostics { infeasible, ..swept.diagnostics })
    }

    /// The rank of `x`, which must be one of the statistics.
    pub fn rank_of_statistic(&self, x: f64) -> usize {
        self.ranking.ranks_through(self.nulls.alternative().score(x)) - 1
    }

    fn zeros_by_rank(&self) -> Result<Vec<f64>> {
        memory::zeroed(self.ranking.scores().len(), 1, "the p-values")
    }

    /// Writes values by rank as p-values in the input's order. The first `infeasible` ranks get 1.
    ///
    /// The true values rise with the rank, so a running maximum only removes dips of rounding size.
    fn write_pvalues(
        &self,
        mut by_rank: Vec<f64>,
        infeasible: usize,
        out: &mut [f64],
    ) -> Result<()> {
        by_rank[..infeasible].fill(1.0);
        running_maximum(&mut by_rank[infeasible..], self.runtime)?;
        self.ranking.scatter(&by_rank, out, self.runtime)
    }
}
