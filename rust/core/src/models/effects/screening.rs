//! Checks whether estimates were shrunken towards 0, or selected for lying far from it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::interval::at;
use super::{Effects, PvalueEnd};
use crate::checks::{Finding, LargePvalues};
use crate::plan::IntervalTraits;
use crate::special::normal;
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{Result, Runtime};

/// No effect puts more than 8% of its estimates within this many standard errors of 0.
const NEAR_ZERO: f64 = 0.1;
/// The estimates are taken to be shrunken if the count there exceeds twice that share by
/// `DEVIATIONS` standard deviations.
const MOST_NEAR_ZERO: f64 = 0.16;
const DEVIATIONS: f64 = 3.0;
/// A row is not counted if its estimate's rounding interval extends more than this many standard
/// errors each way, because rounding alone could then put it near 0.
const COARSEST_NEAR_ZERO: f64 = 0.15;
/// If an estimate's rounding interval extends further than this many standard errors each way, even
/// a significant estimate may have been rounded to 0.
const COARSEST_TO_JUDGE: f64 = 0.5;
/// There is a gap around 0 if this many absolute estimates lie within the factor `EDGE_OF_A_GAP` of
/// the smallest.
const ROWS_AT_A_GAP: usize = 15;
const EDGE_OF_A_GAP: f64 = 1.25;
/// Even with no selection, a cut at the smallest estimate seems to remove one or two rows. A cut
/// that would have removed more true nulls than the first of these is possible, and is repaired.
/// One that would have removed more than the second is evident.
const FEW_ROWS_REMOVED: f64 = 5.0;
const MANY_ROWS_REMOVED: f64 = 25.0;

/// What the estimates near 0 show. It does not depend on the null interval.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct NearZero {
    rows: usize,
    near_zero: usize,
    /// The smallest absolute estimates, in increasing order.
    smallest: [f64; ROWS_AT_A_GAP],
    /// The two-sided p-values against an effect of 0.
    against_zero: LargePvalues,
    /// The same, without the rows whose rounding is coarser than `COARSEST_TO_JUDGE`.
    of_finely_rounded: LargePvalues,
}

impl NearZero {
    #[inline]
    fn keep_if_small(smallest: &mut [f64; ROWS_AT_A_GAP], size: f64) {
        if size < smallest[ROWS_AT_A_GAP - 1] {
            // An insertion with no branches, since small families insert every row.
            let mut rest = size;
            for kept in smallest {
                (*kept, rest) = if rest < *kept { (rest, *kept) } else { (*kept, rest) };
            }
        }
    }

    fn merge(mut self, other: Self) -> Self {
        other.smallest.into_iter().for_each(|size| Self::keep_if_small(&mut self.smallest, size));
        Self {
            rows: self.rows + other.rows,
            near_zero: self.near_zero + other.near_zero,
            smallest: self.smallest,
            against_zero: self.against_zero.merge(other.against_zero),
            of_finely_rounded: self.of_finely_rounded.merge(other.of_finely_rounded),
        }
    }

    fn are_too_many(&self) -> bool {
        let most = MOST_NEAR_ZERO * self.rows as f64;
        self.rows >= LargePvalues::FEWEST_TO_JUDGE
            && self.near_zero as f64 > most + DEVIATIONS * most.sqrt()
    }

    fn are_missing(&self, fewest: usize) -> bool {
        let has_gap = self.smallest[ROWS_AT_A_GAP - 1] < EDGE_OF_A_GAP * self.smallest[0];
        (has_gap && self.rows >= fewest)
            || self.against_zero.are_missing_among(fewest)
            || self.of_finely_rounded.are_missing_among(fewest)
    }
}

/// The first pass over some estimates. The screenings of a family's parts add up.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Screening {
    pub(super) estimates: NearZero,
    pub(super) worst_case: LargePvalues,
    pub(super) traits: IntervalTraits,
    /// The fewest rows that can show a selection.
    pub(super) fewest: usize,
}

