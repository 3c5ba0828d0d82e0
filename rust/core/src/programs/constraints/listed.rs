//! Constraints that the caller writes out in full.

use super::{Constraint, Constraints, Sparse, SumRange, dot};
use crate::support::tolerance;

pub(super) struct ListedConstraints<'a> {
    coefficients: &'a [f64],
    width: usize,
}

impl<'a> Constraints<'a> {
    /// Weights that sum to at most 1, and give at most 1 with each run of `width` coefficients.
    pub fn listed(coefficients: &'a [f64], width: usize) -> Self {
        let listed = Some(ListedConstraints { coefficients, width });
        Self { listed, ..Self::only_sum(SumRange { least: 0.0, most: 1.0 }) }
    }
}

impl ListedConstraints<'_> {
    pub fn worst(&self, weights: &Sparse) -> Option<Constraint> {
        let (_, row) = (self.coefficients.chunks_exact(self.width))
            .map(|row| (dot(row, weights), row))
            .filter(|(load, _)| *load > 1.0 + tolerance::SEPARATION)
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Constraint { coefficients: row.into(), point: None })
    }
}
