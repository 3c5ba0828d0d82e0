//! Counts with their sizes, alone or against a control, under an interval of null values.

use std::ops::Range;

use super::selection;
use super::tails::{self, NOT_TESTED, RowDistributions, RowTails, TestInWindow};
use super::tasks::{AddAttainable, FindTails, RowNoise, TableTask};
use crate::adaptive::AttainableSums;
use crate::plan::{AdaptiveOptions, Assessment, Pvalues};
use crate::special::count_table::CountTable;
use crate::support::error::{require, require_each, require_len};
use crate::support::limits::{EXTREME_SCALE, MAX_COUNT};
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{InputColumn, Result, Runtime, Tail, memory};

/// A tail is a sum of many terms, so a task has far fewer rows than usual.
const TAILS_PER_TASK: usize = ROWS_PER_TASK / 16;

/// What a count is divided by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// Its trials. Against a control, the null is on the odds ratio.
    Proportion,
    /// Its exposure. Against a control, the null is on the ratio of the rates.
    Rate,
}

/// The hypotheses `lo <= value <= hi`. An end at the limit of the value's range is no end.
#[derive(Debug, Clone, Copy)]
pub struct Counts<'a> {
    len: usize,
    pub(super) measure: Measure,
    /// The counts and their sizes, which are trials or exposures. `control` has the same two
    /// columns.
    arm: [InputColumn<'a>; 2],
    control: Option<[InputColumn<'a>; 2]>,
    ends: [InputColumn<'a>; 2],
    variance_factors: InputColumn<'a>,
    pub(super) factors_are_bounds: bool,
}

/// One row's count and size, and those of its control if it has one.
pub(super) type Arms = ([f64; 2], Option<[f64; 2]>);

impl<'a> Counts<'a> {
    /// Every column but the first count may hold one value for all rows.
    pub fn new(
        measure: Measure,
        arm: [&'a [f64]; 2],
        control: Option<[&'a [f64]; 2]>,
        [lo, hi]: [&'a [f64]; 2],
    ) -> Result<Self> {
        let len = arm[0].len();
        let read = |[count, size]: [&'a [f64]; 2]| {
            let columns =
                [InputColumn::new("a count", count, len)?, InputColumn::new("a size", size, len)?];
            require_arm(measure, [count, size], columns, len).map(|()| columns)
        };
        let ends = [InputColumn::new("lo", lo, len)?, InputColumn::new("hi", hi, len)?];
        let (arm, control) = (read(arm)?, control.map(read).transpose()?);
        let variance_factors = InputColumn::new("the factors", &[1.0], len)?;
        let counts =
            Self { len, measure, arm, control, ends, variance_factors, factors_are_bounds: false };
        let is_end = |end: f64| end == 0.0 || is_in_scale(end) && end <= counts.limit();
        require_each("lo", lo, "a possible value", is_end)?;
        require_each("hi", hi, "a possible value", |end| is_end(end) || end >= counts.limit())?;
        Ok(counts)
    }

    /// Multiplies each row's variance by a factor, of which one may serve all rows. If the factors
    /// `are_bounds`, the null also holds every smaller factor.
    pub fn overdispersed(self, factors: &'a [f64], are_bounds: bool) -> Result<Self> {
        require_each("the factors", factors, "at least 1", |factor| {
            (1.0..f64::INFINITY).contains(&factor)
        })?;
        let variance_factors = InputColumn::new("the factors", factors, self.len)?;
        Ok(Self { variance_factors, factors_are_bounds: are_bounds, ..self })
    }

    /// One family of a batch.
    pub fn within(self, rows: Range<usize>) -> Result<Self> {
        require!(rows.start <= rows.end && rows.end <= self.len, "the range is outside the rows");
        let part = |columns: [InputColumn<'a>; 2]| columns.map(|one| one.within(rows.clone()));
        let (arm, control, ends) = (part(self.arm), self.control.map(part), part(self.ends));
        let variance_factors = self.variance_factors.within(rows.clone());
        Ok(Self { len: rows.len(), arm, control, ends, variance_factors, ..self })
    }

    /// Writes each row's tails under the nulls at the ends of its interval. If a row has two tails,
    /// one that is sure to exceed 1/2 cannot change a p-value, and is given as 1.
    pub fn tails(&self, out: &mut [RowTails], runtime: Runtime) -> Result<()> {
        require_len("the output", out, self.len)?;
        runtime.map_pieces(out, TAILS_PER_TASK, |start, piece| {
            (start..).zip(piece).for_each(|(row, out)| *out = self.tails_of(row));
            Ok(())
        })?;
        Ok(())
    }

    /// Tests this family, by the gated window or, if `options` is `None`, at the worst case.
    pub fn test(
        &self,
        tails: &[RowTails],
        options: Option<AdaptiveOptions>,
        is_subset: bool,
        pvalues: Pvalues,
        runtime: Runtime,
    ) -> Result<Assessment> {
        require_len("the tails", tails, self.len)?;
        tails::test(tails, self, (options, is_subset), pvalues, runtime)
    }

    #[inline]
    fn tails_of(&self, row: usize) -> RowTails {
        let ([lo, hi], noise) = (self.ends_of(row), self.noise_of(row));
        let atom = |tail, may_skip| self.run(row, tail, FindTails { noise, may_skip })[1];
        match (lo > 0.0, hi < self.limit()) {
            (true, true) if lo == hi => {
                self.run(row, Tail::Upper, FindTails { noise, may_skip: false })
            }
            (true, true) => [atom(Tail::Lower, true), atom(Tail::Upper, true)],
            (true, false) => [atom(Tail::Lower, false), NOT_TESTED],
            (false, true) => [NOT_TESTED, atom(Tail::Upper, false)],
            (false, false) => [NOT_TESTED; 2],
        }
    }

    /// The chance of at least `count` in this row, if the tested parameter has this `value`.
    pub(super) fn chance_at_least(&self, count: f64, row: usize, value: f64) -> f64 {
        // A test against a control is conditional on the total, so the control gains what the row
        // loses.
        let ([seen, size], control) = self.arms(row);
        let control = control.map(|[others, size]| [others + (seen - count), size]);
        let overflows =
            |[count, size]: [f64; 2]| self.measure == Measure::Proportion && count > size;
        if control.is_some_and(overflows) {
            return 1.0;
        }
        if overflows([count, size]) || control.is_some_and(|[others, _]| others < 0.0) {
            return 0.0;
        }
        let task = FindTails { noise: self.noise_of(row), may_skip: false };
        self.run_at(([count, size], control), value, Tail::Upper, task)[1][1]
    }

    #[inline]
    pub(super) fn ends_of(&self, row: usize) -> [f64; 2] {
        self.ends.map(|end| end.at(row))
    }

    pub(super) fn has_control(&self) -> bool {
        self.control.is_some()
    }

    pub(super) fn has_ends_by_row(&self) -> bool {
        self.ends.iter().any(|end| end.values().len() > 1)
    }

    /// A factor that the caller gave applies to each arm, so the noise of the margin is added to it
    /// here. An estimated factor includes that already.
    #[inline]
    fn noise_of(&self, row: usize) -> RowNoise {
        let (mut excess_variance, is_bound) =
            (self.variance_factors.at(row) - 1.0, self.factors_are_bounds);
        if excess_variance > 0.0 && !is_bound {
            excess_variance += self.excess_of_margin(row, excess_variance);
        }
        RowNoise { excess_variance, is_bound }
    }

    /// The largest value that the tested parameter can have.
    pub(super) fn limit(&self) -> f64 {
        let is_share = self.measure == Measure::Proportion && self.control.is_none();
        if is_share { 1.0 } else { f64::INFINITY }
    }

    /// The counts and sizes of a row, and of its control.
    #[inline]
    pub(super) fn arms(&self, row: usize) -> Arms {
        let at = |columns: [InputColumn; 2]| columns.map(|column| column.at(row));
        (at(self.arm), self.control.map(at))
    }

    /// Runs `task` on the least favourable null for `tail`, which is at that end of the interval.
    #[inline]
    fn run<T: TableTask>(&self, row: usize, tail: Tail, task: T) -> T::Value {
        self.run_at(self.arms(row), self.ends[usize::from(tail == Tail::Upper)].at(row), tail, task)
    }

    /// Runs `task` on the distribution in which the tested parameter has this `value`. The table is
    /// mirrored if need be, so that `task` always looks at its upper tail.
    #[inline]
    pub(super) fn run_at<T: TableTask>(
        &self,
        (arm, control): Arms,
        value: f64,
        tail: Tail,
        task: T,
    ) -> T::Value {
        #[inline]
        fn towards<T: TableTask, const R: usize, const F: usize>(
            tail: Tail,
            table: CountTable<R, F>,
            task: T,
        ) -> T::Value {
            if tail == Tail::Upper { task.run(table) } else { task.run(table.mirrored()) }
        }
        match (self.measure, control) {
            (Measure::Proportion, None) => {
                towards(tail, CountTable::binomial(arm[0], arm[1], value), task)
            }
            (Measure::Rate, None) => {
                towards(tail, CountTable::poisson(arm[0], arm[1], value), task)
            }
            (Measure::Proportion, Some(control)) => {
                towards(tail, CountTable::fisher(arm, control, value), task)
            }
            (Measure::Rate, Some(control)) => {
                towards(tail, CountTable::rates(arm, control, value), task)
            }
        }
    }
}

fn is_in_scale(value: f64) -> bool {
    (EXTREME_SCALE.recip()..=EXTREME_SCALE).contains(&value)
}

fn require_arm(
    measure: Measure,
    [count, size]: [&[f64]; 2],
    columns: [InputColumn; 2],
    len: usize,
) -> Result<()> {
    if len == 0 {
        return Ok(());
    }
    let is_count = |value: f64| (0.0..=MAX_COUNT).contains(&value) && value.fract() == 0.0;
    require_each("a count", count, "a whole number within the limit", is_count)?;
    if measure == Measure::Rate {
        return require_each("an exposure", size, "within the limits", is_in_scale);
    }
    require_each("the trials", size, "a whole number within the limit", is_count)?;
    let is_within = |row| columns[0].at(row) <= columns[1].at(row);
    require!((0..len).all(is_within), "a count of successes exceeds its trials");
    Ok(())
}

impl RowDistributions for Counts<'_> {
    fn counts(&self) -> &[f64] {
        &self.arm[0].values()[..self.len]
    }

    fn chances_at_least(&self, count: f64, rows: &[usize]) -> Result<Vec<f64>> {
        let chance = |&row: &usize| self.chance_at_least(count, row, self.ends_of(row)[1]);
        memory::collect(rows.iter().map(chance), "the tails")
    }

    fn are_too_wide_to_show_selection(&self, runtime: Runtime) -> Result<bool> {
        let is_widened = self.variance_factors.values().iter().any(|&factor| factor > 1.0);
        let unwidened = self.overdispersed(&[1.0], false)?;
        Ok(is_widened && selection::is_mimicked_by_widening(self, &unwidened, runtime)?)
    }

    fn add_attainable(
        &self,
        tail: Tail,
        tests: &[TestInWindow],
        sums: &mut AttainableSums,
    ) -> Result<()> {
        let masses = &mut Vec::new();
        for &test in tests {
            self.run(
                test.row,
                tail,
                AddAttainable { noise: self.noise_of(test.row), test, masses, sums },
            );
        }
        Ok(())
    }
}
