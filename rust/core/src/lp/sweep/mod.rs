//! The sweep: solves the linear program at every rank, each from the solution of the rank above.
//!
//! The ranks are divided into blocks, which run in parallel. Most ranks need no pivot.
//!
//! - `block` goes down one block, and chooses how to solve each rank.
//! - `carried` keeps the last optimal vertex for one more rank, or moves it along an edge.
//! - `segment_pass` does the same for a whole segment of the interpolants at once.
//! - `chunk` caches the objectives of a few ranks.

mod block;
mod carried;
mod chunk;
mod segment_pass;

use block::{Answers, BlockEnd, BlockSolver};

use crate::lp::constraints::Constraints;
use crate::lp::solver::{Basis, LpOutcome, LpSolver};
use crate::lp::{Diagnostics, Solver};
use crate::nulls::{Bound, NullTails};
use crate::special::polynomial::add_multiple;
use crate::support::{Result, Runtime};

/// The least length that a block aims at, because each must find its first vertex afresh. This and
/// the next two constants were tuned for speed.
const SHORTEST_BLOCK: usize = 1 << 15;
/// That first vertex costs more with more columns, so a block aims at this many ranks for each.
const BLOCK_PER_COLUMN: usize = 1 << 11;
/// A sweep has at most this many blocks.
const MOST_BLOCKS: usize = 64;
/// With fewer columns than this, a block gets from the origin to its first vertex in a few pivots.
const FEWEST_FOR_SHARED_START: usize = 16;
/// However many columns there are, a block aims at no more ranks than this.
const LONG_BLOCK: usize = 8 * SHORTEST_BLOCK;

/// The objective at each rank.
#[derive(Clone, Copy)]
pub(crate) enum Objective<'a> {
    /// The upper bounds of the nulls' tail probabilities.
    Tails(&'a NullTails<'a>),
    /// A matrix of this width, rank after rank.
    Listed(&'a [f64], usize),
}

impl Objective<'_> {
    fn width(self) -> usize {
        match self {
            Self::Tails(tails) => tails.width(),
            Self::Listed(_, width) => width,
        }
    }

    /// Writes every column at one rank.
    fn fill_across(self, rank: usize, out: &mut [f64]) {
        match self {
            Self::Tails(tails) => tails.fill_across(rank, out),
            Self::Listed(matrix, width) => out.copy_from_slice(&matrix[rank * width..][..width]),
        }
    }

    /// Writes one column, at the ranks from `start` on.
    fn fill(self, column: usize, start: usize, out: &mut [f64]) {
        match self {
            Self::Tails(tails) => tails.fill(column, Bound::Upper, start, out),
            Self::Listed(matrix, width) => {
                let entries = matrix[start * width + column..].iter().step_by(width);
                out.iter_mut().zip(entries).for_each(|(out, entry)| *out = *entry);
            }
        }
    }
}

/// A sequence of linear programs, one for each rank.
#[derive(Clone, Copy)]
pub(crate) struct Sweep<'a> {
    pub constraints: &'a Constraints<'a>,
    pub objective: Objective<'a>,
    pub solver: Solver,
}

/// How a sweep went.
pub(crate) struct SweepResult {
    /// How many of the lowest ranks have infeasible constraints. Their outputs mean nothing.
    pub infeasible: usize,
    pub diagnostics: Diagnostics,
}

impl FromIterator<SweepResult> for SweepResult {
    fn from_iter<I: IntoIterator<Item = Self>>(blocks: I) -> Self {
        let (infeasible, diagnostics): (Vec<_>, Vec<_>) =
            blocks.into_iter().map(|block| (block.infeasible, block.diagnostics)).unzip();
        Self {
            infeasible: infeasible.into_iter().max().unwrap_or(0),
            diagnostics: diagnostics.into_iter().sum(),
        }
    }
}

