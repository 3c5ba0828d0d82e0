//! The order statistics of a unit's p-values, from which its test in one direction is made.

/// The directions in which each unit is tested.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Directions {
    /// One test, for effects of any sign.
    Any,
    /// One test, for effects below the null interval.
    Down,
    /// One test, for effects above the null interval.
    Up,
    /// Two tests: first for effects below the interval, and then for effects above it.
    Both,
}

impl Directions {
    /// The sign of each test.
    #[inline]
    pub fn signs(self) -> &'static [i8] {
        match self {
            Self::Any => &[0],
            Self::Down => &[-1],
            Self::Up => &[1],
            Self::Both => &[-1, 1],
        }
    }
}

/// A p-value, and the cell that it belongs to.
type CellPvalue = (f64, usize);

/// A unit's K p-values in one direction, divided at the r-th smallest.
pub(super) struct SortedCells<'a> {
    /// The r-th smallest p-value.
    pub selection_pvalue: f64,
    /// The p-value before it in order, or 0 if r is 1. The test could not have had a selection
    /// p-value below this.
    pub filtering_pvalue: f64,
    /// The K - r + 1 cells from the r-th smallest p-value upwards.
    pub selection_cells: &'a [CellPvalue],
}

/// Scratch space for the cells of one unit.
#[derive(Clone, Default)]
pub(super) struct CellSorter(Vec<CellPvalue>);

impl CellSorter {
    /// Divides the cells at the r-th smallest p-value, in linear time. There must be `at_least`
    /// cells, which is the number r.
    #[inline(always)]
    pub fn sort(
        &mut self,
        cells: impl Iterator<Item = CellPvalue>,
        at_least: usize,
    ) -> SortedCells<'_> {
        self.0.clear();
        self.0.extend(cells);
        let index = at_least - 1;
        if let [first, second] = &mut self.0[..] {
            // Two studies are the usual case, and a branch on their order would be mispredicted.
            let (pair, is_swapped) = ([*first, *second], second.0 < first.0);
            [*first, *second] = [pair[usize::from(is_swapped)], pair[usize::from(!is_swapped)]];
        } else {
            self.0.select_nth_unstable_by(index, |one, other| one.0.total_cmp(&other.0));
        }
        let (before, selection_cells) = self.0.split_at(index);
        let filtering_pvalue = before.iter().fold(0.0, |most, cell| cell.0.max(most));
        SortedCells { selection_pvalue: selection_cells[0].0, filtering_pvalue, selection_cells }
    }
}
