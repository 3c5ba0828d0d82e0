//! Special functions, and the polynomials that stand in for them.

pub(crate) mod count_table;
pub mod normal;
pub(crate) mod polynomial;
pub(crate) mod student;
