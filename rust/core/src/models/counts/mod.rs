//! Tests in which each row has a null law of its own: counts, and any law that the caller supplies.

mod observed;
mod selection;
mod supplied;
mod tails;

pub use observed::{Counts, Measure};
pub use supplied::{SuppliedDistributions, test_continuous_rows};
pub use tails::{RowTails, write_worst_case};
