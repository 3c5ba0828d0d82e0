//! Sees whether p-values lie on a lattice, whose gaps the window would seek out.

use serde::{Deserialize, Serialize};

use super::bins::settled;
use super::summary::LEAST_TELLING;
use crate::support::tolerance;

/// Equal cells between 0 and 1/2. A finer lattice than theirs moves a window's count by about 1%.
const CELLS: usize = 4096;
const FEWEST_TIED: u64 = 8;

/// For each cell: its count, the bits of its greatest p-value, and the inverted bits of its least.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Cells(Vec<[u64; 3]>);

impl Cells {
    pub fn of(u: &[f64]) -> Self {
        // The spare last cell takes whatever is out of range, which saves a branch.
        let mut cells = vec![[0; 3]; CELLS + 1];
        for &u in u {
            let place = ((settled(u) * (2 * CELLS) as f64) as usize).min(CELLS);
            add(&mut cells[place], [1, u.to_bits(), !u.to_bits()]);
        }
        cells.pop();
        Self(cells)
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| add(own, *other));
    }

    /// Whether most p-values share their cell with equal ones alone. Continuous data never do.
    pub fn is_lattice(&self) -> bool {
        let (mut all, mut tied) = (0, 0);
        for &[count, most, least] in
            self.0.iter().skip((LEAST_TELLING * (2 * CELLS) as f64) as usize)
        {
            all += count;
            if count > 1 && f64::from_bits(most) <= f64::from_bits(!least) * (1.0 + tolerance::TIE)
            {
                tied += count;
            }
        }
        tied >= FEWEST_TIED && 2 * tied > all
    }
}

#[inline]
fn add(cell: &mut [u64; 3], other: [u64; 3]) {
    *cell = [cell[0] + other[0], cell[1].max(other[1]), cell[2].max(other[2])];
}
