//! Tests of estimates with standard errors, against an interval of effects.

mod bounds;
mod conditional;
mod interval;
mod noise;
mod rounded;
mod screening;

use std::ops::Range;
use std::sync::Arc;

pub use conditional::Cut;
pub use interval::Intervals;
use interval::{at, distances};
pub use rounded::PvalueEnd;
use screening::NearZero;
pub use screening::Screening;

use crate::adaptive::{Covariate, Observations, Strata, Summary};
use crate::checks::{Finding, LargePvalues, PvalueRanges};
use crate::nulls::Alternative;
use crate::plan::{
    self, AdaptiveOptions, Assessment, IntervalTraits, Model, Part, Problem, Pvalues, Source,
    StrataBy,
};
use crate::special::normal;
use crate::special::student::{Student, StudentTable};
use crate::support::error::{require, require_each, require_len};
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{InputColumn, Result, Runtime, memory, passes};

/// The tail probabilities of this many rows are computed together, with vector instructions.
const CHUNK: usize = 512;
/// A p-value needs two cdfs, so a task that computes p-values has fewer rows than usual.
const PVALUES_PER_TASK: usize = ROWS_PER_TASK / 4;

/// What a discovery says of its effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Region {
    /// It lies outside the interval. The p-value is that of McCarthy and Smyth's TREAT.
    Beyond,
    /// It lies inside. The p-value is the larger of the two one-sided ones (Schuirmann's TOST).
    Within,
}

/// Estimates, the distribution of their errors, and the region to test.
#[derive(Clone)]
pub struct Effects<'a> {
    intervals: Intervals<'a>,
    df: &'a [f64],
    region: Region,
    /// The t distribution as a table, if all the rows share one finite df.
    table: Option<Arc<StudentTable>>,
    df_is_by_row: bool,
    /// The half-widths of the rounding intervals of the estimates and of the standard errors.
    half_widths: Option<[&'a [f64]; 2]>,
    /// It is true even if the standard errors are rounded.
    pub(crate) has_exact_estimates: bool,
    fewest_to_show_selection: usize,
    checks_shrinkage: bool,
}

impl<'a> Effects<'a> {
    /// `df` is infinite for normal errors, and may hold one value for all rows.
    pub fn new(intervals: Intervals<'a>, df: &'a [f64], region: Region) -> Result<Self> {
        let Intervals { estimate, se, lo, hi } = intervals;
        for (name, column) in [("se", se), ("lo", lo), ("hi", hi), ("df", df)] {
            InputColumn::new(name, column, estimate.len())?;
        }
        require_each("df", df, "positive", |df| df > 0.0)?;
        let table =
            (df.len() == 1 && df[0].is_finite()).then(|| Arc::new(StudentTable::new(df[0])));
        Ok(Self {
            intervals,
            df,
            region,
            table,
            df_is_by_row: df.len() != 1,
            half_widths: None,
            has_exact_estimates: true,
            fewest_to_show_selection: LargePvalues::FEWEST_TO_JUDGE,
            checks_shrinkage: true,
        })
    }

