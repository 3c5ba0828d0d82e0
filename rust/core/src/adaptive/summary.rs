//! The summary of a family: counts of its worst-case p-values. The summaries of its parts add up,
//! so the family need not be in one process.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::df_grid::DfCounts;
use super::stopped_window::Window;
use super::{AttainableSums, Strata};
use crate::checks::{NullFit, Piles, PvalueRanges, SMALLEST_INFORMATIVE_PVALUE, TieScreen};
use crate::lp::Knots;
use crate::nulls::Alternative;
use crate::support::bins::{BinCounts, EDGES, LAST_EDGE, bin_of, round_for_binning};
use crate::support::error::{require, require_len, require_probabilities};
use crate::support::limits::is_large_enough;
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{Result, Runtime, memory, vectorized};

const PURPOSE: &str = "the counts";
const ROWS_PER_STRATUM_IN_A_CHUNK: usize = 1 << 13;
/// The rows are counted this many at a time, in several short loops. It divides [`ROWS_PER_TASK`].
const BLOCK: usize = 256;

/// The columns that are summarised besides the worst-case p-values. `se` and `df` may each hold one
/// value for all rows.
#[derive(Clone, Copy)]
pub(crate) struct Observations<'a> {
    /// The statistics, or the estimates.
    pub values: &'a [f64],
    /// Whether the values are known to be exact, although their p-values may have ranges because
    /// the standard errors are rounded.
    pub are_exact: bool,
    /// It is false if the values are known to have no pile, or if the nulls have atoms that explain
    /// one.
    pub may_have_piles: bool,
    /// Statistics are tied if their scores are.
    pub alternative: Alternative,
    /// The standard errors. A row with an infinite one has no data, so its estimate is not a tie.
    pub se: &'a [f64],
    /// The df of t errors, if any effect may lie inside its null.
    pub df: Option<&'a [f64]>,
}

impl<'a> Observations<'a> {
    /// For rows whose summary is not made from observations.
    pub const NONE: Self = Self::of_statistics(&[], Alternative::Less);

    pub const fn of_statistics(values: &'a [f64], alternative: Alternative) -> Self {
        Self { values, are_exact: false, may_have_piles: true, alternative, se: &[1.0], df: None }
    }

    #[inline]
    fn score(&self, row: usize) -> f64 {
        self.alternative.score(self.values[row]) + 0.0
    }

    /// Whether a row with the worst-case p-value `u` can be part of a pile.
    #[inline]
    fn counts_in_piles(&self, row: usize, u: f64) -> bool {
        (u > SMALLEST_INFORMATIVE_PVALUE) & (self.se[row.min(self.se.len() - 1)] < f64::INFINITY)
    }
}

/// Counts in the fixed bins, wrapped so that they can be serialised inside a `Box`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct BoxedBinCounts(#[serde(with = "serde_big_array::BigArray")] BinCounts);

/// The counts of one stratum.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StratumCounts {
    size: usize,
    /// The counts of the rows' worst-case p-values, which are the greatest over their rounding
    /// intervals.
    #[serde(with = "serde_big_array::BigArray")]
    pub(super) greatest: BinCounts,
    /// The counts of the least p-values over those intervals, unless the rows are exact.
    least: Option<Box<BoxedBinCounts>>,
    pub(super) df_counts: DfCounts,
    ties: TieScreen,
}

impl StratumCounts {
    fn empty(may_have_piles: bool, is_rounded: bool) -> Self {
        Self {
            size: 0,
            greatest: [0; LAST_EDGE + 2],
            least: is_rounded.then(|| Box::new(BoxedBinCounts([0; LAST_EDGE + 2]))),
            df_counts: DfCounts::default(),
            ties: TieScreen::new(may_have_piles),
        }
    }

