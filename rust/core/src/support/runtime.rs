//! Threads and cancellation.
//!
//! Threads are scoped to one call. A pool that outlived the call would hang a forked child.

use std::ops::Range;
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::Duration;

use crate::support::{Error, Result, memory};

/// How often the calling thread looks for a stop request while it waits for the other threads.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// A larger request for threads is reduced to this number.
const MOST_WORKERS: usize = 1024;
const TASKS: &str = "the list of tasks";

/// How many threads a call may use, and how it learns that it should give up.
#[derive(Clone, Copy)]
pub struct Runtime<'a> {
    workers: usize,
    is_off_thread: bool,
    should_stop: &'a (dyn Fn() -> bool + Sync),
}

impl Default for Runtime<'_> {
    /// One thread, never interrupted.
    fn default() -> Self {
        Self::new(1, &|| false)
    }
}

impl<'a> Runtime<'a> {
    /// `should_stop` is polled often, from every thread, the calling one included. Once it has
    /// returned true on one thread, it must do so on all.
    pub fn new(workers: usize, should_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { workers: workers.clamp(1, MOST_WORKERS), is_off_thread: false, should_stop }
    }

    /// This runtime, restricted to the current thread.
    pub fn serial(self) -> Self {
        Self { workers: 1, ..self }
    }

    /// This runtime, for a serial task that any thread may pick up.
    pub(crate) fn off_thread(self) -> Self {
        Self { is_off_thread: true, ..self.serial() }
    }

    /// Returns [`Error::OffThread`] in a task that may not be on the calling thread.
    pub(crate) fn require_calling_thread(self) -> Result<()> {
        if self.is_off_thread { Err(Error::OffThread) } else { Ok(()) }
    }

    pub(crate) fn workers(self) -> usize {
        self.workers
    }

    /// Returns [`Error::Interrupted`] if the caller has asked to stop.
    pub(crate) fn check(self) -> Result<()> {
        if (self.should_stop)() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Calls [`Self::check`] at one `step` in every [`ROWS_PER_TASK`] steps of a serial loop.
    #[inline]
    pub(crate) fn check_at(self, step: usize) -> Result<()> {
        if step % ROWS_PER_TASK == ROWS_PER_TASK - 1 { self.check() } else { Ok(()) }
    }

    /// Runs `work` on each task. Results, and the error if there is one, follow the tasks' order.
    pub(crate) fn map<T: Send, R: Send>(
        self,
        tasks: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let tasks = memory::collect(tasks.into_iter(), TASKS)?;
        let run = |task| self.check().and_then(|()| work(task));
        let mut results = Vec::new();
        memory::reserve(&mut results, tasks.len(), TASKS)?;
        let threads = self.workers.min(tasks.len());
        if threads <= 1 {
            for task in tasks {
                results.push(run(task)?);
            }
            return Ok(results);
        }

        let mut slots = memory::collect(tasks.iter().map(|_| None), TASKS)?;
        let queue = Mutex::new(tasks.into_iter().zip(&mut slots));
        let next = || queue.lock().ok()?.next();
        let drain = || {
            while let Some((task, slot)) = next() {
                if slot.insert(run(task)).is_err() {
                    // After an error, the tasks that have not started are discarded.
                    while next().is_some() {}
                }
            }
        };
        thread::scope(|scope| {
            // Nothing is sent. The channel closes when the last worker ends.
            let (sender, receiver) = mpsc::channel::<()>();
            for sender in vec![sender; threads - 1] {
                // If the system refuses to start a thread, the other threads do its tasks.
                let _ = thread::Builder::new().spawn_scoped(scope, move || {
                    drain();
                    drop(sender);
                });
            }
            drain();
            // Only the calling thread may be able to see a signal, so it keeps polling.
            while receiver.recv_timeout(POLL_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                (self.should_stop)();
            }
        });
        drop(queue);
        for result in slots.into_iter().flatten() {
            results.push(result?);
        }
        Ok(results)
    }

    /// Runs `work` on consecutive pieces of `values`. It also gets the index at which its piece
    /// starts.
    pub(crate) fn map_pieces<T: Send, R: Send>(
        self,
        values: &mut [T],
        piece_len: usize,
        work: impl Fn(usize, &mut [T]) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        // A batch may have a million tiny families, for which a list of tasks is a large cost.
        if (1..=piece_len).contains(&values.len()) {
            self.check()?;
            return Ok(vec![work(0, values)?]);
        }
        self.map(values.chunks_mut(piece_len).enumerate(), |(index, piece)| {
            work(index * piece_len, piece)
        })
    }

    /// Divides `n` rows into parts, and returns the sums that `add` builds up for each part. The
    /// parts depend on the number of threads, so a sum of floats may differ in its last digits.
    pub(crate) fn sum_in_parts<S: Send>(
        self,
        n: usize,
        empty: impl Fn() -> S + Sync,
        add: impl Fn(Range<usize>, &mut S) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        /// Each thread gets several parts, because rows that are sorted by size differ in cost.
        const PARTS_PER_THREAD: usize = 8;
        /// A row may be slow here, so stop requests are looked for more often than once a task.
        const ROWS_BETWEEN_CHECKS: usize = ROWS_PER_TASK / 16;
        let len = n.div_ceil(PARTS_PER_THREAD * self.workers).max(ROWS_PER_TASK / 4);
        self.map((0..n).step_by(len), |start| {
            let (mut sums, end) = (empty(), n.min(start + len));
            for start in (start..end).step_by(ROWS_BETWEEN_CHECKS) {
                self.check()?;
                add(start..end.min(start + ROWS_BETWEEN_CHECKS), &mut sums)?;
            }
            Ok(sums)
        })
    }
}

/// The rows in one task of a pass that does little work on each row. They are enough to repay the
/// cost of starting a thread.
pub(crate) const ROWS_PER_TASK: usize = 1 << 16;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_and_errors_follow_the_order_of_the_tasks() {
        let runtime = Runtime::new(4, &|| false);
        let doubled = runtime.map(0..1000, |i| Ok(2 * i)).unwrap();
        assert_eq!(doubled, (0..2000).step_by(2).collect::<Vec<_>>());

        let failed = runtime.map(0..1000, |i| match i {
            ..500 => Ok(()),
            _ => Err(Error::Invalid(i.to_string())),
        });
        assert_eq!(failed.unwrap_err().to_string(), "500");
    }

    #[test]
    fn a_stop_request_interrupts() {
        let stopped = Runtime::new(2, &|| true).map(0..10, Ok);
        assert!(matches!(stopped, Err(Error::Interrupted)));
    }
}
