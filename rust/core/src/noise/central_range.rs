//! The range of standardised errors that the fit reads, and what each row shows within it.

use crate::adaptive::Atom;
use crate::special::normal;

/// Negative controls have no false nulls to keep out, so only their outliers are passed over.
const HALF_WIDTH_FOR_CONTROLS: f64 = 3.5;
/// Otherwise the half-width falls from the second of these, at a thousand rows, to the first, at
/// ten thousand. A narrow range holds fewer false nulls, and a wide one gives a more precise fit.
const HALF_WIDTHS: [f64; 2] = [1.5, 2.0];
/// An atom narrower than this is taken for a point, since a difference across it would lose digits.
const NARROWEST_ATOM: f64 = 1e-4;
/// The number of intervals in Simpson's rule over half of the range.
const INTERVALS: u32 = 16;

/// Where an observation lies in a trial null distribution.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Residual {
    /// An estimate, as a number of standard deviations `z`. It may lie `half_width` more of them
    /// from 0, if it was rounded.
    Estimate { z: f64, half_width: f64, precision: f64 },
    /// A count, as its atom in the lower tail.
    Count { atom: Atom, precision: f64 },
}

impl Residual {
    /// By how many standard deviations the null moves if its shift grows by 1.
    #[inline]
    pub(super) fn precision(self) -> f64 {
        let (Self::Estimate { precision, .. } | Self::Count { precision, .. }) = self;
        precision
    }
}

/// The chance that a row's normal score z lies in the range, and the means of z and of z^2 times
/// that event. A count's score is spread evenly over its atom.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Inside {
    pub share: f64,
    pub z: f64,
    pub square: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct CentralRange {
    half_width: f64,
    /// The normal tail beyond one end.
    tail: f64,
}

impl CentralRange {
    pub fn new(rows: usize, rows_are_controls: bool) -> Self {
        let by_rows = (3.5 - 0.5 * (rows as f64).log10()).clamp(HALF_WIDTHS[0], HALF_WIDTHS[1]);
        let half_width = if rows_are_controls { HALF_WIDTH_FOR_CONTROLS } else { by_rows };
        Self { half_width, tail: normal::cdf(-half_width) }
    }

    /// The share of normal errors that lie in the range.
    pub fn coverage(self) -> f64 {
        1.0 - 2.0 * self.tail
    }

    /// The mean and the variance of z^2 for a normal error that lies in the range.
    pub fn moments_of_square(self) -> [f64; 2] {
        let at_ends = 2.0 * self.half_width * normal::density(self.half_width) / self.coverage();
        let mean = 1.0 - at_ends;
        [mean, 3.0 * mean - at_ends * self.half_width * self.half_width - mean * mean]
    }

    /// That mean for a t error, by Simpson's rule.
    pub fn mean_square_of_t(self, df: f64) -> f64 {
        let (mut mass, mut squares) = (0.0, 0.0);
        for node in 0..=INTERVALS {
            let weight = if node % INTERVALS == 0 { 1.0 } else { f64::from(2 + 2 * (node % 2)) };
            let square = (f64::from(node) / f64::from(INTERVALS) * self.half_width).powi(2);
            let density = weight * (-0.5 * (df + 1.0) * (square / df).ln_1p()).exp();
            (mass, squares) = (mass + density, squares + density * square);
        }
        squares / mass
    }

    #[inline]
    pub fn inside(self, residual: Residual) -> Inside {
        match residual {
            Residual::Estimate { z, half_width, .. } => self.of_point(z, z.abs() + half_width),
            Residual::Count { atom, .. } => self.of_atom(atom),
        }
    }

    #[inline]
    fn of_point(self, z: f64, distance: f64) -> Inside {
        let is_inside = distance <= self.half_width;
        if is_inside {
            Inside { share: 1.0, z, square: distance * distance }
        } else {
            Inside::default()
        }
    }

    fn of_atom(self, [below, through]: Atom) -> Inside {
        let width = through - below;
        if through <= self.tail || below >= 1.0 - self.tail {
            return Inside::default();
        }
        if width < NARROWEST_ATOM {
            let z = normal::quantile((below + through) / 2.0);
            return self.of_point(z, z.abs());
        }
        // These are the integrals of 1, z and z^2 against the normal density, up to a point.
        let [low, high] = [below, through].map(|u| {
            let u = u.clamp(self.tail, 1.0 - self.tail);
            let z = normal::quantile(u);
            let density = normal::density(z);
            [u, -density, u - z * density]
        });
        let [share, z, square] = [0, 1, 2].map(|k| (high[k] - low[k]) / width);
        Inside { share, z, square }
    }
}
