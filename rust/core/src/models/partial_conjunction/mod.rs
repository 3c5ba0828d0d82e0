//! Partial conjunction tests: does a unit have an effect in at least r of its studies?
//!
//! A *unit*, such as a gene, has a *cell* of results for each study. There is one test for each
//! direction, whose alternative is that r of the cells have an effect in that direction. A unit
//! gets the result of the test with the smaller selection p-value.

mod order_statistics;
mod selection_cells;

use std::ops::Range;

pub use order_statistics::Directions;
use order_statistics::{CellSorter, SortedCells};
use selection_cells::SelectionCells;

use crate::adaptive::{AttainableSums, FilteredScaling, Summary};
use crate::checks::{Finding, LargePvalues};
use crate::models::effects::Effects;
use crate::plan::{
    self, AdaptiveOptions, Assessment, Model, Part, PartialConjunction, Problem, Pvalues,
};
use crate::support::error::{require, require_len, require_probabilities};
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{Batch, Result, Runtime, memory};

/// The cells of every unit, unit after unit.
#[derive(Clone, Copy)]
pub struct Studies<'a> {
    /// For each cell, its worst-case p-value in each of the `directions`.
    p: &'a [f64],
    /// For rounded cells, the least that each of those p-values can be over the rounding intervals.
    least: Option<&'a [f64]>,
    directions: Directions,
    /// Unit i has the cells `offsets[i]..offsets[i + 1]`.
    offsets: &'a [usize],
    at_least: usize,
    are_independent: bool,
    /// The estimates that the p-values were computed from, unless the p-values were given.
    effects: Option<&'a Effects<'a>>,
    /// Whether the units are known to be only some of those tested, so that no selection is looked
    /// for.
    is_subset: bool,
}

