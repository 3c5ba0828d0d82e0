//! The gated window for partial conjunctions.
//!
//! A test can attain every selection p-value from its filtering p-value upwards, and none below. So
//! the estimated number of false discoveries below t is the stopped window's estimate, times the
//! share of the p-values in the window whose filtering p-value is at most t. `docs/proofs.md` has
//! the proof.

use serde::{Deserialize, Serialize};

use super::attainable::PassingShares;
use super::scaling::{Safeguards, Scaling, shrink_towards};
use super::stopped_window::Window;
use super::summary::StratumCounts;
use super::{GatedScaling, Summary};
use crate::support::limits::is_large_enough;

/// The function from a unit's selection p-value to its adaptive p-value.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FilteredScaling {
    scaling: Scaling,
    /// The share of the window that passes the filter at each t, or `None` if there is no filter.
    passing: Option<PassingShares>,
    filtering_threshold: f64,
    /// The number of p-values that were summarised, divided by the number of units.
    pvalues_per_unit: f64,
    /// The share of those p-values that lie in the largest pile.
    pile: f64,
}

impl FilteredScaling {
    /// The stopped window, or a fixed one if there are too few p-values to guide the stopping rule.
    pub(crate) fn window(counts: &StratumCounts) -> Window {
        if is_large_enough(counts.size()) {
            counts.stopped_window()
        } else {
            Window::fixed(&counts.greatest, counts.least())
        }
    }

    /// Fits a family of `n` units. The `summary` is that of the selection p-values of the tests
    /// whose filtering p-values are at most `filtering_threshold`.
    pub(crate) fn fit(
        summary: &Summary,
        filtering_threshold: f64,
        n: usize,
        safeguards: Safeguards,
    ) -> GatedScaling {
        let Some(counts) = summary.by_stratum.first().filter(|counts| counts.size() > 0) else {
            return GatedScaling::Empty;
        };
        let pile = summary.pile_shares().next().unwrap_or(0.0);
        GatedScaling::Filtered(Self {
            scaling: Scaling::new(Self::window(counts), counts, pile, safeguards),
            passing: summary.attainable.as_ref().map(|sums| sums.passing_shares()),
            filtering_threshold,
            pvalues_per_unit: counts.size() as f64 / n as f64,
            pile,
        })
    }

    #[inline]
    pub(super) fn apply(&self, u: f64) -> f64 {
        if u > self.filtering_threshold {
            return 1.0;
        }
        let unfiltered = self.scaling.apply(u);
        if unfiltered >= 1.0 {
            return 1.0;
        }
        let passing = self.passing.as_ref().map_or(1.0, |shares| shares.at(u));
        // The p-values of a pile may be missing from the window, and so from the passing share too.
        (shrink_towards(unfiltered * passing, u, self.pile) * self.pvalues_per_unit).min(1.0)
    }
}
