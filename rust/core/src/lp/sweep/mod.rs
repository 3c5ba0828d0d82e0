//! Solves the program at every rank, in blocks that are each walked from the top down.
//!
//! - To *coast* is to go from rank to rank with no pivot, while the vertex stays optimal.
//! - To *slide* is to move the weights along one edge, until they meet a point constraint that has
//!   just begun to count.
//! - The *record* is the point constraint that has made them slide furthest so far. It stands in
//!   the basis for the constraint that the edge leaves, until the next one beats it.
//! - To *stride* is to coast and slide over a whole segment of the interpolants at once.

mod chunk;
mod coast;
mod stride;
mod walk;

use walk::{Descent, Sink, Walk};

use crate::lp::constraints::Constraints;
use crate::lp::solver::{Basis, LpSolver, Outcome};
use crate::lp::{Diagnostics, Solver};
use crate::nulls::{Bound, NullTails};
use crate::special::polynomial::add_multiple;
use crate::support::{Result, Runtime};

const SHORTEST_BLOCK: usize = 1 << 15;
const BLOCK_PER_COLUMN: usize = 1 << 11;
const MOST_BLOCKS: usize = 64;
/// With fewer columns, a block climbs from the origin in a few pivots.
const FEWEST_FOR_SHARED_START: usize = 16;

/// The objective at each rank.
#[derive(Clone, Copy)]
pub(crate) enum Objective<'a> {
    /// The upper side of the levels.
    NullTails(&'a NullTails<'a>),
    /// A matrix of this width, rank after rank.
    Listed(&'a [f64], usize),
}

impl Objective<'_> {
    fn width(self) -> usize {
        match self {
            Self::NullTails(levels) => levels.width(),
            Self::Listed(_, width) => width,
        }
    }

    /// Writes every column at one rank.
    fn fill_across(self, rank: usize, out: &mut [f64]) {
        match self {
            Self::NullTails(levels) => levels.fill_across(rank, out),
            Self::Listed(matrix, width) => out.copy_from_slice(&matrix[rank * width..][..width]),
        }
    }

    /// Writes one column, at the ranks from `start` on.
    fn fill(self, column: usize, start: usize, out: &mut [f64]) {
        match self {
            Self::NullTails(levels) => levels.fill(column, Bound::Upper, start, out),
            Self::Listed(matrix, width) => {
                let entries = matrix[start * width + column..].iter().step_by(width);
                out.iter_mut().zip(entries).for_each(|(out, entry)| *out = *entry);
            }
        }
    }
}

/// A family of linear programs, one for each rank.
#[derive(Clone, Copy)]
pub(crate) struct Sweep<'a> {
    pub constraints: &'a Constraints<'a>,
    pub objective: Objective<'a>,
    pub solver: Solver,
}

/// How a sweep went.
pub(crate) struct Swept {
    /// How many of the first programs are infeasible. Their outputs mean nothing.
    pub infeasible: usize,
    pub diagnostics: Diagnostics,
}

impl FromIterator<Swept> for Swept {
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
    /// The optimum at every rank.
    pub fn values(self, values: &mut [f64], runtime: Runtime) -> Result<Swept> {
        let len = block_len(values.len(), self.objective.width());
        let (basis, before) = self.shared_start(values.len(), |place| place, runtime)?;
        let blocks = runtime.map_pieces(values, len, |start, values| {
            let (mut walk, ranks) =
                (Walk::new(self, basis.as_ref(), runtime), start..start + values.len());
            let infeasible =
                match walk.descend(ranks, &mut Sink { start, values, weights: None })? {
                    Descent::Finished => 0,
                    Descent::InfeasibleAt(rank) => rank + 1,
                };
            Ok(Swept { infeasible, diagnostics: walk.diagnostics() })
        })?;
        Ok(blocks.into_iter().chain([before]).collect())
    }

    /// The optimum at each of the increasing `ranks`, and `weights` that attain it.
    pub fn solutions(
        self,
        ranks: &[usize],
        values: &mut [f64],
        weights: &mut [f64],
        runtime: Runtime,
    ) -> Result<Swept> {
        let width = self.objective.width();
        let len = block_len(ranks.len(), width);
        let (basis, before) = self.shared_start(ranks.len(), |place| ranks[place], runtime)?;
        let blocks =
            ranks.chunks(len).zip(values.chunks_mut(len).zip(weights.chunks_mut(len * width)));
        let blocks = runtime.map(blocks, |(block, (values, weights))| {
            let (mut walk, mut end, mut infeasible) =
                (Walk::new(self, basis.as_ref(), runtime), block.len(), 0);
            for run in block.chunk_by(|a, b| a + 1 == *b).rev() {
                let (start, first) = (run[0], end - run.len());
                let weights = Some(&mut weights[first * width..end * width]);
                let mut sink = Sink { start, values: &mut values[first..end], weights };
                if let Descent::InfeasibleAt(rank) =
                    walk.descend(start..start + run.len(), &mut sink)?
                {
                    infeasible = ranks.partition_point(|&other| other <= rank);
                    break;
                }
                end = first;
            }
            Ok(Swept { infeasible, diagnostics: walk.diagnostics() })
        })?;
        Ok(blocks.into_iter().chain([before]).collect())
    }

    /// Under global constraints: a basis for every block to start from, and the work that it took.
    ///
    /// It is optimal for the sum of the objectives, over a sample of the `count` ranks. Many narrow
    /// nulls leave each rank a vast optimal face, and this vertex lies on or near most of them.
    fn shared_start(
        self,
        count: usize,
        rank_at: impl Fn(usize) -> usize,
        runtime: Runtime,
    ) -> Result<(Option<Basis>, Swept)> {
        let width = self.objective.width();
        let pays = width >= FEWEST_FOR_SHARED_START && count >= width;
        if !(pays && self.constraints.are_global() && self.solver == Solver::Sweep) {
            return Ok((None, Swept { infeasible: 0, diagnostics: Diagnostics::default() }));
        }
        let (mut total, mut own) = (vec![0.0; width], vec![0.0; width]);
        for place in (0..count).step_by(count.div_ceil(2 * width)) {
            runtime.check()?;
            self.objective.fill_across(rank_at(place), &mut own);
            add_multiple(&mut total, 1.0, &own);
        }
        let mut programs = LpSolver::new(self.constraints, width, self.solver, runtime);
        let is_vertex = matches!(programs.solve(&total, 0)?, Outcome::Vertex(_));
        // No result rests on this solve, and so its gap says nothing of them.
        let diagnostics = Diagnostics { worst_gap: 0.0, ..programs.diagnostics };
        Ok((is_vertex.then_some(programs.basis), Swept { infeasible: 0, diagnostics }))
    }
}

/// Blocks depend on the problem's size alone, so results do not depend on the threads.
/// Each starts afresh, which costs more the more columns there are.
fn block_len(ranks: usize, width: usize) -> usize {
    let shortest = (BLOCK_PER_COLUMN * width).clamp(SHORTEST_BLOCK, 8 * SHORTEST_BLOCK);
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
    fn a_floor_out_of_reach_is_a_status() {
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
