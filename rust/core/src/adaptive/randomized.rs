//! Counts discrete p-values in the fixed bins, with each spread evenly over its atom.
//!
//! These are the expected counts of randomised p-values, so ties do no harm. The sums are in
//! integers, and so do not depend on the order of the rows.

use super::stopped_window::Window;
use crate::support::bins::{EDGES, LAST_EDGE, bin_of};

/// An observation's tail probability without its atom, and with it. They are equal if it has no
/// atom.
pub type Atom = [f64; 2];

/// The integer that stands for one whole p-value in the sums.
pub(super) const WHOLE: u64 = 1 << 30;
/// An atom below this lies in no window, and is not spread out because its density would overflow.
const SMALLEST_SPREAD: f64 = 1.0 / (1 << 28) as f64;

/// The counts of the gated window's first pass over a family.
#[derive(Debug, Clone)]
pub(crate) struct RandomizedCounts {
    values: usize,
    /// For each bin, the mass in it of the atoms that start or end there.
    ends: [u64; LAST_EDGE + 2],
    /// For each bin, the change in the total density of the atoms that cover the whole bin.
    steps: [i128; LAST_EDGE + 2],
}

/// Converts a share of one p-value, or a density, to units in which 1 is [`WHOLE`].
#[inline]
pub(super) fn in_units(share: f64) -> u64 {
    (share * WHOLE as f64 + 0.5) as i64 as u64
}

impl Default for RandomizedCounts {
    fn default() -> Self {
        Self { values: 0, ends: [0; LAST_EDGE + 2], steps: [0; LAST_EDGE + 2] }
    }
}

impl RandomizedCounts {
    #[inline]
    pub fn add(&mut self, [beyond, through]: Atom) {
        self.values += 1;
        let (first, last) = (bin_of(beyond), bin_of(through));
        if first >= last || through < SMALLEST_SPREAD {
            self.ends[last] += WHOLE;
            return;
        }
        let density = (through - beyond).recip();
        self.ends[first] += in_units((EDGES[first] - beyond) * density);
        self.ends[last] += in_units((through - EDGES[last - 1]) * density);
        if first + 1 < last {
            self.steps[first + 1] += i128::from(in_units(density));
            self.steps[last] -= i128::from(in_units(density));
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.values += other.values;
        self.ends.iter_mut().zip(other.ends).for_each(|(sum, other)| *sum += other);
        self.steps.iter_mut().zip(other.steps).for_each(|(sum, other)| *sum += other);
        self
    }

    /// How many p-values were added.
    pub fn values(&self) -> usize {
        self.values
    }

    pub fn window(&self) -> Window {
        let (mut masses, mut density) = (self.ends.map(|units| units as f64), 0);
        for bin in 1..=LAST_EDGE {
            density += self.steps[bin];
            masses[bin] += density as f64 * (EDGES[bin] - EDGES[bin - 1]);
        }
        Window::from_fractional_counts(masses.map(|units| units / WHOLE as f64))
    }
}

impl Window {
    /// The share of an atom that lies inside the window.
    #[inline]
    pub(crate) fn share_of(&self, [beyond, through]: Atom) -> f64 {
        let (low, high) = (EDGES[self.low], EDGES[self.high]);
        if through <= low || (beyond >= high && through > high) {
            0.0
        } else if beyond >= low && through <= high {
            1.0
        } else {
            (through.min(high) - beyond.max(low)) / (through - beyond)
        }
    }
}