impl Sweep<'_> {
    /// Writes the optimum at every rank.
    pub fn values(self, values: &mut [f64], runtime: Runtime) -> Result<SweepResult> {
        let len = block_len(values.len(), self.objective.width());
        let (basis, before) = self.shared_start(values.len(), |index| index, runtime)?;
        let blocks = runtime.map_pieces(values, len, |start, values| {
            let (mut solver, ranks) =
                (BlockSolver::new(self, basis.as_ref(), runtime), start..start + values.len());
            let infeasible =
                match solver.solve(ranks, &mut Answers { start, values, weights: None })? {
                    BlockEnd::Finished => 0,
                    BlockEnd::InfeasibleAt(rank) => rank + 1,
                };
            Ok(SweepResult { infeasible, diagnostics: solver.diagnostics() })
        })?;
        Ok(blocks.into_iter().chain([before]).collect())
    }

    /// Writes the optimum at each of the increasing `ranks`, and `weights` that attain it.
    pub fn solutions(
        self,
        ranks: &[usize],
        values: &mut [f64],
        weights: &mut [f64],
        runtime: Runtime,
    ) -> Result<SweepResult> {
        let width = self.objective.width();
        let len = block_len(ranks.len(), width);
        let (basis, before) = self.shared_start(ranks.len(), |index| ranks[index], runtime)?;
        let blocks =
            ranks.chunks(len).zip(values.chunks_mut(len).zip(weights.chunks_mut(len * width)));
        let blocks = runtime.map(blocks, |(block, (values, weights))| {
            let (mut solver, mut end, mut infeasible) =
                (BlockSolver::new(self, basis.as_ref(), runtime), block.len(), 0);
            for run in block.chunk_by(|a, b| a + 1 == *b).rev() {
                let (start, first) = (run[0], end - run.len());
                let weights = Some(&mut weights[first * width..end * width]);
                let mut answers = Answers { start, values: &mut values[first..end], weights };
                if let BlockEnd::InfeasibleAt(rank) =
                    solver.solve(start..start + run.len(), &mut answers)?
                {
                    infeasible = ranks.partition_point(|&other| other <= rank);
                    break;
                }
                end = first;
            }
            Ok(SweepResult { infeasible, diagnostics: solver.diagnostics() })
        })?;
        Ok(blocks.into_iter().chain([before]).collect())
    }

    /// For global constraints, finds a basis that every block can start from, and the work that it
    /// took.
    ///
    /// The basis is optimal for the sum of the objectives over a sample of the `count` ranks. With
    /// many narrow nulls each rank has a vast optimal face, and this vertex lies on or near most of
    /// those faces.
    fn shared_start(
        self,
        count: usize,
        rank_at: impl Fn(usize) -> usize,
        runtime: Runtime,
    ) -> Result<(Option<Basis>, SweepResult)> {
        let width = self.objective.width();
        let is_worthwhile = width >= FEWEST_FOR_SHARED_START && count >= width;
        if !(is_worthwhile && self.constraints.are_global() && self.solver == Solver::Sweep) {
            return Ok((None, SweepResult { infeasible: 0, diagnostics: Diagnostics::default() }));
        }
        let (mut total, mut at_rank) = (vec![0.0; width], vec![0.0; width]);
        for index in (0..count).step_by(count.div_ceil(2 * width)) {
            runtime.check()?;
            self.objective.fill_across(rank_at(index), &mut at_rank);
            add_multiple(&mut total, 1.0, &at_rank);
        }
        let mut solver = LpSolver::new(self.constraints, width, self.solver, runtime);
        let is_vertex = matches!(solver.solve(&total, 0)?, LpOutcome::Vertex(_));
        // No p-value comes from this solve, so its optimality gap is not reported.
        let diagnostics = Diagnostics { worst_gap: 0.0, ..solver.diagnostics };
        Ok((is_vertex.then_some(solver.basis), SweepResult { infeasible: 0, diagnostics }))
    }
}

/// The number of ranks in a block. It depends only on the numbers of ranks and columns, so results
/// do not depend on the number of threads.
fn block_len(ranks: usize, width: usize) -> usize {
    let shortest = (BLOCK_PER_COLUMN * width).clamp(SHORTEST_BLOCK, LONG_BLOCK);
    ranks.div_ceil(ranks.div_ceil(shortest).clamp(1, MOST_BLOCKS).next_power_of_two()).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rank_gets_the_best_vertex_of_a_triangle() {
        // With 4x + y <= 1 the vertices are (1/4, 0) and (0, 1), and the best changes midway.
        let objective: Vec<f64> = (0..100).flat_map(|i| [1.0, f64::from(i) / 200.0]).collect();
        let (constraints, objective) =
            (Constraints::listed(&[4.0, 1.0], 2), Objective::Listed(&objective, 2));
        let sweep = Sweep { constraints: &constraints, objective, solver: Solver::Sweep };
        let mut values = [0.0; 100];
        let swept = sweep.values(&mut values, Runtime::default()).unwrap();
        for (i, value) in values.into_iter().enumerate() {
            assert!((value - (i as f64 / 200.0).max(0.25)).abs() < 1e-12);
        }
        assert_eq!((swept.infeasible, swept.diagnostics.solves), (0, 2));

        let (mut values, mut weights) = ([0.0; 3], [0.0; 6]);
        sweep.solutions(&[3, 4, 90], &mut values, &mut weights, Runtime::default()).unwrap();
        assert_eq!(weights, [0.25, 0.0, 0.25, 0.0, 0.0, 1.0]);
    }

    #[test]
    fn an_infeasible_least_sum_is_counted_and_is_no_error() {
        let mut constraints = Constraints::listed(&[4.0, 2.0], 2);
        constraints.sum.least = 0.6;
        let objective = Objective::Listed(&[1.0; 10], 2);
        let sweep = Sweep { constraints: &constraints, objective, solver: Solver::Sweep };
        assert_eq!(sweep.values(&mut [0.0; 5], Runtime::default()).unwrap().infeasible, 5);
    }

    #[test]
    fn a_stop_request_interrupts() {
        let (constraints, objective) = (Constraints::listed(&[], 1), Objective::Listed(&[1.0], 1));
        let sweep = Sweep { constraints: &constraints, objective, solver: Solver::Sweep };
        let stopped = sweep.values(&mut [0.0], Runtime::new(1, &|| true));
        assert!(matches!(stopped, Err(crate::Error::Interrupted)));
    }
}
