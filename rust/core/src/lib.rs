//! Constrained p-values, and control of the false discovery rate, for composite null hypotheses.
//!
//! Describe the nulls with [`Nulls`], rank the statistics into a [`Family`], ask it for the
//! p-values of a [`Method`], and pass those to a step-up [`Procedure`].
//!
//! The modules are layers, and each uses only those before it: `support`, `special`, `nulls`,
//! `programs`, `checks`, `window`, `procedures`, `family`, `effects`, and then `counts` and
//! `studies`.

#![warn(missing_docs)]

mod checks;
mod counts;
mod effects;
mod family;
mod nulls;
mod procedures;
mod programs;
mod special;
mod studies;
mod support;
mod window;

pub use checks::*;
pub use counts::*;
pub use effects::*;
pub use family::*;
pub use nulls::*;
pub use procedures::*;
pub use programs::*;
pub use special::*;
pub use studies::*;
pub use support::*;
pub use window::*;