    fn add(&mut self, other: &Self) {
        let add = |counts: &mut BinCounts, more: &BinCounts| {
            counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
        };
        if self.least.is_some() || other.least.is_some() {
            let least = self.least.get_or_insert_with(|| Box::new(BoxedBinCounts(self.greatest)));
            add(&mut least.0, other.least().unwrap_or(&other.greatest));
        }
        add(&mut self.greatest, &other.greatest);
        self.size += other.size;
        self.df_counts.merge(&other.df_counts);
        self.ties.merge(&other.ties);
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub(super) fn least(&self) -> Option<&BinCounts> {
        self.least.as_ref().map(|least| &least.0)
    }

    pub fn stopped_window(&self) -> Window {
        Window::find(&self.greatest, self.least())
    }

    pub(super) fn storey_estimate(&self) -> f64 {
        NullFit::storey(self.greatest[LAST_EDGE + 1] as usize, self.size)
    }
}

/// Counts the `pvalues` of at most [`BLOCK`] `rows`. `stratum_of` takes an index within the block.
#[inline(always)]
fn count_block(
    PvalueRanges { greatest, least }: PvalueRanges,
    rows: Range<usize>,
    observations: Observations,
    by_stratum: &mut [StratumCounts],
    stratum_of: impl Fn(usize) -> usize,
) {
    let (mut rounded, mut bins) = ([0.0; BLOCK], [0; BLOCK]);
    let (rounded, bins) = (&mut rounded[..greatest.len()], &mut bins[..greatest.len()]);
    rounded.iter_mut().zip(greatest).for_each(|(rounded, &u)| *rounded = round_for_binning(u));
    bins.iter_mut().zip(&*rounded).for_each(|(bin, &u)| *bin = bin_of(u));
    for (at, &bin) in bins.iter().enumerate() {
        if let Some(counts) = by_stratum.get_mut(stratum_of(at)) {
            counts.greatest[bin] += 1;
        }
    }
    for (at, (&least, &u)) in least.unwrap_or_default().iter().zip(&*rounded).enumerate() {
        if let Some(StratumCounts { least: Some(counts), .. }) = by_stratum.get_mut(stratum_of(at))
        {
            // Interpolated cdfs can put the two ends of a short range in the wrong order.
            counts.0[bin_of(round_for_binning(least).min(u))] += 1;
        }
    }
    if observations.may_have_piles {
        let (mut scores, mut are_counted) = ([0.0; BLOCK], [false; BLOCK]);
        let (values, alternative) = (&observations.values[rows.clone()], observations.alternative);
        scores.iter_mut().zip(values).for_each(|(score, &x)| *score = alternative.score(x));
        for ((is_counted, row), &u) in are_counted.iter_mut().zip(rows).zip(&*rounded) {
            *is_counted = observations.counts_in_piles(row, u);
        }
        for at in 0..rounded.len() {
            if let Some(counts) = by_stratum.get_mut(stratum_of(at)) {
                counts.ties.add(scores[at], are_counted[at]);
            }
        }
    }
}

/// All that a [`Plan`](crate::Plan) needs to know of a family.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Summary {
    pub(crate) by_stratum: Vec<StratumCounts>,
    pub(crate) null_fit: NullFit,
    /// Whether the statistics or the estimates are rounded.
    pub(crate) is_rounded: bool,
    /// The piles of the whole family, which must be counted if [`Self::needs_piles`] says so.
    pub piles: Option<Piles>,
    /// For statistics, the [bound on the null proportion](crate::null_fraction_bound) that their
    /// constraints give. Without it, linear programs get no dependence adjustment.
    pub bound_from_constraints: Option<f64>,
    /// The knots of each whole stratum, which linear programs need if the family is in parts.
    pub knots: Vec<Knots>,
    /// The result of the gated window's second pass, which is never sent between processes.
    #[serde(skip)]
    pub(crate) attainable: Option<AttainableSums>,
}

impl Summary {
    /// Summarises the worst-case p-values of some rows.
    pub(crate) fn new(
        pvalues: PvalueRanges,
        rows: Observations,
        strata: &Strata,
        runtime: Runtime,
    ) -> Result<Self> {
        let n = pvalues.greatest.len();
        strata.require_len(n)?;
        require_len("the statistics", rows.values, n)?;
        require_len("the least p-values", pvalues.least.unwrap_or(pvalues.greatest), n)?;
        // With several chunks for each thread, one that starts late does not hold up the others. But
        // each chunk has counts for every stratum, which must take little memory beside its rows.
        let fewest_rows = ROWS_PER_TASK.max(ROWS_PER_STRATUM_IN_A_CHUNK * strata.count());
        let len = fewest_rows.min(n.div_ceil(runtime.workers())).max(ROWS_PER_TASK);
        let parts = runtime.map((0..n.max(1)).step_by(len), |start| {
            Self::of_chunk(pvalues.within(start..n.min(start + len)), start, rows, strata, runtime)
        })?;
        parts.into_iter().try_fold(Self::default(), Self::merge)
    }

