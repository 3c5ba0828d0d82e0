//! The gated window: a row adds to the estimated false discoveries only for p-values that it can
//! attain.
//!
//! Let F(t) be the greatest p-value, up to t, that a row could have had, and let f be the share of
//! its atom that lies in a window of width w. The false discoveries below t are estimated as
//!
//! V(t) = (t + sum of f F(t) + sqrt(t * sum of f (1 - f) F(t))) / w.
//!
//! The root allows for the atoms that straddle an end of the window. Through them, the stopping
//! rule learns something about the inside of the window.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::randomized::{WHOLE, in_units};
use super::scaling::safeguarded_factor;
use super::stopped_window::Window;
use super::{GatedScaling, Summary};
use crate::support::bins::{EDGES, round_for_binning};
use crate::support::{Result, Runtime, tolerance};

/// Attainable p-values are summed in 2^6 bins to an octave, from [`FLOOR`] to 1/2. All smaller ones
/// share the first bin.
const BIN_BITS: u32 = 6;
const OCTAVES: usize = 31;
const BINS: usize = (OCTAVES << BIN_BITS) + 2;
const FLOOR: f64 = 1.0 / (1_u64 << (OCTAVES + 1)) as f64;
/// A mass this small moves no p-value above [`FLOOR`] by more than [`tolerance::TIE`].
pub(crate) const NEGLIGIBLE_MASS: f64 = FLOOR * tolerance::TIE / 32.0;
/// The sums count p-values in integer multiples of this unit.
const UNIT: f64 = 1.0 / (1_u64 << 63) as f64;

#[inline]
fn bin_of(t: f64) -> usize {
    let truncated = |t: f64| t.abs().to_bits() >> (52 - BIN_BITS);
    ((truncated(t) + 1).saturating_sub(truncated(FLOOR)) as usize).min(BINS - 1)
}

/// The bin from whose start a jump of F at `t` is counted. Counting it early can only raise F. The
/// tolerance makes sure that a p-value which equals `t` but for rounding includes the jump.
#[inline]
fn bin_of_jump(t: f64) -> usize {
    bin_of(t * (1.0 - tolerance::TIE))
}

/// The sums of F(t) over the window, from the second pass over a family. Each pair has the sum that
/// is weighted by f, and the sum that is weighted by f (1 - f).
#[derive(Debug, Clone)]
pub(crate) struct AttainableSums {
    window: Window,
    /// The number of p-values among which the window was found.
    n_pvalues: usize,
    /// The totals of the two weights.
    weights: [u64; 2],
    /// For each bin, the jumps of the two sums there.
    jumps: Vec<[u128; 2]>,
    /// For each bin, the change in the slopes of the two sums. A slope is the total weight of the
    /// rows for which F(t) = t.
    slopes: Vec<[i64; 2]>,
}

impl AttainableSums {
    /// Makes the second pass over `rows` rows, whose `n_pvalues` p-values gave this `window`.
    /// `add` adds the attainable p-values of some of the rows.
    pub fn sum(
        (window, n_pvalues): (Window, usize),
        rows: usize,
        runtime: Runtime,
        add: impl Fn(Range<usize>, &mut Self) -> Result<()> + Sync,
    ) -> Result<Self> {
        let (jumps, slopes) = (vec![[0; 2]; BINS], vec![[0; 2]; BINS]);
        let empty = Self { window, n_pvalues, weights: [0; 2], jumps, slopes };
        Ok(runtime.sum_in_parts(rows, || empty.clone(), add)?.into_iter().fold(empty, Self::merge))
    }

    pub fn window(&self) -> &Window {
        &self.window
    }

    /// Adds a row that can attain every p-value from `least` upwards, and none below. `share` is
    /// its f.
    #[inline]
    pub fn add_continuous_from(&mut self, share: f64, least: f64) {
        let weights = self.add_weights(share);
        self.add_slope(bin_of_jump(least), weights, 1);
    }

    /// Adds a discrete row, given the `masses` of the points beyond its observation, nearest first.
    /// The `rest` of its tail, beyond those points, is taken to be continuous. `share` is its f.
    #[inline]
    pub fn add_atoms(&mut self, share: f64, masses: &[f64], rest: f64) {
        let (weights, cap) = (self.add_weights(share), bin_of(EDGES[self.window.cap]));
        if rest > 0.0 {
            self.add_slope(0, weights, 1);
            self.add_slope(bin_of_jump(rest), weights, -1);
        }
        // Of the attainable p-values below `FLOOR`, only the greatest is needed.
        let (mut tail, mut masses) = (rest, masses.iter().rev().peekable());
        while let Some(mass) = masses.next_if(|&mass| tail + mass < FLOOR) {
            tail += mass;
        }
        let mut previous = 0;
        for mass in [&0.0].into_iter().chain(masses) {
            tail += mass;
            let bin = bin_of_jump(tail);
            if bin > cap {
                break;
            }
            let units = (tail / UNIT) as i64 as u64 + u64::from(tail > 0.0);
            for (sum, weight) in self.jumps[bin].iter_mut().zip(weights) {
                *sum += u128::from(weight) * u128::from(units - previous);
            }
            previous = units;
        }
    }

