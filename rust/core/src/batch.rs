//! Many families, laid end to end in one array.

use std::ops::Range;

use crate::error::{Result, require};
use crate::runtime::{PIECE, Runtime};

/// A family this long keeps several threads busy by itself.
const LONG_FAMILY: usize = 8 * PIECE;
/// Less work than this does not pay for a thread.
const SHORT_BATCH: usize = 1 << 12;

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

    /// Runs `work` on each family's range and its parts of `outputs`.
    pub fn map<T: Send, R: Send, const N: usize>(
        self,
        mut outputs: [&mut [T]; N],
        runtime: Runtime,
        work: impl Fn(Range<usize>, [&mut [T]; N], Runtime) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let (families, len) = (self.offsets.len() - 1, self.offsets[self.offsets.len() - 1]);
        require!(outputs.iter().all(|out| out.len() == len), "outputs must have length {len}");
        let tasks: Vec<_> = (self.offsets.windows(2))
            .map(|ends| {
                let parts = outputs.each_mut().map(|rest| rest.split_off_mut(..ends[1] - ends[0]));
                (ends[0]..ends[1], parts.map(Option::unwrap_or_default))
            })
            .collect();
        let longest = tasks.iter().map(|(range, _)| range.len()).max().unwrap_or(0);
        let one_dominates = longest >= LONG_FAMILY && longest > len / (4 * runtime.workers());
        let (between, within) =
            match self.on_calling_thread || families < 2 || len < SHORT_BATCH || one_dominates {
                true => (runtime.serial(), runtime),
                false => (runtime, runtime.serial()),
            };
        between.map(tasks, |(range, parts)| work(range, parts, within))
    }
}
