"""A tail includes the atom at the observation, however the law is given."""

from types import SimpleNamespace

import cpfdr_rs
import numpy as np
import pytest
from cpfdr_rs import composite_test, local_fdr, max_pvals, reference
from scipy import special, stats
from support import assert_exact

COUNTS = np.arange(101)
MASSES = stats.binom.pmf(COUNTS, 100, 0.5)


@pytest.mark.parametrize("points", [lambda k, step: k * step, lambda k, step: k / (1 / step)])
@pytest.mark.parametrize("step", [0.1, 0.01, 1 / 7, np.pi, 1e-14, 1e9 / 3])
def test_a_bare_cdf_on_a_scaled_lattice(step, points):
    def cdf(x):
        return stats.binom.cdf(x * (1 / step), 100, 0.5)

    x, middle = points(COUNTS, step), slice(28, 72)
    assert_exact(max_pvals(x, cdf)[middle], np.cumsum(MASSES)[middle])
    expected = np.cumsum(MASSES[::-1])[::-1]
    assert_exact(max_pvals(x, cdf, alternative="greater")[middle], expected[middle])


@pytest.mark.parametrize("others", [0, 9000, 11_000, 300_000])
def test_an_atom_does_not_depend_on_the_other_observations(others):
    def cdf(x):
        return 0.9 * special.ndtr(x) + 0.1 * (x + 5 >= 8)

    x = np.append(3, np.random.default_rng(0).normal(0, 1.2, others))
    assert_exact(max_pvals(x, cdf, alternative="greater")[0], 0.1 + 0.9 * special.ndtr(-3))


@pytest.mark.parametrize(("mean", "sd"), [(1.7e9, 0.01), (0, 1e-19), (5, 1e-11), (1e15, 1e3)])
def test_a_steep_cdf_has_no_atoms(mean, sd):
    x = mean + sd * np.array([-12, -5, 0, 1, 5, 12])
    z = (x - mean) / sd
    upper = max_pvals(x, lambda t: special.ndtr((t - mean) / sd), alternative="greater")
    np.testing.assert_allclose(upper, special.ndtr(-z), rtol=1e-8, atol=3e-16)
    assert_exact(max_pvals(x, lambda t: special.ndtr((t - mean) / sd)), special.ndtr(z))


@pytest.mark.parametrize("pvals", [max_pvals, reference.adaptive_pvals])
def test_shifted_listed_atoms(pvals):
    null = stats.rv_discrete(values=([2, 3], [0.5, 0.5]))(loc=0.3)
    assert_exact(pvals([2 + 0.3, 3 + 0.3], null), [0.5, 1])
    assert_exact(pvals([2 + 0.3, 3 + 0.3], null, alternative="greater"), [1, 0.5])


def test_a_lattice_takes_observations_that_rounding_has_moved():
    x = COUNTS / 100 * 100
    assert (x < COUNTS).any() and (x > COUNTS).any()
    assert_exact(max_pvals(x, stats.binom(100, 0.5)), np.cumsum(MASSES))
    upper = max_pvals(x, stats.binom(100, 0.5), alternative="greater")
    assert_exact(upper, np.cumsum(MASSES[::-1])[::-1])


def test_a_pmf_is_used_where_the_cdf_takes_only_atoms():
    law = stats.poisson(2)
    null = SimpleNamespace(cdf=lambda x: np.where(x == x.round(), law.cdf(x), np.nan), pmf=law.pmf)
    assert_exact(max_pvals([0, 3], null, alternative="greater"), law.sf([-1, 2]))


def test_a_shift_leaves_the_local_fdr_alone():
    k = np.random.default_rng(0).poisson(3, 2000)
    assert_exact(local_fdr(k + 0.1, stats.poisson(3, loc=0.1)), local_fdr(k, stats.poisson(3)))


@pytest.mark.parametrize("alternative", ["less", "greater"])
def test_a_discrete_law_is_treated_alike_however_it_is_given(alternative):
    law = stats.binom(10, 0.3)
    k = law.rvs(3000, random_state=0)
    named = composite_test(k, law, alternative=alternative)
    bare = composite_test(k * 0.1, lambda x: law.cdf(10 * x), alternative=alternative)
    assert_exact(bare.constrained_pvalues, named.constrained_pvalues)
    assert bare.guarantee == named.guarantee and "not proved" in bare.guarantee


@pytest.mark.parametrize("function", [cpfdr_rs.max_pvals, cpfdr_rs.sequential_pvals])
@pytest.mark.parametrize("x", [[15.0], np.arange(21.0), np.arange(2000.0) % 12])
@pytest.mark.parametrize("to_whole", [lambda x: np.floor(x + 1e-7), np.round], ids=["R", "round"])
def test_a_cdf_that_jumps_just_before_its_atoms_includes_them(function, x, to_whole):
    binomial = stats.binom(20, 0.3)
    nulls = [lambda x: binomial.cdf(to_whole(x))]
    for alternative in ("less", "greater"):
        expected = function(x, binomial, alternative=alternative)
        # The upper tail of a bare cdf is 1 - cdf, which is known only to the last bit of 1.
        found = function(x, nulls, alternative=alternative)
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=np.finfo(float).eps)


def test_a_test_includes_the_atoms_of_a_cdf_that_jumps_early():
    law = stats.poisson(1000)
    x = np.random.default_rng(0).poisson(1000, 5000).astype(float)
    found = composite_test(x, lambda x: law.cdf(np.floor(x + 0.3)), alternative="greater")
    assert_exact(found.worst_case_pvalues, law.sf(x - 1))


def test_equal_steps_within_reach_of_each_other():
    points = 4e10 + np.arange(16)
    x = np.random.default_rng(0).choice(points, 5000)
    nulls = [lambda v: np.searchsorted(points, v, "right") / 16]
    found = cpfdr_rs.composite_test(x, nulls, alternative="greater")
    assert_exact(found.worst_case_pvalues, (16 - (x - 4e10)) / 16)
    assert found.n_rejected == 0
