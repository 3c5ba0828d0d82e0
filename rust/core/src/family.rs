//! One family of statistics under one list of nulls, and every kind of p-value for it.

use crate::error::{Result, require, require_each};
use crate::nulls::{Levels, Side, Table};
use crate::ranking::Ranking;
use crate::rows::Rows;
use crate::runtime::PIECE;
use crate::solver::Programs;
use crate::sweep::{INFEASIBLE, Sweep};
use crate::{AdaptiveDesign, Diagnostics, Margins, Nulls, Runtime, Solver, memory};

/// Ranks whose levels are combined at once: few enough to stay in cache.
const CHUNK: usize = 1 << 11;

/// Which rows constrain the weights of the nulls.
#[derive(Debug, Clone, PartialEq)]
pub enum Method {
    /// None: the worst-case p-value.
    Max,
    /// Chi's rows at and above each score.
    Sequential(Chi),
    /// All of Chi's rows.
    Global(Chi),
    /// Windows above each score, with margins that fit their counts.
    Adaptive(AdaptiveDesign),
}

/// The settings of Chi's two methods.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Chi {
    /// The least share of the hypotheses that is taken to be null.
    pub min_null_fraction: f64,
    /// The margins of the rows.
    pub margins: Margins,
}

impl Method {
    /// Checks the settings.
    pub fn validate(&self) -> Result<()> {
        let (Self::Sequential(chi) | Self::Global(chi)) = self else { return Ok(()) };
        let fraction = chi.min_null_fraction;
        require!(
            (0.0..=1.0).contains(&fraction),
            "min_null_fraction must lie in [0, 1], but is {fraction:?}"
        );
        chi.margins.validate()
    }
}

/// Statistics, ranked, with their nulls. Several methods can share the work of making one.
pub struct Family<'a> {
    nulls: &'a Nulls,
    ranking: Ranking,
    table: Table,
    runtime: Runtime<'a>,
}

impl<'a> Family<'a> {
    /// Ranks `x`, which may be infinite but not NaN, and evaluates the custom nulls there.
    pub fn new(x: &[f64], nulls: &'a Nulls, runtime: Runtime<'a>) -> Result<Self> {
        require_each("x", x, "a number", |x| !x.is_nan())?;
        let alternative = nulls.alternative();
        let ranking = Ranking::new(x, |x| alternative.score(x), runtime)?;
        let table = Table::new(nulls, ranking.scores(), runtime)?;
        Ok(Self { nulls, ranking, table, runtime })
    }

    /// Writes the p-value of each statistic, in the input's order.
    pub fn pvalues(&self, method: &Method, solver: Solver, out: &mut [f64]) -> Result<Diagnostics> {
        let mut by_rank = memory::zeroed(self.ranking.scores().len(), 1, "the p-values")?;
        let mut diagnostics = Diagnostics::default();
        if *method == Method::Max {
            let larger = |_, a: f64, b: f64| if a > b { a } else { b };
            self.combine_levels(&self.levels().undominated(), larger, &mut by_rank)?;
        } else {
            diagnostics =
                self.sweep(method, solver, |sweep, _| sweep.values(&mut by_rank, self.runtime))?;
        }
        diagnostics.infeasible = self.ranking.count_below(finish(&mut by_rank));
        self.ranking.scatter(&by_rank, out, self.runtime)?;
        Ok(diagnostics)
    }

    /// Writes the p-values under the mixture of the nulls with these `weights`.
    pub fn mixture_pvalues(&self, weights: &[f64], out: &mut [f64]) -> Result<()> {
        self.nulls.validate_weights(weights)?;
        let mut by_rank = memory::zeroed(self.ranking.scores().len(), 1, "the p-values")?;
        let add = |null: usize, total, level| total + weights[null] * level;
        self.combine_levels(&self.levels(), add, &mut by_rank)?;
        finish(&mut by_rank);
        self.ranking.scatter(&by_rank, out, self.runtime)
    }

