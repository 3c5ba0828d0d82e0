//! BinCounts p-values that each stand for a whole atom, spread evenly over it. That is the mean of
//! a randomised p-value, so ties do no harm. Sums are in integers, and so add up in any order.

use super::stopped_window::Window;
use crate::support::bins::{EDGES, LAST_EDGE, bin_of};

/// The tail without an observation's atom, and with it. They are equal if it has none.
pub type Atom = [f64; 2];

/// One whole value.
pub(super) const WHOLE: u64 = 1 << 30;
/// An atom below this lies in no window, and its density would overflow.
const TINY: f64 = 1.0 / (1 << 28) as f64;

/// The first pass over a family.
#[derive(Debug, Clone)]
pub(crate) struct RandomizedCounts {
    values: usize,
    /// By bin: the parts of the atoms that start or end there.
    ends: [u64; LAST_EDGE + 2],
    /// By bin: the change in the density of the atoms that cover it.
    steps: [i128; LAST_EDGE + 2],
}

/// A share of one value, or a density, in units of [`WHOLE`].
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
        if first >= last || through < TINY {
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
        self.ends.iter_mut().zip(other.ends).for_each(|(own, other)| *own += other);
        self.steps.iter_mut().zip(other.steps).for_each(|(own, other)| *own += other);
        self
    }

    /// How many values were added.
    pub fn values(&self) -> usize {
        self.values
    }

    pub fn window(&self) -> Window {
        let (mut masses, mut density) = (self.ends.map(|units| units as f64), 0);
        for bin in 1..=LAST_EDGE {
            density += self.steps[bin];
            masses[bin] += density as f64 * (EDGES[bin] - EDGES[bin - 1]);
        }
        Window::among(masses.map(|units| units / WHOLE as f64))
    }
}

impl Window {
    /// The share of an atom that lies inside.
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
