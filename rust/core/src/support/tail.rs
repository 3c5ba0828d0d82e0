//! The two sides of a distribution.

use std::fmt;

/// One side of a distribution. Both sides include the atom at the point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tail {
    /// P(X <= x).
    Lower,
    /// P(X >= x).
    Upper,
}

impl fmt::Display for Tail {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Lower => "cdf",
            Self::Upper => "upper tail probability",
        })
    }
}
