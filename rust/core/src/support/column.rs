//! A column of input that may hold one value for all rows.

use std::ops::Range;

use crate::support::Result;
use crate::support::error::require_len;

/// One value for each row, or a single value that stands for every row.
#[derive(Debug, Clone, Copy)]
pub(crate) struct InputColumn<'a>(&'a [f64]);

impl<'a> InputColumn<'a> {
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

    /// The values as they were given: one for each row, or one for all rows.
    pub fn values(self) -> &'a [f64] {
        self.0
    }

    /// The column of some of the rows.
    pub fn within(self, rows: Range<usize>) -> Self {
        if self.0.len() == 1 { self } else { Self(&self.0[rows]) }
    }
}