    /// Marks the rows as rounded: each exact estimate and standard error may lie this far from the
    /// given one. Either column may hold one value for all rows.
    pub fn rounded(self, half_widths: [&'a [f64]; 2]) -> Result<Self> {
        for column in half_widths {
            InputColumn::new("the half-widths", column, self.len())?;
            require_each("the half-widths", column, "at least 0", |width| width >= 0.0)?;
        }
        Ok(self.with_half_widths(half_widths))
    }

    /// Half-widths that are all 0 are dropped, so that exact rows take the faster paths.
    fn with_half_widths(self, columns: [&'a [f64]; 2]) -> Self {
        let are_exact = columns.map(|column| column.iter().all(|&half_width| half_width == 0.0));
        let half_widths = (are_exact != [true; 2]).then_some(columns);
        Self { half_widths, has_exact_estimates: are_exact[0], ..self }
    }

    /// Sets the `fewest` rows that can show a selection by their results. `usize::MAX` turns that
    /// check off, for rows that are known to be a subset of the tests.
    pub fn with_fewest_to_show_selection(self, fewest: usize) -> Self {
        Self { fewest_to_show_selection: fewest, ..self }
    }

    /// Turns off the check for shrinkage. Standard errors that were widened on purpose would fail
    /// it.
    pub fn without_check_of_shrinkage(self) -> Self {
        Self { checks_shrinkage: false, ..self }
    }

    /// Declares that the family has a df for each row, even if this part has only one row. Such a
    /// part must not use a table, which would round differently from the other parts.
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
        let family = Self { intervals, df: part(self.df), ..self.clone() };
        Ok(family.with_half_widths(self.half_widths.map_or([&[], &[]], |all| all.map(part))))
    }

    pub(crate) fn len(&self) -> usize {
        self.intervals.estimate.len()
    }

    /// Writes each row's largest p-value under any null effect, at one end of its range.
    pub fn worst_case(&self, end: PvalueEnd, out: &mut [f64], runtime: Runtime) -> Result<()> {
        require_len("the output", out, self.len())?;
        runtime.map_pieces(out, PVALUES_PER_TASK, |start, piece| {
            let tails = &mut [[0.0; 2]; CHUNK];
            for (chunk, start) in piece.chunks_mut(CHUNK).zip((start..).step_by(CHUNK)) {
                self.fill_worst_case(start, end, chunk, tails);
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Like [`Self::worst_case`], for the rows from `start` on. `tails` is scratch space, at least
    /// as long as `out`.
    #[inline]
    fn fill_worst_case(
        &self,
        start: usize,
        end: PvalueEnd,
        out: &mut [f64],
        tails: &mut [[f64; 2]],
    ) {
        let tails = &mut tails[..out.len()];
        let rows = start..start + out.len();
        match self.half_widths {
            None => self.intervals.for_each(rows, |at, row| tails[at] = self.tail_points(row)),
            Some(_) => (rows.zip(&mut *tails))
                .for_each(|(row, pair)| *pair = self.rounded_tail_points(row, end)),
        }
        self.to_tails(start, tails);
        out.iter_mut().zip(tails).for_each(|(p, [near, far])| *p = (*near + *far).min(1.0));
    }

    /// Writes each row's two one-sided p-values. The first is small for an effect below the
    /// interval, and the second for an effect above it.
    pub fn one_sided(&self, end: PvalueEnd, out: &mut [[f64; 2]], runtime: Runtime) -> Result<()> {
        require_len("the output", out, self.len())?;
        runtime.map_pieces(out, PVALUES_PER_TASK, |start, piece| {
            for (chunk, start) in piece.chunks_mut(CHUNK).zip((start..).step_by(CHUNK)) {
                match self.half_widths {
                    None => self.fill_one_sided_points(start, chunk, |row, distance| {
                        distance / at(self.intervals.se, row)
                    }),
                    Some(_) => self.fill_one_sided_points(start, chunk, |row, distance| {
                        self.one_sided_point(row, distance, end)
                    }),
                }
                self.to_tails(start, chunk);
            }
            Ok(())
        })?;
        Ok(())
    }

    /// `standardise` is given a row, and how far its estimate lies inside a one-sided null.
    #[inline]
    fn fill_one_sided_points(
        &self,
        start: usize,
        out: &mut [[f64; 2]],
        standardise: impl Fn(usize, f64) -> f64,
    ) {
        for (row, pair) in (start..).zip(out) {
            let [estimate, _, lo, hi] = self.intervals.row(row);
            // An infinite estimate at an infinite end gives NaN, which `min` skips.
            *pair = [estimate - lo, hi - estimate].map(|d| standardise(row, d).min(f64::INFINITY));
        }
    }

    #[inline]
    pub(crate) fn estimate_and_df(&self, row: usize) -> (f64, f64) {
        (self.intervals.estimate[row], at(self.df, row))
    }

    /// The two points at which the standardised error's cdf adds up to a row's worst-case p-value.
    #[inline(always)]
    fn tail_points(&self, row @ [_, se, ..]: [f64; 4]) -> [f64; 2] {
        let [near, far] = distances(row);
        let [near, far] = [near / se, far / se];
        if self.region == Region::Beyond { [near, far] } else { [-near, f64::NEG_INFINITY] }
    }

    /// Replaces each point by the cdf of its row's standardised error there.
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

    /// Writes the side, -1, 0 or 1, of the interval's middle on which each estimate lies. In a test
    /// of equivalence it is always 0.
    pub fn directions(&self, out: &mut [i8], runtime: Runtime) -> Result<()> {
        require_len("the output", out, self.len())?;
        runtime.map_pieces(out, ROWS_PER_TASK, |start, piece| {
            let rows = start..start + piece.len();
            self.intervals.for_each(rows, |at, row| piece[at] = self.direction(row));
            Ok(())
        })?;
        Ok(())
    }

    #[inline(always)]
    fn direction(&self, [estimate, _, lo, hi]: [f64; 4]) -> i8 {
        let estimate = estimate.clamp(f64::MIN, f64::MAX);
        let (above, below) = (estimate - hi, lo - estimate);
        i8::from(self.region == Region::Beyond)
            * (i8::from(above > below) - i8::from(above < below))
    }

    /// The kinds of interval and of df among the rows.
    pub fn traits(&self) -> IntervalTraits {
        self.traits_among(0..self.len())
    }

    pub(crate) fn traits_among(&self, rows: impl Iterator<Item = usize>) -> IntervalTraits {
        let (Intervals { lo, hi, .. }, is_beyond) = (self.intervals, self.region == Region::Beyond);
        let of_rows_like = |row, rows| {
            IntervalTraits::of(rows, at(self.df, row), [at(lo, row), at(hi, row)], is_beyond)
        };
        if [lo, hi, self.df].iter().all(|column| column.len() == 1) {
            return of_rows_like(0, rows.count());
        }
        rows.map(|row| of_rows_like(row, 1)).fold(IntervalTraits::default(), IntervalTraits::merge)
    }

    /// The rows as a part of a family, in strata by what [`Problem::strata_by`] names.
    pub fn part(&self, problem: &Problem, strata: Strata) -> Part<'a> {
        let Intervals { estimate: values, se, .. } = self.intervals;
        let strata = match problem.least_df_in_strata() {
            Some(least) => strata.without(|row| at(self.df, row) < least),
            None => strata,
        };
        let (alternative, df) =
            (Alternative::Less, problem.traits().needs_df_grid.then_some(self.df));
        let are_exact = self.has_exact_estimates;
        let observations =
            Observations { values, are_exact, may_have_piles: true, alternative, se, df };
        Part { observations, strata, source: Source::WorstCase }
    }

    /// Checks this family and writes its p-values, which are adaptive if there are `options`.
    ///
    /// `pvalues.worst_case` must hold the results of [`Self::worst_case`], which are quicker to
    /// compute for a whole batch at once. They are made conditional on any selection.
    pub fn test(
        &self,
        options: Option<AdaptiveOptions>,
        pvalues: Pvalues,
        runtime: Runtime,
    ) -> Result<Assessment> {
        pvalues.require_len(self.len())?;
        let Pvalues { constrained, worst_case } = pvalues;
        let (problem, part) = self.as_whole_family(options, runtime)?;
        let (problem, summary) = self.check_and_summarise(
            problem,
            &part,
            self.near_zero(runtime)?,
            worst_case,
            runtime,
        )?;
        passes::copy(worst_case, constrained, runtime)?;
        plan::constrain(&problem, &summary, &part, constrained, runtime)
    }

    /// The counts of the estimates near 0, unless the family is too small to be checked.
    fn near_zero(&self, runtime: Runtime) -> Result<Option<NearZero>> {
        let is_checked =
            self.len() >= LargePvalues::FEWEST_TO_JUDGE.min(self.fewest_to_show_selection);
        is_checked.then(|| self.count_near_zero(runtime)).transpose()
    }

    /// Checks the family, makes its `worst_case` conditional on any selection, and summarises it.
    fn check_and_summarise(
        &self,
        problem: Problem,
        part: &Part,
        near_zero: Option<NearZero>,
        worst_case: &mut [f64],
        runtime: Runtime,
    ) -> Result<(Problem, Summary)> {
        let diagnose = |near_zero| {
            let large_pvalues = LargePvalues::of(worst_case.iter().copied());
            self.diagnose(&self.screening(near_zero, large_pvalues, problem.traits()), runtime)
        };
        let (finding, cut) = near_zero.map(diagnose).transpose()?.unwrap_or_default();
        if let Some(cut) = cut {
            self.condition_on(cut, worst_case, runtime)?;
        }
        let (problem, mut least) = (Problem { finding, ..problem }, None);
        if self.half_widths.is_some() && problem.may_use_window() {
            let least = least.insert(memory::zeroed(self.len(), 1, "the least p-values")?);
            self.worst_case(PvalueEnd::Least, least, runtime)?;
        }
        let pvalues = PvalueRanges { greatest: worst_case, least: least.as_deref() };
        Ok((problem, part.summarise_family(&problem, pvalues, None, runtime)?))
    }

    /// The problem and the strata that the family has if its checks find nothing.
    fn as_whole_family(
        &self,
        options: Option<AdaptiveOptions>,
        runtime: Runtime,
    ) -> Result<(Problem, Part<'a>)> {
        let model = Model::Effects(self.traits());
        let problem = Problem::new(self.len(), model, options, Finding::Nothing);
        let (options, se) = (options.unwrap_or_default(), self.intervals.se);
        let covariate = match problem.strata_by() {
            StrataBy::Covariate => options.covariate,
            StrataBy::StandardError if se.len() > 1 => Covariate::Numbers(se),
            _ => Covariate::None,
        };
        Ok((problem, self.part(&problem, Strata::new(covariate, self.len(), runtime)?)))
    }
}
