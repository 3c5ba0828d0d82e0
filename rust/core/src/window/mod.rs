//! Adaptive p-values for families that need one column, from counts alone.
//!
//! The worst-case p-values go into a [`Summary`]. Summaries of the parts of a family merge into
//! that of the whole, which then scales each part. So a family need not be in one place.

mod bins;
mod hump;
mod ladder;
mod lattice;
mod rule;
mod scaling;
mod strata;

use bins::{Counts, TOP, bin_of};
use hump::Histogram;
pub use hump::has_hump;
pub use ladder::Shapes;
use lattice::Cells;
use rule::Window;
use scaling::Scaling;
pub use strata::{Covariate, Strata};

use crate::support::error::{require, require_probabilities};
use crate::support::limits::FEWEST_TO_ADAPT;
use crate::support::runtime::PIECE;
use crate::support::{Result, Runtime, memory};

/// How a family's p-values were made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// By the stopped window.
    Window,
    /// By linear programs under the constraints of the method.
    Constraints,
    /// They are the worst-case ones, since no stratum is large enough to learn from.
    TooSmall,
    /// They are the worst-case ones, since they lie on a lattice and the errors are not normal.
    Tied,
    /// They are the worst-case ones, since the estimates look shrunken or coarsely rounded.
    Hump,
}

/// All that the stopped window needs to know of a family.
#[derive(Debug, Clone, PartialEq)]
pub struct Summary {
    by_stratum: Vec<Counts>,
    histograms: Vec<Histogram>,
    cells: Cells,
}

impl Summary {
    /// Sums up the worst-case p-values `u`.
    pub fn new(u: &[f64], strata: &Strata, runtime: Runtime) -> Result<Self> {
        strata.require_len(u.len())?;
        require_probabilities("u", u)?;
        let len = u.len().div_ceil(runtime.workers()).max(PIECE);
        let parts = runtime.map(u.chunks(len).enumerate(), |(index, u)| {
            let mut part = Self::empty(strata.count(), Cells::of(u))?;
            for (position, &u) in (index * len..).zip(u) {
                runtime.check_at(position)?;
                let stratum = strata.of(position);
                if let Some(counts) = part.by_stratum.get_mut(stratum) {
                    counts[bin_of(u)] += 1;
                    part.histograms[stratum][hump::bin_of(u)] += 1;
                }
            }
            Ok(part)
        })?;
        let mut parts = parts.into_iter();
        let first = parts.next().map_or_else(|| Self::empty(strata.count(), Cells::of(&[])), Ok)?;
        parts.try_fold(first, |whole, part| whole.merge(&part))
    }

    fn empty(strata: usize, cells: Cells) -> Result<Self> {
        Ok(Self {
            by_stratum: memory::collect((0..strata).map(|_| [0; TOP + 2]), "the counts")?,
            histograms: memory::zeroed(strata, 1, "the counts")?,
            cells,
        })
    }

    /// The summary of both parts, which must have been cut into the same strata.
    pub fn merge(mut self, other: &Self) -> Result<Self> {
        require!(self.by_stratum.len() == other.by_stratum.len(), "the strata differ");
        let add =
            |own: &mut [u64], other: &[u64]| own.iter_mut().zip(other).for_each(|(a, b)| *a += b);
        add(self.by_stratum.as_flattened_mut(), other.by_stratum.as_flattened());
        add(self.histograms.as_flattened_mut(), other.histograms.as_flattened());
        self.cells.merge(&other.cells);
        Ok(self)
    }

    /// The summary as plain words, to send to another process.
    pub fn to_words(&self) -> Vec<u64> {
        let counts = [self.by_stratum.as_flattened(), self.histograms.as_flattened()];
        [self.cells.0.as_flattened(), counts[0], counts[1]].concat()
    }

    /// The inverse of [`Self::to_words`].
    pub fn from_words(words: &[u64]) -> Result<Self> {
        const EACH: usize = TOP + 2 + hump::BINS;
        let (cells, rest) = words.split_at(Cells::WORDS.min(words.len()));
        require!(
            cells.len() == Cells::WORDS && rest.len() % EACH == 0,
            "these words are no summary"
        );
        let (by_stratum, histograms) = rest.split_at(rest.len() / EACH * (TOP + 2));
        Ok(Self {
            by_stratum: by_stratum.as_chunks().0.to_vec(),
            histograms: histograms.as_chunks().0.to_vec(),
            cells: Cells(cells.as_chunks().0.to_vec()),
        })
    }

    /// The number of observations in each stratum.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.by_stratum.iter().map(|counts| counts.iter().sum::<u64>() as usize)
    }

    /// The rule that the family calls for.
    pub fn rule(&self, shapes: Shapes) -> Rule {
        match self.cells.is_lattice() {
            _ if self.sizes().all(|size| size < FEWEST_TO_ADAPT) => Rule::TooSmall,
            false if shapes.is_beyond() && self.has_hump() => Rule::Hump,
            false => Rule::Window,
            true if shapes.needs_columns() => Rule::Tied,
            true => Rule::Constraints,
        }
    }

    fn has_hump(&self) -> bool {
        let counts = std::array::from_fn(|bin| self.by_stratum.iter().map(|own| own[bin]).sum());
        let histogram = std::array::from_fn(|bin| self.histograms.iter().map(|own| own[bin]).sum());
        hump::is_above(&histogram, Window::find(&counts), hump::CLEAR)
    }

    /// Turns worst-case p-values, of the family or of a part of it, into those of the window.
    pub fn scale(
        &self,
        p: &mut [f64],
        strata: &Strata,
        shapes: Shapes,
        is_cautious: bool,
        runtime: Runtime,
    ) -> Result<()> {
        strata.require_len(p.len())?;
        let parts = self.by_stratum.iter().zip(&self.histograms).zip(self.sizes());
        let scalings = runtime.serial().map(parts, |((counts, histogram), size)| {
            Ok((size >= FEWEST_TO_ADAPT)
                .then(|| Scaling::new(counts, histogram, shapes, is_cautious)))
        })?;
        runtime.map_pieces(p, PIECE, |start, piece| {
            for (position, p) in (start..).zip(piece) {
                if let Some(Some(scaling)) = scalings.get(strata.of(position)) {
                    *p = scaling.apply(*p);
                }
            }
            Ok(())
        })?;
        Ok(())
    }
}

/// Scales a whole family's worst-case p-values, if its rule is the window, and returns that rule.
pub(crate) fn adapt(
    p: &mut [f64],
    strata: &Strata,
    shapes: Shapes,
    is_cautious: bool,
    runtime: Runtime,
) -> Result<Rule> {
    if p.len() < FEWEST_TO_ADAPT {
        return Ok(Rule::TooSmall);
    }
    let summary = Summary::new(p, strata, runtime)?;
    let rule = summary.rule(shapes);
    if rule == Rule::Window {
        summary.scale(p, strata, shapes, is_cautious, runtime)?;
    }
    Ok(rule)
}
