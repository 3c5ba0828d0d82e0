//! The ways in which a call can fail. An infeasible linear program is a result, and not an error.

use crate::support::Tail;

/// The result of any fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call gave no result.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// An argument breaks a rule, which the text names.
    #[error("{0}")]
    Invalid(String),
    /// A null gave values that no distribution has.
    #[error("null {null}: {fault} at {at}")]
    BadNull {
        /// The null's position in the list of nulls.
        null: usize,
        /// The value of the statistic at which it failed.
        at: f64,
        /// What was wrong.
        fault: Fault,
    },
    /// The allocator refused a request.
    #[error("cannot allocate {:.1} GB for {purpose}", *bytes as f64 / 1e9)]
    OutOfMemory {
        /// The size of the request.
        bytes: u128,
        /// What it was for.
        purpose: &'static str,
    },
    /// The runtime's `should_stop` returned true.
    #[error("interrupted")]
    Interrupted,
    /// A family in a batch needs a custom null, and so must be run again on the calling thread.
    /// [`Batch::map`](crate::Batch::map) handles this error itself.
    #[doc(hidden)]
    #[error("a custom null was needed away from the calling thread")]
    OffThread,
    /// An error from the caller's own code, such as a
    /// [`CustomDistribution`](crate::CustomDistribution), which must be passed on as it is.
    #[error(transparent)]
    Aborted(Box<dyn std::error::Error + Send + Sync>),
    /// A [`CustomDistribution`](crate::CustomDistribution) failed on the points that it was given.
    /// The failure is ignored if the library chose those points, and they are not observations.
    #[error(transparent)]
    Custom(Box<dyn std::error::Error + Send + Sync>),
}

/// What is wrong with a null's values.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum Fault {
    /// The value is NaN or lies outside [0, 1].
    #[error("its {0} is {1:?}, which is not a probability,")]
    NotProbability(Tail, f64),
    /// The value falls where it must rise.
    #[error("its {0} is not monotone (is it a density, or the other tail?): {1:?} beside {2:?}")]
    NotMonotone(Tail, f64, f64),
    /// An envelope's bounds are the wrong way round.
    #[error("its lower cdf lies above its upper cdf")]
    CrossedEnvelope,
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
/// NaN fails every comparison, so state what must be true.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;

/// Returns an error for the first of `values` that is NaN.
pub(crate) fn require_numbers(name: &str, values: &[f64]) -> Result<()> {
    require_each(name, values, "a number", |value| !value.is_nan())
}

/// Returns an error for the first of `values` that fails the test `meets`. `rule` describes that
/// test in words.
pub(crate) fn require_each(
    name: &str,
    values: &[f64],
    rule: &str,
    meets: impl Fn(f64) -> bool,
) -> Result<()> {
    // A loop that never leaves early can use vector instructions.
    if super::vectorized(|| values.iter().fold(true, |all, &value| all & meets(value))) {
        return Ok(());
    }
    match values.iter().position(|&value| !meets(value)) {
        None => Ok(()),
        Some(at) => Err(Error::Invalid(format!(
            "{name} must be {rule}, but {name}[{at}] is {:?}",
            values[at]
        ))),
    }
}

pub(crate) fn require_len<T>(name: &str, values: &[T], len: usize) -> Result<()> {
    require!(values.len() == len, "{name} must have {len} entries, but has {}", values.len());
    Ok(())
}

pub(crate) fn require_probabilities(name: &str, values: &[f64]) -> Result<()> {
    require_each(name, values, "in [0, 1]", |p| p.clamp(0.0, 1.0) == p)
}

pub(crate) fn require_inside_unit_interval(name: &str, value: f64) -> Result<()> {
    require!(
        value > 0.0 && value < 1.0,
        "{name} must lie strictly between 0 and 1, but is {value:?}"
    );
    Ok(())
}
