//! A vertex of the working set, at which as many constraints are active as there are columns.

use super::certificate::upper_bound;
use super::factors::Factors;
use super::lu::Lu;
use super::working::{ByConstraint, SUM_ROWS, WorkingSet};
use crate::lp::constraints::{Constraint, Sparse, SparseVec, SumRange, dot};
use crate::support::{Result, ShortVec, memory, tolerance, vectorized};

#[derive(Clone)]
pub(crate) struct Basis {
    working: WorkingSet,
    active_rows: Vec<usize>,
    /// The columns that are free to be positive, with their weights.
    weights: SparseVec,
    /// The coefficients of the active rows, one after another.
    matrix: Vec<f64>,
    factors: Factors,
    /// Those of the active constraints are 0.
    slacks: ByConstraint,
}

impl Basis {
    /// The origin, with no rows but those on the sum.
    pub(super) fn new(width: usize, sum: SumRange) -> Self {
        let mut basis = Self {
            working: WorkingSet::new(width, sum),
            active_rows: Vec::new(),
            weights: SparseVec::new(),
            matrix: Vec::new(),
            factors: Factors::default(),
            slacks: Vec::new(),
        };
        basis.measure_slacks();
        basis
    }

    pub(super) fn return_to_origin(&mut self) {
        self.active_rows.drain(..).for_each(|row| self.working.set_active(row, false));
        self.weights.clear();
        self.matrix.clear();
        self.factor();
    }

    pub fn width(&self) -> usize {
        self.working.width()
    }

    pub fn weights(&self) -> &Sparse {
        &self.weights
    }

    pub fn matrix(&self) -> &[f64] {
        &self.matrix
    }

    /// Of the active rows on the support. A solve that ends at a vertex leaves it up to date.
    pub fn lu(&self) -> &Lu {
        &self.factors.lu
    }

    pub(super) fn data_rows(&self) -> impl Iterator<Item = &Constraint> {
        self.working.data_rows()
    }

    /// Moves the floor on the sum, which must not be active.
    pub(super) fn set_least_sum(&mut self, least: f64) {
        self.working.sum.least = least;
        self.measure_slacks();
    }

    pub fn add_row(&mut self, row: Constraint) {
        self.slacks.push(1.0 - dot(&row.coefficients, &self.weights));
        self.working.add(row);
        for &(column, weight) in &self.weights {
            self.slacks[column] = weight * self.working.scales()[column];
        }
    }

    pub(super) fn evict_idle_rows(&mut self) {
        self.refresh();
        if let Some(new_index) = self.working.evict_idle_rows(self.active_rows.len()) {
            self.active_rows.iter_mut().for_each(|row| *row = new_index[*row]);
            self.factors.renumber_rows(&new_index);
            self.measure_slacks();
        }
    }

    /// The constraint with the least slack, if that is violated.
    pub(super) fn worst_violation(&self) -> Option<usize> {
        let slacks = self.slacks.iter().enumerate();
        let violated = slacks.filter(|&(_, &slack)| slack < -tolerance::WORKING_SET);
        violated.min_by(|a, b| a.1.total_cmp(b.1)).map(|(index, _)| index)
    }

    /// Gives `take` each constraint whose slack a move along `direction` uses up: its index, its
    /// slack, and the rate.
    #[inline(always)]
    pub(super) fn closing(&self, direction: &Sparse, mut take: impl FnMut(usize, f64, f64)) {
        self.working.load_inactive(direction, |index, _, rate| {
            if rate > 0.0 {
                take(index, self.slacks[index], rate);
            }
        });
    }

    /// Writes `vector` as a combination of the active constraints: a multiplier for each index.
    pub(super) fn express(&self, vector: &[f64], multipliers: &mut ByConstraint) {
        self.factors.express(&self.working, vector, multipliers);
        multipliers.iter_mut().zip(self.working.scales()).for_each(|(own, scale)| *own /= scale);
    }

    /// The same for the coefficients of a constraint.
    pub(super) fn express_constraint(&self, constraint: usize, multipliers: &mut ByConstraint) {
        if let Some(row) = self.working.row_of(constraint) {
            return self.express(self.working.coefficients(row), multipliers);
        }
        let mut normal = ShortVec::from_elem(0.0, self.width());
        normal[constraint] = -self.working.scales()[constraint];
        self.express(&normal, multipliers);
    }

    /// The certificate's bound from the multipliers that [`Self::express`] gave for `objective`.
    pub(super) fn upper_bound(&self, objective: &[f64], multipliers: &[f64]) -> f64 {
        let dual =
            |&row: &usize| if row < SUM_ROWS { 0.0 } else { multipliers[self.width() + row] };
        let mut duals: ShortVec<f64> = self.active_rows.iter().map(dual).collect();
        vectorized(
            #[inline(always)]
            || upper_bound(objective, &self.matrix, &mut duals, self.working.sum),
        )
    }

