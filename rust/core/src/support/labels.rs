//! Brings together the observations that share a label.

use crate::support::error::{require, require_len};
use crate::support::{Result, Runtime, memory};

/// Counts the observations with each label into `sizes`, and writes their positions to `order`,
/// label after label. Observations with a negative label are left out.
pub fn order_by_label(
    labels: &[isize],
    sizes: &mut [usize],
    order: &mut [usize],
    runtime: Runtime,
) -> Result<()> {
    let labelled = || {
        labels
            .iter()
            .enumerate()
            .filter_map(|(at, &label)| Some((at, usize::try_from(label).ok()?)))
    };
    sizes.fill(0);
    for (position, label) in labelled() {
        runtime.check_at(position)?;
        require!(label < sizes.len(), "labels must be below {}, but one is {label}", sizes.len());
        sizes[label] += 1;
    }
    require_len("order", order, sizes.iter().sum())?;
    let starts = sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size)));
    let mut next = memory::collect(starts, "the groups")?;
    for (position, label) in labelled() {
        runtime.check_at(position)?;
        order[next[label]] = position;
        next[label] += 1;
    }
    Ok(())
}
