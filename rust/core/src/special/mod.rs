//! Special functions, and the polynomials that stand in for them.

/// The tails of binomial, Poisson and noncentral hypergeometric counts, and of overdispersed ones.
pub(crate) mod count_table;
pub mod normal;
pub(crate) mod polynomial;
pub(crate) mod student;
