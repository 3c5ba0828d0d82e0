//! The order statistics that one claim rests on.

/// The claims that each unit makes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Directions {
    /// One, that its effects are there, whatever their signs.
    Any,
    /// One, that they lie below the interval.
    Down,
    /// One, that they lie above it.
    Up,
    /// Two: down, and then up.
    Both,
}

impl Directions {
    /// The sign of each claim.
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

pub(super) struct OrderStatistics<'a> {
    /// The r-th least p-value.
    pub selection_pvalue: f64,
    /// The one before it, or 0. Below this, the claim could not have been rejected.
    pub filtering_pvalue: f64,
    /// The K - r + 1 cells from `u` up.
    pub selection_cells: &'a [CellPvalue],
}

/// Room for one claim's cells.
#[derive(Clone, Default)]
pub(super) struct CellSorter(Vec<CellPvalue>);

impl CellSorter {
    /// It takes time in proportion to the cells, of which there must be `at_least`.
    #[inline(always)]
    pub fn claim(
        &mut self,
        cells: impl Iterator<Item = CellPvalue>,
        at_least: usize,
    ) -> OrderStatistics<'_> {
        self.0.clear();
        self.0.extend(cells);
        let place = at_least - 1;
        if let [first, second] = &mut self.0[..] {
            // Two studies are the usual case, and which has the less cannot be predicted.
            let (pair, is_swapped) = ([*first, *second], second.0 < first.0);
            [*first, *second] = [pair[usize::from(is_swapped)], pair[usize::from(!is_swapped)]];
        } else {
            self.0.select_nth_unstable_by(place, |one, other| one.0.total_cmp(&other.0));
        }
        let (before, selection_cells) = self.0.split_at(place);
        let gate = before.iter().fold(0.0, |most, cell| cell.0.max(most));
        OrderStatistics {
            selection_pvalue: selection_cells[0].0,
            filtering_pvalue: gate,
            selection_cells,
        }
    }
}
