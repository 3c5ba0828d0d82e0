//! Constraints that the caller writes out in full.

use std::borrow::Cow;
use std::mem::replace;

use super::{Constraint, Constraints, Sparse, SumRange, dot};
use crate::support::tolerance;

pub(super) struct ListedConstraints<'a> {
    coefficients: Cow<'a, [f64]>,
    width: usize,
}

impl<'a> Constraints<'a> {
    /// Constraints that the weights sum to at most 1, and that their inner product with each run of
    /// `width` coefficients is at most 1.
    pub fn listed(coefficients: &'a [f64], width: usize) -> Self {
        let listed = Some(ListedConstraints { coefficients: coefficients.into(), width });
        Self { listed, ..Self::only_sum(SumRange { least: 0.0, most: 1.0 }) }
    }

    /// Runs `work` under the constraints for a bound on the null proportion. They are all of these
    /// constraints, and also bounds on the mass in each half-line. Without the half-lines, a null
    /// that lies wholly beyond the data would meet every constraint.
    pub fn with_half_lines<R>(&mut self, width: usize, work: impl FnOnce(&Self) -> R) -> R {
        let half_lines = self.spans.as_ref().map(|spans| spans.half_lines().into());
        let listed = half_lines.map(|coefficients| ListedConstraints { coefficients, width });
        let before = (replace(&mut self.listed, listed), replace(&mut self.nested, false));
        let result = work(self);
        (self.listed, self.nested) = before;
        result
    }
}

impl ListedConstraints<'_> {
    pub fn worst(&self, weights: &Sparse) -> Option<Constraint> {
        let (_, row) = (self.coefficients.chunks_exact(self.width))
            .map(|row| (dot(row, weights), row))
            .filter(|(left_side, _)| *left_side > 1.0 + tolerance::SEPARATION)
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Constraint { coefficients: row.into(), point: None })
    }
}
