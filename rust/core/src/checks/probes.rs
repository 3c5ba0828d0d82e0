//! Chooses the statistics at which a cdf that is known only by its values is examined.
//!
//! They are chosen by their hashes, so that neither the order of the rows nor their partition
//! matters. Only the leader of a bucket can depend on the order, if several common values share the
//! bucket and none has a majority.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use crate::support::hash::{hash, unhash};
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::sort::extremes;
use crate::support::{Result, Runtime};

/// Statistics at which to ask a null whether it has an atom.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Probes {
    buckets: Vec<Probe>,
    /// The least and the greatest finite statistic.
    extremes: [f64; 2],
}

/// One bucket. Values stand in it as their hashes, which can be compared without a branch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Probe {
    count: u64,
    greatest: u64,
    /// These two are Boyer and Moore's vote for a majority.
    leader: u64,
    lead: u64,
}

impl Probe {
    fn add(&mut self, other: Self) {
        (self.count, self.greatest) = (self.count + other.count, self.greatest.max(other.greatest));
        self.vote(other.leader, other.lead);
    }

    #[inline]
    fn vote(&mut self, hash: u64, votes: u64) {
        let (is_same, is_overtaken) = (self.leader == hash, self.lead < votes);
        self.leader = select_unpredictable(is_overtaken, hash, self.leader);
        self.lead = select_unpredictable(is_same, self.lead + votes, self.lead.abs_diff(votes));
    }
}

impl Probes {
    const BITS: u32 = 10;
    /// A value is common if one row in so many has it. That is five times a bucket's fair share.
    const COMMON: u64 = 200;
    const FEWEST_TIED: u64 = 8;
    const SAMPLES: usize = 200;

    /// Those of one part of the statistics.
    pub fn of(values: &[f64], runtime: Runtime) -> Result<Self> {
        let empty = || Self {
            buckets: vec![Probe::default(); 1 << Self::BITS],
            extremes: [f64::INFINITY, f64::NEG_INFINITY],
        };
        let stretches = runtime.map(values.chunks(4 * ROWS_PER_TASK), |values| {
            let (mut probes, hashes) = (empty(), || values.iter().map(|&value| hash(value)));
            probes.extremes = extremes(values.iter().copied().filter(|value| value.is_finite()));
            for hash in hashes() {
                let probe = probes.bucket_of(hash);
                (probe.count, probe.greatest) = (probe.count + 1, probe.greatest.max(hash));
            }
            // A stretch with no bucket half as full again as is fair has too few votes to matter.
            if probes
                .buckets
                .iter()
                .any(|probe| (2 * probe.count) << Self::BITS > 3 * values.len() as u64)
            {
                hashes().for_each(|hash| probes.bucket_of(hash).vote(hash, 1));
            }
            Ok(probes)
        })?;
        Ok(stretches.iter().fold(empty(), Self::merge))
    }

    #[inline]
    fn bucket_of(&mut self, hash: u64) -> &mut Probe {
        &mut self.buckets[(hash >> (64 - Self::BITS)) as usize]
    }

    /// Those of both parts.
    pub fn merge(mut self, other: &Self) -> Self {
        self.buckets.iter_mut().zip(&other.buckets).for_each(|(probe, other)| probe.add(*other));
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
        let occupied = self.buckets.iter().filter(|probe| probe.count > 0);
        occupied.map(|probe| unhash(probe.greatest)).take(Self::SAMPLES).collect()
    }

    /// The values that many rows share. A bucket so far above its fair share has a majority.
    pub fn common(&self) -> Vec<f64> {
        let rows: u64 = self.buckets.iter().map(|probe| probe.count).sum();
        let least = rows / Self::COMMON + Self::FEWEST_TIED;
        self.buckets
            .iter()
            .filter(|probe| probe.count >= least)
            .map(|probe| unhash(probe.leader))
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
        let parts = values.chunks(777).map(of).reduce(|all, own| all.merge(&own)).unwrap();
        assert_eq!([whole.common(), parts.common()], [[0.25]; 2]);
        assert_eq!(whole.samples(), parts.samples());
    }
}
