//! Poisson probabilities, in the saddle-point form of Loader, "Fast and accurate computation of
//! binomial probabilities". No two large logarithms are ever subtracted.

use std::f64::consts::TAU;

use super::Cell;
use crate::special::polynomial;

/// Smaller counts use a table of factorials, and the others use Stirling's series.
const TABULATED: usize = 16;
static FACTORIALS: [f64; TABULATED] = {
    let (mut factorials, mut k) = ([1.0; TABULATED], 1);
    while k < TABULATED {
        factorials[k] = factorials[k - 1] * k as f64;
        k += 1;
    }
    factorials
};
/// The series for ln(k!) less Stirling's formula, in odd powers of 1/k.
const STIRLING: [f64; 5] = [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0];
/// The series for (artanh(v) - v)/v^3, in even powers of v.
const ARTANH: [f64; 7] =
    [1.0 / 3.0, 1.0 / 5.0, 1.0 / 7.0, 1.0 / 9.0, 1.0 / 11.0, 1.0 / 13.0, 1.0 / 15.0];
/// That series is used if |v| is below this, where the direct formula would cancel.
const LARGEST_FOR_SERIES: f64 = 0.1;

/// The probability exp(`exponent`)/sqrt(`squared_divisor`). In this form, a product of several
/// needs only one exponential and one root.
#[derive(Debug, Clone, Copy)]
pub(super) struct Probability {
    exponent: f64,
    squared_divisor: f64,
}

impl Probability {
    pub const ONE: Self = Self { exponent: 0.0, squared_divisor: 1.0 };

    /// The Poisson probability of a cell's count, which is `excess` above its mean. The count need
    /// not be whole.
    #[inline]
    pub fn of(Cell { count, mean }: Cell, excess: f64) -> Self {
        if let Some(&of_whole) = FACTORIALS.get(count as usize) {
            let is_whole = count == count as usize as f64;
            let factorial = if is_whole { of_whole } else { libm::tgamma(count + 1.0) };
            let power = if count == 0.0 { 0.0 } else { count * mean.ln() };
            return Self { exponent: power - mean, squared_divisor: factorial * factorial };
        }
        let (v, inverse) = (excess / (count + mean), count.recip());
        let deviance = if v.abs() < LARGEST_FOR_SERIES {
            v * (excess + 2.0 * count * v * v * polynomial::value(&ARTANH, v * v))
        } else {
            count * (count / mean).ln() - excess
        };
        let correction = inverse * polynomial::value(&STIRLING, inverse * inverse);
        Self { exponent: -deviance - correction, squared_divisor: TAU * count }
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        Self {
            exponent: self.exponent + other.exponent,
            squared_divisor: self.squared_divisor * other.squared_divisor,
        }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { squared_divisor: self.squared_divisor / (factor * factor), ..self }
    }

    /// The ratio of two probabilities. The exponential is applied in two halves, so that it cannot
    /// underflow before the root has been multiplied in.
    #[inline]
    pub fn over(self, other: Self) -> f64 {
        let half = (0.5 * (self.exponent - other.exponent)).exp();
        half * (other.squared_divisor / self.squared_divisor).sqrt() * half
    }
}
