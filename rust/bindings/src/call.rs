//! Runs core code without the GIL, stops it on a signal, and converts its errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use cpfdr_core::{Error, Runtime};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// Looking for a signal takes the GIL, which can mean waiting for another thread, so it is done
/// seldom.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

pyo3::create_exception!(cpfdr_rs._core, BadNull, PyValueError, "(null, statistic, fault)");

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) => PyValueError::new_err(message),
        Error::BadNull { null, at, fault } => BadNull::new_err((null, at, fault.to_string())),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        Error::OffThread => PyRuntimeError::new_err(error.to_string()),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        Error::Aborted(source) | Error::Custom(source) => match source.downcast::<PyErr>() {
            Ok(raised) => *raised,
            Err(other) => PyRuntimeError::new_err(other.to_string()),
        },
    }
}

pub fn unknown(option: &str, value: &str) -> PyErr {
    PyValueError::new_err(format!("unknown {option} {value:?}"))
}

/// The CPUs that this process may use, within its affinity mask and its container's quota.
#[pyfunction]
pub fn available_cpus() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Runs `work` without the GIL, on at most `workers` threads. A panic becomes a `RuntimeError`.
pub fn detached<R: Send>(
    py: Python,
    workers: usize,
    work: impl FnOnce(Runtime) -> cpfdr_core::Result<R> + Send,
) -> PyResult<R> {
    let caller = thread::current().id();
    let last_look = Mutex::new(Instant::now());
    let signal = OnceLock::new();
    let should_stop = || {
        // Python shows signals to one thread only. The others learn of them from `signal`.
        if thread::current().id() == caller
            && let Ok(mut last_look) = last_look.lock()
            && last_look.elapsed() > SIGNAL_INTERVAL
        {
            if let Some(Err(raised)) = Python::try_attach(|py| py.check_signals()) {
                let _ = signal.set(raised);
            }
            *last_look = Instant::now();
        }
        signal.get().is_some()
    };
    let result =
        py.detach(|| catch_unwind(AssertUnwindSafe(|| work(Runtime::new(workers, &should_stop)))));
    match (signal.into_inner(), result) {
        (Some(raised), _) => Err(raised),
        (None, Ok(result)) => result.map_err(to_python),
        (None, Err(panic)) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            // Arrays are read in place, and more than once, so a racing writer can cause one too.
            Err(PyRuntimeError::new_err(format!(
                "this is a bug in cpfdr_rs, and no result was produced: {cause}. Please report it \
                 with the input, unless another thread was writing to that input during the call"
            )))
        }
    }
}
