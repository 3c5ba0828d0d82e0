//! Chooses the *probes*: the statistics at which a cdf that is given only as a function is examined
//! for atoms and rounding.
//!
//! They are chosen by their hashes, so that neither the order of the rows nor their partition
//! matters. There is one exception. If several common values share a bucket and none has a
//! majority, the order decides which is found.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use crate::support::hash::{hash, unhash};
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::sort::extremes;
use crate::support::{Result, Runtime};

/// Statistics at which to ask a null whether it has an atom.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Probes {
    buckets: Vec<Bucket>,
    /// The least and the greatest finite statistic.
    extremes: [f64; 2],
}

/// The values whose hashes share their leading bits. They are held as hashes, which can be compared
/// without a branch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Bucket {
    count: u64,
    /// The greatest hash, which serves as a random draw from the bucket's distinct values.
    greatest: u64,
    /// The candidate of Boyer and Moore's majority vote. `margin` is the count of that vote.
    candidate: u64,
    margin: u64,
}

impl Bucket {
    fn add(&mut self, other: Self) {
        (self.count, self.greatest) = (self.count + other.count, self.greatest.max(other.greatest));
        self.vote(other.candidate, other.margin);
    }

    #[inline]
    fn vote(&mut self, hash: u64, votes: u64) {
        let (is_same, is_overtaken) = (self.candidate == hash, self.margin < votes);
        self.candidate = select_unpredictable(is_overtaken, hash, self.candidate);
        self.margin =
            select_unpredictable(is_same, self.margin + votes, self.margin.abs_diff(votes));
    }
}

impl Probes {
    /// The number of leading bits of a hash that give its bucket.
    const BITS: u32 = 10;
    /// A value is common if one row in this many has it. That is five times a bucket's expected
    /// share.
    const ROWS_PER_COMMON: u64 = 200;
    /// A common value needs this many rows more, so that small families have none by chance.
    const FEWEST_TIED: u64 = 8;
    /// The number of distinct values that are sampled.
    const SAMPLES: usize = 200;

    /// The probes of one part of the statistics.
    pub fn of(values: &[f64], runtime: Runtime) -> Result<Self> {
        let empty = || Self {
            buckets: vec![Bucket::default(); 1 << Self::BITS],
            extremes: [f64::INFINITY, f64::NEG_INFINITY],
        };
        let chunks = runtime.map(values.chunks(4 * ROWS_PER_TASK), |values| {
            let (mut probes, hashes) = (empty(), || values.iter().map(|&value| hash(value)));
            probes.extremes = extremes(values.iter().copied().filter(|value| value.is_finite()));
            for hash in hashes() {
                let bucket = probes.bucket_of(hash);
                (bucket.count, bucket.greatest) = (bucket.count + 1, bucket.greatest.max(hash));
            }
            // If no bucket has 1.5 times its expected count, this chunk has too few votes to
            // matter.
            if probes
                .buckets
                .iter()
                .any(|bucket| (2 * bucket.count) << Self::BITS > 3 * values.len() as u64)
            {
                hashes().for_each(|hash| probes.bucket_of(hash).vote(hash, 1));
            }
            Ok(probes)
        })?;
        Ok(chunks.iter().fold(empty(), Self::merge))
    }

    #[inline]
    fn bucket_of(&mut self, hash: u64) -> &mut Bucket {
        &mut self.buckets[(hash >> (64 - Self::BITS)) as usize]
    }

    /// The probes of both parts.
    pub fn merge(mut self, other: &Self) -> Self {
        self.buckets.iter_mut().zip(&other.buckets).for_each(|(bucket, other)| bucket.add(*other));
        let ([least, greatest], [other_least, other_greatest]) = (self.extremes, other.extremes);
        self.extremes = [least.min(other_least), greatest.max(other_greatest)];
        self
    }

    /// The least and the greatest finite value, which are infinite if there is none.
    pub fn extremes(&self) -> [f64; 2] {
        self.extremes
    }

    /// Some of the distinct values, as if drawn at random.
    pub fn samples(&self) -> Vec<f64> {
        let occupied = self.buckets.iter().filter(|bucket| bucket.count > 0);
        occupied.map(|bucket| unhash(bucket.greatest)).take(Self::SAMPLES).collect()
    }

    /// The values that many rows share. Such a value has the majority in its bucket, because the
    /// bucket is far above its expected count.
    pub fn common(&self) -> Vec<f64> {
        let rows: u64 = self.buckets.iter().map(|bucket| bucket.count).sum();
        let least = rows / Self::ROWS_PER_COMMON + Self::FEWEST_TIED;
        self.buckets
            .iter()
            .filter(|bucket| bucket.count >= least)
            .map(|bucket| unhash(bucket.candidate))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_one_in(period: usize) -> Vec<f64> {
        (0..50_000).map(|i| if i % period == 0 { 0.25 } else { (i as f64).sqrt() }).collect()
    }

    #[test]
    fn probes_are_the_same_in_any_order_and_any_parts() {
        let mut values = with_one_in(150);
        let of = |values: &[f64]| Probes::of(values, Runtime::default()).unwrap();
        let whole = of(&values);
        values.reverse();
        let parts = values.chunks(777).map(of).reduce(|all, part| all.merge(&part)).unwrap();
        assert_eq!([whole.common(), parts.common()], [[0.25]; 2]);
        assert_eq!(whole.samples(), parts.samples());
    }
}