    /// For each of `targets`, which are statistics of the family, writes its p-value and a row of
    /// weights that attains it. Where the rows are infeasible these are 1 and a row of NaN.
    pub fn solve(
        &self,
        method: &Method,
        solver: Solver,
        targets: &[f64],
        pvalues: &mut [f64],
        weights: &mut [f64],
    ) -> Result<Diagnostics> {
        let score = |&x: &f64| self.nulls.alternative().score(x);
        let is_member = |x| self.ranking.rank_of(score(&x)).is_some();
        require_each("targets", targets, "statistics of the family", is_member)?;
        let chosen = Ranking::new(targets, |x| score(&x), self.runtime)?;
        let ranks: Vec<usize> =
            chosen.scores().iter().filter_map(|&s| self.ranking.rank_of(s)).collect();
        self.sweep(method, solver, |sweep, levels| {
            let mut values = memory::zeroed(ranks.len(), 1, "the p-values")?;
            let mut by_rank = memory::zeroed(ranks.len(), sweep.width, "the coefficients")?;
            let diagnostics = sweep.solutions(&ranks, &mut values, &mut by_rank, self.runtime)?;
            let infeasible = finish(&mut values);
            chosen.scatter(&values, pvalues, self.runtime)?;
            for (x, row) in targets.iter().zip(weights.chunks_exact_mut(self.nulls.count())) {
                self.runtime.check()?;
                let place = chosen.ranks_through(score(x)) - 1;
                row.fill(if place < infeasible { f64::NAN } else { 0.0 });
                if place >= infeasible {
                    let solved = &by_rank[place * sweep.width..][..sweep.width];
                    (0..sweep.width)
                        .for_each(|column| row[levels.null_of(column)] = solved[column]);
                }
            }
            Ok(Diagnostics { infeasible: chosen.count_below(infeasible), ..diagnostics })
        })
    }

    /// The largest share of nulls that all of a method's rows allow.
    /// [`Method::Max`] has none, so the adaptive rows stand in.
    pub fn null_fraction_bound(&self, method: &Method) -> Result<f64> {
        let adaptive = Method::Adaptive(AdaptiveDesign::default());
        let method = if *method == Method::Max { &adaptive } else { method };
        let levels = self.levels();
        let rows = self.rows(method, &levels)?.global();
        let mut programs = Programs::new(&rows, levels.width(), Solver::Sweep, self.runtime);
        let largest = programs.solve(&vec![1.0; levels.width()], 0)?;
        Ok(largest.map_or(0.0, |optimum| optimum.value.min(1.0)))
    }

    pub(crate) fn levels(&self) -> Levels<'_> {
        Levels::new(self.nulls, self.ranking.scores(), &self.table)
    }

    pub(crate) fn rows<'b>(&'b self, method: &Method, levels: &'b Levels<'b>) -> Result<Rows<'b>> {
        method.validate()?;
        let sequential = |chi: &Chi| {
            Rows::sequential(
                &self.ranking,
                levels,
                &chi.margins,
                chi.min_null_fraction,
                self.runtime,
            )
        };
        Ok(match method {
            Method::Max => Rows::listed(&[], levels.width()),
            Method::Sequential(chi) => sequential(chi)?,
            Method::Global(chi) => sequential(chi)?.global(),
            Method::Adaptive(design) => Rows::adaptive(&self.ranking, levels, *design),
        })
    }

    fn sweep<R>(
        &self,
        method: &Method,
        solver: Solver,
        run: impl FnOnce(&Sweep, &Levels) -> Result<R>,
    ) -> Result<R> {
        require!(
            solver == Solver::Sweep || cfg!(feature = "highs"),
            "this build has no HiGHS: turn on the cargo feature \"highs\""
        );
        let levels = match method {
            Method::Global(_) => self.levels(),
            Method::Sequential(chi) if chi.min_null_fraction > 0.0 => self.levels(),
            _ => self.levels().undominated(),
        };
        let rows = self.rows(method, &levels)?;
        let objective =
            |column, start, out: &mut [f64]| levels.fill(column, Side::Upper, start, out);
        run(&Sweep { rows: &rows, width: levels.width(), objective: &objective, solver }, &levels)
    }

    /// Folds each column's level into `by_rank`, by `combine(null, so far, level)`.
    fn combine_levels(
        &self,
        levels: &Levels,
        combine: impl Fn(usize, f64, f64) -> f64 + Sync,
        by_rank: &mut [f64],
    ) -> Result<()> {
        self.runtime.map_pieces(by_rank, PIECE, |start, piece| {
            let mut column_levels = [0.0; CHUNK];
            for (chunk, start) in piece.chunks_mut(CHUNK).zip((start..).step_by(CHUNK)) {
                self.runtime.check()?;
                for column in 0..levels.width() {
                    levels.fill(column, Side::Upper, start, &mut column_levels[..chunk.len()]);
                    let null = levels.null_of(column);
                    for (value, &level) in chunk.iter_mut().zip(&column_levels) {
                        *value = combine(null, *value, level);
                    }
                }
            }
            Ok(())
        })?;
        Ok(())
    }
}

/// Turns optima into p-values, and returns how many of the first ranks are infeasible.
/// The true values rise with the rank, so a running maximum only removes dips of rounding size.
fn finish(by_rank: &mut [f64]) -> usize {
    let infeasible = by_rank.iter().rposition(|&value| value == INFEASIBLE).map_or(0, |at| at + 1);
    by_rank[..infeasible].fill(1.0);
    let mut highest = 0.0;
    for value in &mut by_rank[infeasible..] {
        highest = if *value > highest { *value } else { highest };
        *value = if highest < 1.0 { highest } else { 1.0 };
    }
    infeasible
}
