//! Worst-case p-values of statistics that were kept only because they are extreme.

use super::{Family, finish};
use crate::nulls::{Levels, Points, Purpose, Side};
use crate::support::{Result, memory};

impl Family<'_> {
    /// Writes the worst-case p-values, given that only the scores up to `cut` were kept.
    pub fn conditional_pvalues(&self, cut: f64, out: &mut [f64]) -> Result<()> {
        self.with_levels(Purpose::Undominated, |levels| self.fill_conditional(cut, levels, out))
    }

    /// Each null's tail is divided by its own tail at the cut. If the nulls are ordered, the
    /// result is the worst-case p-value divided by the largest of them.
    pub(super) fn fill_conditional(
        &self,
        cut: f64,
        levels: &Levels,
        out: &mut [f64],
    ) -> Result<()> {
        let at_cut = levels.at_knots(&[cut], Points::Observed, 0.0, 0, self.runtime)?;
        let ranks = self.ranking.scores().len();
        let mut by_rank = memory::zeroed::<f64>(ranks, 1, "the p-values")?;
        let mut tails = memory::zeroed(ranks, 1, "the p-values")?;
        for (column, level) in at_cut.iter().enumerate() {
            self.runtime.check()?;
            // The observation itself joins a sample, at the cut as at its own score.
            let is_sample = self.nulls.is_sample(levels.null_of(column));
            let chance_of_selection = if is_sample { level.upper } else { level.lower };
            levels.fill(column, Side::Upper, 0, &mut tails);
            // A null that cannot reach the cut gives 0/0, which `max` passes over.
            by_rank
                .iter_mut()
                .zip(&tails)
                .for_each(|(p, tail)| *p = p.max(tail / chance_of_selection));
        }
        finish(&mut by_rank, 0);
        self.ranking.scatter(&by_rank, out, self.runtime)
    }
}
