"""A SciPy law for each row."""

import pickle

import cpfdr_rs
import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest
from cpfdr_rs import ByRow, InputError, adaptive_pvals, composite_test, max_pvals
from scipy import stats
from support import ALTERNATIVES, assert_exact, rate_test

RNG = np.random.default_rng(0)
MEANS, IS_FALSE = RNG.lognormal(1, 1, 600), RNG.random(600) < 0.1
EVENTS = RNG.poisson(MEANS * np.where(IS_FALSE, 3, 1))
NULLS = {"less": (1, np.inf), "greater": (0, 1), "two-sided": (1, 1)}


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("groups", [None, np.arange(600) % 3])
def test_a_poisson_law_is_the_test_of_rates(alternative, groups):
    law = ByRow(stats.poisson(MEANS, loc=0.5))
    found = composite_test(EVENTS + 0.5, law, alternative=alternative, groups=groups)
    expected = rate_test(EVENTS, MEANS, null=NULLS[alternative], groups=groups)
    np.testing.assert_allclose(found.adjusted, expected.adjusted, rtol=1e-6)
    np.testing.assert_array_equal(found.direction, expected.direction)
    assert found.basis == "simulated" and "its row's poisson distribution" in found.guarantee


def test_a_heavy_tail_is_charged_all_its_atoms():
    x = stats.geom(0.03).rvs(2000, random_state=1)
    law = ByRow(stats.geom(np.full(2000, 0.03)))
    x[:3] = 200, 400, 900
    p, u = (pvals(x, law, alternative="greater") for pvals in (adaptive_pvals, max_pvals))
    assert_exact(u, 0.97 ** (x - 1.0))
    # Each row can reach each other's p-value, so all are scaled alike.
    np.testing.assert_allclose(p[:3] / u[:3], p[0] / u[0], rtol=1e-6)
    assert 0.8 < p[0] / u[0] < 1.2


def test_far_tails_are_right_where_scipy_subtracts_from_one():
    x, n = np.array([60, 150, 199]), 200
    exact = [
        float(
            sum(
                mpmath.binomial(n, k) * mpmath.beta(k + 2, n - k + 50)
                for k in range(observed, n + 1)
            )
            / mpmath.beta(2, 50)
        )
        for observed in x.tolist()
    ]
    assert_exact(max_pvals(x, ByRow(stats.betabinom(n, 2, 50)), alternative="greater"), exact)


def test_continuous_laws_give_uniform_pvalues_to_the_window():
    df, x = 2 + MEANS, MEANS * (RNG.standard_t(2 + MEANS) + 20 * IS_FALSE)
    law, u = ByRow(stats.t(df, scale=MEANS)), 2 * stats.t.sf(np.abs(x) / MEANS, df)
    assert_exact(max_pvals(x, law, alternative="two-sided"), u)
    assert_exact(
        adaptive_pvals(x, law, alternative="two-sided"), adaptive_pvals(u, stats.uniform())
    )
    found = composite_test(x, law, alternative="two-sided", covariate=MEANS > 2)
    expected = composite_test(u, stats.uniform(), alternative="less", covariate=MEANS > 2)
    assert_exact(found.adjusted, expected.adjusted)
    assert found.basis == "proved" and found.n_rejected > 0
    np.testing.assert_array_equal(found.direction, np.sign(x) * found.rejected)


def test_counts_under_a_continuous_law_are_taken_as_rounded():
    law = stats.norm(MEANS, np.sqrt(MEANS))
    found = composite_test(EVENTS, ByRow(law), alternative="greater")
    assert_exact(found.worst_case_pvalues, law.sf(EVENTS - 0.5))


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_scipys_newer_laws_serve_too_and_pickle():
    n, x = EVENTS + 3, EVENTS.astype(float)
    x[1] = np.nan
    for new, old in [
        (stats.Binomial(n=n, p=0.7), stats.binom(n, 0.7)),
        (stats.Normal(mu=MEANS, sigma=3), stats.norm(MEANS, 3)),
        (stats.Uniform(a=-MEANS, b=n), stats.uniform(-MEANS, n + MEANS)),
    ]:
        laws = pickle.loads(pickle.dumps(ByRow(new))), ByRow(old)
        found, expected = (
            max_pvals(x, law, alternative="greater", nan_policy="omit") for law in laws
        )
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_parameters_are_aligned_and_may_be_missing_or_broadcast():
    x, means = pd.Series([3, 0, 9], list("abc")), pd.Series([1, np.nan, 2], list("abc"))
    p = max_pvals(x, ByRow(stats.poisson(means)), nan_policy="omit")
    pd.testing.assert_series_equal(p, pd.Series(stats.poisson.cdf(x, means), x.index))
    with pytest.raises(ValueError, match="different indexes"):
        max_pvals(x, ByRow(stats.poisson(means[::-1])))
    grid = [[1, 2], [3, 4]]
    assert_exact(
        max_pvals(grid, ByRow(stats.poisson([1, 5])), axis=0), stats.poisson.cdf(grid, [1, 5])
    )


