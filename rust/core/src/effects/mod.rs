//! Tests of estimates with standard errors, against an interval of effects.

mod bounds;
mod interval;

use std::ops::Range;
use std::sync::Arc;

pub use interval::Intervals;
use interval::at;

use crate::family::{Family, Method};
use crate::nulls::{Alternative, Law, Null, Nulls};
use crate::programs::{AdaptiveDesign, Diagnostics, Solver};
use crate::special::normal;
use crate::special::student::{Student, StudentTable};
use crate::support::error::{require, require_each, require_len};
use crate::support::limits::FEWEST_TO_ADAPT;
use crate::support::runtime::PIECE;
use crate::support::{Result, Runtime, memory};
use crate::window;
use crate::window::{Covariate, Rule, Shapes, Strata};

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

/// How worst-case p-values are made adaptive.
#[derive(Debug, Clone, Copy)]
pub struct Adaptation<'a> {
    /// `None` takes the standard error where that is safe and useful, and else one stratum.
    pub covariate: Option<Covariate<'a>>,
    /// See [`Method::Window`].
    pub is_cautious: bool,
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

    fn len(&self) -> usize {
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
        let Intervals { lo, hi, .. } = self.intervals;
        let of_row = |row| Shapes::of(at(self.df, row), [at(lo, row), at(hi, row)], self.claim);
        let rows = lo.len().max(hi.len()).max(self.df.len()).min(self.len());
        (0..rows).map(of_row).fold(Shapes::default(), |all, own| all | own)
    }

    /// Turns this family's worst-case p-values into adaptive ones.
    pub fn adapt(
        &self,
        p: &mut [f64],
        how: Adaptation,
        runtime: Runtime,
    ) -> Result<(Rule, Diagnostics)> {
        require_len("p", p, self.len())?;
        if p.len() < FEWEST_TO_ADAPT {
            return Ok((Rule::TooSmall, Diagnostics::default()));
        }
        let shapes = self.shapes();
        adapt(p, &self.strata(how, shapes, runtime)?, shapes, how.is_cautious, runtime)
    }

    fn strata(&self, how: Adaptation, shapes: Shapes, runtime: Runtime) -> Result<Strata> {
        let se = self.intervals.se;
        let by_se = shapes.suits_strata(how.is_cautious) && se.len() > 1;
        let automatic = if by_se { Covariate::Numbers(se) } else { Covariate::None };
        Strata::new(how.covariate.unwrap_or(automatic), self.len(), runtime)
    }
}

fn adapt(
    p: &mut [f64],
    strata: &Strata,
    shapes: Shapes,
    is_cautious: bool,
    runtime: Runtime,
) -> Result<(Rule, Diagnostics)> {
    let rule = window::adapt(p, strata, shapes, is_cautious, runtime)?;
    if rule != Rule::Constraints {
        return Ok((rule, Diagnostics::default()));
    }
    let (nulls, method) = (uniform()?, Method::Adaptive(AdaptiveDesign::default()));
    let u = memory::collect(p.iter().copied(), "the worst-case p-values")?;
    let parts = strata.map(&u, p, runtime, |u, out| {
        Family::new(u, &nulls, runtime)?.pvalues(&method, Solver::Sweep, out)
    })?;
    Ok((rule, parts.into_iter().sum()))
}

/// The one null that stands for every null effect, when worst-case p-values are the statistics.
pub fn uniform() -> Result<Nulls> {
    let law = Law::piecewise_linear(vec![0.0, 1.0], vec![0.0, 1.0])?;
    Nulls::new(vec![Null::Exact(law)], Alternative::Less)
}
