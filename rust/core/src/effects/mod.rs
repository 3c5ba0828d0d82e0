//! Tests of estimates with standard errors, against an interval of effects.

mod bounds;
mod interval;

use std::ops::Range;
use std::sync::Arc;

pub use interval::Intervals;
use interval::at;

use crate::family::{Adaptation, Assessment, NullKind, Part, Setting, Shapes, StrataBy};
use crate::special::normal;
use crate::special::student::{Student, StudentTable};
use crate::support::error::{require, require_each, require_len};
use crate::support::runtime::PIECE;
use crate::support::{Result, Runtime};
use crate::window::{Covariate, Strata};

/// Rows whose tails are found together.
const CHUNK: usize = 512;

/// What a discovery says of its effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    /// It lies outside the interval. The p-value is that of McCarthy and Smyth's TREAT.
    Beyond,
    /// It lies inside. The p-value is the larger of the two one-sided ones (Schuirmann's TOST).
    Within,
}

/// Estimates, their errors' law, and the claim to test.
#[derive(Clone)]
pub struct Effects<'a> {
    intervals: Intervals<'a>,
    df: &'a [f64],
    claim: Claim,
    /// If all share one finite df.
    table: Option<Arc<StudentTable>>,
    df_is_by_row: bool,
}

impl<'a> Effects<'a> {
    /// `df` is infinite for normal errors, and may hold one value for all rows.
    pub fn new(intervals: Intervals<'a>, df: &'a [f64], claim: Claim) -> Result<Self> {
        let Intervals { estimate, se, lo, hi } = intervals;
        for (name, column) in [("se", se), ("lo", lo), ("hi", hi), ("df", df)] {
            if column.len() != 1 {
                require_len(name, column, estimate.len())?;
            }
        }
        require_each("df", df, "positive", |df| df > 0.0)?;
        let table =
            (df.len() == 1 && df[0].is_finite()).then(|| Arc::new(StudentTable::new(df[0])));
        Ok(Self { intervals, df, claim, table, df_is_by_row: df.len() != 1 })
    }

    /// The same, if the one df is that of a part with one row, whose others have their own.
    /// A table would round differently from them.
    pub fn with_df_by_row(self) -> Self {
        if self.df.len() == self.len() {
            Self { table: None, df_is_by_row: true, ..self }
        } else {
            self
        }
    }

    /// One family of a batch.
    pub fn within(&self, range: Range<usize>) -> Result<Self> {
        require!(
            range.start <= range.end && range.end <= self.len(),
            "the range is outside the rows"
        );
        let part =
            |column: &'a [f64]| if column.len() == 1 { column } else { &column[range.clone()] };
        let Intervals { estimate, se, lo, hi } = self.intervals;
        let intervals = Intervals {
            estimate: &estimate[range.clone()],
            se: part(se),
            lo: part(lo),
            hi: part(hi),
        };
        Ok(Self { intervals, df: part(self.df), ..self.clone() })
    }

    pub(crate) fn len(&self) -> usize {
        self.intervals.estimate.len()
    }

