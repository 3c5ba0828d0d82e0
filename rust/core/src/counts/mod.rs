//! Tests in which each row has a null law of its own: counts, and any law that the caller supplies.

mod observed;
mod selected;
mod supplied;
mod tails;

pub use observed::{Counts, Measure};
pub use supplied::{SuppliedLaws, assess_continuous};
pub use tails::{RowPvalues, RowTails, write_worst_case};
