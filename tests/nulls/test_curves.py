"""Families large enough for curves, against direct evaluation."""

import cpfdr_rs
import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import Normal, max_pvals, mixture_pvals, reference, sequential_pvals
from scipy import special, stats
from support import ALTERNATIVES, assert_exact, diagnose, sample, scipy_tails

from benches import workloads

X = sample(20_000)
METHODS = ["sequential", "global", "adaptive"]


class Blend:
    def __init__(self, share, rare):
        self.cdf = lambda x: (1 - share) * stats.norm.cdf(x) + share * rare.cdf(x)
        self.sf = lambda x: (1 - share) * stats.norm.sf(x) + share * rare.sf(x)


class Noisy:
    def __init__(self, noise):
        self.cdf = lambda x: special.ndtr(x) * (1 - noise * np.sin(1e9 * x.clip(-99, 99)) ** 2)
        self.sf = lambda x: self.cdf(-x)


FAMILIES = {
    "smooth": [stats.t(4), stats.logistic(-1, 0.4), stats.cauchy(), Normal(-0.5, 2)],
    "kinks": [stats.laplace(0), stats.laplace(-1, 0.5), stats.triang(0.3, -4, 7)],
    "atoms": [Blend(1e-7, stats.binom(3, 0.5, loc=-2)), Blend(0.2, stats.bernoulli(0.5))],
    "spikes": [Blend(1e-3, stats.norm(-0.7, 1e-5)), stats.norm(-1, 0.01)],
    "bounded": [stats.uniform(-2, 3), stats.beta(0.5, 0.5, -3, 5), stats.gamma(0.7, -1.5)],
    "noisy": [Noisy(1e-11), Noisy(9e-10), stats.norm(-1, 0.5)],
    "far tails": [Normal(28, 1), stats.logistic(5, 0.02), Normal(0, 0.2)],
}


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("name", FAMILIES)
def test_levels_at_every_rank(name, alternative):
    nulls = FAMILIES[name]
    levels = scipy_tails(X, nulls, alternative)
    assert_exact(max_pvals(X, nulls, alternative=alternative), levels.max(axis=0))
    for weights in np.eye(len(nulls)):
        assert_exact(mixture_pvals(X, nulls, weights, alternative=alternative), weights @ levels)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", FAMILIES)
def test_programs_match_the_reference(name, method):
    x, nulls = X[:6000], FAMILIES[name]
    subset = np.argsort(x)[[0, 70, 650, 3000, 5900]]
    expected = getattr(reference, f"{method}_pvals")(x, nulls, subset=subset)
    assert_exact(getattr(cpfdr_rs, f"{method}_pvals")(x, nulls)[subset], expected)


@pytest.mark.parametrize("method", METHODS)
def test_many_nulls_are_certified_in_strides_whatever_the_threads(method):
    x, nulls = workloads.crossing(300_000, 150)
    p, work = diagnose(x, nulls, method)
    assert work.certified_in_segments > 0.9 * len(x) and (work.fallbacks, work.worst_gap) == (0, 0)
    subset = np.argsort(x)[::997]
    assert_exact(p[subset], cpfdr_rs.solve_pvals(x, nulls, method=method, subset=subset).pvalues)
    np.testing.assert_array_equal(getattr(cpfdr_rs, f"{method}_pvals")(x, nulls, workers=3), p)


@pytest.mark.parametrize("shape", [(1, 400_000), (200, 2000)])
def test_a_smooth_null_is_called_on_few_points(shape):
    sizes = []

    def cdf(x):
        sizes.append(len(x))
        return special.stdtr(5, x)

    x = np.random.default_rng(0).standard_t(5, shape)
    p = sequential_pvals(x, [cdf, Normal(0)], axis=1)
    assert sum(sizes) < x.size / 20 and len(sizes) < 50
    assert_exact(p[-1], sequential_pvals(x[-1], [stats.t(5), Normal(0)]))


@pytest.mark.parametrize("name", ["smooth", "kinks", "atoms"])
@pytest.mark.parametrize("method", METHODS)
def test_families_that_share_curves_get_their_own_values(name, method):
    pvals, x = getattr(cpfdr_rs, f"{method}_pvals"), sample(24_000).reshape(120, 200)
    p = pvals(x, FAMILIES[name], axis=1, workers=1)
    assert_exact(p[::4], [pvals(row, FAMILIES[name]) for row in x[::4]])
    np.testing.assert_array_equal(pvals(x, FAMILIES[name], axis=1, workers=3), p)


@pytest.mark.parametrize(
    ("cdf", "message"),
    [
        (lambda x: special.ndtr(x) - 0.2 * np.exp(-8 * x * x), "not monotone"),
        (lambda x: np.where(abs(x + 1) < 0.2, np.nan, special.ndtr(x)), r"NaN.*x\[\d+\]"),
        (lambda x: 1.1 * special.ndtr(x), "not a probability"),
        (lambda x: 0.6 * special.ndtr(x), "not a cdf: it is 0.6 at inf"),
    ],
)
def test_a_callable_that_is_no_cdf_is_refused(cdf, message):
    with pytest.raises(ValueError, match=message):
        sequential_pvals(X, cdf)


def test_a_table_that_knows_only_the_data_still_serves():
    table = dict(zip(X.tolist(), special.ndtr(X), strict=True))
    assert_exact(max_pvals(X, lambda x: np.array([table[v] for v in x])), special.ndtr(X))


@pytest.mark.parametrize("table", ["prostate", "zebrafish"])
def test_real_statistics(outside_file, table):
    if table == "prostate":
        x = np.loadtxt(outside_file("data/prostate_z.txt"), skiprows=1)
        nulls = stats.t([30, 60], [0, 0.3])
    else:
        x = pd.read_csv(outside_file("data/zebrafish_limma.tsv"), sep="\t")["t"].to_numpy()
        nulls = stats.nct(9.699245795697147, [-1, 0, 1])
    p, work = diagnose(x, nulls, "sequential", alternative="greater")
    subset = np.argsort(-x)[[0, 1, 10, 100, 500, 2000, 4000, 6000]]
    expected = reference.sequential_pvals(x, nulls, alternative="greater", subset=subset)
    assert_exact(p[subset], expected)
    assert work.certified_in_segments > len(x) / 2