impl<'a> Studies<'a> {
    /// `at_least` is the number r, and `are_independent` says whether the studies of one unit are
    /// independent of each other.
    pub fn new(
        (p, directions): (&'a [f64], Directions),
        offsets: &'a [usize],
        at_least: usize,
        are_independent: bool,
    ) -> Result<Self> {
        let cells = offsets.last().copied().unwrap_or(0);
        require!(offsets.first() == Some(&0) && offsets.is_sorted(), "offsets must rise from 0");
        require_len("p", p, cells * directions.signs().len())?;
        require_probabilities("p", p)?;
        require!(at_least > 0, "at_least must be at least 1");
        let (least, effects, is_subset) = (None, None, false);
        Ok(Self { p, least, directions, offsets, at_least, are_independent, effects, is_subset })
    }

    /// Marks the cells as rounded. `least` has the least that each p-value can be.
    pub fn rounded(self, least: &'a [f64]) -> Result<Self> {
        require_len("the least p-values", least, self.p.len())?;
        Ok(Self { least: Some(least), ..self })
    }

    /// Says whether the units are known to be only some of those that were tested.
    pub fn as_subset(self, is_subset: bool) -> Self {
        Self { is_subset, ..self }
    }

    /// Says that the p-values were computed from these estimates.
    pub fn made_from(self, effects: &'a Effects<'a>) -> Result<Self> {
        require_len("p", self.p, effects.len() * self.directions.signs().len())?;
        Ok(Self { effects: Some(effects), ..self })
    }

    /// Tests the family of these `units`, by the gated window or, if `options` is `None`, at the
    /// worst case.
    ///
    /// `finding` is the most serious finding from the checks of the separate studies.
    pub fn test(
        &self,
        units: &[usize],
        finding: Finding,
        options: Option<AdaptiveOptions>,
        pvalues: Pvalues,
        runtime: Runtime,
    ) -> Result<Assessment> {
        self.require_testable(units)?;
        pvalues.require_len(units.len())?;
        let conjunction = self.conjunction(units);
        let finding = match finding {
            Finding::Nothing if self.lack_large_pvalues(units) => Finding::SelectedBeyondRepair,
            finding => finding,
        };
        let problem =
            Problem::new(units.len(), Model::PartialConjunction(conjunction), options, finding);
        let mut summary = Summary::default();
        if options.is_some() && conjunction.may_adapt() && finding == Finding::Nothing {
            summary = self.summarise(units, conjunction, runtime)?;
            if let Some(counts) = summary.by_stratum.first().filter(|_| conjunction.has_filter()) {
                let window = (FilteredScaling::window(counts), counts.size());
                let sums = AttainableSums::sum(window, units.len(), runtime, |indexes, sums| {
                    self.add_attainable(&units[indexes], conjunction, sums);
                    Ok(())
                });
                summary.attainable = Some(sums?);
            }
        }

        let Pvalues { constrained, worst_case } = pvalues;
        let mut selection_pvalues = memory::zeroed(units.len(), 1, "the selection p-values")?;
        let piece = self.units_in_a_piece(units);
        let outputs = selection_pvalues.chunks_mut(piece).zip(worst_case.chunks_mut(piece));
        runtime.map(units.chunks(piece).zip(outputs), |(units, (selection, worst_case))| {
            let mut sorter = CellSorter::default();
            for ((&unit, selection), worst_case) in units.iter().zip(selection).zip(worst_case) {
                (*selection, _) = self.best_direction(unit, &mut sorter);
                *worst_case = self.worst_case(unit, *selection);
            }
            Ok(())
        })?;
        constrained.copy_from_slice(worst_case);
        let smallest_one_sided = |index: usize| selection_pvalues[index];
        plan::constrain(&problem, &summary, &Part::gated(&smallest_one_sided), constrained, runtime)
    }

    /// Bonferroni's partial conjunction p-value, from the unit's smallest selection p-value `u`.
    #[inline]
    fn worst_case(&self, unit: usize, u: f64) -> f64 {
        let n_tests = self.directions.signs().len() * (self.cells(unit).len() - self.at_least + 1);
        (u * n_tests as f64).min(1.0)
    }

    /// Whether the units seem to have been selected. If each was kept for a result in any one
    /// study, no separate study shows that, but the units' p-values do.
    fn lack_large_pvalues(&self, units: &[usize]) -> bool {
        let mut sorter = CellSorter::default();
        let pvalues = units
            .iter()
            .map(move |&unit| self.worst_case(unit, self.best_direction(unit, &mut sorter).0));
        !self.is_subset && LargePvalues::of(pvalues).are_missing()
    }

    /// Writes the direction of each of the `discoveries`, which `families` divides into families.
    ///
    /// It also marks the cells that support a discovery. Their p-value in the discovery's direction
    /// is at most the largest selection p-value among the discoveries of the family.
    pub fn support(
        &self,
        discoveries: &[usize],
        families: Batch,
        directions: &mut [i8],
        is_supporting: &mut [bool],
    ) -> Result<()> {
        let (signs, mut sorter) = (self.directions.signs(), CellSorter::default());
        self.require_testable(discoveries)?;
        require_len("the discoveries", discoveries, families.rows())?;
        require_len("the directions", directions, families.rows())?;
        require_len("the cells", is_supporting, self.p.len() / signs.len())?;
        for family in families.ranges() {
            let of_unit = |&unit: &usize| self.best_direction(unit, &mut sorter);
            let best: Vec<_> = discoveries[family.clone()].iter().map(of_unit).collect();
            let threshold = best.iter().fold(0.0, |most, &(u, _)| u.max(most));
            for (index, (_, side)) in family.zip(best) {
                directions[index] = signs[side];
                for cell in self.cells(discoveries[index]) {
                    is_supporting[cell] = self.pvalue(cell, side) <= threshold;
                }
            }
        }
        Ok(())
    }

    fn require_testable(&self, units: &[usize]) -> Result<()> {
        let is_testable = |&unit: &usize| {
            unit < self.offsets.len() - 1 && self.cells(unit).len() >= self.at_least
        };
        require!(units.iter().all(is_testable), "a unit has fewer than {} cells", self.at_least);
        Ok(())
    }

    fn conjunction(&self, units: &[usize]) -> PartialConjunction {
        let has_signs = self.directions == Directions::Both;
        PartialConjunction {
            at_least: self.at_least,
            requires_all: units.iter().all(|&unit| self.cells(unit).len() == self.at_least),
            are_independent: self.are_independent,
            has_signs,
            cells: self.effects.map_or_else(Default::default, |effects| {
                let traits = effects.traits_among(units.iter().flat_map(|&unit| self.cells(unit)));
                if has_signs { traits.one_sided() } else { traits }
            }),
        }
    }

    /// The first pass, which summarises the selection cells of the tests that pass the filter.
    fn summarise(
        &self,
        units: &[usize],
        conjunction: PartialConjunction,
        runtime: Runtime,
    ) -> Result<Summary> {
        let no_selection_cells =
            || SelectionCells::new(self.effects, conjunction, self.least.is_some());
        let empty = || (no_selection_cells(), Summary::default());
        let parts =
            runtime.sum_in_parts(units.len(), empty, |indexes, (selection_cells, summary)| {
                let mut sorter = CellSorter::default();
                for &unit in &units[indexes] {
                    self.add_selection_cells(unit, conjunction, &mut sorter, selection_cells);
                    if selection_cells.len() >= ROWS_PER_TASK {
                        selection_cells.drain_into(summary)?;
                    }
                }
                Ok(())
            })?;
        let mut summary = Summary::default();
        for (mut selection_cells, mut of_part) in parts {
            selection_cells.drain_into(&mut of_part)?;
            summary = summary.merge(of_part)?;
        }
        if !summary.needs_piles() {
            return Ok(summary);
        }
        let (mut all, mut sorter) = (no_selection_cells(), CellSorter::default());
        for (step, &unit) in units.iter().enumerate() {
            runtime.check_at(step)?;
            self.add_selection_cells(unit, conjunction, &mut sorter, &mut all);
        }
        all.with_piles(summary, runtime)
    }

    #[inline]
    fn add_selection_cells(
        &self,
        unit: usize,
        conjunction: PartialConjunction,
        sorter: &mut CellSorter,
        selection_cells: &mut SelectionCells,
    ) {
        for (side, &sign) in self.directions.signs().iter().enumerate() {
            let test = self.sort_cells(unit, side, sorter);
            if test.filtering_pvalue <= conjunction.filtering_threshold() {
                for &(_, cell) in test.selection_cells {
                    selection_cells.add(self.pvalue_range(cell, side), cell, sign);
                }
            }
        }
    }

    /// The second pass, which adds the filtering p-value of each selection cell in the window.
    fn add_attainable(
        &self,
        units: &[usize],
        conjunction: PartialConjunction,
        sums: &mut AttainableSums,
    ) {
        let (mut sorter, window) = (CellSorter::default(), *sums.window());
        for &unit in units {
            for side in 0..self.directions.signs().len() {
                let test = self.sort_cells(unit, side, &mut sorter);
                let passes = test.filtering_pvalue <= conjunction.filtering_threshold();
                for &(_, cell) in test.selection_cells {
                    // Other cells get a share of 0, since a branch here would be mispredicted.
                    let counts = passes & window.is_touched_by(self.pvalue_range(cell, side));
                    sums.add_continuous_from(f64::from(u8::from(counts)), test.filtering_pvalue);
                }
            }
        }
    }

    /// The order statistics of a unit's test in the direction with the index `side`.
    #[inline(always)]
    fn sort_cells<'s>(
        &self,
        unit: usize,
        side: usize,
        sorter: &'s mut CellSorter,
    ) -> SortedCells<'s> {
        sorter.sort(self.cells(unit).map(|cell| (self.pvalue(cell, side), cell)), self.at_least)
    }

    /// A unit's smallest selection p-value, and the index of the direction that has it.
    #[inline]
    fn best_direction(&self, unit: usize, sorter: &mut CellSorter) -> (f64, usize) {
        let first = self.sort_cells(unit, 0, sorter).selection_pvalue;
        match self.directions {
            Directions::Both => match self.sort_cells(unit, 1, sorter).selection_pvalue {
                second if second < first => (second, 1),
                _ => (first, 0),
            },
            _ => (first, 0),
        }
    }

    #[inline]
    fn cells(&self, unit: usize) -> Range<usize> {
        self.offsets[unit]..self.offsets[unit + 1]
    }

    #[inline]
    fn pvalue(&self, cell: usize, side: usize) -> f64 {
        self.p[cell * self.directions.signs().len() + side]
    }

    #[inline]
    fn pvalue_range(&self, cell: usize, side: usize) -> [f64; 2] {
        let index = cell * self.directions.signs().len() + side;
        [self.least.unwrap_or(self.p)[index], self.p[index]]
    }

    fn units_in_a_piece(&self, units: &[usize]) -> usize {
        let typical_cells = units.first().map_or(1, |&unit| self.cells(unit).len());
        ROWS_PER_TASK.div_ceil(typical_cells)
    }
}
