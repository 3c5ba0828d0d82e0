//! Measures the overdispersion of counts.
//!
//! The shift is on the scale of the logarithm of the rate, of the odds, or of their ratio. The
//! anchor of a ratio is the null value nearest to 1. That of a single arm is the upper end of its
//! null or, if there is none, the lower end.

use super::observed::{Counts, Measure};
use super::tails::RowDistributions;
use super::tasks::TableTask;
use crate::noise::{self, NoiseFailure, NoiseModel, NoisyRows, Residual, Widening};
use crate::special::count_table::CountTable;
use crate::support::error::require_len;
use crate::support::limits::EXTREME_SCALE;
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{Result, Runtime, Tail};

/// Small counts tell so little about the shift that a full step of Newton's method can run away.
const LONGEST_STEP: f64 = 1.0;
/// If both arms have a constant excess e, the excess of a count given its margin n varies with that
/// margin's own noise. This lengthens the tail near z = 4.5 as a further excess of this many times
/// e^2/n would. So that much is added, up to e.
const MARGIN_NOISE: f64 = 5.0;

/// The widenings of one family, of which each row gets the wider.
///
/// Noise in the logarithm of the rate or odds grows with a row's information. A correlation between
/// trials grows with their number. The two differ only if the rows have different chances of
/// success.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CountWidening {
    by_information: Widening,
    by_trials: Option<Widening>,
}

/// Counts, with the choice of what their size is.
struct SizedCounts<'a> {
    counts: &'a Counts<'a>,
    is_by_trials: bool,
}

impl Counts<'_> {
    /// Estimates the overdispersion of one family from these rows.
    pub fn fit_noise(
        &self,
        model: NoiseModel,
        runtime: Runtime,
    ) -> Result<std::result::Result<CountWidening, NoiseFailure>> {
        let fit =
            |is_by_trials| noise::fit(&SizedCounts { counts: self, is_by_trials }, model, runtime);
        let chances_differ =
            self.measure == Measure::Proportion && (self.has_control() || self.has_ends_by_row());
        let by_trials = chances_differ.then(|| fit(true)).transpose()?.transpose();
        Ok(fit(false)?
            .and_then(|by_information| Ok(CountWidening { by_information, by_trials: by_trials? })))
    }

    /// The one factor on the variances that fits the bulk of one family, if its rows can tell.
    pub fn observed_inflation(&self, runtime: Runtime) -> Result<Option<f64>> {
        noise::observed_factor(&SizedCounts { counts: self, is_by_trials: false }, runtime)
    }

    /// The rows of one family that its noise would be fitted to, in an order that their numbers fix.
    pub(super) fn sample(&self, runtime: Runtime) -> Result<Vec<usize>> {
        noise::choose_sample(&SizedCounts { counts: self, is_by_trials: false }, runtime)
    }

    /// Writes the factor on each row's variance.
    pub fn variance_factors(
        &self,
        widening: &CountWidening,
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<()> {
        require_len("the output", out, self.counts().len())?;
        let CountWidening { by_information, by_trials } = widening;
        let largest = |information: f64, trials: f64| {
            by_information
                .excess_at(information)
                .max(by_trials.map_or(0.0, |fit| fit.excess_at(trials)))
        };
        let constant = largest(0.0, 0.0);
        runtime.map_pieces(out, ROWS_PER_TASK, |start, piece| {
            for (row, factor) in (start..).zip(piece) {
                let information =
                    self.information(row) * self.growth_to_ends(row, by_information.shift);
                *factor = 1.0
                    + largest(information, self.effective_trials(row))
                    + self.excess_of_margin(row, constant);
            }
            Ok(())
        })?;
        Ok(())
    }

    /// The further excess variance that a row needs if it has a control, and both of its arms have
    /// this `constant` excess.
    #[inline]
    pub(super) fn excess_of_margin(&self, row: usize, constant: f64) -> f64 {
        let ([count, size], Some([others, other_size])) = self.arms(row) else { return 0.0 };
        let total = count + others;
        let margin = if self.measure == Measure::Rate {
            total
        } else {
            total.min(size + other_size - total)
        };
        constant * (MARGIN_NOISE * constant / margin.max(1.0)).min(1.0)
    }

    /// The variance of the count at its anchor, or for an odds ratio at 1. One trial is taken off a
    /// binomial, because the first cannot be overdispersed.
    fn information(&self, row: usize) -> f64 {
        let anchor = self.anchor(row);
        match (self.measure, self.arms(row)) {
            (Measure::Rate, ([_, exposure], None)) => exposure * anchor,
            (Measure::Proportion, (_, None)) => {
                self.effective_trials(row) * anchor * (1.0 - anchor)
            }
            (Measure::Rate, ([events, exposure], Some([others, other_exposure]))) => {
                let odds = anchor * exposure / other_exposure;
                (events + others - 1.0).max(0.0) * odds / (1.0 + odds).powi(2)
            }
            (Measure::Proportion, ([successes, trials], Some([others, other_trials]))) => {
                let chance = (successes + others) / (trials + other_trials);
                self.effective_trials(row) * chance * (1.0 - chance)
            }
        }
    }

    fn effective_trials(&self, row: usize) -> f64 {
        match self.arms(row) {
            ([_, trials], None) => (trials - 1.0).max(0.0),
            ([_, trials], Some([_, others])) => trials * others / (trials + others),
        }
    }

    /// By what factor a row's information at an end of its null exceeds that in the bulk, where the
    /// noise was fitted. It is at least 1.
    fn growth_to_ends(&self, row: usize, shift: f64) -> f64 {
        let [lo, hi] = self.ends_of(row);
        if lo == hi {
            return 1.0;
        }
        let variance = |value| self.run_at(self.arms(row), value, Tail::Upper, FindVariance);
        let of_bulk = variance(self.value_at(row, shift));
        let ends = [lo, hi].into_iter().filter(|&end| end > 0.0 && end < self.limit());
        // `max` skips the NaN of a row that cannot vary.
        ends.map(|end| variance(end) / of_bulk).fold(1.0, f64::max)
    }

    fn anchor(&self, row: usize) -> f64 {
        let [lo, hi] = self.ends_of(row);
        match self.has_control() {
            true => 1_f64.max(lo).min(hi),
            false if hi < self.limit() => hi,
            false => lo,
        }
    }

    /// The value of the tested parameter, when the row's anchor is moved by `shift`.
    fn value_at(&self, row: usize, shift: f64) -> f64 {
        let anchor = self.anchor(row);
        let moved = (anchor * shift.exp()).clamp(EXTREME_SCALE.recip(), EXTREME_SCALE);
        if self.limit().is_finite() { moved / (moved + (1.0 - anchor)) } else { moved }
    }
}

