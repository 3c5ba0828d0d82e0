//! Finds ties among the statistics without a sort, by counting them in buckets of their hashes.
//!
//! No count depends on the order of the rows, or on how they are parted. Which value leads a bucket
//! can, if several common ones share it and none has a majority.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use super::summary::LEAST_TELLING;
use crate::support::runtime::PIECE;
use crate::support::{Ranking, Result, Runtime};

/// With fewer, chance alone would fill the buckets unevenly enough to pass for ties.
const BUCKET_BITS: u32 = 8;
pub(super) const BUCKETS: usize = 1 << BUCKET_BITS;

/// Two rows tie with this chance if a fifth of them share one value, or if they are rounded to a
/// seventh of their spread.
const MANY: f64 = 0.04;
/// Tied pairs, each counted both ways, show nothing unless they exceed this many for each row,
/// which is 7 standard deviations of what chance adds, and so many more.
const PAIRS_BY_CHANCE: [f64; 2] = [0.6, 30.0];

/// A multiplier, and its inverse modulo 2^64.
const ODD: [u64; 2] = [0x9e37_79b9_7f4a_7c15, 0xf1de_83e1_9937_733d];

/// Mixes twice, since one product would keep the even spacing of a lattice.
#[inline]
fn hash(value: f64) -> u64 {
    let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(ODD[0]);
    mix(mix((value + 0.0).to_bits()))
}

fn unhash(hash: u64) -> f64 {
    let unmix = |mixed: u64| {
        let bits = mixed.wrapping_mul(ODD[1]);
        bits ^ bits >> 32
    };
    f64::from_bits(unmix(unmix(hash)))
}

/// How often two rows have the same statistic.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ties {
    rows: usize,
    /// Empty if the rows were not worth counting.
    buckets: Vec<u64>,
}

#[inline]
pub(super) fn bucket_of(score: f64) -> usize {
    (hash(score) >> (64 - BUCKET_BITS)) as usize
}

impl Ties {
    /// Whether a family is large enough to show any.
    pub fn can_show_in(rows: usize) -> bool {
        (rows as f64).powi(2) > PAIRS_BY_CHANCE[1]
    }

    /// Ready to count rows, if they `may_tie`.
    pub(super) fn new(may_tie: bool) -> Self {
        Self { rows: 0, buckets: vec![0; if may_tie { BUCKETS } else { 0 }] }
    }

    /// Counts a row and, if a tie there would be telling, its score.
    #[inline]
    pub(super) fn add(&mut self, bucket: usize, is_telling: bool) {
        self.rows += 1;
        if let Some(count) = self.buckets.get_mut(bucket) {
            *count += u64::from(is_telling);
        }
    }

    /// From ranked scores, and the worst-case p-value of each rank.
    pub(super) fn of_ranks(ranking: &Ranking, u: &[f64]) -> Self {
        let mut buckets = vec![0; BUCKETS];
        for rank in u.partition_point(|&u| u < LEAST_TELLING)..u.len() {
            let count = ranking.count_through(rank) - ranking.count_below(rank);
            buckets[bucket_of(ranking.scores()[rank])] += count as u64;
        }
        Self { rows: ranking.observations(), buckets }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.rows += other.rows;
        self.buckets.iter_mut().zip(&other.buckets).for_each(|(own, other)| *own += other);
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// About the largest share of the rows that have one value, or 0 if the data seem continuous.
    pub fn largest_share(&self) -> f64 {
        if !self.exceed(0.0) {
            return 0.0;
        }
        let (most, all) =
            self.buckets.iter().fold((0, 0), |(most, all), &own| (own.max(most), all + own));
        (most as f64 - (all - most) as f64 / (BUCKETS - 1) as f64) / self.rows as f64
    }

    /// Whether the data are so far from continuous that no such null can stand in for their law.
    pub fn are_many(&self) -> bool {
        self.exceed(MANY)
    }

    fn exceed(&self, chance: f64) -> bool {
        let pairs = |count: u64| count as f64 * (count as f64 - 1.0);
        let in_one_bucket: f64 = self.buckets.iter().map(|&count| pairs(count)).sum();
        let by_chance = pairs(self.buckets.iter().sum()) / BUCKETS as f64;
        let (n, [each, more]) = (self.rows as f64, PAIRS_BY_CHANCE);
        in_one_bucket - by_chance > chance * n * n + each * n + more
    }
}

/// Statistics at which to ask a null whether it has an atom.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Probes(Vec<Probe>);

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
        let empty = || Self(vec![Probe::default(); 1 << Self::BITS]);
        let stretches = runtime.map(values.chunks(4 * PIECE), |values| {
            let (mut probes, hashes) = (empty(), || values.iter().map(|&value| hash(value)));
            for hash in hashes() {
                let probe = probes.bucket_of(hash);
                (probe.count, probe.greatest) = (probe.count + 1, probe.greatest.max(hash));
            }
            // A stretch with no bucket half as full again as is fair has too few votes to matter.
            if probes
                .0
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
        &mut self.0[(hash >> (64 - Self::BITS)) as usize]
    }

    /// Those of both parts.
    pub fn merge(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.add(*other));
        self
    }

    /// Some of the distinct values, as if drawn at random.
    pub fn samples(&self) -> Vec<f64> {
        let occupied = self.0.iter().filter(|probe| probe.count > 0);
        occupied.map(|probe| unhash(probe.greatest)).take(Self::SAMPLES).collect()
    }

    /// The values that many rows share. A bucket so far above its fair share has a majority.
    pub fn common(&self) -> Vec<f64> {
        let rows: u64 = self.0.iter().map(|probe| probe.count).sum();
        let least = rows / Self::COMMON + Self::FEWEST_TIED;
        self.0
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
    fn the_largest_tie_is_measured_and_a_fifth_of_the_rows_is_many() {
        for (period, share) in [(50_000, 0.0), (100, 0.01), (6, 1.0 / 6.0), (4, 0.25)] {
            let mut ties = Ties::new(true);
            with_one_in(period).into_iter().for_each(|value| ties.add(bucket_of(value), true));
            assert!((ties.largest_share() - share).abs() < 0.001);
            assert_eq!(ties.are_many(), share > 0.2);
        }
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
