//! Strata: parts of a family that each have a separate estimate of the null proportion. One step-up
//! procedure then runs over all of them.

use std::ops::Range;

use crate::support::error::{require, require_len, require_numbers};
use crate::support::limits::is_large_enough;
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::sort::{from_ordered_bits, ordered_bits};
use crate::support::{
    Ranking, Result, Runtime, memory, order_by_label, order_statistics, vectorized,
};

/// A numeric covariate gives at most this many strata. This and the next two constants were tuned.
const MOST_STRATA: usize = 8;
/// Each of those strata has at least about this many rows.
const LEAST_STRATUM: usize = 1500;
/// Each stratum's window costs some power, so n rows get at most sqrt(n / this) strata.
const ROWS_PER_SQUARED_COUNT: usize = 500;
/// From this size on, the cuts between strata move to the ends of fixed bins, which saves passes
/// over the data.
const LARGE_FAMILY: usize = 1 << 20;
/// A number's fixed bin is given by this many of its leading bits.
const BIN_BITS: u32 = 16;
/// The cuts stay exact if the bin of some cut holds more than one in this many of the numbers.
const FEWEST_BINS: usize = 10;
const PURPOSE: &str = "the strata";

/// What a family is divided into strata by. The slices have a value for each observation.
#[derive(Debug, Clone, Copy, Default)]
pub enum Covariate<'a> {
    /// There is one stratum.
    #[default]
    None,
    /// Numbers, which are cut into strata of about equal size. Equal values stay together.
    Numbers(&'a [f64]),
    /// Each distinct value is a stratum.
    Labels(&'a [f64]),
}

impl Covariate<'_> {
    /// The covariate of one family in a batch. A range past the end gives one of the wrong length.
    pub fn within(self, range: Range<usize>) -> Self {
        match self {
            Self::None => self,
            Self::Numbers(values) => Self::Numbers(values.get(range).unwrap_or_default()),
            Self::Labels(values) => Self::Labels(values.get(range).unwrap_or_default()),
        }
    }
}

/// The stratum of each observation. An observation in no stratum keeps its worst-case p-value.
#[derive(Debug, Clone)]
pub struct Strata {
    /// `None` puts every observation in stratum 0. An index of `count` or more means no stratum.
    indexes: Option<Vec<u32>>,
    count: usize,
}

impl Strata {
    /// The whole family as one stratum.
    pub const ONE: Self = Self { indexes: None, count: 1 };

    /// The index for an observation that is in no stratum.
    pub const NONE: u32 = u32::MAX;

    /// Divides a family of `n` observations into strata.
    pub fn new(covariate: Covariate, n: usize, runtime: Runtime) -> Result<Self> {
        let (Covariate::Numbers(values) | Covariate::Labels(values)) = covariate else {
            return Ok(Self::ONE);
        };
        require_len("covariate", values, n)?;
        require_numbers("covariate", values)?;
        match covariate {
            Covariate::Labels(_) => Self::by_label(values, runtime),
            _ => Self::between(&find_cuts(values, runtime)?, values, runtime),
        }
    }

    /// The positions, from 0, at which each stratum but the last ends among `n` sorted numbers.
    pub fn cut_positions(n: usize) -> Vec<usize> {
        let count = MOST_STRATA.min(n / LEAST_STRATUM).min((n / ROWS_PER_SQUARED_COUNT).isqrt());
        (1..count).map(|k| (k as u128 * n as u128 / count as u128) as usize - 1).collect()
    }

    /// The cuts of a large family, from the counts of its numbers by their 16 leading bits. They
    /// are the ends of the bins that hold the exact cuts. It is `None` if the family is too small,
    /// or if one of those bins is too full.
    pub fn cuts_from_counts(counts: &[u64]) -> Option<Vec<f64>> {
        let through = counts.iter().scan(0_u64, |sum, &count| {
            *sum = sum.saturating_add(count);
            Some(*sum as usize)
        });
        let through: Vec<usize> = through.collect();
        let n = *through.last().filter(|&&n| n >= LARGE_FAMILY && counts.len() == 1 << BIN_BITS)?;
        let cut = |position| {
            let bin = through.partition_point(|&count| count <= position);
            let (leading, trailing) = ((bin as u64) << (64 - BIN_BITS), u64::MAX >> BIN_BITS);
            let end = from_ordered_bits(leading | trailing);
            (counts[bin] as usize <= n / FEWEST_BINS).then_some(end)
        };
        Self::cut_positions(n).into_iter().map(cut).collect()
    }

