//! The counts that are taken of a family. Those of its parts add up, so it need not be in one place.

use serde::{Deserialize, Serialize};

use super::bins::{Counts, TOP, bin_of};
use super::ladder::Rungs;
use super::lattice::Cells;
use super::rule::Window;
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
}

/// The counts of one stratum.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    #[serde(with = "serde_big_array::BigArray")]
    pub(super) counts: Counts,
    pub(super) histogram: hump::Histogram,
    pub(super) rungs: Rungs,
}

impl Tally {
    fn empty() -> Self {
        Self { counts: [0; TOP + 2], histogram: [0; hump::BINS], rungs: Rungs::default() }
    }

    fn add(&mut self, other: &Self) {
        self.counts.iter_mut().zip(&other.counts).for_each(|(own, other)| *own += other);
        self.histogram.iter_mut().zip(&other.histogram).for_each(|(own, other)| *own += other);
        self.rungs.merge(&other.rungs);
    }

    pub fn size(&self) -> usize {
        self.histogram.iter().sum::<u64>() as usize
    }

    fn has_hump(&self, deviations: f64) -> bool {
        hump::is_above(&self.histogram, Window::find(&self.counts), deviations)
    }

    /// Whether it has fewer small p-values than nulls alone would give.
    fn is_silent(&self) -> bool {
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
        let mut by_stratum = memory::collect((0..strata.count()).map(|_| Tally::empty()), PURPOSE)?;
        for (position, &u) in (start..).zip(u) {
            runtime.check_at(position)?;
            if let Some(tally) = by_stratum.get_mut(strata.of(position)) {
                tally.counts[bin_of(u)] += 1;
                tally.histogram[hump::bin_of(u)] += 1;
            }
        }
        match rows.df {
            None => {}
            Some(&[df]) => by_stratum.iter_mut().for_each(|own| own.rungs.add(df, own.size())),
            Some(df) => (start..start + u.len()).for_each(|position| {
                if let Some(tally) = by_stratum.get_mut(strata.of(position)) {
                    tally.rungs.add(df[position], 1);
                }
            }),
        }
        let ties = Ties::among(u, start, rows);
        Ok(Self { by_stratum, ties, cells: Cells::of(u) })
    }

    /// The summary of a family that is too small to adapt, or has no use for the window.
    pub(crate) fn of_ties(u: &[f64], rows: Rows) -> Self {
        Self { ties: Ties::among(u, 0, rows), ..Self::default() }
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

    /// Whether the family as a whole has a clear hump.
    ///
    /// Rows with hardly any data, such as genes with a read or two, make humps of their own. So
    /// strata with next to no discoveries do not count, unless they hold most of the rows. Each
    /// still has its own guard.
    pub(crate) fn has_hump(&self) -> bool {
        let pooled = |counts: fn(&Tally) -> bool| {
            let mut pooled = Tally::empty();
            self.by_stratum.iter().filter(|own| counts(own)).for_each(|own| pooled.add(own));
            pooled
        };
        let all = pooled(|_| true);
        all.has_hump(hump::CLEAR) && {
            let rest = pooled(|own| !(own.is_silent() && own.has_hump(hump::LIKELY)));
            2 * rest.size() < all.size() || rest.has_hump(hump::CLEAR)
        }
    }
}
