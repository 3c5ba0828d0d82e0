//! Student's t distribution, to 1e-12 relative in the far tail.
//!
//! With a = df/2 and t = y^2/df, the tail beyond y is an incomplete beta function. Both forms used
//! here have only positive terms and work from t, so a large df loses no digits.

use std::f64::consts::PI;

use crate::special::normal;
use crate::special::polynomial::{self, Domain, NODES, TERMS, Terms};
use crate::support::tolerance;

/// With at least this many df, the tails equal those of the normal to within rounding.
const NORMAL_DF: f64 = 1e20;
/// The series is used while y^2 and t are at most these two limits, and the continued fraction
/// beyond them.
const SERIES_LIMITS: [f64; 2] = [6.0, 0.4];
/// A table covers this many octaves of 1 + y, with 2^`PIECE_BITS` polynomials in each octave.
const OCTAVES: usize = 8;
const PIECE_BITS: u32 = 4;
/// A smaller a is raised by the gamma function's recurrence, so that Stirling's series is accurate.
const LEAST_FOR_STIRLING: f64 = 12.0;
/// A quantile is bisected down to this many units in the last place, which is about ten digits.
const QUANTILE_ULPS: u64 = 1 << 20;
/// A piece of a table has converged if at least this many of its last terms are negligible.
const SPARE_TERMS: usize = 3;

/// Student's t distribution. Its df is positive, and may be infinite.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Student {
    df: f64,
    /// The reciprocal of the beta function B(a, 1/2).
    scale: f64,
}

impl Student {
    pub fn new(df: f64) -> Self {
        let (mut a, mut above, mut below) = (df / 2.0, 1.0, 1.0);
        while a < LEAST_FOR_STIRLING {
            (above, below, a) = (above * a, below * (a + 0.5), a + 1.0);
        }
        // Stirling's series for the logarithm of Gamma(a + 1/2)/(Gamma(a) sqrt(a)).
        let series = [-1.0 / 8.0, 1.0 / 192.0, -1.0 / 640.0, 17.0 / 14336.0, -31.0 / 18432.0];
        let log_ratio = polynomial::value(&series, (a * a).recip()) / a;
        Self { df, scale: above / below * (a / PI).sqrt() * log_ratio.exp() }
    }

    #[inline]
    pub fn cdf(self, x: f64) -> f64 {
        if x > 0.0 { 1.0 - self.upper_tail(x) } else { self.upper_tail(-x) }
    }

    /// The upper tail at y >= 0.
    fn upper_tail(self, y: f64) -> f64 {
        if y == f64::INFINITY {
            return 0.0;
        }
        if self.df >= NORMAL_DF {
            let mut z = [-y];
            normal::cdf_in_place(&mut z);
            return z[0];
        }
        let (a, t) = (self.df / 2.0, y * y / self.df);
        let log = if t < f64::MAX { t.ln_1p() } else { 2.0 * y.ln() - self.df.ln() };
        let (w, factor) = (1.0 / (1.0 + t.recip()), self.scale * (-a * log).exp());
        if y * y <= SERIES_LIMITS[0] && t <= SERIES_LIMITS[1] {
            0.5 - factor * w.sqrt() * series(a, w)
        } else {
            factor / (self.df * w.sqrt()) * continued_fraction(a, t.recip())
        }
    }
}

/// The hypergeometric function F(a + 1/2, 1; 3/2; w).
fn series(a: f64, w: f64) -> f64 {
    let (mut sum, mut term, mut k) = (1.0, 1.0, 0.5);
    while term > f64::EPSILON / 4.0 * sum {
        term *= (a + k) * w / (k + 1.0);
        (sum, k) = (sum + term, k + 1.0);
    }
    sum
}

