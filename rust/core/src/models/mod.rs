//! The kinds of data that can be tested.
//!
//! Each model checks its data, supplies their worst-case p-values, and hands them to the
//! [`Plan`](crate::Plan). Only the repair for selected rows is made here, because a conditional
//! p-value depends on the model.

pub(crate) mod counts;
pub(crate) mod effects;
pub(crate) mod partial_conjunction;
pub(crate) mod statistics;
