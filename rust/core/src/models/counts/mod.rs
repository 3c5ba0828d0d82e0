//! Tests in which each row has a different null distribution: counts, and any distributions that
//! the caller supplies.

mod noise;
mod observed;
mod selection;
mod supplied;
mod tails;
mod tasks;
mod truncation;

pub use noise::CountWidening;
pub use observed::{Counts, Measure};
pub use supplied::{SuppliedDistributions, test_continuous_rows};
pub use tails::{RowTails, write_worst_case};
