//! The standard normal cdf over a slice, without branches so that the compiler vectorises it.
//!
//! For a >= 0, cdf(-a) = exp(-a^2/2) P(t)/(a + 5), with t = (a - 5)/(a + 5).
//! `tools/fit_normal_kernel.py` fits both polynomials, which are listed highest power first.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E, TAU};

use pulp::Arch;

/// The polynomial P of the formula above.
#[rustfmt::skip]
const SCALED_TAIL: [f64; 22] = [
    2.224938767716443e-09, 7.630410417873182e-09, -1.0618274174239376e-08, -6.667529339227571e-08,
    4.375841598285575e-08, 4.3443907263764586e-07, -3.374965203524632e-07, -2.7703209441469523e-06,
    3.981182741532577e-06, 1.668170360977268e-05, -4.9762853165030135e-05, -5.937586616736071e-05,
    0.000544899062695852, -0.0007978693748911934, -0.002993376769094473, 0.020795066797569855,
    -0.06911863870647982, 0.1650203661705007, -0.3135331566712971, 0.49530561596997413,
    -0.6653825028900567, 0.769193049750063,
];
/// The exponential function on [-0.35, 0.35].
#[rustfmt::skip]
const EXP: [f64; 12] = [
    2.511118996532136e-08, 2.763413820537965e-07, 2.755723777338061e-06, 2.4801481392218248e-05,
    0.0001984126989301463, 0.0013888888956173813, 0.008333333333318475, 0.041666666666473465,
    0.16666666666666682, 0.500000000000002, 1.0, 1.0,
];
/// The 5 of the formula above. It must equal `SHIFT` in the script that fits the polynomials.
const SHIFT: f64 = 5.0;

/// The cdf rounds to 0 below `-UNDERFLOW`, and to 1 above `SATURATION`.
const UNDERFLOW: f64 = 39.0;
const SATURATION: f64 = 8.5;
/// The values in one block of [`transform`]. The value affects only speed.
const BLOCK_LEN: usize = 64;

/// Replaces each z, which must not be NaN, by its cdf, with the processor's vector instructions.
pub fn cdf_in_place(z: &mut [f64]) {
    match Arch::new() {
        Arch::Scalar => portable_cdf_in_place(z),
        arch => arch.dispatch(
            #[inline(always)]
            || transform::<true>(z),
        ),
    }
}

/// The fallback of [`cdf_in_place`], for processors without a fused multiply-add.
pub fn portable_cdf_in_place(z: &mut [f64]) {
    transform::<false>(z);
}

/// [`cdf_in_place`] for increasing z, which skips the two ends where the cdf is constant.
pub(crate) fn cdf_of_increasing(z: &mut [f64]) {
    let (zeros, rest) = z.split_at_mut(z.partition_point(|&z| z <= -UNDERFLOW));
    let (middle, ones) = rest.split_at_mut(rest.partition_point(|&z| z < SATURATION));
    zeros.fill(0.0);
    cdf_in_place(middle);
    ones.fill(1.0);
}

/// The cdf of one value.
pub(crate) fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

pub(crate) fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

/// The z whose cdf is `u`, to 1e-9 if z lies within 5 of 0. It is formula 26.2.23 of Abramowitz and
/// Stegun, followed by one step of Halley's method.
pub(crate) fn quantile(u: f64) -> f64 {
    let tail = u.min(1.0 - u);
    let t = (-2.0 * tail.ln()).sqrt();
    let rough = (2.515_517 + t * (0.802_853 + t * 0.010_328))
        / (1.0 + t * (1.432_788 + t * (0.189_269 + t * 0.001_308)))
        - t;
    let step = (cdf(rough) - tail) / density(rough);
    (rough - step / (1.0 + 0.5 * rough * step)).copysign(u - 0.5)
}

