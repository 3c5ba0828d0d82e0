//! The steps of the sweep that need no pivot and no search for violated constraints.
//!
//! While the constraints stay the same, the vertex stays feasible and only needs pricing.
//! Sequential point constraints do cut it off, at most ranks, but each merely replaces the one
//! before: the optimum slides along one edge. One search finds how far that edge is feasible.

use crate::lp::constraints::{Constraint, Constraints, Sparse, SparseVec, dot};
use crate::lp::solver::Basis;
use crate::lp::solver::certificate::{is_tight, upper_bound};
use crate::special::polynomial::add_multiple;
use crate::support::{Result, ShortVec, tolerance};

const MOST_SEARCHES: usize = 30;

/// A point constraint that starts to count.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a> {
    pub rank: usize,
    pub levels: &'a [f64],
    pub bound: f64,
}

impl Arrival<'_> {
    pub fn row(self) -> Constraint {
        Constraint::new(self.levels.iter().copied(), self.bound, Some(self.rank))
    }
}

struct Edge {
    /// The place, among the active constraints, of the one that the edge leaves.
    place: usize,
    direction: SparseVec,
    /// How far the constraints allow us to go.
    reach: f64,
    distance: f64,
    /// The rank of the constraint that stands in that place now, and its rate along the edge.
    record: Option<(usize, f64)>,
}

pub(super) struct Coast<'a> {
    basis: &'a Basis,
    constraints: &'a Constraints<'a>,
    weights: SparseVec,
    /// The active constraints, with the latest record in place of the constraint that it replaced.
    matrix: Vec<f64>,
    sum_rows: ShortVec<usize>,
    duals: Vec<f64>,
    edge: Option<Edge>,
}

impl<'a> Coast<'a> {
    /// Starts from a vertex that meets every constraint so far.
    pub fn new(basis: &'a Basis, constraints: &'a Constraints<'a>) -> Self {
        Self {
            basis,
            constraints,
            weights: basis.weights().into(),
            matrix: basis.matrix().to_vec(),
            sum_rows: basis.places_of_sum_rows().collect(),
            duals: vec![0.0; basis.weights().len()],
            edge: None,
        }
    }

    pub fn weights(&self) -> &Sparse {
        &self.weights
    }

    /// The direction of the edge, and how much further it is feasible.
    pub fn edge(&self) -> Option<(&Sparse, f64)> {
        self.edge.as_ref().map(|edge| (&edge.direction[..], (edge.reach - edge.distance).max(0.0)))
    }

    pub fn record_rank(&self) -> Option<usize> {
        Some(self.edge.as_ref()?.record?.0)
    }

    /// The point constraint that holds the weights now, if the basis does not know it.
    pub fn record(&self) -> Option<Constraint> {
        let (edge, width) = (self.edge.as_ref()?, self.basis.width());
        let coefficients = self.matrix[edge.place * width..][..width].into();
        Some(Constraint { coefficients, point: Some(edge.record?.0) })
    }

    /// Whether the weights meet a new constraint as they are.
    #[inline(always)]
    pub fn meets(&mut self, arrival: Arrival) -> bool {
        let room =
            arrival.bound * (1.0 + tolerance::WORKING_SET) - dot(arrival.levels, &self.weights);
        if let Some(edge) = &mut self.edge {
            let rate = dot(arrival.levels, &edge.direction);
            if room >= 0.0 && rate > 0.0 {
                edge.reach = edge.reach.min(edge.distance + room / rate);
            }
        }
        room >= 0.0
    }

    /// Slides the weights until they meet a new constraint exactly. Returns false if they cannot.
    #[inline(always)]
    pub fn slide_to(&mut self, arrival: Arrival) -> bool {
        if self.edge.is_none() {
            self.edge = self.find_edge(arrival);
        }
        let Some(edge) = &self.edge else { return false };
        let rate = dot(arrival.levels, &edge.direction);
        let distance = (arrival.bound - dot(arrival.levels, self.basis.weights())) / rate;
        let is_possible = rate < 0.0 && distance <= edge.reach;
        if is_possible {
            self.settle(arrival, distance, rate);
        }
        is_possible
    }

    /// Catches up with a stride, whose last record lies `further` along the edge.
    pub fn slide_further(&mut self, record: Arrival, further: f64) {
        if let Some(edge) = &self.edge {
            self.settle(record, edge.distance + further, dot(record.levels, &edge.direction));
        }
    }

    #[inline(always)]
    fn settle(&mut self, arrival: Arrival, distance: f64, rate: f64) {
        let Some(edge) = &mut self.edge else { return };
        let vertex = self.basis.weights();
        for ((weight, start), step) in self.weights.iter_mut().zip(vertex).zip(&edge.direction) {
            weight.1 = start.1 + distance * step.1;
        }
        let (width, scale) = (arrival.levels.len(), arrival.bound.recip());
        let row = &mut self.matrix[edge.place * width..][..width];
        row.iter_mut().zip(arrival.levels).for_each(|(entry, level)| *entry = level * scale);
        (edge.distance, edge.record) = (distance, Some((arrival.rank, rate * scale)));
    }

