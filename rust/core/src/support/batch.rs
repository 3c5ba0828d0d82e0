//! Many families, laid end to end in one array.

use std::ops::Range;

use crate::support::error::require;
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{Error, Result, Runtime};

/// A family with this many rows keeps several threads busy by itself.
const LONG_FAMILY: usize = 8 * ROWS_PER_TASK;
/// A batch with fewer rows than this does not repay the cost of starting a thread.
const SHORT_BATCH: usize = 1 << 12;
/// A long family dominates if its rows, times this, exceed one thread's share of all the rows. The
/// other threads would then have to wait for it.
const FAMILIES_PER_THREAD: usize = 4;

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

    /// Runs every family on the calling thread, for nulls that call back into Python.
    pub fn on_calling_thread(self, on_calling_thread: bool) -> Self {
        Self { on_calling_thread, ..self }
    }

    /// The rows of each family.
    pub fn ranges(self) -> impl Iterator<Item = Range<usize>> + 'a {
        self.offsets.windows(2).map(|ends| ends[0]..ends[1])
    }

    /// The number of rows in all the families.
    pub fn rows(self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    /// Whether to give whole families to the threads, instead of using all threads on each in turn.
    fn gives_families_to_threads(self, runtime: Runtime) -> bool {
        let longest = self.ranges().map(|range| range.len()).max().unwrap_or(0);
        let one_dominates = longest >= LONG_FAMILY
            && longest > self.rows() / (FAMILIES_PER_THREAD * runtime.workers());
        !self.on_calling_thread
            && self.offsets.len() > 2
            && self.rows() >= SHORT_BATCH
            && !one_dominates
    }

    /// Runs `work` on each family's range of rows, and on the family's slices of `outputs`. A
    /// family that turns out to need the calling thread is run again there, so work that can do
    /// that must not rely on what `outputs` held at first.
    pub fn map<T: Send, R: Send, const N: usize>(
        self,
        mut outputs: [&mut [T]; N],
        runtime: Runtime,
        work: impl Fn(Range<usize>, [&mut [T]; N], Runtime) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let len = self.rows();
        require!(outputs.iter().all(|out| out.len() == len), "outputs must have length {len}");
        let tasks = self.ranges().map(|range| {
            let parts = outputs.each_mut().map(|rest| rest.split_off_mut(..range.len()));
            (range, parts.map(Option::unwrap_or_default))
        });
        if !self.gives_families_to_threads(runtime) {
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
}
