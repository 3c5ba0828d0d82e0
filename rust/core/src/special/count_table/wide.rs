//! Sums the slowly falling masses in the tail of a distribution with a large variance. It takes
//! constant time, because the sum is an integral with Euler-Maclaurin corrections at its start.

use super::Cell;
use crate::special::polynomial;

/// The logarithm of the ratio P(x + s)/P(x), as the coefficients of s, s^2 and so on. At a standard
/// deviation of 30, one more coefficient would change a sum by 1e-12.
pub(super) type Series = [f64; 10];

/// The integral ends where the logarithm of the terms has fallen by about this much.
const LOG_FALL: f64 = 29.0;
/// The positive nodes of Gauss and Legendre's rule of 20 points, with their weights.
const GAUSS: [[f64; 2]; 10] = [
    [0.076_526_521_133_497_34, 0.152_753_387_130_726_28],
    [0.227_785_851_141_645_07, 0.149_172_986_472_604_24],
    [0.373_706_088_715_419_55, 0.142_096_109_318_382_4],
    [0.510_867_001_950_827_1, 0.131_688_638_449_176_9],
    [0.636_053_680_726_515, 0.118_194_531_961_518_6],
    [0.746_331_906_460_150_8, 0.101_930_119_817_240_7],
    [0.839_116_971_822_218_8, 0.083_276_741_576_704_71],
    [0.912_234_428_251_326, 0.062_672_048_334_108_79],
    [0.963_971_927_277_913_8, 0.040_601_429_800_386_446],
    [0.993_128_599_185_095, 0.017_614_007_139_150_893],
];

/// Adds -ln((count + sign s)!/count!) + sign s ln(mean), by Stirling's series around count + 1/2.
pub(super) fn add_cell(series: &mut Series, cell: Cell, excess: f64, sign: f64) {
    let middle = cell.count + 0.5;
    let correction = 1.0 / (24.0 * middle);
    series[0] -= sign * (((excess + 0.5) / cell.mean).ln_1p() + correction / middle);
    let step = -sign / middle;
    let mut power = step;
    for (degree, coefficient) in (2..).zip(&mut series[1..]) {
        power *= step;
        *coefficient -= power * (middle / f64::from(degree * (degree - 1)) - correction);
    }
}

/// Adds ln((count + extra + sign s)!/(count + sign s)!), less its value at 0 and the logarithm in
/// its slope. Each coefficient is computed as one quantity, because the two factorials' nearly
/// cancel.
pub(super) fn add_curvature_of_ratio(series: &mut Series, count: f64, extra: f64, sign: f64) {
    let middle = count + 0.5;
    let (ratio, first_gap) = (middle / (middle + extra), extra / (middle + extra));
    // These are 1 - ratio^k for two consecutive k.
    let (mut gap, mut next_gap) = (first_gap, first_gap * ratio + first_gap);
    series[0] -= sign * next_gap / (24.0 * middle * middle);
    let step = -sign / middle;
    let mut power = step;
    for (degree, coefficient) in (2..).zip(&mut series[1..]) {
        let later_gap = next_gap * ratio + first_gap;
        power *= step;
        *coefficient -=
            power * (middle * gap / f64::from(degree * (degree - 1)) - later_gap / (24.0 * middle));
        (gap, next_gap) = (next_gap, later_gap);
    }
}

/// The sum of exp(series(s)) over s = 1, 2, and so on.
pub(super) fn sum_beyond(series: Series) -> f64 {
    let (slope, curvature) = (-series[0], -series[1]);
    let half = LOG_FALL / (slope + (slope * slope + 4.0 * curvature * LOG_FALL).sqrt());
    let term = |s: f64| (s * polynomial::value(&series, s)).exp();
    let pair =
        |[node, weight]: [f64; 2]| weight * (term(half - half * node) + term(half + half * node));
    let integral = half * GAUSS.into_iter().map(pair).sum::<f64>();

    // The Taylor coefficients of the terms, from F' = F (ln F)'.
    let mut taylor = [1.0; 6];
    for n in 1..taylor.len() {
        taylor[n] =
            (1..=n).map(|k| k as f64 * series[k - 1] * taylor[n - k]).sum::<f64>() / n as f64;
    }
    integral - 0.5 - taylor[1] / 12.0 + taylor[3] / 120.0 - taylor[5] / 252.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_geometric_series_has_its_sum() {
        for slope in [1e-9_f64, 1e-3, 0.2] {
            let mut series = Series::default();
            series[0] = -slope;
            assert!((sum_beyond(series) * slope.exp_m1() - 1.0).abs() < 1e-11);
        }
    }
}