impl Screening {
    /// The screening of both parts.
    pub fn merge(self, other: Self) -> Self {
        Self {
            estimates: self.estimates.merge(other.estimates),
            worst_case: self.worst_case.merge(other.worst_case),
            traits: self.traits.merge(other.traits),
            fewest: self.fewest,
        }
    }

    /// The kinds of interval and of df among the rows.
    pub fn traits(&self) -> IntervalTraits {
        self.traits
    }

    /// Whether [`Self::finding`] needs to know the family's [`Cut`](super::Cut).
    pub fn suggests_selection(&self) -> bool {
        self.traits.is_beyond
            && (self.estimates.are_missing(self.fewest)
                || self.worst_case.are_missing_among(self.fewest))
    }

    /// What is wrong with the family. If [`Self::suggests_selection`] is true, `selection` must
    /// have the family's cut and the number of rows that the cut would have removed.
    pub fn finding(&self, selection: Option<(super::Cut, f64)>) -> Finding {
        let IntervalTraits { is_beyond, excludes_zero, needs_df_grid, .. } = self.traits;
        if self.estimates.are_too_many() {
            let is_zero_null = is_beyond && !excludes_zero;
            return if is_zero_null { Finding::Shrunken } else { Finding::ShrunkenBeyondRepair };
        }
        let is_beyond_repair = match selection {
            None => {
                self.estimates.rows >= self.fewest && !is_beyond && self.worst_case.end_abruptly()
            }
            Some(_)
                if self.worst_case.hide_a_lower_cut()
                    || self.estimates.against_zero.hide_a_lower_cut() =>
            {
                true
            }
            Some((cut, removed)) if excludes_zero => {
                self.worst_case.are_missing_among(self.fewest)
                    || (cut.has_both_signs() && removed > MANY_ROWS_REMOVED)
            }
            Some((_, removed))
                if removed > MANY_ROWS_REMOVED
                    || removed > FEW_ROWS_REMOVED
                        && self.worst_case.are_missing_among(self.fewest) =>
            {
                return Finding::Selected;
            }
            // With t errors, the effects near 0 that pass a cut have a heavier tail than the
            // effects on an end of the interval, however few of the latter the cut removes.
            Some((cut, removed))
                if removed > FEW_ROWS_REMOVED
                    || needs_df_grid
                        && (cut.has_both_signs() || self.estimates.against_zero.end_abruptly()) =>
            {
                return Finding::PossiblySelected;
            }
            Some(_) => false,
        };
        if is_beyond_repair { Finding::SelectedBeyondRepair } else { Finding::Nothing }
    }
}

