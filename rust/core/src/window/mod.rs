//! The stopped window: adaptive p-values for families that need one column, from counts alone.

mod gates;
mod ladder;
mod reach;
mod rule;
mod scaling;
mod spread;
mod strata;
mod summary;

pub(crate) use gates::Gates;
pub(crate) use reach::{Charge, NEGLIGIBLE_MASS, Reaches};
pub(crate) use scaling::{Guards, Scaling, shrink_towards};
pub use spread::Atom;
pub(crate) use spread::Spread;
pub use strata::{Covariate, Strata};
pub(crate) use summary::Rows;
pub use summary::Summary;
