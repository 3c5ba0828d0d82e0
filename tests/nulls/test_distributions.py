"""Every way of giving a null, against tail probabilities worked out here."""

from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from cpfdr_rs import CenterWarning, Normal, _core, max_pvals, reference, sequential_pvals
from scipy import special, stats
from support import ALTERNATIVES, CROSSING, assert_exact, sample

needs_newer_scipy = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
MEANS, SCALES = [0, -1, -0.5], [1, 0.5, 2]


@pytest.mark.parametrize("portable", [False, True])
def test_both_normal_kernels_match_mpmath(portable):
    rng = np.random.default_rng(0)
    z = np.concatenate([rng.uniform(-37, 9, 4000), rng.normal(0, 1e-3, 50), [0, -37.04]])
    actual = _core.normal_cdf(z, portable)
    with mpmath.workdps(40):
        expected = [float(mpmath.ncdf(value)) for value in z]
    np.testing.assert_allclose(actual, expected, rtol=1e-14)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize(
    "make",
    [
        lambda: stats.norm(MEANS, SCALES),
        lambda: stats.norm(scale=SCALES, loc=MEANS),
        lambda: Normal(MEANS, SCALES),
        lambda: dict(zip("abc", CROSSING, strict=True)),
        lambda: (null for null in CROSSING),
        lambda: [null.cdf for null in CROSSING],
        lambda: [SimpleNamespace(cdf=null.cdf, sf=null.sf) for null in CROSSING],
        lambda: [SimpleNamespace(cdf=null.cdf, ccdf=null.sf) for null in CROSSING],
        lambda: [stats.norm, Normal(-1, 0.5), lambda x: special.ndtr((x + 0.5) / 2)],
        lambda: stats.gennorm(2, MEANS, np.multiply(SCALES, 2**0.5)),
        pytest.param(lambda: stats.Normal(mu=MEANS, sigma=SCALES), marks=needs_newer_scipy),
        pytest.param(
            lambda: stats.make_distribution(stats.norm)() * np.array(SCALES) + np.array(MEANS),
            marks=needs_newer_scipy,
        ),
    ],
)
def test_every_form_gives_the_same_pvalues(make, alternative):
    x = sample(200)
    expected = sequential_pvals(x, CROSSING, alternative=alternative)
    assert_exact(sequential_pvals(x, make(), alternative=alternative), expected)


BINOMIAL = stats.binom(10, 0.3)
MASSES = BINOMIAL.pmf(np.arange(11))


@pytest.mark.parametrize(
    "make",
    [
        lambda: BINOMIAL,
        lambda: lambda x: BINOMIAL.cdf(x),
        lambda: SimpleNamespace(cdf=BINOMIAL.cdf, sf=BINOMIAL.sf),
        lambda: lambda x: stats.binom.cdf(x + 100, 10, 0.3, loc=100),
        lambda: stats.rv_discrete(values=(np.arange(11), MASSES)),
        pytest.param(lambda: stats.Binomial(n=10, p=0.3), marks=needs_newer_scipy),
    ],
)
def test_discrete_tails_include_the_atom(make):
    x, atoms = np.array([-1, 0, 2, 2.5, 3, 7, 8]), np.arange(11)
    assert_exact(max_pvals(x, make()), (atoms <= x[:, None]) @ MASSES)
    assert_exact(max_pvals(x, make(), alternative="greater"), (atoms >= x[:, None]) @ MASSES)
    for center in (3, 2.5, 3.1, 0.1):
        expected = (np.abs(atoms - center) >= np.abs(x[:, None] - center)) @ MASSES
        assert_exact(max_pvals(x, make(), alternative="two-sided", center=center), expected)


def test_a_shifted_lattice_keeps_its_atoms():
    x = np.arange(6) + 0.1
    expected = stats.poisson(2).sf(np.arange(6) - 1)
    assert_exact(max_pvals(x, stats.poisson(2, loc=0.1), alternative="greater"), expected)


def test_discrete_nulls_match_the_reference():
    x, nulls = np.random.default_rng(0).poisson(2.2, 300), stats.poisson([1, 2, 3.5])
    expected = reference.sequential_pvals(x, nulls, alternative="greater", subset=range(30))
    assert_exact(sequential_pvals(x, nulls, alternative="greater")[:30], expected)


def test_the_noncentral_t_gives_no_nan():
    p = max_pvals(np.linspace(-8, 8, 4001), stats.nct(30, 5))
    assert p[0] >= 0 and p[3000] == pytest.approx(stats.nct.cdf(4, 30, 5), rel=1e-9)


def test_a_nan_far_in_one_tail_is_taken_from_the_other():
    null = SimpleNamespace(cdf=lambda x: np.where(x > 9, np.nan, special.ndtr(x)), sf=stats.norm.sf)
    assert_exact(max_pvals([0, 10], null), [0.5, 1])


def test_a_cdf_may_overwrite_its_argument():
    assert_exact(max_pvals([0.0, 1.0], lambda x: special.ndtr(x, out=x)), special.ndtr([0, 1]))


def test_a_center_far_from_every_null_warns():
    with pytest.warns(CenterWarning, match="center=0.0"):
        max_pvals([9, 11], [Normal(10), stats.poisson(12)], alternative="two-sided")
    assert_exact(
        max_pvals([12], Normal(10), alternative="two-sided", center=10), 2 * stats.norm.sf(2)
    )
