//! Histograms from which order statistics are found when the values are in many parts.

use crate::support::error::{require, require_len};
use crate::support::sort::ordered_bits;
use crate::support::{Result, Runtime};

/// Counts `values` in equal bins of each of the increasing, disjoint `ranges`. The counts of the
/// parts add up, so narrowing the ranges in rounds finds any order statistic of the whole.
///
/// Floats are compared as integers that sort in the same order. A range is its first integer, its
/// last integer, and the binary logarithm of the width of its bins. `extremes` receives the least
/// and the greatest integer that was seen in each range.
pub fn count_in_ranges(
    values: &[f64],
    ranges: &[[u64; 3]],
    counts: &mut [u64],
    extremes: &mut [[u64; 2]],
    runtime: Runtime,
) -> Result<()> {
    require_len("extremes", extremes, ranges.len())?;
    let bins = counts.len() / ranges.len().max(1);
    let fits = |&[first, last, shift]: &[u64; 3]| {
        first <= last && shift < 64 && (last - first) >> shift < bins as u64
    };
    require!(
        ranges.iter().all(fits) && ranges.is_sorted_by(|a, b| a[1] < b[0]),
        "the ranges must increase, and each must fit in its bins"
    );
    extremes.fill([u64::MAX, 0]);
    for (step, value) in values.iter().enumerate() {
        runtime.check_at(step)?;
        let bits = ordered_bits(value + 0.0);
        let index = ranges.partition_point(|range| range[1] < bits);
        if let Some(&[first, _, shift]) = ranges.get(index).filter(|range| range[0] <= bits) {
            counts[index * bins + ((bits - first) >> shift) as usize] += 1;
            extremes[index] = [extremes[index][0].min(bits), extremes[index][1].max(bits)];
        }
    }
    Ok(())
}
