//! The gated rule where every reach is a gate: t itself from the gate up, and 0 below it.
//!
//! V(t) is then the window's own estimate, with its safeguards and its ladder, times the share of
//! the window's gates that are open at t. `docs/proofs.md` has the proof.

use serde::{Deserialize, Serialize};

use super::attainable::OpenShares;
use super::scaling::{Safeguards, Scaling, shrink_towards};
use super::stopped_window::Window;
use super::summary::StratumCounts;
use super::{GatedScaling, Summary};
use crate::support::limits::is_large_enough;

/// The adaptive p-value of each claim's worst-case one.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FilteredScaling {
    scaling: Scaling,
    /// `None` if every gate is 0.
    open: Option<OpenShares>,
    filtering_threshold: f64,
    /// The values that entered the rule, over the size of the family.
    values_for_each: f64,
    /// The share of those values that lie in a pile.
    pile: f64,
}

impl FilteredScaling {
    /// Too few values give a stopped window nothing to go by.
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
            open: summary.attainable.as_ref().map(|sums| sums.open_shares()),
            filtering_threshold,
            values_for_each: counts.size() as f64 / n as f64,
            pile,
        })
    }

    #[inline]
    pub(super) fn apply(&self, u: f64) -> f64 {
        if u > self.filtering_threshold {
            return 1.0;
        }
        let ungated = self.scaling.apply(u);
        if ungated >= 1.0 {
            return 1.0;
        }
        let open = self.open.as_ref().map_or(1.0, |shares| shares.at(u));
        // Tied values may be missing from the window, and their gates with them.
        (shrink_towards(ungated * open, u, self.pile) * self.values_for_each).min(1.0)
    }
}
