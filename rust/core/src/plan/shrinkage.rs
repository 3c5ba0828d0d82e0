//! Shrinks the optima of linear programs towards the worst case, for piles and for dependence.

use serde::{Deserialize, Serialize};

use super::Problem;
use crate::adaptive::shrink_towards;

/// Correlated data fit their nulls badly, which lowers the bound on the null proportion. As that
/// bound falls from the first of these to the second, the shrinkage rises from none to full.
const BOUND_WITH_NO_SHRINKAGE: f64 = 0.9;
const BOUND_WITH_FULL_SHRINKAGE: f64 = 0.7;
/// The margins of a small family hide a bad fit, so this many rows are first taken off the bound.
const ROWS_HIDDEN_BY_MARGINS: f64 = 80.0;

/// How far optima move back towards the worst case. Each share lies between 0 and 1.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Shrinkage {
    /// For each stratum, the share of its rows that lie in its largest pile.
    pub(super) pile_shares: Vec<f64>,
    /// The share that allows for dependence, in every stratum.
    pub(super) dependence: f64,
}

impl Shrinkage {
    pub(super) fn is_none(&self) -> bool {
        self.dependence == 0.0 && self.pile_shares.iter().all(|&share| share == 0.0)
    }

    #[inline]
    pub(super) fn apply(&self, optimum: f64, worst_case: f64, stratum: usize) -> f64 {
        let pile_share = self.pile_shares.get(stratum).copied().unwrap_or(0.0);
        let with_pile = shrink_towards(optimum, worst_case, pile_share);
        shrink_towards(with_pile, worst_case, self.dependence)
    }
}

/// The dependence adjustment of the adaptive linear programs, from 0 for none to 1 for full.
pub(super) fn for_dependence(problem: &Problem, null_fraction_bound: Option<f64>) -> f64 {
    match null_fraction_bound {
        Some(bound) if problem.has_adaptive_programs() && problem.adjusts_for_dependence => {
            let hidden = ROWS_HIDDEN_BY_MARGINS / problem.n as f64;
            let range = BOUND_WITH_NO_SHRINKAGE - BOUND_WITH_FULL_SHRINKAGE;
            ((BOUND_WITH_NO_SHRINKAGE - bound + hidden) / range).clamp(0.0, 1.0)
        }
        _ => 0.0,
    }
}
