//! Finds a *pile*: one value that many rows share, although no null has an atom.
//!
//! Such rows may be discrete. They would then be missing from the range of p-values in which the
//! null proportion is estimated, and yet be present in the tail.

use serde::{Deserialize, Serialize};

use super::distinct::totals_by_value;
use crate::support::hash::hash;
use crate::support::sort::sort_floats;
use crate::support::{Result, Runtime};

/// Smaller worst-case p-values are mostly those of false nulls, whose ties do no harm.
pub(crate) const SMALLEST_INFORMATIVE_PVALUE: f64 = 1.0 / 128.0;
/// A pile has at least this many rows, and at least the square root of its stratum's size.
pub(crate) const FEWEST_IN_A_PILE: usize = 8;
/// A [`TieScreen`] has 2 to this power buckets.
const BUCKET_BITS: u32 = 8;

/// The fewest equal values that make a pile among this many rows.
fn least_pile(rows: usize) -> f64 {
    (rows as f64).sqrt().max(FEWEST_IN_A_PILE as f64)
}

/// Counts values by their hashes. That shows most families to have no pile, without a sort.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TieScreen(Vec<u64>);

impl TieScreen {
    /// An empty screen, which will count nothing if the values are known to have no pile.
    pub fn new(may_have_piles: bool) -> Self {
        Self(vec![0; if may_have_piles { 1 << BUCKET_BITS } else { 0 }])
    }

    #[inline]
    pub fn add(&mut self, value: f64, is_counted: bool) {
        if let Some(count) = self.0.get_mut((hash(value) >> (64 - BUCKET_BITS)) as usize) {
            *count += u64::from(is_counted);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(count, other)| *count += other);
    }

    /// Whether some bucket exceeds the mean by half of the smallest pile. That is eight standard
    /// deviations of a bucket's count, so a pile is not missed and exact data are not sorted.
    pub fn may_have_pile(&self, rows: usize) -> bool {
        let mean = self.0.iter().sum::<u64>() as f64 / self.0.len() as f64;
        self.0.iter().any(|&count| count as f64 - mean >= least_pile(rows) / 2.0)
    }
}

/// For each stratum, the values that may be piles, in increasing order, with their counts.
///
/// A family in one part needs one pass, and a family in many parts needs two. A pile's share of
/// some part is at least its share of the whole family. So the first pass finds every candidate,
/// and the second counts the candidates in all the parts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Piles(Vec<Vec<(f64, usize)>>);

impl Piles {
    /// Counts one part's `values`, which are listed by stratum. `sizes` has each stratum's number
    /// of rows in this part, and in the whole family.
    pub(crate) fn count(
        values: Vec<Vec<f64>>,
        sizes: &[[usize; 2]],
        candidates: Option<&Self>,
        runtime: Runtime,
    ) -> Result<Self> {
        let mut by_stratum = Vec::new();
        for (stratum, (mut values, &[in_part, in_whole])) in
            values.into_iter().zip(sizes).enumerate()
        {
            sort_floats(&mut values, runtime)?;
            let fewest = least_pile(in_whole) * (in_part as f64 / in_whole as f64);
            let is_kept = |&(value, count): &(f64, usize)| match candidates {
                Some(candidates) => candidates.has(stratum, value),
                None => count as f64 >= fewest.floor(),
            };
            let counted = values.chunk_by(|a, b| a == b).map(|run| (run[0] + 0.0, run.len()));
            by_stratum.push(counted.filter(is_kept).collect());
        }
        Ok(Self(by_stratum))
    }

    /// The counts of both parts.
    pub fn merge(mut self, other: Self) -> Self {
        for (counts, more) in self.0.iter_mut().zip(other.0) {
            counts.extend(more);
            *counts = totals_by_value(counts);
        }
        self
    }

    /// The share of a stratum's `rows` that lie in its largest pile, or 0 if it has none.
    pub(crate) fn share(&self, stratum: usize, rows: usize) -> f64 {
        let counts = self.0.get(stratum).into_iter().flatten().map(|&(_, count)| count as f64);
        let largest = counts.fold(0.0, f64::max);
        if largest >= least_pile(rows) { largest / rows as f64 } else { 0.0 }
    }

    fn has(&self, stratum: usize, value: f64) -> bool {
        let counts = self.0.get(stratum).map_or(&[][..], Vec::as_slice);
        counts.binary_search_by(|(other, _)| other.total_cmp(&value)).is_ok()
    }
}
