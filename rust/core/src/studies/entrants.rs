//! Sums up the cells that enter the window rule, a few at a time, so that no list of all is kept.

use crate::effects::Effects;
use crate::family::Conjunction;
use crate::nulls::Alternative;
use crate::support::runtime::PIECE;
use crate::support::{Result, Runtime};
use crate::window::{Rows, Strata, Summary};

pub(super) struct Entrants<'a> {
    effects: Option<&'a Effects<'a>>,
    needs_df: bool,
    summary: Summary,
    /// These three have an entry for each cell that is not yet in the summary.
    p: Vec<f64>,
    scores: Vec<f64>,
    df: Vec<f64>,
}

impl<'a> Entrants<'a> {
    pub fn new(effects: Option<&'a Effects<'a>>, conjunction: Conjunction) -> Self {
        let (needs_df, summary) = (conjunction.cells.needs_ladder, Summary::default());
        Self { effects, needs_df, summary, p: Vec::new(), scores: Vec::new(), df: Vec::new() }
    }

    /// `sign` is that of the claim.
    #[inline]
    pub fn add(&mut self, p: f64, cell: usize, sign: i8) {
        let (score, df) = self.effects.map_or((p, f64::INFINITY), |own| own.estimate_and_df(cell));
        self.p.push(p);
        // A cell that enters for both of its claims is not tied with itself.
        self.scores.push(if sign < 0 { -score } else { score });
        if self.needs_df {
            self.df.push(df);
        }
    }

    pub fn sum_up_if_many(&mut self) -> Result<()> {
        if self.p.len() >= PIECE { self.sum_up() } else { Ok(()) }
    }

    pub fn into_summary(mut self) -> Result<Summary> {
        self.sum_up()?;
        Ok(self.summary)
    }

    fn sum_up(&mut self) -> Result<()> {
        let df = self.needs_df.then_some(&self.df[..]);
        let rows = Rows { df, ..Rows::of_statistics(&self.scores, Alternative::Less) };
        let more = Summary::new(&self.p, rows, &Strata::ONE, Runtime::default())?;
        self.summary = std::mem::take(&mut self.summary).merge(more)?;
        [&mut self.p, &mut self.scores, &mut self.df].into_iter().for_each(Vec::clear);
        Ok(())
    }
}
