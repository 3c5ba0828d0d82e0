//! The linear programs behind constrained p-values: their constraints, and how they are solved.

mod combine;
pub(crate) mod constraints;
mod linear_programs;
mod margins;
mod method;
mod ranked;
pub(crate) mod solver;
pub(crate) mod sweep;

pub use constraints::{AdaptiveDesign, Knots, OrderStatistic};
pub(crate) use linear_programs::LinearPrograms;
pub use margins::{Checkpoints, Margins};
pub use method::{ChiOptions, Method};
pub use ranked::null_fraction_bound;
pub(crate) use ranked::{RankedStatistics, SharedColumns};
pub use solver::{Diagnostics, Solver};
