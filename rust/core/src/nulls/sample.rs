//! The levels of a null that is known from a sample.

use super::Bound;
use crate::support::limits::{MAX_OBSERVATIONS, require_at_most};
use crate::support::{Result, memory, vectorized};

/// Where this many scores share each count, they are best written a run at a time.
const LONG_RUN: usize = 8;
/// So many scores from a cell's start are compared at once, which is usually all of the cell.
const AT_ONCE: usize = 8;

/// The mass that a constraint may credit to a span that holds this `share` of a sample of `size`:
/// two standard deviations less.
#[inline(always)]
pub(super) fn credited_share(share: f64, size: usize) -> f64 {
    let credited = share - (share * (1.0 - share) * (4.0 / (size + 1) as f64)).sqrt();
    if credited > 0.0 { credited } else { 0.0 }
}

/// Equal cells over the bulk of a sorted sample, which find a score's place with no long search.
#[derive(Default)]
pub(super) struct SampleIndex {
    least: f64,
    cells_per_unit: f64,
    /// How many scores lie in the cells before each, and then the total.
    starts: Vec<u32>,
}

impl SampleIndex {
    pub fn new(sample: &[f64]) -> Result<Self> {
        require_at_most("values in a sample", sample.len(), MAX_OBSERVATIONS)?;
        let cells = sample.len();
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
            index.starts[cell + 1] = place as u32 + 1;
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

    #[inline(always)]
    fn count_through(&self, sample: &[f64], score: f64) -> usize {
        let cell = self.cell_of(score);
        let start = self.starts[cell] as usize;
        start
            + match sample[start..].first_chunk::<AT_ONCE>() {
                Some(next) if next[AT_ONCE - 1] > score => {
                    next.iter().filter(|&&own| own <= score).count()
                }
                _ => sample[start..self.starts[cell + 1] as usize]
                    .partition_point(|&own| own <= score),
            }
    }

    /// One side of the levels at increasing `scores`.
    pub fn levels(&self, sample: &[f64], side: Bound, scores: &[f64], out: &mut [f64]) {
        let (own, all) = (f64::from(side == Bound::Upper), (sample.len() + 1) as f64);
        self.fill(sample, scores, out, |count| (count + own) / all);
    }

    /// What a constraint may [credit](credited_share) to the sample at or below each of them.
    pub fn credited_shares(&self, sample: &[f64], scores: &[f64], out: &mut [f64]) {
        let all = (sample.len() + 1) as f64;
        self.fill(sample, scores, out, |count| credited_share(count / all, sample.len()));
    }

    /// Writes a function of how much of the sample is at most each score.
    #[inline(always)]
    fn fill(
        &self,
        sample: &[f64],
        scores: &[f64],
        mut out: &mut [f64],
        of_count: impl Fn(f64) -> f64,
    ) {
        let mut scores = &scores[..out.len()];
        let (Some(&first), Some(&last)) = (scores.first(), scores.last()) else { return };
        vectorized(
            #[inline(always)]
            move || {
                let mut count = self.count_through(sample, first);
                if (self.count_through(sample, last) - count) * LONG_RUN > scores.len() {
                    for (out, &score) in out.iter_mut().zip(scores) {
                        *out = self.count_through(sample, score) as i64 as f64;
                    }
                    return out.iter_mut().for_each(|own| *own = of_count(*own));
                }
                while let Some(&next) = sample.get(count).filter(|&&next| next <= last) {
                    let len = scores.iter().take_while(|&&score| score < next).count();
                    let (run, rest) = out.split_at_mut(len);
                    run.fill(of_count(count as f64));
                    (scores, out) = (&scores[len..], rest);
                    count += 1;
                }
                out.fill(of_count(count as f64));
            },
        );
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