    #[inline]
    fn add_weights(&mut self, share: f64) -> [u64; 2] {
        let weights = [share, share * (1.0 - share)].map(in_units);
        self.weights = [0, 1].map(|k| self.weights[k] + weights[k]);
        weights
    }

    #[inline]
    fn add_slope(&mut self, bin: usize, weights: [u64; 2], sign: i64) {
        self.slopes[bin] = [0, 1].map(|k| self.slopes[bin][k] + sign * weights[k] as i64);
    }

    /// The shares that pass the filter. Every row must have been added by
    /// [`Self::add_continuous_from`], with a `share` of 0 or 1.
    pub fn passing_shares(&self) -> PassingShares {
        let mut passing = WHOLE as i64;
        let share = |change: &[i64; 2]| {
            passing += change[0];
            passing as f64 / (WHOLE + self.weights[0]) as f64
        };
        PassingShares(self.slopes[..=bin_of(EDGES[self.window.cap])].iter().map(share).collect())
    }

    fn merge(mut self, other: Self) -> Self {
        self.weights = [0, 1].map(|k| self.weights[k] + other.weights[k]);
        let jumps = self.jumps.as_flattened_mut().iter_mut().zip(other.jumps.as_flattened());
        jumps.for_each(|(sum, other)| *sum += other);
        let slopes = self.slopes.as_flattened_mut().iter_mut().zip(other.slopes.as_flattened());
        slopes.for_each(|(sum, other)| *sum += other);
        self
    }
}

/// For each bin up to the cap, the share of the window's p-values whose filtering p-value is in
/// that bin or below. One is added to both the numerator and the denominator.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PassingShares(Vec<f64>);

impl PassingShares {
    #[inline]
    pub fn at(&self, t: f64) -> f64 {
        self.0.get(bin_of(round_for_binning(t))).copied().unwrap_or(1.0)
    }
}

/// The function from a count's smallest one-sided p-value u to its adaptive p-value V(u)/n.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DiscreteScaling {
    cap: f64,
    /// The factor of the dependence adjustment, divided by the window's width and the size of the
    /// family.
    scale: f64,
    weights: [f64; 2],
    /// For each bin, each of the two sums as a line in t: its value at 0, and its slope.
    lines: Vec<[[f64; 2]; 2]>,
}

impl DiscreteScaling {
    /// Fits a family of `n` counts.
    pub(crate) fn fit(summary: &Summary, n: usize, adjusts_for_dependence: bool) -> GatedScaling {
        let Some(sums) = &summary.attainable else { return GatedScaling::Empty };
        let (window, whole) = (sums.window, WHOLE as f64);
        let (cap, width) = (EDGES[window.cap], EDGES[window.high] - EDGES[window.low]);
        let (mut jumped, mut slope) = ([0; 2], [0; 2]);
        let line = |bin: usize| {
            [0, 1].map(|k| {
                jumped[k] += sums.jumps[bin][k];
                slope[k] += sums.slopes[bin][k];
                [jumped[k] as f64 * UNIT / whole, slope[k] as f64 / whole]
            })
        };
        let adjustment = safeguarded_factor(window, sums.n_pvalues, adjusts_for_dependence)
            / window.null_proportion;
        GatedScaling::Discrete(Self {
            cap,
            scale: adjustment / (width * n as f64),
            weights: sums.weights.map(|weight| weight as f64 / whole),
            lines: (0..=bin_of(cap)).map(line).collect(),
        })
    }

    #[inline]
    pub(super) fn apply(&self, u: f64) -> f64 {
        if round_for_binning(u) > self.cap {
            return 1.0;
        }
        let lines = self.lines[bin_of(round_for_binning(u))];
        // A jump was moved down to the edge of its bin, which must not take F(t) above t.
        let [attainable, straddling] =
            [0, 1].map(|k| (lines[k][0] + lines[k][1] * u).min(self.weights[k] * u));
        ((u + attainable + u.sqrt() * straddling.sqrt()) * self.scale).min(1.0)
    }
}
