//! From p-values to decisions.

mod multivariate;
mod procedure_m;
mod step_up;

pub use multivariate::Split;
pub use procedure_m::{ProcedureM, RejectionInterval, Rejections};
pub use step_up::{Continuation, Procedure};
