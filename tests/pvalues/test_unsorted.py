"""Large families get worst-case and mixture p-values with no sort. They must be the same values."""

import cpfdr_rs
import numpy as np
import pytest
from cpfdr_rs import Empirical, Envelope, Normal, Nulls, max_pvals, mixture_pvals
from scipy import stats
from support import ALTERNATIVES, assert_exact, scipy_tails

N = 150_000
# Families of this size are sorted.
SMALL = 3000
RNG = np.random.default_rng(0)
WIDE = np.concatenate([RNG.standard_t(3, N - 6) * 2, [np.inf, -np.inf, 0.0, -0.0, 1e300, -45]])
CASES = {
    "crossing normals": (WIDE, [stats.norm(0, 1.3), stats.norm(-1), stats.norm(-2, 0.7)]),
    "each null leads somewhere": (
        WIDE,
        [stats.norm(-np.sqrt(1 - (s - 1.3) ** 2), s) for s in np.linspace(0.4, 2.2, 30)],
    ),
    "nearly equal": (
        WIDE,
        [stats.norm(0, 1), stats.norm(1e-9, 1 + 1e-9), stats.norm(0, 1 + 1e-15)],
    ),
    "narrow": (WIDE, [stats.norm(loc, 0.002 + loc**2 / 1e4) for loc in np.linspace(-3, 3, 9)]),
    "heavy tails and a kink": (WIDE, [stats.cauchy(), stats.laplace(-1), stats.uniform(-2, 3)]),
    "a pole": (RNG.gamma(0.3, size=N), [stats.gamma(0.3), stats.gamma(0.5, scale=0.2)]),
    "far from 0": (1e9 + RNG.normal(size=N), [stats.norm(1e9), stats.norm(1e9 - 1, 0.5)]),
    "heavy ties": (WIDE.round(1), [stats.norm(0, 2), stats.t(4)]),
    "half of them tied": (np.where(RNG.random(N) < 0.5, 0.25, WIDE), [stats.logistic()]),
}


@pytest.mark.filterwarnings("ignore::cpfdr_rs.CenterWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("case", CASES)
def test_they_are_scipys_in_any_order(case, alternative):
    (x, nulls), options = CASES[case], {"alternative": alternative}
    tails, weights = np.minimum(scipy_tails(x, nulls, alternative), 1), np.arange(len(nulls)) + 1
    weights = weights / weights.sum()
    for order in (slice(None), np.argsort(x)):
        assert_exact(max_pvals(x[order], nulls, **options), tails.max(axis=0)[order])
        assert_exact(mixture_pvals(x[order], nulls, weights, **options), (weights @ tails)[order])


@pytest.mark.parametrize("kept", [False, True])
@pytest.mark.parametrize(
    ("x", "nulls"),
    [
        (WIDE, [Empirical(RNG.normal(size=900)), Normal(-1)]),
        (WIDE, [Envelope(stats.t(4, 0.1), stats.t(4, -0.1))]),
        (WIDE, [lambda t: stats.norm.cdf(np.floor(t * 20) / 20), stats.t(3)]),
        (RNG.poisson(40, N), [stats.poisson(40), stats.binom(100, 0.35)]),
    ],
)
def test_nulls_with_no_interpolant_get_what_the_sorted_path_gives(x, nulls, kept):
    chosen = np.r_[:SMALL, -6:0]
    found = max_pvals(x, Nulls(nulls) if kept else nulls)
    assert_exact(found[chosen], max_pvals(x[chosen], nulls))


def test_neither_the_order_of_the_rows_nor_the_threads_change_a_bit():
    nulls, order = CASES["crossing normals"][1], RNG.permutation(N)
    expected = max_pvals(WIDE, nulls, workers=1)[order]
    np.testing.assert_array_equal(max_pvals(WIDE[order], nulls, workers=3), expected)


def test_a_bad_null_is_still_found_and_located():
    with pytest.raises(cpfdr_rs.InputError, match="lower cdf lies above"):
        # These two cross only far out, where making the envelope does not look.
        max_pvals(WIDE, Envelope(stats.norm(0.5, 1.05), stats.norm(-0.5, 1)))
    x = np.append(RNG.uniform(-1, 1, N), 7.0)
    with pytest.raises(cpfdr_rs.InputError, match=rf"not a probability, at x\[{N}\]"):
        max_pvals(x, lambda t: np.where(t == 7, 2.0, stats.norm.cdf(t)))


@pytest.mark.parametrize("pile", [0, 5000])
def test_the_stopped_window_and_the_bound_are_those_of_a_ranked_family(pile):
    x = RNG.normal(RNG.choice([0, -1, -5], 40_000, p=[0.5, 0.15, 0.35]))
    x[:pile], nulls = 0.123456789012, [stats.norm(0), stats.norm(-1)]
    # This function always ranks the statistics.
    expected = cpfdr_rs.solve_pvals(x, nulls, method="adaptive").pvalues
    assert_exact(cpfdr_rs.adaptive_pvals(x, nulls), expected)

    # With crossing nulls, the adaptive method ranks the statistics and the worst case does not.
    crossing = [stats.norm(0), stats.norm(-1, 1.1)]
    tests = (
        cpfdr_rs.composite_test(x[pile:], crossing, alternative="less", method=method)
        for method in ("max", "adaptive")
    )
    bounds = [found.null_fraction_bound for found in tests]
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-8) and bounds[0] < 0.9


@pytest.mark.parametrize("method", ["sequential", "global", "adaptive"])
def test_a_test_that_ranks_once_adjusts_as_scipy_does(method):
    x = RNG.normal(RNG.choice([0, -1, -5], N, p=[0.8, 0.15, 0.05]))
    x[::1000] = x[1::1000]
    nulls = [stats.norm(0, 1), stats.norm(-1, 1.1)]
    for procedure in ("bh", "by"):
        options = {"alternative": "less", "method": method, "procedure": procedure}
        found = cpfdr_rs.composite_test(x, nulls, **options)
        expected = stats.false_discovery_control(found.constrained_pvalues, method=procedure)
        assert_exact(found.adjusted, expected)