struct FindVariance;

impl TableTask for FindVariance {
    type Value = f64;

    fn run<const R: usize, const F: usize>(self, table: CountTable<R, F>) -> f64 {
        table.variance()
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
        Residual::Count { atom: table.widened(self.excess_variance).central_atom(), precision }
    }
}

impl NoisyRows for SizedCounts<'_> {
    const ROWS_PER_TASK: usize = 2500;
    /// Every pass of the search computes a tail for each row, so counts get a smaller sample than
    /// estimates do.
    const SAMPLE_SIZE: usize = 10_000;

    fn len(&self) -> usize {
        self.counts.counts().len()
    }

    fn key(&self, row: usize) -> u64 {
        let (([count, size], control), [lo, hi]) =
            (self.counts.arms(row), self.counts.ends_of(row));
        let [other_count, other_size] = control.unwrap_or_default();
        noise::key_of([count, size, other_count, other_size, lo, hi])
    }

    fn size(&self, row: usize) -> f64 {
        if self.is_by_trials {
            self.counts.effective_trials(row)
        } else {
            self.counts.information(row)
        }
    }

    fn shows_noise(&self, row: usize) -> bool {
        self.counts.information(row) > 0.0
    }

    fn is_at_boundary(&self, row: usize) -> bool {
        let (arm, control) = self.counts.arms(row);
        let has_trials = self.counts.measure == Measure::Proportion;
        control
            .into_iter()
            .chain([arm])
            .any(|[count, size]| count == 0.0 || has_trials && count == size)
    }

    fn observed_shift(&self, row: usize) -> f64 {
        let counts = self.counts;
        counts.run_at(counts.arms(row), counts.value_at(row, 0.0), Tail::Upper, FindShift)
    }

    fn residual(&self, row: usize, shift: f64, excess_variance: f64) -> Residual {
        let (counts, task) = (self.counts, FindResidual { excess_variance });
        counts.run_at(counts.arms(row), counts.value_at(row, shift), Tail::Upper, task)
    }

    fn longest_step(&self) -> f64 {
        LONGEST_STEP
    }

    /// A negative control has a ratio of 1. A single arm may have any null value.
    fn null_shifts(&self, row: usize, is_control: bool) -> [f64; 2] {
        let (counts, [lo, hi]) = (self.counts, self.counts.ends_of(row));
        if lo == hi || is_control && counts.has_control() {
            return [0.0; 2];
        }
        let odds = |value: f64| {
            if counts.limit().is_finite() { value / (1.0 - value).max(0.0) } else { value }
        };
        [lo, hi].map(|end| (odds(end) / odds(counts.anchor(row))).ln())
    }
}
