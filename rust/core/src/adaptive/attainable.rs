//! The gated rule: a value in the window is charged only for the p-values that it could reach.
//!
//! Its *reach* F(t) is the greatest p-value, up to t, that it could have had. With f its share in a
//! window of width w, the false discoveries below t are estimated as
//!
//! V(t) = (t + sum of f F(t) + sqrt(t * sum of f (1 - f) F(t))) / w.
//!
//! The root pays for the values that straddle an edge, which let the rule see into its window.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::randomized::{WHOLE, in_units};
use super::scaling::safeguarded_factor;
use super::stopped_window::Window;
use super::{GatedScaling, Summary};
use crate::support::bins::{EDGES, round_for_binning};
use crate::support::{Result, Runtime, tolerance};

/// AttainableSums are summed in 2^6 bins to an octave, from 2^-32 to 1/2. All below share the
/// first.
const BIN_BITS: u32 = 6;
const OCTAVES: usize = 31;
const BINS: usize = (OCTAVES << BIN_BITS) + 2;
const FLOOR: f64 = 1.0 / (1_u64 << (OCTAVES + 1)) as f64;
/// A mass this small moves no p-value above the floor by more than [`tolerance::TIE`].
pub(crate) const NEGLIGIBLE_MASS: f64 = FLOOR * tolerance::TIE / 32.0;
/// The unit of a p-value in the sums.
const UNIT: f64 = 1.0 / (1_u64 << 63) as f64;

#[inline]
fn bin_of(t: f64) -> usize {
    let place = |t: f64| t.abs().to_bits() >> (52 - BIN_BITS);
    ((place(t) + 1).saturating_sub(place(FLOOR)) as usize).min(BINS - 1)
}

/// A reach that changes at `t` does so from the start of this bin, which can only raise it. A row
/// whose own p-value is that `t` but for rounding must find it reached.
#[inline]
fn bin_reaching(t: f64) -> usize {
    bin_of(t * (1.0 - tolerance::TIE))
}

/// The second pass over a family. Each pair of sums is weighted by f, and by f (1 - f).
#[derive(Debug, Clone)]
pub(crate) struct AttainableSums {
    window: Window,
    /// The number of p-values among which the window was found.
    n_pvalues: usize,
    weights: [u64; 2],
    /// By bin: the jumps of the sums there.
    jumps: Vec<[u128; 2]>,
    /// By bin: the change in the weight of the sums that are t itself.
    opened: Vec<[i64; 2]>,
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
        let (jumps, opened) = (vec![[0; 2]; BINS], vec![[0; 2]; BINS]);
        let empty = Self { window, n_pvalues, weights: [0; 2], jumps, opened };
        Ok(runtime.sum_in_parts(rows, || empty.clone(), add)?.into_iter().fold(empty, Self::merge))
    }

    pub fn window(&self) -> &Window {
        &self.window
    }

    /// Adds a value that can reach every t from its `gate` up, and none below.
    #[inline]
    pub fn add_continuous_from(&mut self, share: f64, gate: f64) {
        let weights = self.weigh(share);
        self.open(bin_reaching(gate), weights, 1);
    }

    /// Adds a discrete value, from the `masses` of the points beyond it, nearest first. The `rest`
    /// of its tail, beyond those, is taken to be continuous.
    #[inline]
    pub fn add_atoms(&mut self, share: f64, masses: &[f64], rest: f64) {
        let (weights, cap) = (self.weigh(share), bin_of(EDGES[self.window.cap]));
        if rest > 0.0 {
            self.open(0, weights, 1);
            self.open(bin_reaching(rest), weights, -1);
        }
        // Of the p-values below the floor, only the greatest is needed.
        let (mut tail, mut masses) = (rest, masses.iter().rev().peekable());
        while let Some(mass) = masses.next_if(|&mass| tail + mass < FLOOR) {
            tail += mass;
        }
        let mut reached = 0;
        for mass in [&0.0].into_iter().chain(masses) {
            tail += mass;
            let bin = bin_reaching(tail);
            if bin > cap {
                break;
            }
            let units = (tail / UNIT) as i64 as u64 + u64::from(tail > 0.0);
            for (sum, weight) in self.jumps[bin].iter_mut().zip(weights) {
                *sum += u128::from(weight) * u128::from(units - reached);
            }
            reached = units;
        }
    }

    #[inline]
    fn weigh(&mut self, share: f64) -> [u64; 2] {
        let weights = [share, share * (1.0 - share)].map(in_units);
        self.weights = [0, 1].map(|k| self.weights[k] + weights[k]);
        weights
    }

    #[inline]
    fn open(&mut self, bin: usize, weights: [u64; 2], sign: i64) {
        self.opened[bin] = [0, 1].map(|k| self.opened[bin][k] + sign * weights[k] as i64);
    }

    /// For values that all have gates, and lie wholly in the window.
    pub fn open_shares(&self) -> OpenShares {
        let mut open = WHOLE as i64;
        let share = |change: &[i64; 2]| {
            open += change[0];
            open as f64 / (WHOLE + self.weights[0]) as f64
        };
        OpenShares(self.opened[..=bin_of(EDGES[self.window.cap])].iter().map(share).collect())
    }

    fn merge(mut self, other: Self) -> Self {
        self.weights = [0, 1].map(|k| self.weights[k] + other.weights[k]);
        let jumps = self.jumps.as_flattened_mut().iter_mut().zip(other.jumps.as_flattened());
        jumps.for_each(|(own, other)| *own += other);
        let opened = self.opened.as_flattened_mut().iter_mut().zip(other.opened.as_flattened());
        opened.for_each(|(own, other)| *own += other);
        self
    }
}

/// By bin, up to the cap: one more than the window's open gates, over one more than all of them.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OpenShares(Vec<f64>);

impl OpenShares {
    #[inline]
    pub fn at(&self, t: f64) -> f64 {
        self.0.get(bin_of(round_for_binning(t))).copied().unwrap_or(1.0)
    }
}

/// The adaptive p-value V(u)/n of each worst-case one.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DiscreteScaling {
    cap: f64,
    /// The caution, over the window's width and the size of the family.
    scale: f64,
    weights: [f64; 2],
    /// By bin: each sum of sums, as its value at 0 and its slope.
    lines: Vec<[[f64; 2]; 2]>,
}

impl DiscreteScaling {
    /// Fits a family of `n` counts.
    pub(crate) fn fit(summary: &Summary, n: usize, adjusts_for_dependence: bool) -> GatedScaling {
        let Some(sums) = &summary.attainable else { return GatedScaling::Empty };
        let (window, whole) = (sums.window, WHOLE as f64);
        let (cap, width) = (EDGES[window.cap], EDGES[window.high] - EDGES[window.low]);
        let (mut jumped, mut open) = ([0; 2], [0; 2]);
        let line = |bin: usize| {
            [0, 1].map(|k| {
                jumped[k] += sums.jumps[bin][k];
                open[k] += sums.opened[bin][k];
                [jumped[k] as f64 * UNIT / whole, open[k] as f64 / whole]
            })
        };
        let caution = safeguarded_factor(window, sums.n_pvalues, adjusts_for_dependence)
            / window.null_proportion;
        GatedScaling::Discrete(Self {
            cap,
            scale: caution / (width * n as f64),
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
        // Moving a jump down to its bin's edge must not take a reach above t.
        let [charged, straddling] =
            [0, 1].map(|k| (lines[k][0] + lines[k][1] * u).min(self.weights[k] * u));
        ((u + charged + u.sqrt() * straddling.sqrt()) * self.scale).min(1.0)
    }
}