impl Effects<'_> {
    /// Screens the rows. It computes only as many of their worst-case p-values as it needs.
    pub fn screen(&self, runtime: Runtime) -> Result<Screening> {
        let worst_case = LargePvalues::of_chunks(self.len(), |start, p| {
            self.fill_worst_case(
                start,
                PvalueEnd::Greatest,
                p,
                &mut [[0.0; 2]; LargePvalues::CHUNK_LEN],
            );
        });
        Ok(self.screening(self.count_near_zero(runtime)?, worst_case, self.traits()))
    }

    pub(super) fn screening(
        &self,
        estimates: NearZero,
        worst_case: LargePvalues,
        traits: IntervalTraits,
    ) -> Screening {
        let near_zero = if self.checks_shrinkage { estimates.near_zero } else { 0 };
        let estimates = NearZero { near_zero, ..estimates };
        Screening { estimates, worst_case, traits, fewest: self.fewest_to_show_selection }
    }

    /// What is wrong with these rows, as one family.
    pub fn check(&self, runtime: Runtime) -> Result<Finding> {
        Ok(self.diagnose(&self.screen(runtime)?, runtime)?.0)
    }

    /// Returns the finding, and the cut if the p-values must be conditional on one.
    pub(super) fn diagnose(
        &self,
        screening: &Screening,
        runtime: Runtime,
    ) -> Result<(Finding, Option<super::Cut>)> {
        let mut selection = None;
        if screening.suggests_selection() {
            let cut = self.cut(screening);
            selection = Some((cut, self.rows_removed_by(cut, runtime)?));
        }
        let finding = screening.finding(selection);
        Ok((finding, selection.map(|(cut, _)| cut).filter(|_| finding.is_conditional())))
    }

    /// How many standard errors a row may lie from 0. Rounding could blur the edge of a cut until
    /// it was missed, so this is the greatest such distance, unless the estimate may be 0 itself.
    fn distance_from_zero(&self, row: usize) -> f64 {
        /// A rounding interval that ends at 0 may miss it by floating-point error.
        const SLACK: f64 = 1.001;
        let ([estimate, se, ..], half_widths) = (self.intervals.row(row), self.half_widths_of(row));
        if estimate.abs() <= SLACK * half_widths[0] || se == f64::INFINITY {
            return 0.0;
        }
        (estimate.abs() + half_widths[0]) / (se - half_widths[1]).max(f64::MIN_POSITIVE)
    }

    pub(super) fn count_near_zero(&self, runtime: Runtime) -> Result<NearZero> {
        let empty = || (0, [f64::INFINITY; ROWS_AT_A_GAP]);
        let add = |rows: Range<usize>, (near_zero, smallest): &mut (usize, _)| {
            let mut count = |estimate: f64, se: f64, half_width: f64| {
                // An infinite standard error marks a row with no data.
                let is_counted = (half_width <= COARSEST_NEAR_ZERO * se) & (se < f64::INFINITY);
                *near_zero += usize::from(is_counted & (estimate.abs() < NEAR_ZERO * se));
                NearZero::keep_if_small(smallest, estimate.abs() - half_width);
            };
            let (estimates, se) = (&self.intervals.estimate[rows.clone()], self.intervals.se);
            if self.half_widths.is_none() && se.len() > 1 {
                estimates.iter().zip(&se[rows]).for_each(|(&b, &se)| count(b, se, 0.0));
            } else {
                let with_rows = rows.zip(estimates);
                with_rows.for_each(|(row, &b)| count(b, at(se, row), self.half_widths_of(row)[0]));
            }
            Ok(())
        };
        let mut sums = empty();
        if self.len() <= ROWS_PER_TASK {
            add(0..self.len(), &mut sums)?;
        } else {
            for (count, sizes) in runtime.sum_in_parts(self.len(), empty, add)? {
                sums.0 += count;
                sizes.into_iter().for_each(|size| NearZero::keep_if_small(&mut sums.1, size));
            }
        }
        let (near_zero, smallest) = sums;
        let smallest = smallest.map(|size| size.max(0.0));
        let against_zero = match near_zero {
            0 => LargePvalues::of_chunks(self.len(), |start, p| {
                for (row, z) in (start..).zip(&mut *p) {
                    *z = -self.distance_from_zero(row);
                }
                normal::cdf_in_place(p);
                p.iter_mut().for_each(|p| *p *= 2.0);
            }),
            _ => LargePvalues::Present,
        };
        let mut of_finely_rounded = against_zero;
        if near_zero == 0 && !self.has_exact_estimates {
            // A row's own half-width can depend on its estimate, as that of a ratio's logarithm
            // does. Choosing rows by it would be a selection in itself. So all are judged by the
            // rounding at 0 or, if no row lies there, by the coarsest.
            let half_width = |row| self.half_widths_of(row)[0];
            let at_zero = (0..self.len()).filter(|&row| self.distance_from_zero(row) == 0.0);
            let widest = (at_zero.map(half_width).reduce(f64::max))
                .unwrap_or_else(|| (0..self.len()).map(half_width).fold(0.0, f64::max));
            let is_fine = |&row: &usize| widest <= COARSEST_TO_JUDGE * at(self.intervals.se, row);
            let pvalue = |row| 2.0 * normal::cdf(-self.distance_from_zero(row));
            of_finely_rounded = LargePvalues::of((0..self.len()).filter(is_fine).map(pvalue));
        }
        Ok(NearZero { rows: self.len(), near_zero, smallest, against_zero, of_finely_rounded })
    }
}
