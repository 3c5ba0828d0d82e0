//! Measures the overdispersion of counts.
//!
//! The shift is on the scale of the logarithm of the rate, of the odds, or of their ratio.

use super::observed::{Counts, Measure};
use super::tails::RowDistributions;
use super::tasks::TableTask;
use crate::noise::{self, NoiseFit, NoiseModel, NoisyRows, Residual, Widening};
use crate::special::count_table::CountTable;
use crate::support::error::require_len;
use crate::support::limits::EXTREME_SCALE;
use crate::support::{Result, Runtime, Tail};

/// Small counts tell so little about the shift that a full step of Newton's method can run away.
const LONGEST_STEP: f64 = 1.0;
/// If both arms have a constant excess e, the excess of a count given its margin n varies with that
/// margin's own noise. This lengthens the tail near z = 4.5 as a further excess of this many times
/// e^2/n would. So that much is added, up to e.
const MARGIN_NOISE: f64 = 5.0;

impl Counts<'_> {
    /// Estimates the overdispersion of one family from these rows.
    pub fn fit_noise(&self, model: NoiseModel, runtime: Runtime) -> Result<NoiseFit> {
        noise::fit(self, model, runtime)
    }

    /// The one factor on the variances that fits the bulk of one family, if its rows can tell.
    pub fn observed_inflation(&self, runtime: Runtime) -> Result<Option<f64>> {
        noise::observed_factor(self, runtime)
    }

    /// Writes the factor on each row's variance.
    pub fn variance_factors(&self, widening: &Widening, out: &mut [f64]) -> Result<()> {
        require_len("the output", out, self.len())?;
        let constant = widening.excess_at(0.0);
        for (row, factor) in (0..).zip(out) {
            let of_margin =
                |margin: f64| constant * (MARGIN_NOISE * constant / margin.max(1.0)).min(1.0);
            *factor = 1.0
                + widening.excess_at(self.size(row))
                + self.random_margin(row).map_or(0.0, of_margin);
        }
        Ok(())
    }

    /// If the row has a control, the total of the events, or of the rarer outcome, in both arms.
    fn random_margin(&self, row: usize) -> Option<f64> {
        let ([count, size], control) = self.arms(row);
        let [total, trials] =
            control.map(|[others, other_size]| [count + others, size + other_size])?;
        Some(if self.measure == Measure::Rate { total } else { total.min(trials - total) })
    }

    /// The value of the tested parameter, when the row's anchor is moved by `shift`. The anchor is
    /// the upper end of the null or, if it has none, the lower end.
    fn value_at(&self, row: usize, shift: f64) -> f64 {
        let ([lo, hi], limit) = (self.ends_of(row), self.limit());
        let anchor = if hi < limit { hi } else { lo };
        let moved = (anchor * shift.exp()).clamp(EXTREME_SCALE.recip(), EXTREME_SCALE);
        if limit.is_finite() { moved / (moved + (1.0 - anchor)) } else { moved }
    }
}

struct FindShift;

impl TableTask for FindShift {
    type Value = f64;

    fn run<const R: usize, const F: usize>(self, table: CountTable<R, F>) -> f64 {
        table.log_ratio_to_null()
    }
}

struct FindResidual {
    excess_variance: f64,
}

impl TableTask for FindResidual {
    type Value = Residual;

    fn run<const R: usize, const F: usize>(self, table: CountTable<R, F>) -> Residual {
        let precision = (table.variance() / (1.0 + self.excess_variance)).sqrt();
        Residual::Count { atom: table.widened(self.excess_variance).tails()[0], precision }
    }
}

impl NoisyRows for Counts<'_> {
    const ROWS_PER_TASK: usize = 2500;

    fn len(&self) -> usize {
        self.counts().len()
    }

    fn key(&self, row: usize) -> u64 {
        let (([count, size], control), [lo, hi]) = (self.arms(row), self.ends_of(row));
        let [other_count, other_size] = control.unwrap_or_default();
        noise::key_of([count, size, other_count, other_size, lo, hi])
    }

    /// An error that all rows have in the tested parameter adds a variance in proportion to this.
    fn size(&self, row: usize) -> f64 {
        match (self.measure, self.arms(row)) {
            (Measure::Rate, ([_, exposure], None)) => exposure,
            (Measure::Proportion, ([_, trials], None)) => (trials - 1.0).max(0.0),
            (Measure::Rate, ([events, _], Some([others, _]))) => (events + others - 1.0).max(0.0),
            (Measure::Proportion, ([successes, trials], Some([others, other_trials]))) => {
                // This is the variance of the count, given the margins, at an odds ratio of 1.
                let (total, all_successes) = (trials + other_trials, successes + others);
                trials * other_trials * all_successes * (total - all_successes) / total.powi(3)
            }
        }
    }

    fn observed_shift(&self, row: usize) -> f64 {
        self.run_at(self.arms(row), self.value_at(row, 0.0), Tail::Upper, FindShift)
    }

    fn residual(&self, row: usize, shift: f64, excess_variance: f64) -> Residual {
        let task = FindResidual { excess_variance };
        self.run_at(self.arms(row), self.value_at(row, shift), Tail::Upper, task)
    }

    fn longest_step(&self) -> f64 {
        LONGEST_STEP
    }

    fn has_point_null(&self, row: usize) -> bool {
        let [lo, hi] = self.ends_of(row);
        lo == hi
    }
}