    /// The places among the active rows of those on the sum, which a certificate prices itself.
    pub fn places_of_sum_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.active_rows.len()).filter(|&place| self.active_rows[place] < SUM_ROWS)
    }

    /// The edge along which one active constraint gains slack at rate 1 and the others stay.
    pub(super) fn edge(&self, released: usize) -> SparseVec {
        let mut direction = self.weights.clone();
        let load = match self.working.scales().get(released) {
            Some(scale) => {
                direction.push((released, 0.0));
                -scale.recip()
            }
            None => -1.0,
        };
        memory::with_zeros(self.working.len(), |loads| {
            loads[released] = load;
            self.factors.locate(&self.working, loads, &mut direction);
        });
        direction
    }

    /// The edge that releases the active point row of least rank: that row's place among the
    /// active ones, the direction, and how far the working set lets one go.
    pub fn edge_off_lowest_point(&self, leeway: f64) -> Option<(usize, SparseVec, f64)> {
        let points = self.active_rows.iter().enumerate();
        let (_, place) =
            points.filter_map(|(place, &row)| Some((self.working.point_of(row)?, place))).min()?;
        let direction = self.edge(self.width() + self.active_rows[place]);
        let mut reach = f64::INFINITY;
        self.closing(&direction, |constraint, slack, rate| {
            let leeway = if constraint >= self.width() + SUM_ROWS { leeway } else { 0.0 };
            reach = reach.min((slack.max(0.0) + tolerance::RATIO_TEST + leeway) / rate);
        });
        Some((place, direction, reach))
    }

    /// Makes room for one more active row.
    pub(super) fn make_room(&mut self) -> Result<()> {
        memory::reserve(&mut self.matrix, self.working.width(), "the basis")
    }

    pub(super) fn is_worth_updating(&self) -> bool {
        self.factors.is_worth_updating()
    }

    /// Moves to the vertex where `entering` is active in place of `released`. Given the `rates` of
    /// [`Self::express_constraint`] for the first, it may update the factors, and so lose digits.
    /// Returns false, and goes back to the origin, if there is no such vertex.
    pub(super) fn exchange(
        &mut self,
        released: usize,
        entering: usize,
        rates: Option<&[f64]>,
    ) -> bool {
        let is_updated = rates.is_some_and(|rates| {
            let scale = |index: usize| self.working.scales().get(index).copied().unwrap_or(1.0);
            let unscaled = rates.iter().enumerate().map(|(index, rate)| rate * scale(index));
            let unscaled = unscaled.map(|rate| rate / scale(entering)).collect();
            self.factors.update(released, entering, unscaled)
        });
        match self.working.row_of(released) {
            Some(row) => self.release_row(row),
            None => self.weights.push((released, 0.0)),
        }
        match self.working.row_of(entering) {
            Some(row) => {
                self.active_rows.push(row);
                self.matrix.extend_from_slice(self.working.coefficients(row));
                self.working.set_active(row, true);
            }
            None => self.weights.retain(|(column, _)| *column != entering),
        }
        let is_regular = if is_updated { self.locate_vertex() } else { self.factor() };
        if !is_regular {
            self.return_to_origin();
        }
        is_regular
    }

    /// Wins back the digits that updates have lost. Returns whether there had been any.
    pub(super) fn refresh(&mut self) -> bool {
        let was_updated = !self.factors.is_fresh();
        if was_updated && !self.factor() {
            self.return_to_origin();
        }
        was_updated
    }

    fn release_row(&mut self, row: usize) {
        let (width, last) = (self.width(), self.active_rows.len() - 1);
        let place = self.active_rows.iter().position(|&own| own == row).unwrap_or(last);
        self.active_rows.swap_remove(place);
        self.matrix.copy_within(last * width.., place * width);
        self.matrix.truncate(last * width);
        self.working.set_active(row, false);
    }

    fn factor(&mut self) -> bool {
        self.factors.reset(&self.working, &self.active_rows, &self.weights) && self.locate_vertex()
    }

    fn locate_vertex(&mut self) -> bool {
        memory::with_zeros(self.working.len(), |loads| {
            for &row in &self.active_rows {
                loads[self.working.width() + row] = self.working.right_side(row);
            }
            self.factors.locate(&self.working, loads, &mut self.weights);
        });
        self.measure_slacks();
        self.weights.iter().all(|(_, weight)| weight.is_finite())
    }

    fn measure_slacks(&mut self) {
        self.slacks.clear();
        self.slacks.resize(self.working.len(), 0.0);
        let slacks = &mut self.slacks[..];
        self.working
            .load_inactive(&self.weights, |index, right, load| slacks[index] = right - load);
    }
}
