//! The distinct values of a column, if they are few.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::support::ShortVec;
use crate::support::hash::hash;

/// A grid with more points than this is too fine to matter.
pub(super) const MOST_DISTINCT: usize = 1 << 16;

/// The finite values in increasing order, each with its count, or `None` if there are too many.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct DistinctValues(Option<Vec<(f64, usize)>>);

impl DistinctValues {
    /// Gives up as soon as more than `most` are seen.
    pub fn of(values: &[f64], most: usize) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        if has_more_hashes_than(most, finite()) {
            return Self(None);
        }
        let mut seen = HashMap::default();
        for value in finite() {
            *seen.entry((value + 0.0).to_bits()).or_insert(0) += 1;
            if seen.len() > most {
                return Self(None);
            }
        }
        Self::from_unsorted(seen.into_iter().map(|(bits, n)| (f64::from_bits(bits), n)).collect())
    }

    /// The distinct values of both parts.
    pub fn merge(self, other: Self) -> Self {
        match (self.0, other.0) {
            (Some(first), Some(second)) => Self::from_unsorted([first, second].concat()),
            _ => Self(None),
        }
    }

    pub fn counts(&self) -> Option<&[(f64, usize)]> {
        self.0.as_deref()
    }

    pub fn values(&self) -> Option<Vec<f64>> {
        Some(self.counts()?.iter().map(|&(value, _)| value).collect())
    }

    fn from_unsorted(mut counts: Vec<(f64, usize)>) -> Self {
        let counts = totals_by_value(&mut counts);
        Self((counts.len() <= MOST_DISTINCT).then_some(counts))
    }
}

/// Each distinct value in increasing order, with the sum of its `counts`.
pub(super) fn totals_by_value(counts: &mut [(f64, usize)]) -> Vec<(f64, usize)> {
    counts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let total = |run: &[(f64, usize)]| (run[0].0, run.iter().map(|(_, count)| count).sum());
    counts.chunk_by(|a, b| a.0 == b.0).map(total).collect()
}

/// Whether the values have more than `most` distinct hashes, and so more than `most` distinct
/// values. For exact data, a table of bits shows this ten times faster than a set would.
fn has_more_hashes_than(most: usize, values: impl Iterator<Item = f64>) -> bool {
    /// The table is sparse, so that few distinct values share a bit.
    const BITS_FOR_EACH_VALUE: usize = 8;
    let bits = (BITS_FOR_EACH_VALUE * most).next_power_of_two().max(512);
    let (mut table, mut seen) = (ShortVec::<u64>::from_elem(0, bits / 64), 0);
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
