//! Walks down one block of ranks, and solves the program at each from the answer above it.
//!
//! Each rank is done in the cheapest of three ways: as part of a *stride* over a segment, by a
//! single *step* that keeps or slides the weights, or by a *solve* that pivots.

use std::ops::Range;

use super::chunk::Chunk;
use super::coast::{Arrival, Coast};
use super::stride::{Halt, Lap, Stride};
use super::{Objective, Sweep};
use crate::lp::Diagnostics;
use crate::lp::constraints::{Constraint, Sparse};
use crate::lp::solver::{Basis, LpSolver, Outcome};
use crate::nulls::NullTails;
use crate::nulls::interpolants::Segment;
use crate::support::{Result, Runtime, vectorized};

/// Entries of the objective between two looks for a stop request.
const POLL_WORK: usize = 1 << 20;
/// A stride costs about as much as this many steps.
const SHORTEST_STRIDE: usize = 16;
const SHORTEST_SEGMENT: usize = 128;
const LONGEST_SEGMENT: usize = 1 << 16;
/// A segment with more suspects than this is made shorter.
const MOST_SUSPECTS: usize = 8;
/// After this many ranks without a record, no slide is expected.
const RECENT: usize = 256;

/// How a walk ended.
pub(super) enum Descent {
    Finished,
    /// The constraints are infeasible here, and so at every lower rank.
    InfeasibleAt(usize),
}

/// Where the answers go, for the ranks from `start` on.
pub(super) struct Sink<'a> {
    pub start: usize,
    pub values: &'a mut [f64],
    pub weights: Option<&'a mut [f64]>,
}

impl Sink<'_> {
    #[inline(always)]
    fn put(&mut self, rank: usize, value: f64, support: &Sparse) {
        let place = rank - self.start;
        self.values[place] = value;
        if let Some(weights) = &mut self.weights {
            let width = weights.len() / self.values.len();
            support.iter().for_each(|&(j, weight)| weights[place * width + j] = weight.max(0.0));
        }
    }
}

/// What must be done at the next rank.
enum Next {
    Coast,
    /// With the point constraint that the weights could not meet, if that is why.
    Solve(Option<Constraint>),
}

pub(super) struct Walk<'a> {
    programs: LpSolver<'a>,
    mover: Mover<'a>,
}

impl<'a> Walk<'a> {
    /// With no basis to `start` from, it climbs from the origin.
    pub fn new(sweep: Sweep<'a>, start: Option<&Basis>, runtime: Runtime<'a>) -> Self {
        let width = sweep.objective.width();
        let smooth = match sweep.objective {
            // A slide is only simple if the point constraints are the objectives.
            Objective::NullTails(levels)
                if levels.is_exact() || sweep.constraints.arriving().is_none() =>
            {
                Some(levels).filter(|levels| levels.has_interpolants())
            }
            _ => None,
        };
        let mover = Mover {
            sweep,
            runtime,
            objectives: Chunk::new(width),
            point_rows: Chunk::new(width),
            smooth,
            segment: None,
            segment_len: LONGEST_SEGMENT,
            gap_start: usize::MAX,
            stride_below: usize::MAX,
            lap: None,
            lone_objective: vec![0.0; width],
            diagnostics: Diagnostics::default(),
        };
        let mut programs = LpSolver::new(sweep.constraints, width, sweep.solver, runtime);
        start.inspect(|&start| programs.basis.clone_from(start));
        Self { programs, mover }
    }

    pub fn diagnostics(&self) -> Diagnostics {
        [self.programs.diagnostics, self.mover.diagnostics].into_iter().sum()
    }

    /// Answers from the last of `ranks` to the first. A later call must have lower ranks.
    pub fn descend(&mut self, mut ranks: Range<usize>, sink: &mut Sink) -> Result<Descent> {
        if sink.weights.is_some() {
            self.mover.smooth = None;
        }
        while let Some(rank) = ranks.next_back() {
            self.mover.load_objective(rank, ranks.start);
            match self.programs.solve(self.mover.objective(rank), rank)? {
                Outcome::Infeasible => return Ok(Descent::InfeasibleAt(rank)),
                Outcome::Point(optimum) => sink.put(rank, optimum.value, &optimum.weights),
                Outcome::Vertex(optimum) => {
                    sink.put(rank, optimum.value, &optimum.weights);
                    vectorized(
                        #[inline(always)]
                        || self.coast(&mut ranks, sink),
                    )?;
                }
            }
        }
        Ok(Descent::Finished)
    }

    /// Takes ranks off the end of `ranks` for as long as no pivot is needed.
    #[inline(always)]
    fn coast(&mut self, ranks: &mut Range<usize>, sink: &mut Sink) -> Result<()> {
        let (constraints, mover) = (self.mover.sweep.constraints, &mut self.mover);
        let mut coast = Coast::new(&self.programs.basis, constraints);
        let (top, mut lowest) =
            (ranks.end, ranks.start.max(constraints.unchanged_down_to(ranks.end)));
        let mut blocking_row = None;
        while ranks.end > ranks.start {
            if ranks.end == lowest {
                if !coast.meets_spans_at(lowest - 1) {
                    break;
                }
                lowest = ranks.start.max(constraints.unchanged_down_to(lowest - 1));
            }
            let next = match mover.stride(&mut coast, ranks, lowest, sink)? {
                Some(Halt::End) => Next::Coast,
                Some(Halt::Profit) => Next::Solve(None),
                Some(Halt::Constraint) | None => mover.step(&mut coast, ranks, sink)?,
            };
            if let Next::Solve(row) = next {
                blocking_row = row;
                break;
            }
        }
        mover.note_progress(top, ranks.end);
        for row in coast.record().into_iter().chain(blocking_row) {
            self.programs.basis.add_row(row);
        }
        Ok(())
    }
}

