//! Special functions, and the polynomials that stand in for them.

pub(crate) mod cells;
pub mod normal;
pub(crate) mod polynomial;
pub(crate) mod student;
