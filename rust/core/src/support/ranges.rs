//! Counts that find the order statistics of values which are in many parts.

use crate::support::error::{require, require_len};
use crate::support::sort::ordered_bits;
use crate::support::{Result, Runtime};

/// Counts `values` in equal cells of each of the increasing, disjoint `ranges`. The counts of the
/// parts add up, and refining them finds any order statistic of the whole.
///
/// A range is its first and its last integer, among those that sort as the floats do, and the
/// binary logarithm of its cells' width. `extremes` gets the least and the greatest in each.
pub fn count_in_ranges(
    values: &[f64],
    ranges: &[[u64; 3]],
    counts: &mut [u64],
    extremes: &mut [[u64; 2]],
    runtime: Runtime,
) -> Result<()> {
    require_len("extremes", extremes, ranges.len())?;
    let cells = counts.len() / ranges.len().max(1);
    let fits = |&[first, last, shift]: &[u64; 3]| {
        first <= last && shift < 64 && (last - first) >> shift < cells as u64
    };
    require!(
        ranges.iter().all(fits) && ranges.is_sorted_by(|a, b| a[1] < b[0]),
        "the ranges must increase, and fit their cells"
    );
    extremes.fill([u64::MAX, 0]);
    for (step, value) in values.iter().enumerate() {
        runtime.check_at(step)?;
        let bits = ordered_bits(value + 0.0);
        let place = ranges.partition_point(|range| range[1] < bits);
        if let Some(&[first, _, shift]) = ranges.get(place).filter(|range| range[0] <= bits) {
            counts[place * cells + ((bits - first) >> shift) as usize] += 1;
            extremes[place] = [extremes[place][0].min(bits), extremes[place][1].max(bits)];
        }
    }
    Ok(())
}
