//! The steps of the sweep that need no pivot and no search for violated rows.
//!
//! While the rows stay the same, the vertex stays feasible and only needs pricing. Sequential
//! point rows do cut it off, at most ranks, but each merely replaces the one before: the optimum
//! slides along one edge. One search finds how far that edge is feasible.

use crate::rows::{Row, Rows, Sparse, SparseVec, dot};
use crate::solver::certificate::{is_tight, upper_bound};
use crate::solver::{Basis, Diagnostics, positive};
use crate::tolerance;

/// Further along an edge than this, the weights would lose digits by cancellation.
const LONGEST_SLIDE: f64 = 0.5;
const MOST_SEARCHES: usize = 30;

/// A point row that starts to count.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a> {
    pub rank: usize,
    pub levels: &'a [f64],
    pub bound: f64,
}

impl Arrival<'_> {
    pub fn row(self) -> Row {
        Row::new(self.levels.iter().copied(), self.bound, Some(self.rank))
    }
}

struct Edge {
    /// The place, among the active rows, of the one that the edge leaves.
    place: usize,
    direction: SparseVec,
    /// How far the rows allow us to go.
    reach: f64,
    distance: f64,
    /// The rank of the row that stands in that place now, and its rate along the edge.
    record: Option<(usize, f64)>,
}

pub(super) struct Coast<'a> {
    basis: &'a Basis,
    rows: &'a Rows<'a>,
    weights: SparseVec,
    /// The active rows, with the latest record in place of the row that it replaced.
    matrix: Vec<f64>,
    sum_rows: Vec<usize>,
    duals: Vec<f64>,
    edge: Option<Edge>,
}

impl<'a> Coast<'a> {
    /// Starts from a vertex that meets every row so far.
    pub fn new(basis: &'a Basis, rows: &'a Rows<'a>) -> Self {
        Self {
            basis,
            rows,
            weights: basis.weights().to_vec(),
            matrix: basis.matrix().to_vec(),
            sum_rows: basis.places_of_sum_rows().collect(),
            duals: vec![0.0; basis.weights().len()],
            edge: None,
        }
    }

    pub fn weights(&self) -> &Sparse {
        &self.weights
    }

    /// The point row that holds the weights now, if the basis does not know it.
    pub fn record(&self) -> Option<Row> {
        let (edge, width) = (self.edge.as_ref()?, self.basis.width());
        let coefficients = self.matrix[edge.place * width..][..width].to_vec();
        Some(Row { coefficients, point: Some(edge.record?.0) })
    }

    /// Whether the weights meet a new row as they are.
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

    /// Slides the weights until they meet a new row exactly. Returns false if they cannot.
    #[inline(always)]
    pub fn slide_to(&mut self, arrival: Arrival, diagnostics: &mut Diagnostics) -> bool {
        if self.edge.is_none() {
            self.edge = self.find_edge(arrival, diagnostics);
        }
        let Some(edge) = &mut self.edge else { return false };
        let vertex = self.basis.weights();
        let rate = dot(arrival.levels, &edge.direction);
        let distance = (arrival.bound - dot(arrival.levels, vertex)) / rate;
        if !(rate < 0.0 && distance <= edge.reach) {
            return false;
        }
        for ((weight, start), step) in self.weights.iter_mut().zip(vertex).zip(&edge.direction) {
            weight.1 = start.1 + distance * step.1;
        }
        let (width, scale) = (arrival.levels.len(), arrival.bound.recip());
        let row = &mut self.matrix[edge.place * width..][..width];
        row.iter_mut().zip(arrival.levels).for_each(|(entry, level)| *entry = level * scale);
        (edge.distance, edge.record) = (distance, Some((arrival.rank, rate * scale)));
        true
    }

    fn find_edge(&self, arrival: Arrival, diagnostics: &mut Diagnostics) -> Option<Edge> {
        let (place, direction, reach) = self.basis.edge_off_lowest_point()?;
        let vertex = self.basis.weights();
        let excess = dot(arrival.levels, vertex) - arrival.bound;
        let mut reach = reach.min(LONGEST_SLIDE);
        for _ in 0..MOST_SEARCHES {
            if excess + reach * dot(arrival.levels, &direction) > 0.0 {
                return None;
            }
            let moved =
                |(start, step): (&(usize, f64), &(usize, f64))| (start.0, start.1 + reach * step.1);
            let far_end: Vec<_> = vertex.iter().zip(&direction).map(moved).collect();
            diagnostics.separations += 1;
            let violated = self.rows.violated(arrival.rank + 1, &positive(&far_end));
            if violated.is_empty() {
                return Some(Edge { place, direction, reach, distance: 0.0, record: None });
            }
            for Row { coefficients, .. } in violated {
                let room = (1.0 - dot(&coefficients, vertex)).max(0.0);
                reach = reach.min(room / dot(&coefficients, &direction)).max(0.0);
            }
        }
        None
    }

    /// The optimum of `objective`, if the weights can be certified to attain it.
    #[inline(always)]
    pub fn price(&mut self, objective: &[f64]) -> Option<f64> {
        for (dual, &(column, _)) in self.duals.iter_mut().zip(&self.weights) {
            *dual = objective[column];
        }
        match &self.edge {
            // Only the record has a rate along the edge, which gives its dual. What is left of
            // the objective is a combination of the other rows, so the old factors still serve.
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
        self.sum_rows.iter().for_each(|&place| self.duals[place] = 0.0);
        let bound = upper_bound(objective, &self.matrix, &mut self.duals, self.rows.sum);
        let attained = dot(objective, &self.weights);
        // Among subnormal numbers the gap could close by rounding alone.
        let is_precise = bound > 1e-290 || objective.iter().all(|&level| level == 0.0);
        (is_precise && is_tight(attained, bound, tolerance::ACCEPTED_GAP)).then_some(bound)
    }
}
