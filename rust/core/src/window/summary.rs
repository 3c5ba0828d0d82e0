//! The counts that are taken of a family. Those of its parts add up, so it need not be in one place.

use serde::{Deserialize, Serialize};

use super::bins::{Counts, TOP, bin_of, settled};
use super::ladder::Rungs;
use super::lattice::Cells;
use super::rule::Window;
use super::ties::bucket_of;
use super::{Strata, Ties, hump};
use crate::nulls::Alternative;
use crate::support::error::{require, require_len, require_probabilities};
use crate::support::limits::is_large_enough;
use crate::support::runtime::PIECE;
use crate::support::{Ranking, Result, Runtime, memory};

/// Smaller worst-case p-values are mostly those of false nulls, and say nothing of the true ones.
pub(super) const LEAST_TELLING: f64 = 1.0 / 128.0;
const PURPOSE: &str = "the counts";

/// What is counted besides the worst-case p-values. `se` and `df` may hold one value for all.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    /// The statistics, or the estimates.
    pub values: &'a [f64],
    /// False if ties are known not to show.
    pub may_tie: bool,
    /// Statistics are tied if their scores are.
    pub alternative: Alternative,
    /// A row with an infinite one has no data, so its estimate is no tie.
    pub se: &'a [f64],
    /// Those of t errors, if any effect may lie inside its null.
    pub df: Option<&'a [f64]>,
}

impl<'a> Rows<'a> {
    pub fn of_statistics(values: &'a [f64], alternative: Alternative) -> Self {
        Self { values, may_tie: true, alternative, se: &[1.0], df: None }
    }

    /// A row's bucket, and whether a tie there is telling.
    #[inline]
    fn tie_of(&self, position: usize, u: f64) -> (usize, bool) {
        if !self.may_tie {
            return (0, false);
        }
        let se = self.se[position.min(self.se.len() - 1)];
        let is_telling = (u >= LEAST_TELLING) & (se < f64::INFINITY);
        (bucket_of(self.alternative.score(self.values[position])), is_telling)
    }
}

/// The counts of one stratum.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    #[serde(with = "serde_big_array::BigArray")]
    pub(super) counts: Counts,
    pub(super) histogram: hump::Histogram,
    pub(super) rungs: Rungs,
    pub ties: Ties,
}

impl Tally {
    fn empty(may_tie: bool) -> Self {
        Self {
            counts: [0; TOP + 2],
            histogram: [0; hump::BINS],
            rungs: Rungs::default(),
            ties: Ties::new(may_tie),
        }
    }

    fn add(&mut self, other: &Self) {
        self.counts.iter_mut().zip(&other.counts).for_each(|(own, other)| *own += other);
        self.histogram.iter_mut().zip(&other.histogram).for_each(|(own, other)| *own += other);
        self.rungs.merge(&other.rungs);
        self.ties.merge(&other.ties);
    }

    pub fn size(&self) -> usize {
        self.histogram.iter().sum::<u64>() as usize
    }

    /// Whether it has fewer small p-values than nulls alone would give.
    pub fn is_silent(&self) -> bool {
        let small: u64 = self.counts[..=bin_of(LEAST_TELLING)].iter().sum();
        (small as f64) < LEAST_TELLING * self.size() as f64
    }
}

/// All that a [`Plan`](crate::Plan) needs to know of a family.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub(crate) by_stratum: Vec<Tally>,
    pub(crate) ties: Ties,
    cells: Cells,
    piles: hump::Piles,
}

impl Summary {
    /// Sums up the worst-case p-values `u`.
    pub(crate) fn new(u: &[f64], rows: Rows, strata: &Strata, runtime: Runtime) -> Result<Self> {
        strata.require_len(u.len())?;
        require_len("the statistics", rows.values, u.len())?;
        let len = u.len().div_ceil(runtime.workers()).max(PIECE);
        let parts = runtime.map((0..u.len().max(1)).step_by(len), |start| {
            Self::of_stretch(&u[start..u.len().min(start + len)], start, rows, strata, runtime)
        })?;
        parts.into_iter().try_fold(Self::default(), Self::merge)
    }

