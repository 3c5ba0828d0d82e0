//! The gated rule where every reach is a gate: t itself from the gate up, and 0 below it.
//!
//! V(t) is then the window's own estimate, with its guards and its ladder, times the share of the
//! window's gates that are open at t. `docs/proofs.md` has the proof.

use serde::{Deserialize, Serialize};

use super::reach::{OpenShares, Reaches};
use super::rule::Window;
use super::scaling::{Guards, Scaling, shrink_towards};
use super::summary::Tally;
use crate::support::limits::is_large_enough;

/// The adaptive p-value of each claim's worst-case one.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Gates {
    scaling: Scaling,
    /// `None` if every gate is 0.
    open: Option<OpenShares>,
    highest_gate: f64,
    /// The values that entered the rule, over the size of the family.
    values_for_each: f64,
    /// The share of those values that lie in a pile.
    pile: f64,
}

impl Gates {
    /// Too few values give a stopped window nothing to go by.
    pub fn window(tally: &Tally) -> Window {
        if is_large_enough(tally.size()) {
            tally.stopped_window()
        } else {
            Window::fixed(&tally.greatest, tally.least())
        }
    }

    /// For a family of `n`. `tally` counts the values whose gates are at most `highest_gate`.
    pub fn new(
        (window, tally, pile, guards): (Window, &Tally, f64, Guards),
        reaches: Option<&Reaches>,
        highest_gate: f64,
        n: usize,
    ) -> Self {
        Self {
            scaling: Scaling::new(window, tally, pile, guards),
            open: reaches.map(Reaches::open_shares),
            highest_gate,
            values_for_each: tally.size() as f64 / n as f64,
            pile,
        }
    }

    #[inline]
    pub fn apply(&self, u: f64) -> f64 {
        if u > self.highest_gate {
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
