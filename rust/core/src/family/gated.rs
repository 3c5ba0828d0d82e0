//! The two passes of the gated rule. The sums of each add up over the parts of a family.

use std::ops::Range;

use super::Setting;
use crate::support::runtime::PIECE;
use crate::support::{Result, Runtime};
use crate::window::{Charge, Reaches, Spread};

/// Rows whose claims give values to the window rule, each with its own reach.
pub(crate) trait Claims: Sync {
    /// Adds every value of these rows.
    fn spread(&self, rows: Range<usize>, spread: &mut Spread);

    /// Adds the reach of each that has a share in the window.
    fn reach(&self, rows: Range<usize>, reaches: &mut Reaches) -> Result<()>;
}

pub(super) fn fit(setting: &Setting, claims: &impl Claims, runtime: Runtime) -> Result<Charge> {
    let spreads = in_parts(setting.n, Spread::default, runtime, |rows, spread| {
        claims.spread(rows, spread);
        Ok(())
    })?;
    let spread = spreads.into_iter().reduce(Spread::merge).unwrap_or_default();
    let reach = |rows, reaches: &mut Reaches| claims.reach(rows, reaches);
    let reaches = sum_reaches(setting.n, Reaches::new(spread.window()), reach, runtime)?;
    Ok(Charge::new(&reaches, setting.n, spread.values(), setting.is_cautious))
}

/// The second pass over `n` rows.
pub(super) fn sum_reaches(
    n: usize,
    empty: Reaches,
    reach: impl Fn(Range<usize>, &mut Reaches) -> Result<()> + Sync,
    runtime: Runtime,
) -> Result<Reaches> {
    let parts = in_parts(n, || empty.clone(), runtime, reach)?;
    Ok(parts.into_iter().fold(empty, Reaches::merge))
}

/// The sums of each part of `n` rows. There are several for each thread, since rows that are
/// sorted by their size differ in cost.
pub(crate) fn in_parts<S: Send>(
    n: usize,
    empty: impl Fn() -> S + Sync,
    runtime: Runtime,
    add: impl Fn(Range<usize>, &mut S) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    const BETWEEN_CHECKS: usize = PIECE / 16;
    let len = n.div_ceil(8 * runtime.workers()).max(PIECE / 4);
    runtime.map((0..n).step_by(len), |start| {
        let (mut sums, end) = (empty(), n.min(start + len));
        for start in (start..end).step_by(BETWEEN_CHECKS) {
            runtime.check()?;
            add(start..end.min(start + BETWEEN_CHECKS), &mut sums)?;
        }
        Ok(sums)
    })
}
