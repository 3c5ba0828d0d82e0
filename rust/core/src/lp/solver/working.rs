//! The working set: the few constraints that the simplex method has been given so far.
//!
//! All constraints share one index. First comes `weight >= 0` for each column. Then come the
//! *rows*, which in the solver are all the other constraints. All are scaled alike, so that their
//! slacks can be compared.

use crate::lp::constraints::{Constraint, Sparse, SumRange, dot};
use crate::special::polynomial::inner_product;
use crate::support::vectorized;

/// The first two rows bound the sum of the weights from above and from below. This is the second.
const LEAST_SUM_ROW: usize = 1;
pub(super) const SUM_ROWS: usize = 2;
/// This many inactive rows are kept at an eviction, and two more for each active row.
const SPARE_ROWS: usize = 16;
/// A sparse vector is quicker in dense form if it has this many entries, and they fill at least a
/// quarter of the columns.
const FEWEST_FOR_DENSE: usize = 12;

/// A value for each constraint.
pub(super) type ByConstraint = Vec<f64>;

#[derive(Clone)]
struct WorkingRow {
    row: Constraint,
    is_active: bool,
    last_used: u64,
}

#[derive(Clone)]
pub(super) struct WorkingSet {
    rows: Vec<WorkingRow>,
    /// The largest coefficient in each column, which is the scale of its constraint.
    scales: Vec<f64>,
    pub sum: SumRange,
    clock: u64,
}

impl WorkingSet {
    /// A working set with only the two rows that bound the sum of the weights.
    pub fn new(width: usize, sum: SumRange) -> Self {
        let rows = Vec::with_capacity(SUM_ROWS + 3 * SPARE_ROWS);
        let mut working = Self { rows, scales: vec![0.0; width], sum, clock: 0 };
        for coefficient in [1.0 / sum.most, -1.0] {
            working.add(Constraint::new(std::iter::repeat_n(coefficient, width), 1.0, None));
        }
        working
    }

    pub fn width(&self) -> usize {
        self.scales.len()
    }

    /// The number of constraints.
    pub fn len(&self) -> usize {
        self.width() + self.rows.len()
    }

    /// The row with this index among all constraints, or `None` for the constraint of a column.
    pub fn row_of(&self, constraint: usize) -> Option<usize> {
        constraint.checked_sub(self.width())
    }

    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    #[inline(always)]
    pub fn coefficients(&self, row: usize) -> &[f64] {
        &self.rows[row].row.coefficients
    }

    /// The rank, if the row is a point constraint.
    pub fn point_of(&self, row: usize) -> Option<usize> {
        self.rows[row].row.point
    }

    pub fn right_side(&self, row: usize) -> f64 {
        if row == LEAST_SUM_ROW { -self.sum.least } else { 1.0 }
    }

    /// The rows that came from the data.
    pub fn data_rows(&self) -> impl Iterator<Item = &Constraint> {
        self.rows[SUM_ROWS..].iter().map(|working| &working.row)
    }

    pub fn add(&mut self, row: Constraint) {
        raise_to(&mut self.scales, &row.coefficients);
        self.clock += 1;
        self.rows.push(WorkingRow { row, is_active: false, last_used: self.clock });
    }

    pub fn set_active(&mut self, row: usize, is_active: bool) {
        self.clock += 1;
        (self.rows[row].is_active, self.rows[row].last_used) = (is_active, self.clock);
    }

    /// Drops the rows that have been inactive longest, once there are twice as many as are worth
    /// keeping beside the `active` ones. If it drops any, it returns each row's new index.
    pub fn evict_idle_rows(&mut self, active: usize) -> Option<Vec<usize>> {
        let spare = SPARE_ROWS + 2 * active;
        if self.rows.len() <= SUM_ROWS + active + 2 * spare {
            return None;
        }
        let idle = self.rows[SUM_ROWS..].iter().filter(|row| !row.is_active);
        let mut ages: Vec<u64> = idle.map(|row| row.last_used).collect();
        let oldest_kept = *ages.select_nth_unstable_by(spare, |a, b| b.cmp(a)).1;
        self.scales.fill(0.0);
        let (mut new_index, mut kept) = (Vec::with_capacity(self.rows.len()), 0);
        self.rows.retain(|entry| {
            let is_kept = kept < SUM_ROWS || entry.is_active || entry.last_used >= oldest_kept;
            new_index.push(kept);
            if is_kept {
                raise_to(&mut self.scales, &entry.row.coefficients);
                kept += 1;
            }
            is_kept
        });
        Some(new_index)
    }

    /// Calls `take` for each inactive constraint, with its index, its right side, and its left side
    /// at `vector`. The constraints of columns are included only for the columns in `vector`.
    #[inline(always)]
    pub fn each_inactive(&self, vector: &Sparse, mut take: impl FnMut(usize, f64, f64)) {
        let width = self.width();
        vector.iter().for_each(|&(column, value)| take(column, 0.0, -value * self.scales[column]));
        let applies = |row: usize| row != LEAST_SUM_ROW || self.sum.least > 0.0;
        let rows = (0..self.rows.len()).filter(|&row| !self.rows[row].is_active && applies(row));
        if vector.len() < FEWEST_FOR_DENSE.max(width / 4) {
            for row in rows {
                take(width + row, self.right_side(row), dot(self.coefficients(row), vector));
            }
            return;
        }
        let mut dense = vec![0.0; width];
        vector.iter().for_each(|&(column, value)| dense[column] = value);
        vectorized(
            #[inline(always)]
            || {
                for row in rows {
                    let left_side = inner_product(self.coefficients(row), &dense);
                    take(width + row, self.right_side(row), left_side);
                }
            },
        );
    }
}

fn raise_to(scales: &mut [f64], coefficients: &[f64]) {
    scales.iter_mut().zip(coefficients).for_each(|(scale, &entry)| *scale = scale.max(entry));
}
