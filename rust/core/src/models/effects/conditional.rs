//! Worst-case p-values of estimates that were kept only because they are large or significant.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::interval::at;
use super::{Effects, Screening};
use crate::checks::LargePvalues;
use crate::special::student::Student;
use crate::support::error::require_len;
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{Result, Runtime};

/// With t errors, the least favourable effect may lie anywhere from 0 to the end of the null
/// interval. That range is searched in this many steps.
const STEPS_TO_THE_END: u32 = 4;
/// A conditional p-value needs up to ten cdfs, so a task has far fewer rows than usual.
const PVALUES_PER_TASK: usize = ROWS_PER_TASK / 16;

/// The strictest selection that all of a family's rows would have passed. Tables are cut down by
/// the size of an estimate, by its significance against 0, or by its significance against the null.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Cut {
    /// The least absolute estimate.
    size: f64,
    /// The least number of standard errors from 0.
    from_zero: f64,
    /// The least number of standard errors beyond the null interval's end, on the estimate's side
    /// of 0.
    beyond_end: f64,
    /// The width of the narrowest rounding interval, by which the cut may have been lower.
    rounding_width: f64,
    /// The largest worst-case p-value.
    largest_pvalue: f64,
    /// Whether some estimate is negative, and whether some estimate is not.
    signs: [bool; 2],
}

impl Cut {
    /// The cut of both parts.
    pub fn merge(self, other: Self) -> Self {
        Self {
            size: self.size.min(other.size),
            from_zero: self.from_zero.min(other.from_zero),
            beyond_end: self.beyond_end.min(other.beyond_end),
            rounding_width: self.rounding_width.min(other.rounding_width),
            largest_pvalue: self.largest_pvalue,
            signs: [0, 1].map(|side| self.signs[side] | other.signs[side]),
        }
    }

    pub(super) fn has_both_signs(self) -> bool {
        self.signs == [true; 2]
    }

    /// The least absolute estimate that passes the cut, for a row with this `se` whose null
    /// interval ends at the distance `end` from 0 on the estimate's side.
    fn least_size(self, se: f64, end: f64) -> f64 {
        let against_null = if is_an_end(end) { end + self.beyond_end * se } else { 0.0 };
        self.size.max(self.from_zero * se).max(against_null)
    }
}

/// Whether a null interval that extends this `distance` from 0, on one side, has an end on that
/// side.
fn is_an_end(distance: f64) -> bool {
    (0.0..f64::INFINITY).contains(&distance)
}

impl Effects<'_> {
    /// The cut of these rows, given the `screening` of their whole family.
    pub fn cut(&self, screening: &Screening) -> Cut {
        let fewest = LargePvalues::FEWEST_TO_JUDGE.min(screening.fewest);
        let are_missing = screening.worst_case.are_missing_among(fewest);
        let largest_pvalue = match screening.worst_case {
            LargePvalues::Absent { largest, .. } if are_missing => largest,
            _ => 1.0,
        };
        let of_row = |row: usize| {
            let (is_positive, end) = self.side_and_end(row);
            // Before it was rounded, the smallest estimate may have been this large.
            let [half_width, se_half_width] = self.half_widths_of(row);
            let size = self.intervals.estimate[row].abs() + half_width;
            let se = (at(self.intervals.se, row) - se_half_width).max(f64::MIN_POSITIVE);
            let beyond_end = if is_an_end(end) { (size - end) / se } else { f64::INFINITY };
            let signs = [!is_positive, is_positive];
            Cut {
                size,
                from_zero: size / se,
                beyond_end,
                rounding_width: 2.0 * half_width,
                largest_pvalue,
                signs,
            }
        };
        let [size, from_zero, beyond_end, rounding_width] = [f64::INFINITY; 4];
        let of_none =
            Cut { size, from_zero, beyond_end, rounding_width, largest_pvalue, signs: [false; 2] };
        (0..self.len()).map(of_row).fold(of_none, Cut::merge)
    }

    /// How many more rows there would have been before the cut, if every effect lay on an end of
    /// its null.
    pub fn rows_removed_by(&self, cut: Cut, runtime: Runtime) -> Result<f64> {
        let add = |rows: Range<usize>, removed: &mut f64| {
            for row in rows {
                let ([_, se, lo, hi], errors) = (self.intervals.row(row), self.errors_of(row));
                let [below, above] =
                    [-lo, hi].map(|end| (cut.least_size(se, end) - cut.rounding_width).max(0.0));
                let passes = |effect: f64| {
                    errors.cdf((effect - above) / se) + errors.cdf((-below - effect) / se)
                };
                // An estimate can be a false discovery only against an end on the estimate's side
                // of 0.
                let (is_positive, end) = self.side_and_end(row);
                let (outer, inner) = if is_positive { (hi, lo) } else { (lo, hi) };
                let ends = [(outer, is_an_end(end)), (inner, inner * outer > 0.0)];
                let ends = ends.into_iter().filter(|&(_, counts)| counts && se.is_finite());
                let ends = ends.map(|(end, _)| end).filter(|end| end.is_finite());
                *removed += ends.map(passes).fold(1.0, f64::min).recip() - 1.0;
            }
            Ok(())
        };
        Ok(runtime.sum_in_parts(self.len(), || 0.0, add)?.into_iter().sum())
    }

    /// Makes the worst-case p-values conditional on each row's sign, and on its having passed the
    /// cut.
    pub fn condition_on(&self, cut: Cut, worst_case: &mut [f64], runtime: Runtime) -> Result<()> {
        require_len("the p-values", worst_case, self.len())?;
        runtime.map_pieces(worst_case, PVALUES_PER_TASK, |start, piece| {
            for (row, p) in (start..).zip(piece) {
                // A cut that no null could have passed gives 0/0, which `max` ignores.
                *p = self.conditional_pvalue(row, cut).max(*p / cut.largest_pvalue).min(1.0);
            }
            Ok(())
        })?;
        Ok(())
    }

    fn conditional_pvalue(&self, row: usize, cut: Cut) -> f64 {
        let (_, end) = self.side_and_end(row);
        if !is_an_end(end) {
            return 1.0;
        }
        let ([size, se], errors) = (self.least_size_and_greatest_se(row), self.errors_of(row));
        let least_size = cut.least_size(se, end);
        let given_effect =
            |effect: f64| errors.cdf((effect - size) / se) / errors.cdf((effect - least_size) / se);
        let steps = if at(self.df, row).is_finite() && end > 0.0 { STEPS_TO_THE_END } else { 0 };
        let effect = |step: u32| end * (1.0 - f64::from(step) / f64::from(STEPS_TO_THE_END));
        (0..=steps).map(effect).map(given_effect).fold(0.0, f64::max)
    }

    /// Whether the estimate is positive, and how far from 0 the null ends on that side.
    fn side_and_end(&self, row: usize) -> (bool, f64) {
        let [estimate, _, lo, hi] = self.intervals.row(row);
        (estimate >= 0.0, if estimate >= 0.0 { hi } else { -lo })
    }

    /// The least absolute estimate and the greatest standard error in a row's rounding intervals.
    fn least_size_and_greatest_se(&self, row: usize) -> [f64; 2] {
        let ([estimate, se, ..], half_widths) = (self.intervals.row(row), self.half_widths_of(row));
        [(estimate.abs() - half_widths[0]).max(0.0), se + half_widths[1]]
    }

    fn errors_of(&self, row: usize) -> Student {
        Student::new(at(self.df, row))
    }
}
