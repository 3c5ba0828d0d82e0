//! The linear programs behind constrained p-values: their constraints, and how they are solved.

pub(crate) mod combine;
pub(crate) mod constraints;
mod margins;
pub(crate) mod solver;
pub(crate) mod sweep;

pub use constraints::{AdaptiveDesign, Knots, OrderStatistic};
pub use margins::{Checkpoints, Margins};
pub use solver::{Diagnostics, Solver};