    fn of_stretch(
        u: &[f64],
        start: usize,
        rows: Rows,
        strata: &Strata,
        runtime: Runtime,
    ) -> Result<Self> {
        require_probabilities("u", u)?;
        let empty = |_| Tally::empty(rows.may_tie);
        let mut by_stratum = memory::collect((0..strata.count()).map(empty), PURPOSE)?;
        let (mut ties, mut piles) = (Ties::new(rows.may_tie), hump::Piles::new(rows.may_tie));
        for (position, &u) in (start..).zip(u) {
            runtime.check_at(position)?;
            let u = settled(u);
            let (bucket, is_telling) = rows.tie_of(position, u);
            let Some(tally) = by_stratum.get_mut(strata.of(position)) else {
                ties.add(bucket, is_telling);
                continue;
            };
            tally.counts[bin_of(u)] += 1;
            tally.histogram[hump::bin_of(u)] += 1;
            tally.ties.add(bucket, is_telling);
            piles.add(hump::bin_of(u), bucket);
        }
        by_stratum.iter().for_each(|tally| ties.merge(&tally.ties));
        match rows.df {
            None => {}
            Some(&[df]) => by_stratum.iter_mut().for_each(|own| own.rungs.add(df, own.size())),
            Some(df) => (start..start + u.len()).for_each(|position| {
                if let Some(tally) = by_stratum.get_mut(strata.of(position)) {
                    tally.rungs.add(df[position], 1);
                }
            }),
        }
        Ok(Self { by_stratum, ties, cells: Cells::of(u), piles })
    }

    /// The summary of a family that is too small to adapt, or has no use for the window.
    pub(crate) fn of_ties(u: &[f64], rows: Rows) -> Self {
        let mut ties = Ties::new(rows.may_tie);
        for (position, &u) in u.iter().enumerate() {
            let (bucket, is_telling) = rows.tie_of(position, u);
            ties.add(bucket, is_telling);
        }
        Self { ties, ..Self::default() }
    }

    /// The same from ranked scores, and the worst-case p-value of each rank.
    pub(crate) fn of_ranks(ranking: &Ranking, u: &[f64]) -> Self {
        Self { ties: Ties::of_ranks(ranking, u), ..Self::default() }
    }

    /// The summary of both parts, which must have been cut into the same strata.
    pub fn merge(mut self, other: Self) -> Result<Self> {
        if self.ties.rows() == 0 {
            return Ok(other);
        }
        require!(self.by_stratum.len() == other.by_stratum.len(), "the strata differ");
        self.by_stratum.iter_mut().zip(&other.by_stratum).for_each(|(own, other)| own.add(other));
        self.ties.merge(&other.ties);
        self.cells.merge(&other.cells);
        self.piles.merge(&other.piles);
        Ok(self)
    }

    /// The number of observations.
    pub fn rows(&self) -> usize {
        self.ties.rows()
    }

    /// The number of observations in each stratum.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        let whole = self.by_stratum.is_empty().then(|| self.rows());
        self.by_stratum.iter().map(Tally::size).chain(whole)
    }

    pub(crate) fn has_stratum_to_learn_from(&self) -> bool {
        self.by_stratum.iter().any(|tally| is_large_enough(tally.size()))
    }

    pub(crate) fn is_lattice(&self) -> bool {
        self.cells.is_lattice()
    }

    /// For each stratum, [the largest share](Ties::largest_share) of its rows that have one value.
    pub(crate) fn tied_shares(&self) -> impl Iterator<Item = f64> {
        let whole = self.by_stratum.is_empty().then_some(&self.ties);
        self.by_stratum.iter().map(|tally| &tally.ties).chain(whole).map(Ties::largest_share)
    }

    /// Whether the strata together have a clear hump, unless a minority of tied rows makes it.
    pub(crate) fn has_hump(&self) -> bool {
        let mut pooled = Tally::empty(false);
        self.by_stratum.iter().for_each(|own| pooled.add(own));
        let window = Window::find(&pooled.counts);
        hump::is_above(&pooled.histogram, window, hump::CLEAR) && {
            let untied = self.piles.levelled();
            2 * untied.iter().sum::<u64>() < pooled.size() as u64
                || hump::is_above(&untied, window, hump::CLEAR)
        }
    }
}