@pytest.mark.parametrize(
    ("x", "law", "message"),
    [
        (
            [1, 0.5],
            stats.poisson([1, 2]),
            r"x\[1\] = 0.5 is a value that its poisson distribution cannot",
        ),
        ([1, 4], stats.binom([5, 3], 0.5), r"x\[1\] = 4.0 is a value"),
        ([1, np.inf], stats.poisson(1), r"x\[1\] = inf is a value"),
        ([1, 1], stats.t(3, scale=[1, -1]), r"x\[1\] = 1.0 has invalid parameters"),
    ],
)
def test_what_a_law_cannot_give_is_refused_with_its_row(x, law, message):
    with pytest.raises(InputError, match=message):
        max_pvals(x, ByRow(law))


def test_it_is_refused_by_name_where_it_has_no_meaning():
    law = ByRow(stats.poisson([1, 2]))
    for call in (
        lambda: cpfdr_rs.sequential_pvals([1, 2], law),
        lambda: composite_test([1, 2], law, alternative="less", method="global"),
        lambda: max_pvals([1, 2], [law, stats.norm()]),
        lambda: cpfdr_rs.Nulls(law),
        lambda: ByRow(stats.norm.cdf),
        lambda: ByRow([stats.norm(), stats.norm(1)]),
    ):
        with pytest.raises(TypeError, match="ByRow"):
            call()
    with pytest.raises(ValueError, match="no covariate"):
        composite_test([1, 2], law, alternative="less", covariate=[1, 2])


def test_a_plain_law_with_a_parameter_for_each_row_points_to_it():
    with pytest.warns(cpfdr_rs.SharedNullsWarning, match="ByRow"):
        max_pvals(EVENTS[:50], stats.poisson(MEANS[:50]))
    with pytest.raises(ValueError, match="ByRow"):
        max_pvals(np.ones(20_000), stats.poisson(np.ones(20_000)))


@pytest.mark.parametrize("mean", [1e6, 1e8, 1e12])
def test_a_poisson_with_a_huge_mean_has_its_true_tail(mean):
    x = mean + round(4.6 * mean**0.5)
    # There are x or more events if the x-th, whose time is gamma, has come by the mean.
    with mpmath.workdps(40):
        log_norm = mpmath.loggamma(x)
        times = mpmath.linspace(mean - 10 * mean**0.5, mean, 11)
        tail = mpmath.quad(lambda t: mpmath.exp((x - 1) * mpmath.log(t) - t - log_norm), times)
    for nulls in (ByRow(stats.poisson(mean)), stats.poisson(mean)):
        found = max_pvals([x], nulls, alternative="greater")
        np.testing.assert_allclose(found, float(tail), rtol=1e-8)


def test_a_long_far_tail_is_summed_to_its_end():
    law = stats.betabinom(300_000, 2, 20)
    expected = law.pmf(np.arange(220_000, 300_001)).sum()
    found = max_pvals([220_000], ByRow(law), alternative="greater")
    np.testing.assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize(
    "law", [stats.betabinom(200, 2, 60), stats.skellam(3, 2)], ids=["bb", "sk"]
)
def test_a_shared_discrete_law_keeps_its_far_upper_tail(law):
    expected = law.pmf(np.arange(150 if law.dist.name == "betabinom" else 60, 201))
    for nulls in (law, ByRow(law)):
        p = cpfdr_rs.max_pvals([201 - len(expected)], nulls, alternative="greater")
        assert_exact(p, expected.sum())


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_the_parameters_of_scipys_newer_classes_are_checked_like_those_of_frozen_laws():
    x, means = pd.Series([1.0, 2, 3], list("abc")), pd.Series([0.0, 1, 5], list("abc"))
    with pytest.raises(ValueError, match="different indexes"):
        cpfdr_rs.max_pvals(x, ByRow(stats.Normal(mu=means[::-1], sigma=1)))
    with pytest.raises(ValueError, match="parameters"):
        cpfdr_rs.max_pvals(x, ByRow(stats.Normal(mu=0, sigma=[1, -1, 1])), nan_policy="omit")
    p = cpfdr_rs.max_pvals(x, ByRow(stats.Normal(mu=[0, np.nan, 5], sigma=1)), nan_policy="omit")
    np.testing.assert_allclose(p, stats.norm.cdf([1, np.nan, -2]))


def test_our_own_normal_may_have_a_mean_for_each_of_many_rows():
    means = np.linspace(-1, 1, 20_000)
    p = cpfdr_rs.max_pvals(np.zeros(20_000), ByRow(cpfdr_rs.Normal(means)))
    assert_exact(p, stats.norm.sf(means))


def test_very_wide_integers_work_or_are_refused_by_name():
    wide = pl.Series([1, 7], dtype=pl.Int128)
    found = rate_test(wide, 1, null=(0, 1))
    assert_exact(found.worst_case_pvalues, stats.poisson.sf([0, 6], 1))
    with pytest.raises(ValueError, match=r"events\[0\] is too large"):
        rate_test([10**400], 1, null=(0, 1))
