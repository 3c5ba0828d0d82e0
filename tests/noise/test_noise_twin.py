"""The tests with widened noise, beside the twins in `reference` and beside SciPy."""

import numpy as np
import pytest
from cpfdr_rs import proportion_test, rate_test, reference
from scipy import stats

from validation.count_cases import TESTS
from validation.exact_tails import overdispersed_error
from validation.noise_cases import Noisy

ESTIMATES = Noisy("estimates")


def assert_twins_agree(setting, n, width):
    drawn = setting.draw(np.random.default_rng(n), n)
    options = {name: value for name, value in drawn.options.items() if name != "df"}
    options["inflation" if setting.test == "estimates" else "overdispersion"] = width
    fast = drawn.test(*drawn.arguments, **options)
    slow = getattr(reference, drawn.test.__name__)(*drawn.arguments, **options)
    np.testing.assert_allclose(fast.worst_case_pvalues[:n], slow.worst_case_pvalues, rtol=1e-5)
    np.testing.assert_allclose(fast.constrained_pvalues[:n], slow.constrained_pvalues, rtol=1e-5)
    assert (fast.n_rejected, fast.basis) == (slow.n_rejected, slow.basis)


@pytest.mark.parametrize("n", [100, 3000])
@pytest.mark.parametrize(
    ("setting", "width"),
    [
        (ESTIMATES, "estimate"),
        (ESTIMATES, 2.5),
        (ESTIMATES._replace(spread=0, bias=0.3), "estimate"),
        (ESTIMATES._replace(bias=0.3), 2.5),
        (ESTIMATES._replace(shape="factor plus additive", bias=-1), "estimate"),
        (ESTIMATES._replace(shape="a root", excess=300), "estimate"),
        (ESTIMATES._replace(end=1, are_inside=True, bias=0.3), "estimate"),
        (ESTIMATES._replace(shape="additive", end=1, n_controls=60, bias=0.3), "none"),
    ],
)
def test_estimates(setting, width, n):
    assert_twins_agree(setting, n, width)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    ("changes", "width"),
    [
        ({}, 1.3),
        ({"end": 1, "expected": 2}, 4),
        ({"shape": "additive", "expected": 12}, "estimate"),
        ({"end": 1, "expected": 5, "spread": 1.5, "n_controls": 100}, "estimate"),
    ],
)
def test_counts(test, changes, width):
    assert_twins_agree(Noisy(test)._replace(**changes), 80, width)


@pytest.mark.parametrize("is_rate", [True, False])
def test_overdispersed_tails_are_exact(is_rate):
    errors, tails = np.array([overdispersed_error(is_rate, seed, 1e8) for seed in range(150)]).T
    assert errors.max() < 1e-9 and (tails < 1e-100).any() and (tails > 0.5).any()


@pytest.mark.parametrize("shape", [1e-3, 0.3, 1, 40, 5000])
@pytest.mark.parametrize("mean", [1e4, 1e5])
def test_huge_overdispersion_has_the_tails_of_the_negative_binomial(mean, shape):
    factor = 1 + mean / shape
    law = stats.nbinom(shape, 1 / factor)
    events = np.unique(np.ceil(mean * stats.gamma(shape, 0, 1 / shape).isf([0.9, 0.5, 0.1, 1e-30])))
    for null, tails in (((0, 1), law.sf(events - 1)), ((1, np.inf), law.cdf(events))):
        found = rate_test(events, mean, null=null, overdispersion=factor)
        np.testing.assert_allclose(found.worst_case_pvalues, tails, rtol=1e-9)


@pytest.mark.parametrize("factor", [1.001, 1.3, 2, 9])
@pytest.mark.parametrize("odds_ratio", [1, 3])
def test_a_widened_odds_ratio_has_that_variance_and_no_smaller_pvalue(factor, odds_ratio):
    successes, law = np.arange(151), stats.nchypergeom_fisher(700, 300, 150, odds_ratio)
    options = {"null": (0, odds_ratio), "overdispersion": factor, "n_total": 151}
    tails = proportion_test(
        successes, 300, control=(150 - successes, 400), **options
    ).worst_case_pvalues
    masses = -np.diff(tails, append=0)
    mean = masses @ successes
    with_margin = factor + min(5 * (factor - 1) ** 2 / 150, factor - 1)
    assert masses @ (successes - mean) ** 2 == pytest.approx(with_margin * law.var(), rel=0.01)
    exact = law.sf(successes - 1)
    assert mean == pytest.approx(law.mean(), abs=0.1) and (tails >= exact)[exact < 0.1].all()
