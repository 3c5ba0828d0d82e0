//! Finds ties among the statistics without a sort, by counting them in buckets of their hashes.
//!
//! Nothing here depends on the order of the rows, or on how they are parted.

use serde::{Deserialize, Serialize};

use super::Rows;
use super::summary::LEAST_TELLING;

/// With fewer, chance alone would fill the buckets unevenly enough to pass for ties.
const BUCKET_BITS: u32 = 8;
const BUCKETS: usize = 1 << BUCKET_BITS;

/// Continuous data never tie. Two rows tie with this chance if 3% of them share one value, or if
/// they are rounded to 0.004 of their spread.
const SOME: f64 = 0.001;
/// And with this one if 20% share a value, or they are rounded to a seventh of their spread.
const MANY: f64 = 0.04;
/// Fewer tied pairs than this, each counted both ways, show nothing.
const FEWEST_PAIRS: f64 = 30.0;

/// Mixes twice, since one product would keep the even spacing of a lattice.
#[inline]
fn hash(value: f64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let bits = (value + 0.0).to_bits();
    let mixed = (bits ^ bits >> 32).wrapping_mul(ODD);
    (mixed ^ mixed >> 32).wrapping_mul(ODD)
}

/// How often two rows have the same statistic.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ties {
    rows: usize,
    #[serde(with = "serde_big_array::BigArray")]
    buckets: [u64; BUCKETS],
}

impl Default for Ties {
    fn default() -> Self {
        Self { rows: 0, buckets: [0; BUCKETS] }
    }
}

impl Ties {
    /// `u` holds the worst-case p-values of the rows from `start` on.
    pub(super) fn among(u: &[f64], start: usize, rows: Rows) -> Self {
        let mut buckets = [0; BUCKETS];
        let mut count = |value: f64, u: f64, se: f64| {
            let is_telling = (u >= LEAST_TELLING) & (se < f64::INFINITY);
            buckets[(hash(value) >> (64 - BUCKET_BITS)) as usize] += u64::from(is_telling);
        };
        let pairs = rows.values[start..].iter().zip(u);
        match rows.se {
            &[se] => pairs.for_each(|(&value, &u)| count(value, u, se)),
            se => pairs.zip(&se[start..]).for_each(|((&value, &u), &se)| count(value, u, se)),
        }
        Self { rows: u.len(), buckets }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.rows += other.rows;
        self.buckets.iter_mut().zip(&other.buckets).for_each(|(own, other)| *own += other);
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// Whether the data are plainly not continuous.
    pub fn are_some(&self) -> bool {
        self.exceed(SOME)
    }

    /// Whether they are so far from it that no continuous null can stand in for their law.
    pub fn are_many(&self) -> bool {
        self.exceed(MANY)
    }

    /// Whether `rows` with so many `distinct` values could have any ties that matter.
    pub fn could_matter(rows: usize, distinct: usize) -> bool {
        let largest_tie = (rows - distinct + 1) as f64;
        largest_tie.powi(2) > SOME * (rows as f64).powi(2)
    }

    fn exceed(&self, chance: f64) -> bool {
        let pairs = |count: u64| count as f64 * (count as f64 - 1.0);
        let in_one_bucket: f64 = self.buckets.iter().map(|&count| pairs(count)).sum();
        let by_chance = pairs(self.buckets.iter().sum()) / BUCKETS as f64;
        // The margin of n is 11 standard deviations of what chance adds.
        let n = self.rows as f64;
        in_one_bucket - by_chance > chance * n * n + n.max(FEWEST_PAIRS)
    }
}

/// Statistics at which to ask a null whether it has an atom.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Probes(Vec<Probe>);

/// One bucket: the value with the greatest hash, and Boyer and Moore's vote for a majority.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Probe {
    count: u64,
    sample: (u64, f64),
    leader: f64,
    lead: u64,
}

impl Probe {
    #[inline]
    fn add(&mut self, other: Self) {
        self.count += other.count;
        if other.count > 0 && other.sample.0 >= self.sample.0 {
            self.sample = other.sample;
        }
        let (is_same, is_overtaken) = (self.leader == other.leader, self.lead < other.lead);
        self.leader = std::hint::select_unpredictable(is_overtaken, other.leader, self.leader);
        self.lead = if is_same { self.lead + other.lead } else { self.lead.abs_diff(other.lead) };
    }
}

impl Probes {
    const BITS: u32 = 10;
    /// A value is common if one row in so many has it. That is five times a bucket's fair share.
    const COMMON: u64 = 200;
    const FEWEST_TIED: u64 = 8;
    const SAMPLES: usize = 200;

    /// Those of one part of the statistics.
    pub fn of(values: &[f64]) -> Self {
        let mut buckets = vec![Probe::default(); 1 << Self::BITS];
        for &value in values {
            let sample = (hash(value), value);
            let own = Probe { count: 1, sample, leader: value, lead: 1 };
            buckets[(sample.0 >> (64 - Self::BITS)) as usize].add(own);
        }
        Self(buckets)
    }

    /// Those of both parts.
    pub fn merge(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.add(*other));
        self
    }

    /// Some of the distinct values, as if drawn at random.
    pub fn samples(&self) -> Vec<f64> {
        let occupied = self.0.iter().filter(|probe| probe.count > 0);
        occupied.map(|probe| probe.sample.1).take(Self::SAMPLES).collect()
    }

    /// The values that many rows share. A bucket so far above its fair share has a majority.
    pub fn common(&self) -> Vec<f64> {
        let rows: u64 = self.0.iter().map(|probe| probe.count).sum();
        let least = rows / Self::COMMON + Self::FEWEST_TIED;
        self.0.iter().filter(|probe| probe.count >= least).map(|probe| probe.leader).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_one_in(period: usize) -> Vec<f64> {
        (0..50_000).map(|i| if i % period == 0 { 0.25 } else { (i as f64).sqrt() }).collect()
    }

    #[test]
    fn ties_are_judged_by_the_chance_that_two_rows_tie() {
        let judged = [50, 20, 6, 4].map(|period| {
            let (values, u) = (with_one_in(period), vec![0.5; 50_000]);
            let ties = Ties::among(&u, 0, Rows { values: &values, se: &[1.0], df: None });
            (ties.are_some(), ties.are_many())
        });
        assert_eq!(judged, [(false, false), (true, false), (true, false), (true, true)]);
    }

    #[test]
    fn probes_are_the_same_in_any_order_and_any_parts() {
        let mut values = with_one_in(150);
        let whole = Probes::of(&values);
        values.reverse();
        let parts = values.chunks(777).map(Probes::of).reduce(|all, own| all.merge(&own)).unwrap();
        assert_eq!([whole.common(), parts.common()], [[0.25]; 2]);
        assert_eq!(whole.samples(), parts.samples());
    }
}
