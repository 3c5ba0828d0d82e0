//! The stopped window: adaptive p-values for families that need one column, from counts alone.

mod bins;
mod gates;
mod hump;
mod ladder;
mod lattice;
mod reach;
mod rule;
mod scaling;
mod spread;
mod strata;
mod summary;
mod ties;

pub(crate) use gates::Gates;
pub use hump::has_hump;
pub(crate) use reach::{Charge, NEGLIGIBLE_MASS, Reaches};
pub(crate) use scaling::{Guards, Scaling, retreat};
pub use spread::Atom;
pub(crate) use spread::Spread;
pub use strata::{Covariate, Strata};
pub(crate) use summary::Rows;
pub use summary::Summary;
pub use ties::Probes;
pub(crate) use ties::Ties;
