//! A column that may hold one value for all rows.

use std::ops::Range;

use crate::support::Result;
use crate::support::error::require_len;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Column<'a>(&'a [f64]);

impl<'a> Column<'a> {
    pub fn new(name: &str, values: &'a [f64], rows: usize) -> Result<Self> {
        if values.len() != 1 {
            require_len(name, values, rows)?;
        }
        Ok(Self(values))
    }

    #[inline]
    pub fn at(self, row: usize) -> f64 {
        self.0[if self.0.len() == 1 { 0 } else { row }]
    }

    /// One value for each row, or one for all.
    pub fn values(self) -> &'a [f64] {
        self.0
    }

    pub fn within(self, rows: Range<usize>) -> Self {
        if self.0.len() == 1 { self } else { Self(&self.0[rows]) }
    }
}
