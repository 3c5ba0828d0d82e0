//! Many families, laid end to end in one array.

use std::ops::Range;

use crate::family::Family;
use crate::nulls::curves::GUIDE_SPACING;
use crate::nulls::{Columns, FEWEST_FOR_CURVES, Nulls, Purpose};
use crate::support::error::require;
use crate::support::runtime::PIECE;
use crate::support::sort::extremes;
use crate::support::{Error, Result, Runtime, memory};

/// A family this long keeps several threads busy by itself.
const LONG_FAMILY: usize = 8 * PIECE;
/// Less work than this does not pay for a thread.
const SHORT_BATCH: usize = 1 << 12;

/// Shared curves are cut at about this many scores, besides the extremes.
const MOST_GUIDES: usize = 1 << 14;

/// The bounds of consecutive families: family i is `offsets[i]..offsets[i + 1]`.
#[derive(Debug, Clone, Copy)]
pub struct Batch<'a> {
    offsets: &'a [usize],
    on_calling_thread: bool,
}

impl<'a> Batch<'a> {
    /// Checks that `offsets` rise from 0 to `len`.
    pub fn new(offsets: &'a [usize], len: usize) -> Result<Self> {
        require!(
            offsets.first() == Some(&0) && offsets.last() == Some(&len) && offsets.is_sorted(),
            "offsets must rise from 0 to {len}"
        );
        Ok(Self { offsets, on_calling_thread: false })
    }

    /// Keeps each family's own work on the calling thread, as custom nulls need.
    pub fn on_calling_thread(self, on_calling_thread: bool) -> Self {
        Self { on_calling_thread, ..self }
    }

    /// The rows of each family.
    pub fn ranges(self) -> impl Iterator<Item = Range<usize>> + 'a {
        self.offsets.windows(2).map(|ends| ends[0]..ends[1])
    }

    pub(crate) fn len(self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    fn pays_to_share_out(self, runtime: Runtime) -> bool {
        let longest = self.ranges().map(|range| range.len()).max().unwrap_or(0);
        let one_dominates =
            longest >= LONG_FAMILY && longest > self.len() / (4 * runtime.workers());
        !self.on_calling_thread
            && self.offsets.len() > 2
            && self.len() >= SHORT_BATCH
            && !one_dominates
    }

    /// Runs `work` on each family's range and its parts of `outputs`.
    pub fn map<T: Send, R: Send, const N: usize>(
        self,
        mut outputs: [&mut [T]; N],
        runtime: Runtime,
        work: impl Fn(Range<usize>, [&mut [T]; N], Runtime) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let len = self.len();
        require!(outputs.iter().all(|out| out.len() == len), "outputs must have length {len}");
        let tasks = self.ranges().map(|range| {
            let parts = outputs.each_mut().map(|rest| rest.split_off_mut(..range.len()));
            (range, parts.map(Option::unwrap_or_default))
        });
        if !self.pays_to_share_out(runtime) {
            return runtime.serial().map(tasks, |(range, parts)| work(range, parts, runtime));
        }
        let first_tries = runtime.map(tasks, |(range, mut parts)| {
            match work(
                range.clone(),
                parts.each_mut().map(|part| &mut **part),
                runtime.off_thread(),
            ) {
                Err(Error::OffThread) => Ok(Err((range, parts))),
                result => result.map(Ok),
            }
        })?;
        runtime
            .serial()
            .map(first_tries, |tried| tried.or_else(|(range, parts)| work(range, parts, runtime)))
    }

    /// Runs `work` on each family of `x`, and on its range and its parts of `outputs`. Custom nulls
    /// get one set of curves for the whole batch, made for `purpose`.
    pub fn map_families<T: Send, R: Send, const N: usize>(
        self,
        x: &[f64],
        (nulls, purpose): (&Nulls, Purpose),
        outputs: [&mut [T]; N],
        runtime: Runtime,
        work: impl Fn(Family, Range<usize>, [&mut [T]; N]) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        require!(x.len() == self.len(), "x must have length {}", self.len());
        if let Purpose::Mixture(weights) = purpose {
            nulls.validate_weights(weights)?;
        }
        let mut batch = self.on_calling_thread(nulls.any_custom());
        let mut shared = None;
        if nulls.any_custom() && self.offsets.len() > 2 && x.len() >= FEWEST_FOR_CURVES {
            let guides = self.guides(x, nulls)?;
            let kept =
                Columns::kept(nulls, purpose).filter(|kept| kept.count_in_gaps(&guides) == 0);
            let columns =
                kept.map_or_else(|| Columns::new(nulls, purpose, &guides, runtime), Ok)?;
            // If most families would reach into a gap, they are better off with their own curves.
            let mean_len = x.len() / (self.offsets.len() - 1);
            if columns.count_in_gaps(&guides) * mean_len < guides.len() {
                (batch, shared) = (self, Some(columns));
            }
        }
        batch.map(outputs, runtime, |range, parts, runtime| {
            let family = Family::new(&x[range.clone()], nulls, runtime)?;
            work(family.sharing(shared.as_ref().map(|columns| (columns, purpose))), range, parts)
        })
    }

    /// A sample of the finite scores, with the least and the greatest of each run of them.
    fn guides(self, x: &[f64], nulls: &Nulls) -> Result<Vec<f64>> {
        let (alternative, mut guides) = (nulls.alternative(), Vec::new());
        for run in x.chunks(GUIDE_SPACING.max(x.len() / MOST_GUIDES) * 2) {
            let scores = run.iter().map(|&x| alternative.score(x)).filter(|s| s.abs() < f64::MAX);
            let [least, most] = extremes(scores);
            for guide in
                [least, alternative.score(run[0]), alternative.score(run[run.len() / 2]), most]
            {
                memory::push(&mut guides, guide + 0.0, "the curves")?;
            }
        }
        guides.retain(|guide| guide.abs() < f64::MAX);
        guides.sort_unstable_by(f64::total_cmp);
        guides.dedup();
        Ok(guides)
    }
}