    /// Summarises the `pvalues` of the rows from `start` on, on one thread.
    fn of_chunk(
        pvalues: PvalueRanges,
        start: usize,
        rows: Observations,
        strata: &Strata,
        runtime: Runtime,
    ) -> Result<Self> {
        let PvalueRanges { greatest, least } = pvalues;
        require_probabilities("u", greatest)?;
        let empty = |_| StratumCounts::empty(rows.may_have_piles, least.is_some());
        let mut by_stratum = memory::collect((0..strata.count()).map(empty), PURPOSE)?;
        for offset in (0..greatest.len()).step_by(BLOCK) {
            runtime.check_at(offset + BLOCK - 1)?;
            let block = pvalues.within(offset..greatest.len().min(offset + BLOCK));
            let all_rows = start + offset..start + offset + block.greatest.len();
            // With one stratum, the counts are known before the loops over the rows.
            vectorized(
                #[inline(always)]
                || match strata.indexes() {
                    None => count_block(block, all_rows, rows, &mut by_stratum, |_| 0),
                    Some(indexes) => {
                        let indexes = &indexes[all_rows.clone()];
                        count_block(block, all_rows, rows, &mut by_stratum, |at| {
                            indexes[at] as usize
                        });
                    }
                },
            );
        }
        for counts in &mut by_stratum {
            counts.size = counts.greatest.iter().sum::<u64>() as usize;
        }
        match rows.df {
            None => {}
            Some(&[df]) => {
                by_stratum.iter_mut().for_each(|counts| counts.df_counts.add(df, counts.size))
            }
            Some(df) => (start..start + greatest.len()).for_each(|row| {
                if let Some(counts) = by_stratum.get_mut(strata.of(row)) {
                    counts.df_counts.add(df[row], 1);
                }
            }),
        }
        let summary = Self::without_strata(pvalues);
        Ok(Self { by_stratum, is_rounded: summary.is_rounded && !rows.are_exact, ..summary })
    }

    /// The summary of a family that needs neither a window nor a search for piles.
    pub(crate) fn without_strata(pvalues: PvalueRanges) -> Self {
        let is_rounded = pvalues.least.is_some();
        Self { null_fit: NullFit::of(pvalues), is_rounded, ..Self::default() }
    }

    /// The summary of both parts, which must have been cut into the same strata.
    pub fn merge(mut self, other: Self) -> Result<Self> {
        if self.rows() == 0 {
            return Ok(other);
        }
        require!(self.by_stratum.len() == other.by_stratum.len(), "the strata differ");
        self.by_stratum
            .iter_mut()
            .zip(&other.by_stratum)
            .for_each(|(counts, more)| counts.add(more));
        self.null_fit.merge(&other.null_fit);
        self.is_rounded |= other.is_rounded;
        Ok(self)
    }

    /// The number of observations.
    pub fn rows(&self) -> usize {
        self.null_fit.rows()
    }

    /// The number of observations in each stratum.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        let whole = self.by_stratum.is_empty().then(|| self.rows());
        self.by_stratum.iter().map(StratumCounts::size).chain(whole)
    }

    pub(crate) fn has_large_stratum(&self) -> bool {
        self.by_stratum.iter().any(|counts| is_large_enough(counts.size))
    }

    /// Whether the family may have piles that have not been counted yet.
    pub fn needs_piles(&self) -> bool {
        self.piles.is_none()
            && self.by_stratum.iter().any(|counts| counts.ties.may_have_pile(counts.size))
    }

    /// Counts the common values among some of the rows that this summary covers.
    ///
    /// Only rows above the cap of the stopped window are counted. None of them can be a discovery,
    /// so the window's proof still holds after the repair for a pile.
    pub(crate) fn count_piles(
        &self,
        (u, rows, strata): (&[f64], Observations, &Strata),
        candidates: Option<&Piles>,
        runtime: Runtime,
    ) -> Result<Piles> {
        strata.require_len(u.len())?;
        require_len("the statistics", rows.values, u.len())?;
        let cap_of = |counts: &StratumCounts| match counts.ties.may_have_pile(counts.size) {
            true => EDGES[counts.stopped_window().cap],
            false => f64::INFINITY,
        };
        let caps: Vec<f64> = self.by_stratum.iter().map(cap_of).collect();
        let mut sizes: Vec<_> = self.by_stratum.iter().map(|counts| [0, counts.size]).collect();
        let mut scores = vec![Vec::new(); caps.len()];
        if let [only] = &mut scores[..] {
            // A list that grew step by step would need half as much memory again while it moved.
            memory::reserve(only, u.len(), PURPOSE)?;
        }
        for (row, u) in u.iter().copied().map(round_for_binning).enumerate() {
            runtime.check_at(row)?;
            let stratum = strata.of(row);
            let Some(&cap) = caps.get(stratum) else { continue };
            sizes[stratum][0] += 1;
            if u > cap && rows.counts_in_piles(row, u) {
                memory::push(&mut scores[stratum], rows.score(row), PURPOSE)?;
            }
        }
        Piles::count(scores, &sizes, candidates, runtime)
    }

    /// For each stratum, the share of its rows that lie in its largest pile.
    pub(crate) fn pile_shares(&self) -> impl Iterator<Item = f64> {
        let share = |(stratum, counts): (usize, &StratumCounts)| {
            self.piles.as_ref().map_or(0.0, |piles| piles.share(stratum, counts.size))
        };
        self.by_stratum.iter().enumerate().map(share)
    }
}
