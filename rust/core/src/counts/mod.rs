//! Tests in which each row has a null law of its own: counts, and any law that the caller supplies.

mod observed;
mod supplied;
mod tails;

pub use observed::{Counts, Measure};
pub use supplied::{Masses, assess_continuous, assess_discrete};
pub use tails::{RowTails, write_worst_case};