/// The two ways of moving on without a pivot.
struct Mover<'a> {
    sweep: Sweep<'a>,
    runtime: Runtime<'a>,
    objectives: Chunk,
    /// Only used where point constraints differ from the objective.
    point_rows: Chunk,
    /// The levels, if strides can use their interpolants.
    smooth: Option<&'a NullTails<'a>>,
    segment: Option<Segment<'a>>,
    segment_len: usize,
    /// No segment can be had from this rank up.
    gap_start: usize,
    /// Strides have not been paying, so they wait for this rank.
    stride_below: usize,
    /// The objective where a whole chunk would be wasted, since a stride may follow.
    lone_objective: Vec<f64>,
    /// Room for the strides, once there has been one.
    lap: Option<Box<Lap>>,
    diagnostics: Diagnostics,
}

impl<'a> Mover<'a> {
    #[inline(always)]
    fn smooth_at(&self, rank: usize) -> Option<&'a NullTails<'a>> {
        self.smooth.filter(|_| rank < self.gap_start)
    }

    #[inline(always)]
    fn load_objective(&mut self, rank: usize, lowest: usize) {
        let objective = self.sweep.objective;
        match self.smooth_at(rank) {
            Some(levels) => levels.fill_across(rank, &mut self.lone_objective),
            None => {
                let lowest = if self.smooth.is_some() { self.gap_start } else { lowest };
                self.objectives.load(rank, lowest, |j, start, out| objective.fill(j, start, out));
            }
        }
    }

    #[inline(always)]
    fn objective(&self, rank: usize) -> &[f64] {
        if self.smooth_at(rank).is_some() {
            &self.lone_objective
        } else {
            self.objectives.row(rank)
        }
    }

    fn note_progress(&mut self, from: usize, to: usize) {
        if from - to < SHORTEST_STRIDE {
            self.stride_below = to.saturating_sub(SHORTEST_STRIDE);
        }
    }

    /// Does the last of `ranks`, if the weights can be kept or slid.
    #[inline(always)]
    fn step(
        &mut self,
        coast: &mut Coast,
        ranks: &mut Range<usize>,
        sink: &mut Sink,
    ) -> Result<Next> {
        let rank = ranks.end - 1;
        if rank & ((POLL_WORK / self.lone_objective.len()).next_power_of_two() - 1) == 0 {
            self.runtime.check()?;
        }
        self.load_objective(rank, ranks.start);
        let mut known = None;
        if let Some(points) = self.sweep.constraints.arriving() {
            let is_exact = points.levels().is_exact();
            if !is_exact {
                let fill = |j, start, out: &mut _| points.levels().fill_point_column(j, start, out);
                self.point_rows.load(rank, ranks.start, fill);
            }
            let levels = if is_exact { self.objective(rank) } else { self.point_rows.row(rank) };
            let arrival = Arrival { rank, levels, bound: points.bound(rank) };
            if !coast.meets(arrival) {
                // A constraint that is the objective, and is met exactly, is its own certificate.
                known = is_exact.then_some(arrival.bound);
                let blocking_row = (!coast.slide_to(arrival)).then(|| arrival.row());
                if blocking_row.is_some() {
                    return Ok(Next::Solve(blocking_row));
                }
            }
        }
        let value = if known.is_some() { known } else { coast.price(self.objective(rank)) };
        let Some(value) = value else { return Ok(Next::Solve(None)) };
        sink.put(rank, value, coast.weights());
        ranks.end = rank;
        Ok(Next::Coast)
    }

    /// Does as many of the last `ranks`, down to `lowest`, as one segment allows, if there is one.
    #[inline(always)]
    fn stride(
        &mut self,
        coast: &mut Coast,
        ranks: &mut Range<usize>,
        lowest: usize,
        sink: &mut Sink,
    ) -> Result<Option<Halt>> {
        let end = ranks.end;
        let Some(levels) = self.smooth_at(end - 1).filter(|_| end <= self.stride_below) else {
            return Ok(None);
        };
        self.runtime.check()?;
        let slides = coast.record_rank().is_some_and(|record| record < end + RECENT);
        let certified_in_segments = loop {
            if self.segment.as_ref().is_none_or(|segment| segment.ranks.start >= end) {
                let wanted = ranks.start.max(end.saturating_sub(self.segment_len))..end;
                self.segment = (levels.segment(wanted, SHORTEST_STRIDE))
                    .inspect_err(|&gap_start| self.gap_start = gap_start)
                    .ok();
                self.segment_len = LONGEST_SEGMENT.min(self.segment_len + self.segment_len / 2);
            }
            let Some(segment) = &self.segment else { return Ok(None) };
            let stride = Stride::new(coast, segment, end, slides);
            if stride.count_suspects() > MOST_SUSPECTS && segment.ranks.len() > SHORTEST_SEGMENT {
                self.segment_len = segment.ranks.len() / 3;
                self.segment = None;
                continue;
            }
            let start = lowest.max(segment.ranks.start);
            let values = &mut sink.values[start - sink.start..end - sink.start];
            let lap = self.lap.get_or_insert_with(Lap::new);
            break stride.run(lap, start..end, self.sweep.constraints.arriving(), values);
        };
        if let (Some((rank, further)), Some(points)) =
            (certified_in_segments.record, self.sweep.constraints.arriving())
        {
            let levels = &levels.point_masses(rank);
            coast.slide_further(Arrival { rank, levels, bound: points.bound(rank) }, further);
        }
        if certified_in_segments.halt != Halt::End {
            self.note_progress(end, certified_in_segments.done);
        }
        self.diagnostics.certified_in_segments += end - certified_in_segments.done;
        ranks.end = certified_in_segments.done;
        Ok(Some(certified_in_segments.halt))
    }
}