/// The hypergeometric function F(1/2, 1; a + 1; -z), by Gauss's continued fraction, two steps at a
/// time.
fn continued_fraction(a: f64, z: f64) -> f64 {
    let (mut above, mut below, mut change, mut m) = ([0.0, 1.0], [1.0, 1.0], 1.0, 0.0);
    while change > 4.0 * f64::EPSILON * above[1] * below[0] {
        let c = a + 2.0 * m;
        let common = z / (c * (c + 1.0) * (c + 2.0));
        let odd = common * (m + 0.5) * (a + m) * (c + 2.0);
        let even = common * (m + 1.0) * (a + m + 0.5) * c;
        let advance = |[old, new]: [f64; 2]| [new + odd * old, (1.0 + even) * new + odd * old];
        (above, below, change, m) = (advance(above), advance(below), change * odd * even, m + 1.0);
    }
    above[1] / below[1]
}

/// A [`Student`] distribution as piecewise polynomials, which are quicker for many points. Its
/// values depend only on the df, and not on which points are asked for.
pub(crate) struct StudentTable {
    exact: Student,
    pieces: Vec<Option<TablePiece>>,
}

struct TablePiece {
    middle: f64,
    scale: f64,
    terms: Terms,
    len: usize,
}

impl StudentTable {
    pub fn new(df: f64) -> Self {
        let exact = Student::new(df);
        let start = |piece: usize| {
            f64::from_bits(1_f64.to_bits() + ((piece as u64) << (52 - PIECE_BITS))) - 1.0
        };
        let fit = |piece| TablePiece::fit(exact, Domain::new(start(piece), start(piece + 1)));
        Self { exact, pieces: (0..OCTAVES << PIECE_BITS).map(fit).collect() }
    }

    #[inline]
    pub fn cdf(&self, x: f64) -> f64 {
        let y = x.abs();
        let index = ((1.0 + y).to_bits() - 1_f64.to_bits()) >> (52 - PIECE_BITS);
        let tail = match self.pieces.get(index as usize) {
            Some(Some(TablePiece { middle, scale, terms, len })) => {
                polynomial::value(&terms[..*len], (y - middle) * scale)
            }
            _ => self.exact.upper_tail(y),
        };
        if x > 0.0 { 1.0 - tail } else { tail }
    }

    /// The y >= 0 whose upper tail probability is `tail`.
    pub fn quantile(&self, tail: f64) -> f64 {
        let (mut low, mut high) = (0, f64::MAX.to_bits());
        while high - low > QUANTILE_ULPS {
            let middle = u64::midpoint(low, high);
            *(if self.cdf(-f64::from_bits(middle)) > tail { &mut low } else { &mut high }) = middle;
        }
        f64::from_bits(low)
    }
}

impl TablePiece {
    fn fit(exact: Student, Domain { middle, radius }: Domain) -> Option<Self> {
        let values = NODES.map(|node| exact.upper_tail((middle + node * radius).max(0.0)));
        let mut chebyshev = polynomial::chebyshev_through(&values);
        let (mut len, mut room) = (TERMS, tolerance::T_TABLE * values[TERMS - 1]);
        while len > 1 && chebyshev[len - 1].abs() < room {
            len -= 1;
            room -= std::mem::take(&mut chebyshev[len]).abs();
        }
        let terms = polynomial::from_chebyshev(&chebyshev);
        (len <= TERMS - SPARE_TERMS).then_some(Self { middle, scale: radius.recip(), terms, len })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_and_two_df_meet_their_closed_forms() {
        let closed: [fn(f64) -> f64; 2] = [
            |y| y.recip().atan() / PI,
            |y| 1.0 / (y.hypot(2_f64.sqrt()) * (y.hypot(2_f64.sqrt()) + y)),
        ];
        for (df, tail) in [1.0, 2.0].into_iter().zip(closed) {
            let table = StudentTable::new(df);
            for y in (-300..3000).map(|k| 1.05_f64.powi(k)).chain([0.0]) {
                for value in [table.cdf(-y), Student::new(df).cdf(-y)] {
                    assert!((value / tail(y) - 1.0).abs() < 1e-12, "{df} {y}");
                }
            }
            assert!((tail(table.quantile(1e-9)) / 1e-9 - 1.0).abs() < 1e-8);
        }
    }
}
