//! The conservative local FDR: the largest share of the density that the nulls could make up.
//!
//! Chi, "Multiple hypothesis testing on composite nulls using constrained p-values", section 6.

use super::Statistics;
use crate::lp::constraints::Constraints;
use crate::lp::sweep::{Objective, Sweep};
use crate::lp::{ChiOptions, Diagnostics, Method, Solver};
use crate::nulls::NullsNeeded;
use crate::support::error::{require, require_each};
use crate::support::{Result, Runtime};

/// Each null's density divided by that of the data, at some points, one point after another.
/// The sweep is quickest when the points are sorted.
#[derive(Debug, Clone, Copy)]
pub struct DensityRatios<'a> {
    ratios: &'a [f64],
    nulls: usize,
}

impl<'a> DensityRatios<'a> {
    /// Checks the ratios.
    pub fn new(ratios: &'a [f64], nulls: usize) -> Result<Self> {
        require!(
            nulls > 0 && ratios.len().is_multiple_of(nulls),
            "each point needs {nulls} ratios"
        );
        require_each("ratios", ratios, "finite and at least 0", |r| r >= 0.0 && r.is_finite())?;
        Ok(Self { ratios, nulls })
    }

    /// Writes the local FDR, over the weights whose mixture stays under the density on a `grid`.
    pub fn under_density(
        self,
        grid: Self,
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<Diagnostics> {
        self.maximize(&Constraints::listed(grid.ratios, grid.nulls), grid.nulls, out, runtime)
    }

    /// Writes the local FDR, over the weights that meet the global constraints of a family.
    pub fn under_counts(
        self,
        statistics: &Statistics,
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<Diagnostics> {
        let family = statistics.ranked(runtime)?;
        family.with_tails(NullsNeeded::All, |tails| {
            let constraints = family.constraints(&Method::Global(ChiOptions::default()), tails)?;
            self.maximize(&constraints, tails.width(), out, runtime)
        })
    }

    fn maximize(
        self,
        constraints: &Constraints,
        width: usize,
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<Diagnostics> {
        require!(
            width == self.nulls && out.len() * width == self.ratios.len(),
            "the ratios must match the nulls and the output"
        );
        let objective = Objective::Listed(self.ratios, width);
        let swept = Sweep { constraints, objective, solver: Solver::Sweep }.values(out, runtime)?;
        out.iter_mut().for_each(|share| *share = share.min(1.0));
        Ok(swept.diagnostics)
    }
}