/// Replaces each value by its cdf, in three short passes over each block. In one long pass, the
/// processor would wait on a single chain of dependent operations for each value.
#[inline(always)]
fn transform<const FUSED: bool>(values: &mut [f64]) {
    let distance = |z: f64| if z.abs() < UNDERFLOW { z.abs() } else { UNDERFLOW };
    let mut factors = [0.0; BLOCK_LEN];
    for values in values.chunks_mut(factors.len()) {
        for (factor, z) in factors.iter_mut().zip(&*values) {
            *factor = 1.0 / (distance(*z) + SHIFT);
        }
        for (factor, z) in factors.iter_mut().zip(&*values) {
            *factor *= polynomial::<FUSED, 22>(&SCALED_TAIL, (distance(*z) - SHIFT) * *factor);
        }
        for (factor, z) in factors.iter().zip(values) {
            let tail = times_gaussian::<FUSED>(*factor, distance(*z));
            *z = if *z > 0.0 { 1.0 - tail } else { tail };
        }
    }
}

/// Returns `factor` times exp(-a^2/2).
#[inline(always)]
fn times_gaussian<const FUSED: bool>(factor: f64, a: f64) -> f64 {
    // Adding this leaves the nearest integer in the low bits.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    // ln 2 in two parts, the first so short that its multiples are exact.
    const LN_2_HEAD: f64 = 0.693_147_180_369_123_8;
    const LN_2_REST: f64 = 1.908_214_929_270_587_7e-10;
    // The power of two is applied in two steps, so that subnormal results are right.
    const HEADROOM: u64 = 200;
    const UNDO_HEADROOM: f64 = f64::from_bits((1023 - HEADROOM) << 52);

    // Rounding a^2 would cost 1e-13 in the far tail. The square of a's leading half is exact.
    let head = f64::from_bits(a.to_bits() & !((1 << 27) - 1));
    let (exponent, correction) = (-0.5 * head * head, -0.5 * (a - head) * (a + head));
    let rounded = exponent * LOG2_E + ROUNDER;
    let power = rounded - ROUNDER;
    let reduced = (exponent - power * LN_2_HEAD) + (correction - power * LN_2_REST);
    let two_to_power = f64::from_bits(rounded.to_bits().wrapping_add(1023 + HEADROOM) << 52);
    factor * polynomial::<FUSED, 12>(&EXP, reduced) * two_to_power * UNDO_HEADROOM
}

/// Horner's rule on the odd and the even powers separately, which halves the chain of dependent
/// operations.
#[inline(always)]
fn polynomial<const FUSED: bool, const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let multiply_add = |a: f64, b: f64, c: f64| if FUSED { a.mul_add(b, c) } else { a * b + c };
    let square = x * x;
    let (mut odd, mut even) = (coefficients[0], coefficients[1]);
    for pair in 1..N / 2 {
        odd = multiply_add(odd, square, coefficients[2 * pair]);
        even = multiply_add(even, square, coefficients[2 * pair + 1]);
    }
    multiply_add(odd, x, even)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_processors_vector_path_matches_the_error_function() {
        let z: Vec<f64> = (-3700..900).map(|i| f64::from(i) / 100.0).collect();
        let mut cdf = z.clone();
        cdf_in_place(&mut cdf);
        for (z, cdf) in z.into_iter().zip(cdf) {
            assert!((2.0 * cdf / libm::erfc(-z / 2_f64.sqrt()) - 1.0).abs() < 1e-12, "{z}");
        }
    }

    #[test]
    fn skipping_the_constant_ends_changes_nothing() {
        let mut z: Vec<f64> = (-5000..5000).map(|i| f64::from(i) / 100.0).collect();
        z.insert(0, f64::NEG_INFINITY);
        z.push(f64::INFINITY);
        let mut skipped = z.clone();
        cdf_in_place(&mut z);
        cdf_of_increasing(&mut skipped);
        assert_eq!(z, skipped);
        assert_eq!((z[0], z[z.len() - 1]), (0.0, 1.0));
    }
}
