//! Estimates with standard errors, under the hypothesis that the effect lies in an interval.

/// The hypotheses `lo <= effect <= hi`. Each field but `estimate` may hold one value for all rows.
/// None may hold NaN, and `se` must be positive. It may be infinite for an estimate in the
/// very middle of a finite interval.
#[derive(Debug, Clone, Copy)]
pub struct Intervals<'a> {
    /// The estimates of the effects.
    pub estimate: &'a [f64],
    /// Their standard errors.
    pub se: &'a [f64],
    /// The lower ends, which may be minus infinity.
    pub lo: &'a [f64],
    /// The upper ends, which may be infinity.
    pub hi: &'a [f64],
}

impl Intervals<'_> {
    #[inline]
    pub(super) fn row(&self, row: usize) -> [f64; 4] {
        [at(self.estimate, row), at(self.se, row), at(self.lo, row), at(self.hi, row)]
    }

    /// The two points at which the standardised error's cdf adds up to a row's worst-case p-value.
    #[inline]
    pub(super) fn tail_points(&self, row: usize) -> [f64; 2] {
        self.distances(row).map(|distance| distance / at(self.se, row))
    }

    /// How far a row's estimate lies inside the nearer end of its interval, and minus its distance
    /// from the other end.
    #[inline]
    pub(super) fn distances(&self, row: usize) -> [f64; 2] {
        let [estimate, _, lo, hi] = self.row(row);
        // `min` skips the NaN of an infinite estimate at an infinite end.
        [(hi - estimate).min(estimate - lo), (lo - estimate).min(estimate - hi)]
    }
}

/// A row's value in a column that may hold one value for all rows. It is NaN past the column's end.
#[inline]
pub(super) fn at(column: &[f64], row: usize) -> f64 {
    *column.get(if column.len() == 1 { 0 } else { row }).unwrap_or(&f64::NAN)
}