    fn find_edge(&self, arrival: Arrival) -> Option<Edge> {
        let leeway = self.constraints.leeway();
        let (place, direction, reach) = self.basis.edge_off_lowest_point(0.9 * leeway)?;
        let excess = dot(arrival.levels, self.basis.weights()) - arrival.bound;
        let rate = dot(arrival.levels, &direction);
        let reach = self.feasible_reach(
            (&direction, reach.min(tolerance::LONGEST_EDGE_STEP)),
            |reach| excess + reach * rate <= 0.0,
            |far_end| self.constraints.violated_before_arrival(arrival.rank, far_end, leeway),
        )?;
        Some(Edge { place, direction, reach, distance: 0.0, record: None })
    }

    /// Whether the weights meet the spans that start to count at `rank`. The edge is cut short to
    /// meet them too.
    pub fn meets_spans_at(&mut self, rank: usize) -> bool {
        let constraints = self.constraints;
        let violated = |weights: &Sparse| {
            constraints.violated_arriving_span(rank, weights, constraints.leeway())
        };
        if !matches!(violated(&self.weights), Ok(None)) {
            return false;
        }
        let reach = self.edge.as_ref().map(|edge| {
            let is_of_use = |reach| reach > edge.distance;
            self.feasible_reach((&edge.direction, edge.reach), is_of_use, violated)
                .unwrap_or(edge.distance)
        });
        self.edge.iter_mut().zip(reach).for_each(|(edge, reach)| edge.reach = reach);
        true
    }

    /// Cuts an edge short, while its reach `is_of_use`, until nothing is `violated` at its far end.
    ///
    /// A stop request gives no reach. The program is then solved, and the solver sees the request.
    fn feasible_reach<Observations: IntoIterator<Item = Constraint>>(
        &self,
        (direction, mut reach): (&Sparse, f64),
        is_of_use: impl Fn(f64) -> bool,
        mut violated: impl FnMut(&Sparse) -> Result<Observations>,
    ) -> Option<f64> {
        let (vertex, most_load) = (self.basis.weights(), 1.0 + 0.9 * self.constraints.leeway());
        for _ in 0..MOST_SEARCHES {
            if !is_of_use(reach) {
                return None;
            }
            let moved =
                |(start, step): (&(usize, f64), &(usize, f64))| (start.0, start.1 + reach * step.1);
            let far_end: SparseVec = vertex.iter().zip(direction).map(moved).collect();
            let mut is_feasible = true;
            for Constraint { coefficients, .. } in violated(&far_end).ok()? {
                let room = (most_load - dot(&coefficients, vertex)).max(0.0);
                reach = reach.min(room / dot(&coefficients, direction)).max(0.0);
                is_feasible = false;
            }
            if is_feasible {
                return Some(reach);
            }
        }
        None
    }

    /// Sets the duals with which the active constraints add up to `objective` on the support.
    #[inline(always)]
    fn find_duals(&mut self, objective: &[f64]) {
        for (dual, &(column, _)) in self.duals.iter_mut().zip(&self.weights) {
            *dual = objective[column];
        }
        match &self.edge {
            // Only the record has a rate along the edge, which gives its dual. What is left of the
            // objective is a combination of the other constraints, so the old factors still serve.
            Some(Edge { place, direction, record: Some((_, rate)), .. }) => {
                let of_record = dot(objective, direction) / rate;
                let record = &self.matrix[place * objective.len()..];
                for (dual, &(column, _)) in self.duals.iter_mut().zip(&self.weights) {
                    *dual -= of_record * record[column];
                }
                self.basis.lu().solve_transposed(&mut self.duals);
                self.duals[*place] = of_record;
            }
            _ => self.basis.lu().solve_transposed(&mut self.duals),
        }
    }

    /// For each of some objectives in turn, the profit of every column and then of every active
    /// constraint. Also the share of the optimum that each may reach while the gap stays accepted.
    #[inline(always)]
    pub fn profits(&mut self, objectives: &[f64]) -> (Vec<f64>, f64) {
        let (width, active, sum) = (self.basis.width(), self.duals.len(), self.constraints.sum);
        let mut profits = Vec::with_capacity(objectives.len() / width * (width + active));
        for objective in objectives.chunks_exact(width) {
            self.find_duals(objective);
            let start = profits.len();
            profits.extend_from_slice(objective);
            for (dual, row) in self.duals.iter().zip(self.matrix.chunks_exact(width)) {
                add_multiple(&mut profits[start..], -dual, row);
            }
            // A constraint gains at most its slack, and the constraints share their half of the
            // gap.
            self.sum_rows.iter().for_each(|&place| self.duals[place] *= sum.most - sum.least);
            profits.extend(self.duals.iter().map(|dual| -dual * active as f64));
        }
        (profits, 0.5 * tolerance::ACCEPTED_GAP / sum.most)
    }

    /// The optimum of `objective`, if the weights can be certified to attain it.
    #[inline(always)]
    pub fn price(&mut self, objective: &[f64]) -> Option<f64> {
        self.find_duals(objective);
        self.sum_rows.iter().for_each(|&place| self.duals[place] = 0.0);
        let bound = upper_bound(objective, &self.matrix, &mut self.duals, self.constraints.sum);
        let attained = dot(objective, &self.weights);
        // Among subnormal numbers the gap could close by rounding alone.
        let is_precise =
            bound > tolerance::SMALLEST_PRECISE || objective.iter().all(|&level| level == 0.0);
        (is_precise && is_tight(attained, bound, tolerance::ACCEPTED_GAP)).then_some(bound)
    }
}
