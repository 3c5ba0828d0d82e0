//! Tests of the p-values of statistics, against closed forms and between the paths of the sweep.

use super::*;
use crate::lp::{ChiOptions, Margins};
use crate::nulls::{Alternative, Distribution, Null};

fn normals(parameters: impl Iterator<Item = (f64, f64)>) -> Nulls {
    let null = |(loc, scale)| Null::Exact(Distribution::normal(loc, scale).unwrap());
    Nulls::new(parameters.map(null).collect(), Alternative::Less).unwrap()
}

/// Logistic draws from a fixed stream, a twentieth of them far to the left.
fn sample(n: usize) -> Vec<f64> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    let uniforms = std::iter::successors(next(&7), next).map(|s| (s as f64 + 0.5) / 2_f64.powi(64));
    let draw =
        |(i, u): (usize, f64)| 0.6 * (u / (1.0 - u)).ln() - if i % 20 == 0 { 5.0 } else { 1.0 };
    uniforms.take(n).enumerate().map(draw).collect()
}

#[test]
fn one_null_gets_the_weight_of_its_tightest_point_constraint() {
    let (mut x, nulls) = (sample(20_000), normals([(-2.0, 1.0)].into_iter()));
    x.sort_unstable_by(f64::total_cmp);
    let margins = Margins { checkpoints: Some(crate::Checkpoints::Count(0)), ..Margins::default() };
    let method =
        Method::Sequential(ChiOptions { min_null_fraction: 0.0, margins: margins.clone() });
    let mut p = x.clone();
    let family = Statistics::new(&x, &nulls);
    family.pvalues(&method, Solver::Sweep, &mut p, Runtime::default()).unwrap();
    let mut weight: f64 = 1.0;
    for rank in (0..x.len()).rev() {
        let tail = 0.5 * libm::erfc(-(x[rank] + 2.0) / 2_f64.sqrt());
        weight = weight.min(margins.point_bound(rank + 1, x.len()) / tail);
        assert!((p[rank] / (weight * tail) - 1.0).abs() < 1e-9, "{rank}");
    }
}

#[test]
fn passes_over_segments_agree_with_single_steps() {
    let x = sample(30_000);
    let nulls = normals((0..40).map(|k| (-0.05 * f64::from(k), 1.3 - 0.015 * f64::from(k))));
    let family = Statistics::new(&x, &nulls);
    let floored = ChiOptions { min_null_fraction: 0.7, ..ChiOptions::default() };
    for method in [
        Method::Sequential(ChiOptions::default()),
        Method::Sequential(floored),
        Method::Global(ChiOptions::default()),
        Method::Adaptive(AdaptiveDesign::default()),
    ] {
        let (mut by_segment, mut stepped) = (x.clone(), x.clone());
        let Assessment { diagnostics: work, .. } =
            family.pvalues(&method, Solver::Sweep, &mut by_segment, Runtime::default()).unwrap();
        let mut weights = vec![0.0; 40 * x.len()];
        let Assessment { diagnostics: other, .. } = family
            .solve((&method, Solver::Sweep), &x, &mut stepped, &mut weights, Runtime::default())
            .unwrap();
        assert!(work.certified_in_segments > x.len() / 2 && other.certified_in_segments == 0);
        assert!(by_segment.iter().zip(&stepped).all(|(a, b)| (a / b - 1.0).abs() < 2e-9));
    }
}

#[test]
fn contradicted_observations_are_counted_and_get_one() {
    let (x, nulls) = (sample(500), normals([(-9.0, 1.0)].into_iter()));
    let method = Method::Global(ChiOptions { min_null_fraction: 0.9, ..ChiOptions::default() });
    let mut p = x.clone();
    let family = Statistics::new(&x, &nulls);
    assert_eq!(
        family
            .pvalues(&method, Solver::Sweep, &mut p, Runtime::default())
            .unwrap()
            .diagnostics
            .infeasible,
        500
    );
    assert_eq!(p, [1.0; 500]);
}
