//! Sees whether a thin window lies in a hole, as shrunken or coarsely rounded estimates leave.
//!
//! Above a thin window, sound p-values grow more dense all the way to 1. Distorted ones rise to a
//! hump and fall again.

use serde::{Deserialize, Serialize};

use super::bins::{self, EDGES};
use super::rule::Window;
use super::ties::BUCKETS;

pub(super) const BINS: usize = 20;
/// Counts of p-values in equal bins.
pub(super) type Histogram = [u64; BINS];

/// Interior nulls and low counts pile up towards 1, so a hump must lie within these first bins.
const SUSPECT_BINS: usize = 15;
/// Runs of so many bins are compared.
const WIDTHS: [usize; 3] = [1, 2, 4];
/// A hump is this many times as dense as the window, and as a later run.
const PROMINENCE: f64 = 1.5;
/// So many standard deviations above that run, it costs a stratum its gain.
pub(super) const LIKELY: f64 = 4.0;
/// So many, in the whole family, call for a warning.
pub(super) const CLEAR: f64 = 5.0;

#[inline]
pub(super) fn bin_of(u: f64) -> usize {
    ((u * BINS as f64) as usize).min(BINS - 1)
}

/// Whether these worst-case p-values of estimates have a hump above their window.
pub fn has_hump(p: &[f64]) -> bool {
    let (mut counts, mut histogram) = ([0; bins::TOP + 2], [0; BINS]);
    for &p in p {
        counts[bins::bin_of(p)] += 1;
        histogram[bin_of(p)] += 1;
    }
    is_above(&histogram, Window::find(&counts), CLEAR)
}

/// It reads only bins that are wholly above the window, and so leaves the proof as it is.
pub(super) fn is_above(histogram: &Histogram, window: Window, deviations: f64) -> bool {
    let n = histogram.iter().sum::<u64>() as f64;
    let first = (EDGES[window.high] * BINS as f64).ceil() as usize;
    let above = &histogram[first..];
    WIDTHS.into_iter().any(|width| {
        let runs: Vec<f64> =
            above.windows(width).map(|run| run.iter().sum::<u64>() as f64).collect();
        let in_window = window.density * n * width as f64 / BINS as f64;
        runs.iter().enumerate().take((SUSPECT_BINS + 1).saturating_sub(first + width)).any(
            |(place, &run)| {
                let falls = |&later: &f64| {
                    run > PROMINENCE * later.max(in_window)
                        && run - later > deviations * (run + later).sqrt()
                };
                runs.iter().skip(place + width).any(falls)
            },
        )
    })
}

/// The histogram with each bin split by the buckets of [ties](super::ties).
///
/// Rows with hardly any data, such as genes with a read or two, share a few estimates. Their piles
/// look like a hump, but say nothing against the other rows.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Piles(Vec<u32>);

impl Piles {
    pub fn new(may_tie: bool) -> Self {
        Self(vec![0; if may_tie { BINS * BUCKETS } else { 0 }])
    }

    #[inline]
    pub fn add(&mut self, bin: usize, bucket: usize) {
        if let Some(count) = self.0.get_mut(bin * BUCKETS + bucket) {
            *count += 1;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own = own.saturating_add(*other));
    }

    /// The histogram in which a bucket that stands out of its bin counts as a usual one.
    pub fn levelled(&self) -> Histogram {
        let mut histogram = [0; BINS];
        for (count, buckets) in histogram.iter_mut().zip(self.0.chunks_exact(BUCKETS)) {
            let usual = *buckets.to_vec().select_nth_unstable(BUCKETS / 2).1;
            let most = f64::from(usual) + LIKELY * (f64::from(usual).sqrt() + 1.0);
            let level = |&own: &u32| u64::from(if f64::from(own) > most { usual } else { own });
            *count = buckets.iter().map(level).sum();
        }
        histogram
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pile_is_a_hump_only_if_the_density_falls_after_it() {
        let with_pile = |at: f64| -> Vec<f64> {
            (0..2000).map(|i| (f64::from(i) + 0.5) / 2000.0).chain([at; 200]).collect()
        };
        assert_eq!([0.01, 0.6, 0.99].map(|at| has_hump(&with_pile(at))), [false, true, false]);
    }
}
