//! The distinct values of a column, if they are few.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use crate::support::Short;
use crate::support::hash::hash;

/// A grid with more points than this is too fine to matter.
pub(super) const MOST_DISTINCT: usize = 1 << 16;

/// The finite values in increasing order, or `None` if there are too many.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct DistinctValues(Option<Vec<f64>>);

impl DistinctValues {
    /// Gives up as soon as more than `most` are seen.
    pub fn of(values: &[f64], most: usize) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        if has_more_hashes_than(most, finite()) {
            return Self(None);
        }
        let mut seen = HashSet::new();
        for value in finite() {
            if seen.insert((value + 0.0).to_bits()) && seen.len() > most {
                return Self(None);
            }
        }
        Self::from_unsorted(seen.into_iter().map(f64::from_bits).collect())
    }

    /// The distinct values of both parts.
    pub fn merge(self, other: Self) -> Self {
        match (self.0, other.0) {
            (Some(first), Some(second)) => Self::from_unsorted([first, second].concat()),
            _ => Self(None),
        }
    }

    pub fn values(&self) -> Option<&[f64]> {
        self.0.as_deref()
    }

    fn from_unsorted(mut values: Vec<f64>) -> Self {
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        Self((values.len() <= MOST_DISTINCT).then_some(values))
    }
}

/// Values with different hashes differ. A table of bits shows that of exact data ten times faster
/// than a set would.
fn has_more_hashes_than(most: usize, values: impl Iterator<Item = f64>) -> bool {
    const BITS_FOR_EACH_VALUE: usize = 8;
    let bits = (BITS_FOR_EACH_VALUE * most).next_power_of_two().max(512);
    let (mut table, mut seen) = (Short::<u64>::from_elem(0, bits / 64), 0);
    for value in values {
        let index = (hash(value) >> (64 - bits.ilog2())) as usize;
        let (word, bit) = (&mut table[index / 64], 1 << (index % 64));
        seen += usize::from(*word & bit == 0);
        *word |= bit;
        if seen > most {
            return true;
        }
    }
    false
}
