"""Adaptive p-values: their definition, their constant, and a slice of their FDR and power."""

import numpy as np
import pytest
from cpfdr_rs import adaptive_pvals, max_pvals, reference, simulate, solve_pvals
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import (
    CROSSING,
    assert_exact,
    assert_fdr_held,
    problems,
    pvalue_lists,
    sample,
    window_pvalues,
)

from validation import calibrate_kappa, fdr


@settings(max_examples=60)
@given(problems(sizes=(5, 63, 64, 100, 600, 3000)))
def test_random_problems_match_the_reference(problem):
    x, nulls, alternative, subset = problem
    expected = reference.adaptive_pvals(x, nulls, alternative=alternative, subset=subset)
    assert_exact(adaptive_pvals(x, nulls, alternative=alternative)[subset], expected)


def test_every_rank_matches_the_reference():
    x = sample(260).round(2)
    assert_exact(adaptive_pvals(x, CROSSING), reference.adaptive_pvals(x, CROSSING))


def test_small_families_get_the_worst_case():
    x = sample(63)
    assert_exact(adaptive_pvals(x, CROSSING), max_pvals(x, CROSSING))


@pytest.mark.parametrize("n", [64, 100, 1000, 5000, 10**5, 10**8])
def test_kappa_is_large_enough(n):
    mean, error = calibrate_kappa.expected_z(n, calibrate_kappa.SHIPPED, 20_000)
    assert 0.9 < mean <= 1 - 2 * error


def test_a_monotone_transformation_changes_nothing():
    x = sample(2000)
    lognormals = [stats.lognorm(null.std(), scale=np.exp(null.mean())) for null in CROSSING]
    assert_exact(adaptive_pvals(np.exp(x), lognormals), adaptive_pvals(x, CROSSING))
    mirrored = [stats.norm(-null.mean(), null.std()) for null in CROSSING]
    assert_exact(adaptive_pvals(-x, mirrored, alternative="greater"), adaptive_pvals(x, CROSSING))


def test_no_pvalue_depends_on_more_extreme_scores():
    """The step of the proof that moves a rejected score to minus infinity."""
    x = np.sort(sample(1000))
    moved = np.concatenate([[-np.inf], np.delete(x, 70)])
    assert_exact(adaptive_pvals(moved, CROSSING)[71:], adaptive_pvals(x, CROSSING)[71:])


@pytest.mark.parametrize(
    "name",
    [
        "all nulls on the boundary",
        "boundary, a = 0.8",
        "crossing nulls C",
        "Poisson",
        "z to one decimal",
        "sample nulls, m = 300",
        "envelopes",
        "strata by label, crossing nulls",
        "equivalence, boundary",
        "bounds of at least 1",
        "unequal se, boundary",
        "moderated t, 2 + 4 df",
        "common correlation 0.5, one null",
        "common correlation 0.8, one null",
    ],
)
def test_fdr_is_controlled(name):
    measured = fdr.measure(fdr.CASES[name], 2000, 200)
    # So strong a correlation can shift all the statistics, until they look selected.
    assert_fdr_held(measured, may_be_refused="correlation 0.8" in name)
    assert measured.rates[max(fdr.ALPHAS)].power > 0.1


@pytest.mark.parametrize(
    ("name", "alpha", "power"),
    [(1, 0.25, 0.628), (7, 0.25, 0.094), ("A", 0.25, 0.91), ("B", 0.1, 0.79)],
)
def test_power_reaches_the_design_figure(name, alpha, power):
    rates = simulate.monte_carlo(name, ["adaptive"], alpha=alpha, runs=200)["adaptive"]
    assert rates.power + 3 * rates.power_se >= 0.97 * power


@pytest.mark.parametrize(
    ("nulls", "is_ordered"),
    [
        ([stats.norm(0), stats.norm(-1)], True),
        ([stats.nct(9, 0), stats.nct(9, -1), stats.nct(9, -2)], True),
        ([lambda x, k=k: stats.gamma.cdf(x + 10, k, scale=1.5) for k in (3, 4)], True),
        ([stats.t(4), stats.norm()], True),
        ([stats.t(4), stats.t(4, -2)], False),
        (CROSSING, False),
    ],
)
def test_ordered_nulls_take_the_window(nulls, is_ordered):
    x = sample(900)
    p, window = adaptive_pvals(x, nulls), window_pvalues(max_pvals(x, nulls))
    assert np.allclose(p, window, rtol=1e-12, atol=0) == is_ordered
    solution = solve_pvals(x, nulls, method="adaptive")
    levels = np.column_stack([getattr(null, "cdf", null)(x) for null in nulls])
    assert_exact(np.minimum((solution.coefficients * levels).sum(axis=1), 1), p)


@settings(max_examples=40)
@given(pvalue_lists(), st.integers(64, 99))
def test_the_window_matches_the_reference(p, copies):
    u = np.clip(
        p ** np.random.default_rng(copies).uniform(0.8, 1.2, (copies, len(p))), 0, 1
    ).ravel()
    # The twin has no repair for lists of hits, or for p-values of 0.
    u = np.append(u.clip(min=1e-9), 0.95)
    assert_exact(adaptive_pvals(u, stats.uniform), reference.adaptive_pvals(u, [stats.uniform()]))
