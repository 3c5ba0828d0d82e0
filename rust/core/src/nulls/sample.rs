//! The levels of a null that is known from a sample.

use super::Side;
use crate::support::{Result, memory};

/// Scores in a cell of the index, on average.
const CELL: usize = 2;
/// So many scores from a cell's start are compared at once, which is usually all of the cell.
const AT_ONCE: usize = 8;

/// Equal cells over the bulk of a sorted sample, which find a score's place with no long search.
#[derive(Default)]
pub(super) struct SampleIndex {
    least: f64,
    cells_per_unit: f64,
    /// How many scores lie in the cells before each, and then the total.
    starts: Vec<usize>,
}

impl SampleIndex {
    pub fn new(sample: &[f64]) -> Result<Self> {
        let cells = sample.len().div_ceil(CELL);
        // The outermost scores may be infinite, or so far out as to crowd the rest into one cell.
        let (least, most) =
            (sample[sample.len() / 200], sample[sample.len() - 1 - sample.len() / 200]);
        let starts = memory::zeroed(cells + 1, 1, "the index of a sample")?;
        let mut index = Self { least, cells_per_unit: cells as f64 / (most - least), starts };
        if !(index.cells_per_unit > 0.0 && index.cells_per_unit.is_finite()) {
            index.cells_per_unit = 0.0;
        }
        for (place, &score) in sample.iter().enumerate() {
            let cell = index.cell_of(score);
            index.starts[cell + 1] = place + 1;
        }
        let mut before = 0;
        for start in &mut index.starts {
            before = before.max(*start);
            *start = before;
        }
        Ok(index)
    }

    /// It never falls as the score rises. The cast takes NaN, and all that is negative, to 0.
    #[inline]
    fn cell_of(&self, score: f64) -> usize {
        (((score - self.least) * self.cells_per_unit) as u32 as usize).min(self.starts.len() - 2)
    }

    #[inline]
    fn count_through(&self, sample: &[f64], score: f64) -> usize {
        let cell = self.cell_of(score);
        let start = self.starts[cell];
        start
            + match sample[start..].first_chunk::<AT_ONCE>() {
                Some(next) if next[AT_ONCE - 1] > score => {
                    next.iter().filter(|&&own| own <= score).count()
                }
                _ => sample[start..self.starts[cell + 1]].partition_point(|&own| own <= score),
            }
    }

    /// One side of the levels at increasing `scores`.
    pub fn levels(&self, sample: &[f64], side: Side, scores: &[f64], out: &mut [f64]) {
        let (own, all) = (usize::from(side == Side::Upper), (sample.len() + 1) as f64);
        let (mut next, mut level) = (f64::NEG_INFINITY, 0.0);
        for (out, &score) in out.iter_mut().zip(scores) {
            if next <= score {
                let count = self.count_through(sample, score);
                next = sample.get(count).copied().unwrap_or(f64::NAN);
                level = (count + own) as i64 as f64 / all;
            }
            *out = level;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_counts_as_a_search_does() {
        const FAR: f64 = f64::INFINITY;
        let cubes = (-500..500).map(|i| f64::from(i / 3).powi(3)).collect();
        for sample in [cubes, vec![2.0; 9], vec![-FAR, 0.0, FAR], vec![-1e308, 1e308], vec![FAR]] {
            let index = SampleIndex::new(&sample).unwrap();
            let near = sample.iter().flat_map(|&own: &f64| [own.next_down(), own, own.next_up()]);
            for score in near.chain([-FAR, 0.5, FAR]) {
                let expected = sample.iter().filter(|&&own| own <= score).count();
                assert_eq!(index.count_through(&sample, score), expected);
            }
        }
    }
}
