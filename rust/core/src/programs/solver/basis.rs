//! A vertex of the working set, and the linear algebra at it.
//!
//! Constraints share one index: first `weight >= 0` for each column, then the rows. At a vertex as
//! many are active as there are columns. All are scaled alike, so their slacks can be compared.

use super::certificate::upper_bound;
use super::lu::Lu;
use crate::programs::constraints::{Constraint, Sparse, SparseVec, SumRange, dot};
use crate::special::polynomial::add_multiple;
use crate::support::{Result, memory, tolerance};

/// The first two rows bound the sum from above and from below.
const CEILING: usize = 0;
const FLOOR: usize = 1;
const SUM_ROWS: usize = 2;
/// Inactive rows that outlast an eviction, besides one for each active row.
const SPARE_ROWS: usize = 16;

struct WorkingRow {
    row: Constraint,
    is_active: bool,
    last_used: u64,
}

pub(crate) struct Basis {
    rows: Vec<WorkingRow>,
    /// The largest coefficient in each column, which is the scale of its constraint.
    scales: Vec<f64>,
    pub(super) sum: SumRange,
    active_rows: Vec<usize>,
    /// The columns that are free to be positive, with their weights.
    weights: SparseVec,
    /// The coefficients of the active rows, one after another.
    matrix: Vec<f64>,
    lu: Lu,
    clock: u64,
}

impl Basis {
    /// The origin, with no rows but those on the sum.
    pub(super) fn new(width: usize, sum: SumRange) -> Self {
        let mut basis = Self {
            rows: Vec::new(),
            scales: vec![0.0; width],
            sum,
            active_rows: Vec::new(),
            weights: Vec::new(),
            matrix: Vec::new(),
            lu: Lu::default(),
            clock: 0,
        };
        for coefficient in [1.0 / sum.most, -1.0] {
            basis.add_row(Constraint { coefficients: vec![coefficient; width], point: None });
        }
        basis
    }

    pub(super) fn return_to_origin(&mut self) {
        self.rows.iter_mut().for_each(|row| row.is_active = false);
        self.active_rows.clear();
        self.weights.clear();
        self.factor();
    }

    pub fn width(&self) -> usize {
        self.scales.len()
    }

    pub fn weights(&self) -> &Sparse {
        &self.weights
    }

    pub fn matrix(&self) -> &[f64] {
        &self.matrix
    }

    pub fn lu(&self) -> &Lu {
        &self.lu
    }

    /// The rows that came from the data.
    pub(super) fn data_rows(&self) -> impl Iterator<Item = &Constraint> {
        self.rows[SUM_ROWS..].iter().map(|working| &working.row)
    }

    pub fn add_row(&mut self, row: Constraint) {
        raise_to(&mut self.scales, &row.coefficients);
        self.clock += 1;
        self.rows.push(WorkingRow { row, is_active: false, last_used: self.clock });
    }

    /// Drops the rows that have been idle longest, once there are twice too many.
    pub(super) fn evict_idle_rows(&mut self) {
        let spare = SPARE_ROWS + self.active_rows.len();
        if self.rows.len() <= SUM_ROWS + self.active_rows.len() + 2 * spare {
            return;
        }
        let idle = self.rows[SUM_ROWS..].iter().filter(|row| !row.is_active);
        let mut ages: Vec<u64> = idle.map(|row| row.last_used).collect();
        let oldest_kept = *ages.select_nth_unstable_by(spare, |a, b| b.cmp(a)).1;
        self.scales.fill(0.0);
        let mut new_index = Vec::with_capacity(self.rows.len());
        for (index, working) in std::mem::take(&mut self.rows).into_iter().enumerate() {
            new_index.push(self.rows.len());
            if index < SUM_ROWS || working.is_active || working.last_used >= oldest_kept {
                raise_to(&mut self.scales, &working.row.coefficients);
                self.rows.push(working);
            }
        }
        self.active_rows.iter_mut().for_each(|row| *row = new_index[*row]);
    }

    fn right_side(&self, row: usize) -> f64 {
        if row == FLOOR { -self.sum.least } else { 1.0 }
    }

    /// The constraints that are not active.
    pub(super) fn inactive(&self) -> impl Iterator<Item = usize> {
        let applies = |row: usize| row != FLOOR || self.sum.least > 0.0;
        let rows = (0..self.rows.len()).filter(move |&i| applies(i) && !self.rows[i].is_active);
        self.weights.iter().map(|&(column, _)| column).chain(rows.map(|row| self.width() + row))
    }

    /// How fast a move along `direction` uses up a constraint's slack.
    pub(super) fn rate(&self, constraint: usize, direction: &Sparse) -> f64 {
        match constraint.checked_sub(self.width()) {
            Some(row) => dot(&self.rows[row].row.coefficients, direction),
            None => (direction.iter().find(|(column, _)| *column == constraint))
                .map_or(0.0, |(_, step)| -step * self.scales[constraint]),
        }
    }

    pub(super) fn slack(&self, constraint: usize) -> f64 {
        let right = constraint.checked_sub(self.width()).map_or(0.0, |row| self.right_side(row));
        right - self.rate(constraint, &self.weights)
    }

    /// The coefficients of a constraint.
    pub(super) fn normal(&self, constraint: usize) -> Vec<f64> {
        match constraint.checked_sub(self.width()) {
            Some(row) => self.rows[row].row.coefficients.clone(),
            None => {
                let mut normal = vec![0.0; self.width()];
                normal[constraint] = -self.scales[constraint];
                normal
            }
        }
    }

