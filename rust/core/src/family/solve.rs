//! The p-values of chosen statistics, with the weights that attain them.

use super::{Adaptation, Family, Method, Rule, finish};
use crate::checks::Finding;
use crate::programs::sweep::{Objective, Sweep};
use crate::programs::{Diagnostics, Solver};
use crate::support::error::{require, require_each, require_len};
use crate::support::{Ranking, Result, memory};

impl Family<'_> {
    /// For each of `targets`, which are statistics of the family, writes its p-value and a row of
    /// weights that attains it. Where the constraints are infeasible these are 1 and a row of NaN.
    pub fn solve(
        &self,
        method: &Method,
        solver: Solver,
        targets: &[f64],
        pvalues: &mut [f64],
        weights: &mut [f64],
    ) -> Result<(Finding, Diagnostics)> {
        let mut solve = |method| self.solve_programs(method, solver, targets, pvalues, weights);
        match method {
            Method::Max => return Ok((Finding::Nothing, solve(method)?)),
            Method::Adaptive(_) => method.validate()?,
            _ => return Ok((Finding::Nothing, solve(method)?)),
        }
        let mut all = memory::zeroed(self.x.len(), 1, "the p-values")?;
        let (plan, _) = self.with_levels(method.purpose(), |levels| {
            self.plan(method, Adaptation::default(), None, levels, &mut all)
        })?;
        let rule = plan.verdict().rule;
        let diagnostics = solve(if rule == Rule::Constraints { method } else { &Method::Max })?;
        if rule != Rule::Constraints || !plan.takes_optima_as_they_are() {
            self.pvalues(method, solver, &mut all)?;
            self.rescale(&all, targets, pvalues, weights)?;
        }
        Ok((plan.verdict().finding, diagnostics))
    }

    fn solve_programs(
        &self,
        method: &Method,
        solver: Solver,
        targets: &[f64],
        pvalues: &mut [f64],
        weights: &mut [f64],
    ) -> Result<Diagnostics> {
        solver.validate()?;
        require_len("weights", weights, targets.len() * self.nulls.count())?;
        let score = |x: f64| self.nulls.alternative().score(x);
        require_each("targets", targets, "numbers", |x| !x.is_nan())?;
        let chosen = Ranking::new(targets, score, self.runtime)?;
        let ranks = chosen.scores().iter().filter_map(|&s| self.ranking.rank_of(s));
        let ranks = memory::collect(ranks, "the chosen ranks")?;
        require!(ranks.len() == chosen.scores().len(), "targets must be statistics of the family");
        self.with_levels(method.purpose(), |levels| {
            let (width, constraints) = (levels.width(), &self.constraints(method, levels)?);
            let mut values = memory::zeroed(ranks.len(), 1, "the p-values")?;
            let mut by_rank = memory::zeroed(ranks.len(), width, "the coefficients")?;
            let sweep = Sweep { constraints, objective: Objective::Levels(levels), solver };
            let swept = sweep.solutions(&ranks, &mut values, &mut by_rank, self.runtime)?;
            finish(&mut values, swept.infeasible);
            chosen.scatter(&values, pvalues, self.runtime)?;
            for (&x, row) in targets.iter().zip(weights.chunks_exact_mut(self.nulls.count())) {
                self.runtime.check()?;
                let place = chosen.ranks_through(score(x)) - 1;
                row.fill(if place < swept.infeasible { f64::NAN } else { 0.0 });
                if place >= swept.infeasible {
                    (0..width).for_each(|j| row[levels.null_of(j)] = by_rank[place * width + j]);
                }
            }
            Ok(Diagnostics {
                infeasible: chosen.count_below(swept.infeasible),
                ..swept.diagnostics
            })
        })
    }

    /// The window and the repairs multiply an optimum, and so they multiply its weights too.
    fn rescale(
        &self,
        all: &[f64],
        targets: &[f64],
        pvalues: &mut [f64],
        weights: &mut [f64],
    ) -> Result<()> {
        let rows = pvalues.iter_mut().zip(weights.chunks_exact_mut(self.nulls.count()));
        for (step, (&x, (p, row))) in targets.iter().zip(rows).enumerate() {
            self.runtime.check_at(step)?;
            let rank = self.ranking.ranks_through(self.nulls.alternative().score(x)) - 1;
            let adaptive = all[self.ranking.position_of(rank)];
            let factor = if *p > 0.0 { adaptive / *p } else { 1.0 };
            row.iter_mut().for_each(|weight| *weight *= factor);
            *p = adaptive;
        }
        Ok(())
    }
}