    /// Writes each row's largest p-value under any null effect.
    pub fn worst_case(&self, out: &mut [f64], runtime: Runtime) -> Result<()> {
        require_len("the output", out, self.len())?;
        runtime.map_pieces(out, PIECE / 4, |start, piece| {
            let mut tails = [[0.0; 2]; CHUNK];
            for (chunk, start) in piece.chunks_mut(CHUNK).zip((start..).step_by(CHUNK)) {
                let tails = &mut tails[..chunk.len()];
                (start..).zip(&mut *tails).for_each(|(row, pair)| *pair = self.tail_points(row));
                self.to_tails(start, tails);
                chunk
                    .iter_mut()
                    .zip(tails)
                    .for_each(|(p, [near, far])| *p = (*near + *far).min(1.0));
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Writes each row's one-sided p-values: against an effect below the interval, and above it.
    pub fn one_sided(&self, out: &mut [[f64; 2]], runtime: Runtime) -> Result<()> {
        require_len("the output", out, self.len())?;
        runtime.map_pieces(out, PIECE / 4, |start, piece| {
            for (chunk, start) in piece.chunks_mut(CHUNK).zip((start..).step_by(CHUNK)) {
                for (row, pair) in (start..).zip(&mut *chunk) {
                    let [estimate, se, lo, hi] = self.intervals.row(row);
                    // An infinite estimate at an infinite end gives NaN, which `min` skips.
                    *pair = [estimate - lo, hi - estimate].map(|gap| (gap / se).min(f64::INFINITY));
                }
                self.to_tails(start, chunk);
            }
            Ok(())
        })?;
        Ok(())
    }

    #[inline]
    pub(crate) fn estimate_and_df(&self, row: usize) -> (f64, f64) {
        (self.intervals.estimate[row], at(self.df, row))
    }

    #[inline]
    fn tail_points(&self, row: usize) -> [f64; 2] {
        let [near, far] = self.intervals.tail_points(row);
        if self.claim == Claim::Beyond { [near, far] } else { [-near, f64::NEG_INFINITY] }
    }

    fn to_tails(&self, start: usize, points: &mut [[f64; 2]]) {
        if let Some(table) = &self.table {
            points.as_flattened_mut().iter_mut().for_each(|x| *x = table.cdf(*x));
        } else if !self.df_is_by_row {
            normal::cdf_in_place(points.as_flattened_mut());
        } else {
            for (pair, &df) in points.iter_mut().zip(&self.df[start..]) {
                let student = Student::new(df);
                *pair = pair.map(|x| student.cdf(x));
            }
        }
    }

    /// Writes the side, -1, 0 or 1, of the interval's middle on which each estimate lies.
    /// An effect that is claimed to be within has none.
    pub fn directions(&self, out: &mut [i8], runtime: Runtime) -> Result<()> {
        require_len("the output", out, self.len())?;
        runtime.map_pieces(out, PIECE, |start, piece| {
            (start..).zip(piece).for_each(|(row, side)| *side = self.direction(row));
            Ok(())
        })?;
        Ok(())
    }

    #[inline]
    fn direction(&self, row: usize) -> i8 {
        let [estimate, _, lo, hi] = self.intervals.row(row);
        let estimate = estimate.clamp(f64::MIN, f64::MAX);
        let (above, below) = (estimate - hi, lo - estimate);
        i8::from(self.claim == Claim::Beyond) * (i8::from(above > below) - i8::from(above < below))
    }

    /// The kinds of interval and of df among the rows.
    pub fn shapes(&self) -> Shapes {
        self.shapes_among(0..self.len())
    }

    pub(crate) fn shapes_among(&self, rows: impl Iterator<Item = usize>) -> Shapes {
        let (Intervals { lo, hi, .. }, is_beyond) = (self.intervals, self.claim == Claim::Beyond);
        let like =
            |row, rows| Shapes::of(rows, at(self.df, row), [at(lo, row), at(hi, row)], is_beyond);
        if [lo, hi, self.df].iter().all(|column| column.len() == 1) {
            return like(0, rows.count());
        }
        rows.map(|row| like(row, 1)).fold(Shapes::default(), Shapes::merge)
    }

    /// The rows as a part of a family, in strata by what [`Setting::strata_by`] names.
    pub fn part(&self, setting: &Setting, strata: Strata) -> Part<'a> {
        Part::of_estimates(setting, [self.intervals.estimate, self.intervals.se, self.df], strata)
    }

    /// Turns this family's worst-case p-values into adaptive ones, unless `how` is `None`.
    pub fn assess(
        &self,
        p: &mut [f64],
        how: Option<Adaptation>,
        runtime: Runtime,
    ) -> Result<Assessment> {
        require_len("p", p, self.len())?;
        let (setting, part) = self.as_whole_family(how, runtime)?;
        let plan = part.plan(setting, p, runtime)?;
        let diagnostics = plan.apply(&part, p, runtime)?;
        Ok(Assessment { diagnostics, ..Assessment::of(plan.verdict()) })
    }

    fn as_whole_family(
        &self,
        how: Option<Adaptation>,
        runtime: Runtime,
    ) -> Result<(Setting, Part<'a>)> {
        let setting = Setting::new(self.len(), NullKind::Effects(self.shapes()), how);
        let (how, se) = (how.unwrap_or_default(), self.intervals.se);
        let covariate = match setting.strata_by() {
            StrataBy::Covariate => how.covariate,
            StrataBy::StandardError if se.len() > 1 => Covariate::Numbers(se),
            _ => Covariate::None,
        };
        Ok((setting, self.part(&setting, Strata::new(covariate, self.len(), runtime)?)))
    }
}
