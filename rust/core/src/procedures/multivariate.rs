//! Chi's procedures for hypotheses that each have several p-values, independent under the null.
//!
//! Chi, "False discovery rate control with multivariate p-values", sections 3.1 and 4.1. The
//! simultaneous procedure is its equation (4.5), with the threshold k/n.

use crate::procedures::Procedure;
use crate::support::error::{
    require, require_each, require_inside_unit_interval, require_probabilities,
};
use crate::support::limits::{MAX_COMPONENTS, require_at_most};
use crate::support::{Result, Runtime, memory};

/// The tolerance on the product of the significance levels and the sum of the exponents. It accepts
/// numbers that are typed to five digits.
const TYPING_ERROR: f64 = 1e-4;

/// How the significance level alpha is split between the components, which are the columns of
/// p-values.
#[derive(Debug, Clone)]
pub struct Split {
    alpha: f64,
    levels: Vec<f64>,
    exponents: Vec<f64>,
}

impl Split {
    /// By default the exponents are equal, and each component's significance level is alpha to the
    /// power of its exponent.
    pub fn new(
        alpha: f64,
        components: usize,
        levels: Option<Vec<f64>>,
        exponents: Option<Vec<f64>>,
    ) -> Result<Self> {
        require_inside_unit_interval("alpha", alpha)?;
        require!(components > 0, "p must have at least one column");
        require_at_most("columns in p", components, MAX_COMPONENTS)?;
        let exponents = exponents.unwrap_or_else(|| vec![1.0 / components as f64; components]);
        let levels = levels.unwrap_or_else(|| exponents.iter().map(|&q| alpha.powf(q)).collect());
        for (name, len) in [("exponents", exponents.len()), ("levels", levels.len())] {
            require!(len == components, "{name} has {len} entries, but p has {components} columns");
        }
        require_probabilities("exponents", &exponents)?;
        let sum: f64 = exponents.iter().sum();
        require!((sum - 1.0).abs() <= TYPING_ERROR, "exponents must sum to 1, but sum to {sum:?}");
        require_each("levels", &levels, "in (0, 1]", |level| level > 0.0 && level <= 1.0)?;
        let product: f64 = levels.iter().product();
        require!(
            (product / alpha - 1.0).abs() <= TYPING_ERROR,
            "levels must multiply to alpha = {alpha:?}, but their product is {product:?}"
        );
        Ok(Self { alpha, levels, exponents })
    }

    /// The significance levels and the exponents.
    pub fn into_parts(self) -> (Vec<f64>, Vec<f64>) {
        (self.levels, self.exponents)
    }

    /// Runs Benjamini-Hochberg on each column in turn, among the rows that are left.
    /// `p` holds one row after another.
    pub fn sequential(&self, p: &[f64], rejected: &mut [bool], runtime: Runtime) -> Result<()> {
        self.validate(p, rejected)?;
        rejected.fill(true);
        for (column, &level) in self.levels.iter().enumerate() {
            let rows = p.chunks_exact(self.levels.len()).zip(&*rejected);
            let left = rows.filter(|(_, kept)| **kept).map(|(row, _)| row[column]);
            let left = memory::collect(left, "the p-values that are left")?;
            mark_bh(&left, level, rejected.iter_mut().filter(|kept| **kept), runtime)?;
        }
        Ok(())
    }

    /// Rejects the rows in the largest box that holds enough of them. The boxes start at the
    /// origin, and their far corners lie on a path that the significance levels and exponents
    /// define.
    pub fn simultaneous(&self, p: &[f64], rejected: &mut [bool], runtime: Runtime) -> Result<()> {
        self.validate(p, rejected)?;
        // For each row, alpha times the position on that path at which the row enters the box. The
        // arithmetic is arranged so that the default significance levels add no rounding.
        let mut combined = memory::zeroed::<f64>(rejected.len(), 1, "the combined p-values")?;
        for (column, (&level, &exponent)) in self.levels.iter().zip(&self.exponents).enumerate() {
            let shift = self.alpha.powf(exponent) / level;
            let rows = combined.iter_mut().zip(p.chunks_exact(self.levels.len()));
            runtime.check()?;
            for (step, (combined, row)) in rows.enumerate() {
                runtime.check_at(step)?;
                if row[column] > level {
                    *combined = 1.0;
                } else if exponent > 0.0 {
                    *combined =
                        combined.max((row[column] * shift).powf(exponent.recip()).min(self.alpha));
                }
            }
        }
        mark_bh(&combined, self.alpha, rejected.iter_mut(), runtime)
    }

    fn validate(&self, p: &[f64], rejected: &[bool]) -> Result<()> {
        require!(
            p.len() == rejected.len() * self.levels.len(),
            "p must have a row for each decision"
        );
        require_probabilities("p", p)
    }
}

fn mark_bh<'a>(
    p: &[f64],
    level: f64,
    rejected: impl Iterator<Item = &'a mut bool>,
    runtime: Runtime,
) -> Result<()> {
    let mut adjusted = memory::zeroed(p.len(), 1, "the adjusted p-values")?;
    Procedure::Bh { total: None }.adjust(p, &mut adjusted, runtime)?;
    rejected.zip(adjusted).for_each(|(rejected, adjusted)| *rejected = adjusted <= level);
    Ok(())
}
