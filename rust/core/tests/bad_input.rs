//! The public functions answer bad input with an error, never a panic or a short result.

use cpfdr_core::*;

fn is_invalid<T>(result: Result<T>) -> bool {
    matches!(result, Err(Error::Invalid(_)))
}

fn normals() -> Nulls {
    let null = |loc| Null::Exact(Distribution::normal(loc, 1.0).unwrap());
    Nulls::new(vec![null(0.0), null(-1.0)], Alternative::Less).unwrap()
}

#[test]
fn slices_of_unequal_length() {
    let (run, nulls, x) = (Runtime::default(), normals(), [0.1, 0.2, 0.3]);
    let family = Statistics::new(&x, &nulls);
    let split = Split::new(0.1, 1, None, None).unwrap();
    let ratios = DensityRatios::new(&[1.0; 6], 2).unwrap();
    for len in [2, 4] {
        let (out, marks) = (&mut vec![0.0; len], &mut vec![false; len]);
        let (max, sweep) = (&Method::Max, Solver::Sweep);
        assert!(is_invalid(family.pvalues(max, sweep, out, run)));
        let pvalues = Pvalues { constrained: out, worst_case: &mut [0.0; 3] };
        assert!(is_invalid(family.test(max, AdaptiveOptions::default(), pvalues, None, run)));
        assert!(is_invalid(family.mixture_pvalues(&[0.5, 0.5], out, run)));
        assert!(is_invalid(family.solve((max, sweep), &x, out, &mut [0.0; 6], run)));
        assert!(is_invalid(ratios.under_counts(&family, out, run)));
        assert!(is_invalid(Procedure::Bh { total: None }.adjust(&x, out, run)));
        assert!(is_invalid(ProcedureM::new(0.1, vec![0.0], 1.5).unwrap().reject(&x, marks, run)));
        assert!(is_invalid(split.sequential(&x, marks, run)));
        assert!(is_invalid(split.simultaneous(&x, marks, run)));
        assert!(is_invalid(order_by_label(&[0, 0, 0], &mut [0], &mut vec![0; len], run)));
        let intervals = Intervals { estimate: &x, se: &[1.0], lo: &[0.0], hi: &[1.0] };
        let effects = |intervals| Effects::new(intervals, &[f64::INFINITY], Region::Beyond);
        assert!(is_invalid(effects(intervals).unwrap().worst_case(PvalueEnd::Greatest, out, run)));
        assert!(is_invalid(effects(Intervals { se: out, ..intervals })));
    }
}

#[test]
fn senseless_settings() {
    let (nulls, x) = (normals(), [0.5; 200]);
    let (family, runtime) = (Statistics::new(&x, &nulls), Runtime::new(usize::MAX, &|| false));
    let good = AdaptiveDesign::default();
    for design in [
        AdaptiveDesign { least_step: 0, ..good },
        AdaptiveDesign { step_divisor: 0, ..good },
        AdaptiveDesign { kappa: 0.0, ..good },
        AdaptiveDesign { sum_allowance: 0.0, ..good },
        AdaptiveDesign { deviations: f64::NAN, ..good },
    ] {
        assert!(design.knots(200).is_sorted());
        assert!(is_invalid(family.pvalues(
            &Method::Adaptive(design),
            Solver::Sweep,
            &mut [0.0; 200],
            runtime
        )));
    }
    assert!(is_invalid(Split::new(0.1, usize::MAX, None, None)));
    assert!(is_invalid(order_by_label(&[1], &mut [0], &mut [0], Runtime::default())));
}
