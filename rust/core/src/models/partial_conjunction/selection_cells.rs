//! Collects the cells among which the window is found, as if they were the rows of one family.
//!
//! They are the *selection cells* of each test that passes the filter: those whose p-values are the
//! r-th smallest of the unit, or larger.

use crate::adaptive::{Observations, Strata, Summary};
use crate::checks::PvalueRanges;
use crate::models::effects::Effects;
use crate::nulls::Alternative;
use crate::plan::PartialConjunction;
use crate::support::{Result, Runtime};

/// Some selection cells. Each list that is present has an entry for each cell.
pub(super) struct SelectionCells<'a> {
    effects: Option<&'a Effects<'a>>,
    greatest: Vec<f64>,
    least: Option<Vec<f64>>,
    scores: Vec<f64>,
    df: Option<Vec<f64>>,
}

impl<'a> SelectionCells<'a> {
    pub fn new(
        effects: Option<&'a Effects<'a>>,
        conjunction: PartialConjunction,
        is_rounded: bool,
    ) -> Self {
        Self {
            effects,
            greatest: Vec::new(),
            least: is_rounded.then(Vec::new),
            scores: Vec::new(),
            df: conjunction.cells.needs_df_grid.then(Vec::new),
        }
    }

    /// Adds a cell, with the range of its p-value. `sign` is the direction of the test.
    #[inline]
    pub fn add(&mut self, [least, greatest]: [f64; 2], cell: usize, sign: i8) {
        let of_pvalue = (greatest, f64::INFINITY);
        let (score, df) = self.effects.map_or(of_pvalue, |effects| effects.estimate_and_df(cell));
        self.greatest.push(greatest);
        // A cell that is added for both directions must not count as tied with itself.
        self.scores.push(if sign < 0 { -score } else { score });
        self.least.iter_mut().for_each(|list| list.push(least));
        self.df.iter_mut().for_each(|list| list.push(df));
    }

    pub fn len(&self) -> usize {
        self.greatest.len()
    }

    /// Adds the cells to a summary and forgets them, so that no list of all cells is kept.
    pub fn drain_into(&mut self, summary: &mut Summary) -> Result<()> {
        let pvalues = PvalueRanges { greatest: &self.greatest, least: self.least.as_deref() };
        let more = Summary::new(pvalues, self.rows(), &Strata::ONE, Runtime::default())?;
        *summary = std::mem::take(summary).merge(more)?;
        let optional = self.least.iter_mut().chain(&mut self.df);
        optional.chain([&mut self.greatest, &mut self.scores]).for_each(Vec::clear);
        Ok(())
    }

    /// Counts the piles, and adds them to the `summary`, which must be that of exactly these cells.
    pub fn with_piles(&self, summary: Summary, runtime: Runtime) -> Result<Summary> {
        let piles =
            summary.count_piles((&self.greatest, self.rows(), &Strata::ONE), None, runtime)?;
        Ok(Summary { piles: Some(piles), ..summary })
    }

    fn rows(&self) -> Observations<'_> {
        Observations {
            df: self.df.as_deref(),
            are_exact: self.effects.is_some_and(|effects| effects.has_exact_estimates),
            ..Observations::of_statistics(&self.scores, Alternative::Less)
        }
    }
}
