"""estimate_weights and local_fdr."""

import numpy as np
import pytest
from cpfdr_rs import (
    Empirical,
    Margins,
    Normal,
    NullFitWarning,
    estimate_weights,
    local_fdr,
    simulate,
)
from cpfdr_rs.reference._constraints import chi_constraints
from cpfdr_rs.reference._pvalues import maximize
from cpfdr_rs.reference._tails import NullTails
from scipy import stats
from support import CROSSING, sample

TRUE_DENSITY = simulate.NormalMixture([0.6, 0.3, 0.1], [0, -1, -5], [1, 0.5, 1])


def densities(nulls, x):
    return np.column_stack([null.pdf(x) for null in nulls])


def gradient(nulls, x, weights):
    f = densities(nulls, x)
    return (f / (f @ weights)[:, None]).mean(axis=0)


@pytest.mark.parametrize("name", [1, 2, 5, 6, 7, "A", "B", "C"])
def test_weights_on_the_simplex_are_optimal(name):
    setting = simulate.setting(name, n=2000)
    x, _ = setting.draw(np.random.default_rng(0))
    weights = estimate_weights(x, setting.nulls)
    slopes = gradient(setting.nulls, x, weights)
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    assert slopes.max() <= 1 + 1e-8 and slopes[weights > 0].min() >= 1 - 1e-8


@pytest.mark.parametrize("signed", [False, True])
def test_weights_are_recovered_without_false_nulls(signed):
    setting = simulate.setting(1, a=0, n=200_000)
    x, _ = setting.draw(np.random.default_rng(0))
    weights = estimate_weights(x, setting.nulls, signed=signed)
    assert weights == pytest.approx(setting.weights, abs=0.015)
    assert gradient(setting.nulls, x, weights) == pytest.approx(1, abs=1e-7)


def test_signed_weights_go_negative_but_the_density_does_not():
    nulls, x = [Normal(0), Normal(0, 0.5)], np.random.default_rng(0).choice([-1, 1], 500) * 1.3
    # The likelihood rises until the density at 0 vanishes, which is at (2, -1).
    assert estimate_weights(x, nulls, signed=True) == pytest.approx([2, -1], abs=1e-5)
    assert estimate_weights(x, nulls) == pytest.approx([1, 0])


def test_weights_of_discrete_nulls_and_far_outliers():
    counts = np.random.default_rng(0).poisson(np.repeat([1, 6], [7000, 3000]))
    assert estimate_weights(counts, stats.poisson([1, 6])) == pytest.approx([0.7, 0.3], abs=0.015)
    assert estimate_weights([-100, 100, 100, 100], Normal([0, 1])) == pytest.approx([0.25, 0.75])


def test_given_the_true_density_the_local_fdr_is_conservative_and_nearly_exact():
    x = np.append(sample(3000), [-30, 25])
    truth = densities(CROSSING, x) @ [0.6, 0.3, 0] / TRUE_DENSITY.pdf(x)
    bound = local_fdr(x, CROSSING, density=TRUE_DENSITY.pdf)
    assert (bound >= truth * (1 - 1e-12)).all() and bound.max() <= 1
    assert np.abs(bound - truth)[:-2].max() < 0.01


def test_without_a_density_it_uses_a_kernel_estimate_and_the_global_rows():
    x = np.append(sample(600), 1e9)
    bandwidth = 0.9 * stats.iqr(x) / 1.34 * len(x) ** -0.2
    rows = chi_constraints(NullTails(CROSSING, "less", 0), x, Margins())
    chosen = np.argsort(x)[::30]
    heights = stats.norm.pdf(x[chosen, None], x, bandwidth).mean(axis=1)
    largest = [maximize(f, rows.matrix, 0, 1) for f in densities(CROSSING, x[chosen])]
    assert local_fdr(x, CROSSING)[chosen] == pytest.approx(
        np.minimum(largest / heights, 1), rel=2e-3
    )


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: estimate_weights([], CROSSING), ValueError, "x is empty"),
        (
            lambda: estimate_weights([0.5, 2], stats.uniform),
            ValueError,
            r"some null, but x\[1\] is 2",
        ),
        (lambda: estimate_weights([1], lambda x: stats.norm.cdf(x)), TypeError, "no pdf"),
        (lambda: local_fdr([1, 2], Empirical([1])), TypeError, "no density"),
        (lambda: local_fdr([1, np.inf], CROSSING), ValueError, r"x\[1\] is inf"),
        (lambda: local_fdr([1, 1], CROSSING), ValueError, "one distinct value"),
        (
            lambda: local_fdr([1], CROSSING, density=lambda x: -x),
            ValueError,
            "density must be at least 0",
        ),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_densities_that_underflow_or_have_a_pole():
    assert estimate_weights([0, 0, 0, 1e7], stats.chi2([1, 3])) == pytest.approx(
        [0.75, 0.25], abs=1e-6
    )
    assert local_fdr([0, 1], stats.chi2(1), density=stats.chi2(1)) == pytest.approx([1, 1])


def test_an_estimated_density_with_thin_tails_warns():
    x = np.random.default_rng(0).normal(size=300)
    with pytest.warns(NullFitWarning, match="tails are too thin"):
        local_fdr(x, Normal(0), density=stats.gaussian_kde(x))


@pytest.mark.parametrize("signed", [False, True])
def test_weights_that_do_not_converge_are_an_error(monkeypatch, signed):
    monkeypatch.setattr("cpfdr_rs._estimates.weights.MOST_STEPS", 1)
    with pytest.raises(RuntimeError, match="did not converge"):
        estimate_weights(sample(300), CROSSING, signed=signed)
