//! Walks down the ranks, and solves the program at each from the answer at the one before.

mod chunk;
mod coast;

use std::ops::Range;

use chunk::Chunk;
use coast::{Arrival, Coast};

use crate::rows::{Rows, Sparse};
use crate::solver::{Diagnostics, Programs, Solver};
use crate::{Result, Runtime, vectorized};

/// The value of a program whose rows are infeasible.
pub(crate) const INFEASIBLE: f64 = f64::INFINITY;

const SHORTEST_BLOCK: usize = 1 << 15;
const BLOCK_PER_COLUMN: usize = 1 << 11;
const MOST_BLOCKS: usize = 64;
/// Entries of the objective between two looks for a stop request.
const POLL_WORK: usize = 1 << 20;

/// A family of linear programs, one for each rank.
pub(crate) struct Sweep<'a> {
    pub rows: &'a Rows<'a>,
    pub width: usize,
    /// Writes one column of the objective, at the ranks from a start on.
    pub objective: &'a (dyn Fn(usize, usize, &mut [f64]) + Sync),
    pub solver: Solver,
}

impl Sweep<'_> {
    /// The optimum at every rank.
    pub fn values(&self, values: &mut [f64], runtime: Runtime) -> Result<Diagnostics> {
        let blocks =
            runtime.map_pieces(values, block_len(values.len(), self.width), |start, block| {
                block.fill(INFEASIBLE);
                let mut walk = Walk::new(self, runtime);
                walk.descend(start..start + block.len(), |rank, value, _| {
                    block[rank - start] = value
                })?;
                Ok(walk.programs.diagnostics)
            })?;
        Ok(blocks.into_iter().sum())
    }

    /// The optimum at each of the increasing `ranks`, and a row of `weights` that attains it.
    pub fn solutions(
        &self,
        ranks: &[usize],
        values: &mut [f64],
        weights: &mut [f64],
        runtime: Runtime,
    ) -> Result<Diagnostics> {
        let len = block_len(ranks.len(), self.width);
        let blocks = ranks.chunks(len).zip(values.chunks_mut(len));
        let blocks = blocks.zip(weights.chunks_mut(len * self.width));
        let blocks = runtime.map(blocks, |((ranks, values), weights)| {
            values.fill(INFEASIBLE);
            let mut walk = Walk::new(self, runtime);
            let mut place = ranks.len();
            for run in ranks.chunk_by(|a, b| a + 1 == *b).rev() {
                let feasible = walk.descend(run[0]..run[0] + run.len(), |_, value, support| {
                    place -= 1;
                    values[place] = value;
                    for &(column, weight) in support {
                        weights[place * self.width + column] = weight.max(0.0);
                    }
                })?;
                if !feasible {
                    break;
                }
            }
            Ok(walk.programs.diagnostics)
        })?;
        Ok(blocks.into_iter().sum())
    }
}

/// Blocks depend on the problem's size alone, so results do not depend on the threads.
/// Each starts cold, which costs more the more columns there are.
fn block_len(ranks: usize, width: usize) -> usize {
    let shortest = (BLOCK_PER_COLUMN * width).clamp(SHORTEST_BLOCK, 8 * SHORTEST_BLOCK);
    ranks.div_ceil(ranks.div_ceil(shortest).clamp(1, MOST_BLOCKS).next_power_of_two()).max(1)
}

struct Walk<'a> {
    sweep: &'a Sweep<'a>,
    runtime: Runtime<'a>,
    programs: Programs<'a>,
    objectives: Chunk,
    /// Only used where point rows differ from the objective.
    point_rows: Chunk,
}

impl<'a> Walk<'a> {
    fn new(sweep: &'a Sweep<'a>, runtime: Runtime<'a>) -> Self {
        Self {
            sweep,
            runtime,
            programs: Programs::new(sweep.rows, sweep.width, sweep.solver, runtime),
            objectives: Chunk::new(sweep.width),
            point_rows: Chunk::new(sweep.width),
        }
    }

    /// Reports (rank, optimum, weights) from the last of `ranks` to the first.
    /// Stops, and returns false, where the rows turn infeasible: they stay so below.
    fn descend(
        &mut self,
        mut ranks: Range<usize>,
        mut report: impl FnMut(usize, f64, &Sparse),
    ) -> Result<bool> {
        while let Some(rank) = ranks.next_back() {
            let objective = self.objectives.row(rank, ranks.start, self.sweep.objective);
            let Some(optimum) = self.programs.solve(objective, rank)? else { return Ok(false) };
            report(rank, optimum.value, &optimum.weights);
            if optimum.is_vertex {
                ranks.end = vectorized(
                    #[inline(always)]
                    || self.coast(ranks.clone(), &mut report),
                )?;
            }
        }
        Ok(true)
    }

    /// Goes on from the vertex at `ranks.end` while no pivot is needed. Returns the last rank done.
    #[inline(always)]
    fn coast(
        &mut self,
        ranks: Range<usize>,
        report: &mut impl FnMut(usize, f64, &Sparse),
    ) -> Result<usize> {
        let Sweep { rows, width, objective: fill_objective, .. } = *self.sweep;
        let arriving = rows.arriving().map(|points| (points, points.levels().is_exact()));
        let mut coast = Coast::new(&self.programs.basis, rows);
        let poll_mask = (POLL_WORK / width).next_power_of_two() - 1;
        let mut blocking_row = None;
        let mut done = ranks.end;
        for rank in (ranks.start.max(rows.unchanged_down_to(ranks.end))..ranks.end).rev() {
            if rank & poll_mask == 0 {
                self.runtime.check()?;
            }
            let objective = self.objectives.row(rank, ranks.start, fill_objective);
            let mut known = None;
            if let Some((points, is_exact)) = arriving {
                let fill =
                    |j, start, out: &mut [f64]| points.levels().fill_point_rows(j, start, out);
                let levels =
                    if is_exact { objective } else { self.point_rows.row(rank, ranks.start, fill) };
                let arrival = Arrival { rank, levels, bound: points.bound(rank) };
                if !coast.meets(arrival) {
                    if !coast.slide_to(arrival, &mut self.programs.diagnostics) {
                        blocking_row = Some(arrival.row());
                        break;
                    }
                    // A row that is the objective, and is met exactly, is its own certificate.
                    known = is_exact.then_some(arrival.bound);
                }
            }
            let Some(value) = (if known.is_some() { known } else { coast.price(objective) }) else {
                break;
            };
            report(rank, value, coast.weights());
            done = rank;
        }
        for row in coast.record().into_iter().chain(blocking_row) {
            self.programs.basis.add_row(row);
        }
        Ok(done)
    }
}