    /// Makes strata in which each value's index is the number of `cuts` below it.
    pub fn between(cuts: &[f64], values: &[f64], runtime: Runtime) -> Result<Self> {
        /// This many rows stay in the fastest cache while they are compared with every cut.
        const BLOCK: usize = 1 << 10;
        if cuts.is_empty() {
            return Ok(Self::ONE);
        }
        let mut indexes = memory::zeroed::<u32>(values.len(), 1, PURPOSE)?;
        runtime.map_pieces(&mut indexes, ROWS_PER_TASK, |start, piece| {
            for (indexes, values) in piece.chunks_mut(BLOCK).zip(values[start..].chunks(BLOCK)) {
                vectorized(
                    #[inline(always)]
                    || {
                        for &cut in cuts {
                            let rows = indexes.iter_mut().zip(values);
                            rows.for_each(|(index, &value)| *index += u32::from(value > cut));
                        }
                    },
                );
            }
            Ok(())
        })?;
        Ok(Self::listed(indexes, cuts.len() + 1))
    }

    /// Takes each observation's index among `count` strata.
    pub fn listed(indexes: Vec<u32>, count: usize) -> Self {
        Self { indexes: Some(indexes), count }
    }

    /// The index of each observation's stratum, unless there is only one stratum.
    pub fn indexes(&self) -> Option<&[u32]> {
        self.indexes.as_deref()
    }

    /// Takes some observations out of their strata. It does nothing if there is only one stratum.
    pub(crate) fn without(mut self, is_left_out: impl Fn(usize) -> bool) -> Self {
        let indexes = self.indexes.iter_mut().flatten().enumerate();
        indexes.filter(|(at, _)| is_left_out(*at)).for_each(|(_, index)| *index = Self::NONE);
        self
    }

    fn by_label(labels: &[f64], runtime: Runtime) -> Result<Self> {
        let (ranking, mut count) = (Ranking::new(labels, |label| label, runtime)?, 0);
        let index = |rank| {
            if !is_large_enough(ranking.count_through(rank) - ranking.count_below(rank)) {
                return Self::NONE;
            }
            count += 1;
            count - 1
        };
        let by_rank = memory::collect((0..ranking.scores().len()).map(index), PURPOSE)?;
        let mut indexes = memory::zeroed(labels.len(), 1, PURPOSE)?;
        ranking.scatter(&by_rank, &mut indexes, runtime)?;
        Ok(Self::listed(indexes, count as usize))
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub(crate) fn of(&self, position: usize) -> usize {
        self.indexes.as_ref().map_or(0, |indexes| indexes[position] as usize)
    }

    pub(crate) fn require_len(&self, len: usize) -> Result<()> {
        let indexes = self.indexes().map_or(len, <[u32]>::len);
        require!(indexes == len, "the strata are for {indexes} observations, not {len}");
        require!(self.count <= u32::MAX as usize, "there are too many strata");
        Ok(())
    }

    /// Runs `work` on each stratum's index and its `values`. What `work` writes goes to the
    /// stratum's positions in `out`.
    pub(crate) fn map<R>(
        &self,
        values: &[f64],
        out: &mut [f64],
        runtime: Runtime,
        work: impl Fn(usize, &[f64], &mut [f64]) -> Result<R>,
    ) -> Result<Vec<R>> {
        let Some(indexes) = &self.indexes else { return Ok(vec![work(0, values, out)?]) };
        let label = |&index: &u32| if (index as usize) < self.count { index as isize } else { -1 };
        let labels = memory::collect(indexes.iter().map(label), PURPOSE)?;
        let mut sizes = memory::zeroed(self.count, 1, PURPOSE)?;
        let mut order = memory::zeroed(labels.iter().filter(|&&l| l >= 0).count(), 1, PURPOSE)?;
        order_by_label(&labels, &mut sizes, &mut order, runtime)?;
        let (mut rest, mut results) = (&order[..], Vec::new());
        for (stratum, size) in sizes.into_iter().enumerate() {
            let members = rest.split_off(..size).unwrap_or_default();
            let of_stratum = memory::collect(members.iter().map(|&at| values[at]), PURPOSE)?;
            let mut part = memory::zeroed(size, 1, PURPOSE)?;
            memory::push(&mut results, work(stratum, &of_stratum, &mut part)?, PURPOSE)?;
            members.iter().zip(part).for_each(|(&at, value)| out[at] = value);
        }
        Ok(results)
    }
}

/// Finds the cuts between strata, which are exact quantiles unless the family is large.
fn find_cuts(values: &[f64], runtime: Runtime) -> Result<Vec<f64>> {
    let positions = Strata::cut_positions(values.len());
    if positions.is_empty() {
        return Ok(Vec::new());
    }
    if values.len() >= LARGE_FAMILY {
        let mut counts = memory::zeroed::<u64>(1 << BIN_BITS, 1, PURPOSE)?;
        for piece in values.chunks(ROWS_PER_TASK) {
            runtime.check()?;
            let bin_of = |value: f64| (ordered_bits(value + 0.0) >> (64 - BIN_BITS)) as usize;
            piece.iter().for_each(|&value| counts[bin_of(value)] += 1);
        }
        if let Some(cuts) = Strata::cuts_from_counts(&counts) {
            return Ok(cuts);
        }
    }
    let cuts = order_statistics(values, |value| value, &positions, runtime)?;
    Ok(cuts.into_iter().map(|cut| cut.score).collect())
}
