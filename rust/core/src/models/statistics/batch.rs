//! Many families of statistics in one call, which can share the interpolants of their nulls.

use std::ops::Range;

use super::Statistics;
use crate::nulls::interpolants::BREAKPOINT_SPACING;
use crate::nulls::{FEWEST_FOR_INTERPOLANTS, NullColumns, NullsNeeded};
use crate::support::error::require_len;
use crate::support::sort::extremes;
use crate::support::{Batch, Result, Runtime, memory};

/// Shared interpolants get about this many breakpoints, which bounds the cost of fitting them.
const MOST_BREAKPOINTS: usize = 1 << 14;

impl Statistics<'_> {
    /// Divides these statistics into the families of `batch`, and runs `work` on each family, its
    /// rows and its parts of `outputs`. Custom nulls are interpolated once for all the families.
    pub fn map_families<T: Send, R: Send, const N: usize>(
        &self,
        batch: Batch,
        needed: NullsNeeded,
        outputs: [&mut [T]; N],
        runtime: Runtime,
        work: impl Fn(Statistics, Range<usize>, [&mut [T]; N], Runtime) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        require_len("x", self.x, batch.rows())?;
        if let NullsNeeded::Mixture(weights) = needed {
            self.nulls.validate_weights(weights)?;
        }
        let columns = self.shared_columns(batch.ranges().count(), needed, runtime)?;
        let shared = columns.as_ref().map(|columns| (columns, needed));
        // A custom null may be evaluated only on the calling thread, and its interpolant on any.
        let batch = batch.on_calling_thread(self.nulls.any_custom() && shared.is_none());
        batch.map(outputs, runtime, |rows, outputs, runtime| {
            let family = Statistics { x: &self.x[rows.clone()], shared, ..*self };
            work(family, rows, outputs, runtime)
        })
    }

    /// Interpolants for all the statistics, if sharing them among this many `families` saves time.
    fn shared_columns(
        &self,
        families: usize,
        needed: NullsNeeded,
        runtime: Runtime,
    ) -> Result<Option<NullColumns<'_>>> {
        if !self.nulls.any_custom() || families < 2 || self.x.len() < FEWEST_FOR_INTERPOLANTS {
            return Ok(None);
        }
        let breakpoints = self.breakpoints()?;
        let columns = match NullColumns::cached(self.nulls, needed) {
            Some(cached) if cached.count_in_gaps(&breakpoints) == 0 => cached,
            _ => NullColumns::new(self.nulls, needed, &breakpoints, runtime)?,
        };
        // A family with a score in a gap of the interpolants must be run again on the calling
        // thread. If most families would have such a score, it is quicker to fit each separately.
        let mean_size = self.x.len() / families;
        Ok((columns.count_in_gaps(&breakpoints) * mean_size < breakpoints.len()).then_some(columns))
    }

    /// A sorted sample of the finite scores: the first, the middle and the extremes of each run.
    fn breakpoints(&self) -> Result<Vec<f64>> {
        let (alternative, mut breakpoints) = (self.nulls.alternative(), Vec::new());
        let is_finite = |score: &f64| score.abs() < f64::MAX;
        for run in self.x.chunks(BREAKPOINT_SPACING.max(self.x.len() / MOST_BREAKPOINTS) * 2) {
            let [least, most] =
                extremes(run.iter().map(|&x| alternative.score(x)).filter(is_finite));
            let [first, middle] = [run[0], run[run.len() / 2]].map(|x| alternative.score(x));
            for score in [least, first, middle, most].into_iter().filter(is_finite) {
                // Adding 0 turns -0.0 into 0.0.
                memory::push(&mut breakpoints, score + 0.0, "the interpolants")?;
            }
        }
        breakpoints.sort_unstable_by(f64::total_cmp);
        breakpoints.dedup();
        Ok(breakpoints)
    }
}
