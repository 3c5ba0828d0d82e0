//! Large allocations, which fail with an error and never abort the process.

use crate::{Error, Result, Runtime};

/// A zeroed matrix of `rows` by `columns`.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(
    rows: usize,
    columns: usize,
    purpose: &'static str,
) -> Result<Vec<T>> {
    let mut values = rows
        .checked_mul(columns)
        .and_then(|len| bytemuck::try_zeroed_vec(len).ok())
        .ok_or(Error::OutOfMemory {
        bytes: rows as u128 * columns as u128 * size_of::<T>() as u128,
        purpose,
    })?;
    ask_for_huge_pages(&mut values);
    Ok(values)
}

/// With small pages, faults and TLB misses make large sorts scale worse than n log n.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(values: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let (start, bytes) = (values.as_mut_ptr().cast::<u8>(), size_of_val(values));
    if bytes >= 2 * HUGE_PAGE {
        let skip = start.align_offset(HUGE_PAGE);
        // SAFETY: the range lies inside `values`, and this advice never changes its contents.
        unsafe { libc::madvise(start.add(skip).cast(), bytes - skip, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}

/// Runs `fill`, which is bound to this thread, while another takes its page faults for it.
#[cfg(target_os = "linux")]
pub(crate) fn while_paging_in<R>(
    values: &mut [f64],
    runtime: Runtime,
    fill: impl FnOnce(&mut [f64]) -> R,
) -> R {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    const STEP: usize = 16 << 20;
    let start = values.as_mut_ptr().expose_provenance();
    let (first, end) = (start.next_multiple_of(STEP), start + size_of_val(values));
    if runtime.workers() == 1 || end < first + STEP {
        return fill(values);
    }
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let _ = std::thread::Builder::new().spawn_scoped(scope, || {
            for at in (first..end).step_by(STEP).take_while(|_| !is_done.load(Relaxed)) {
                let pages = std::ptr::with_exposed_provenance_mut(at);
                // SAFETY: the range lies inside `values`, and this advice never changes its contents.
                unsafe { libc::madvise(pages, STEP.min(end - at), libc::MADV_POPULATE_WRITE) };
            }
        });
        let result = fill(values);
        is_done.store(true, Relaxed);
        result
    })
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn while_paging_in<R>(
    values: &mut [f64],
    _: Runtime,
    fill: impl FnOnce(&mut [f64]) -> R,
) -> R {
    fill(values)
}
