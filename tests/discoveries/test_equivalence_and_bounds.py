import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import LostPowerWarning, effect_bounds, equivalence_test, interval_test, step_up
from scipy import stats
from support import assert_exact, window_pvalues

RNG = np.random.default_rng(5)
SE = RNG.uniform(0.1, 0.6, 3000)
ESTIMATE = RNG.normal(RNG.choice([0, 1.5, -2.5], 3000), SE)


@pytest.mark.parametrize("df", [None, 5, np.arange(3000) % 7 + 2.5])
def test_the_worst_case_is_the_larger_one_sided_pvalue(df):
    errors = stats.norm if df is None else stats.t(df)
    expected = np.maximum(errors.cdf((ESTIMATE - 1) / SE), errors.sf((ESTIMATE + 0.5) / SE))
    found = equivalence_test(ESTIMATE, SE, within=(-0.5, 1), df=df, method="max")
    assert_exact(found.worst_case_pvalues, expected)
    assert_exact(found.adjusted, stats.false_discovery_control(expected))
    assert not found.direction.any() and "outside (-0.5, 1)" in str(found)


def test_equivalence_takes_the_window():
    found = equivalence_test(ESTIMATE, SE, within=(-1, 1), independent=True)
    assert_exact(found.constrained_pvalues, window_pvalues(found.worst_case_pvalues))
    assert found.n_rejected > found.n_rejected_worst_case > 300


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "max"}, {"df": 6, "covariate": SE}, {"procedure": "by", "groups": SE > 0.2}],
)
@pytest.mark.filterwarnings("ignore::cpfdr_rs.NullFitWarning")
def test_bounds_step_up_on_the_greatest_pvalue_so_far(options):
    expected, p = np.full(3000, np.nan), np.zeros(3000)
    for threshold in np.arange(40) / 10:
        found = interval_test(ESTIMATE, SE, null=(-threshold, threshold), **options)
        p = np.maximum(p, found.constrained_pvalues)
        left = step_up(
            p, found.alpha, procedure=found.procedure, groups=options.get("groups")
        ).rejected
        expected[left] = threshold * np.sign(ESTIMATE[left])
    assert not left.any()
    np.testing.assert_array_equal(effect_bounds(ESTIMATE, SE, step=0.1, **options), expected)


def test_bounds_of_shrunken_estimates_come_from_the_worst_case():
    shrunken = np.where(np.abs(ESTIMATE) < 1, ESTIMATE / 50, ESTIMATE)
    with pytest.warns(LostPowerWarning, match="shrunken"):
        default, worst_case = (
            effect_bounds(shrunken, SE, step=0.5, method=method) for method in ("adaptive", "max")
        )
    np.testing.assert_array_equal(default, worst_case)


def test_the_default_grid_has_two_digits_at_any_scale():
    # Alone, a row's bound is the end of its one-sided 95% confidence interval: 1.645 se lower.
    bounds = effect_bounds([[7e-9, 7.0, -7e9, np.inf]], [[1e-9, 1, 1, 1]], axis=0)
    np.testing.assert_allclose(bounds, [[5.3e-9, 5.3, -6.9e9, np.inf]])


def test_bounds_keep_their_labels():
    bounds = effect_bounds(pd.Series([9, None, 0], ["a", "b", "c"]), 1, nan_policy="omit")
    assert bounds.dropna().index.tolist() == ["a"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: equivalence_test([1], 1, within=(1, 1)), "within needs lo < hi"),
        (lambda: equivalence_test([1], 1, within=1), "within must be a pair"),
        (lambda: equivalence_test([1, 2], [1, 0], within=(0, 1)), r"se\[1\] is 0.0"),
        (lambda: effect_bounds([1], 1, step=0), "step must be positive"),
        (lambda: effect_bounds([1], 1, step=1e-9), "the limit is"),
        (lambda: effect_bounds([1], 1, method="global"), "method must be one of"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