    /// Writes `vector` as a combination of the active constraints: a multiplier for each index.
    pub(super) fn express(&self, vector: &[f64]) -> Vec<f64> {
        let width = self.width();
        let on_support: Vec<f64> = self.weights.iter().map(|&(column, _)| vector[column]).collect();
        let duals = self.lu.solve_refined(&on_support, true);
        let mut multipliers = vec![0.0; width + self.rows.len()];
        let (of_columns, of_rows) = multipliers.split_at_mut(width);
        of_columns.copy_from_slice(vector);
        for ((&row, &dual), entries) in
            self.active_rows.iter().zip(&duals).zip(self.matrix.chunks_exact(width))
        {
            of_rows[row] = dual;
            add_multiple(of_columns, -dual, entries);
        }
        of_columns.iter_mut().zip(&self.scales).for_each(|(rest, scale)| *rest /= -scale);
        self.weights.iter().for_each(|&(column, _)| of_columns[column] = 0.0);
        multipliers
    }

    /// The certificate's bound from the multipliers that [`Self::express`] gave for `objective`.
    pub(super) fn upper_bound(&self, objective: &[f64], multipliers: &[f64]) -> f64 {
        let dual =
            |&row: &usize| if row < SUM_ROWS { 0.0 } else { multipliers[self.width() + row] };
        let mut duals: Vec<f64> = self.active_rows.iter().map(dual).collect();
        upper_bound(objective, &self.matrix, &mut duals, self.sum)
    }

    /// The places among the active rows of those on the sum, which a certificate prices itself.
    pub fn places_of_sum_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.active_rows.len()).filter(|&at| [CEILING, FLOOR].contains(&self.active_rows[at]))
    }

    /// The edge along which one active constraint gains slack at rate 1 and the others stay.
    pub(super) fn edge(&self, released: usize) -> SparseVec {
        let width = self.width();
        let freed = (released < width).then(|| (released, 1.0 / self.scales[released]));
        let right: Vec<f64> = (self.active_rows.iter().enumerate())
            .map(|(place, &row)| match freed {
                Some((column, step)) => -step * self.matrix[place * width + column],
                None => -f64::from(width + row == released),
            })
            .collect();
        let steps = self.lu.solve_refined(&right, false);
        self.weights.iter().map(|&(column, _)| column).zip(steps).chain(freed).collect()
    }

    /// The edge that releases the active point row of least rank: that row's place among the
    /// active ones, the direction, and how far the working set lets one go.
    pub fn edge_off_lowest_point(&self, leeway: f64) -> Option<(usize, SparseVec, f64)> {
        let points = self.active_rows.iter().enumerate();
        let (_, place) =
            points.filter_map(|(place, &row)| Some((self.rows[row].row.point?, place))).min()?;
        let direction = self.edge(self.width() + self.active_rows[place]);
        let reach = self.inactive().fold(f64::INFINITY, |reach, constraint| {
            let leeway = if constraint >= self.width() + SUM_ROWS { leeway } else { 0.0 };
            let room = self.slack(constraint).max(0.0) + tolerance::RATIO_TEST + leeway;
            let rate = self.rate(constraint, &direction);
            if rate > 0.0 { reach.min(room / rate) } else { reach }
        });
        Some((place, direction, reach))
    }

    /// Makes room for one more active row.
    pub(super) fn make_room(&mut self) -> Result<()> {
        memory::reserve(&mut self.matrix, self.scales.len(), "the basis")
    }

    /// Moves to the vertex where `entering` is active in place of `released`.
    /// Returns false, and goes back to the origin, if there is none.
    pub(super) fn exchange(&mut self, released: usize, entering: usize) -> bool {
        self.clock += 1;
        match released.checked_sub(self.width()) {
            Some(row) => {
                self.active_rows.retain(|&other| other != row);
                (self.rows[row].is_active, self.rows[row].last_used) = (false, self.clock);
            }
            None => self.weights.push((released, 0.0)),
        }
        match entering.checked_sub(self.width()) {
            Some(row) => {
                self.active_rows.push(row);
                self.rows[row].is_active = true;
            }
            None => self.weights.retain(|&(column, _)| column != entering),
        }
        let is_regular = self.factor();
        if !is_regular {
            self.return_to_origin();
        }
        is_regular
    }

    fn factor(&mut self) -> bool {
        self.matrix.clear();
        for &row in &self.active_rows {
            self.matrix.extend_from_slice(&self.rows[row].row.coefficients);
        }
        let mut entries = Vec::with_capacity(self.weights.len().pow(2));
        for row in self.matrix.chunks_exact(self.scales.len()) {
            entries.extend(self.weights.iter().map(|&(column, _)| row[column]));
        }
        if !self.lu.factor(self.weights.len(), entries) {
            return false;
        }
        let right: Vec<f64> = self.active_rows.iter().map(|&row| self.right_side(row)).collect();
        let solved = self.lu.solve_refined(&right, false);
        self.weights.iter_mut().zip(&solved).for_each(|(entry, &weight)| entry.1 = weight);
        solved.iter().all(|weight| weight.is_finite())
    }
}

fn raise_to(scales: &mut [f64], coefficients: &[f64]) {
    scales.iter_mut().zip(coefficients).for_each(|(scale, &entry)| *scale = scale.max(entry));
}
