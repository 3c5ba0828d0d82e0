"""The exact tails, against SciPy's tests and against sums in high precision."""

import numpy as np
import pytest
from scipy import stats
from support import proportion_test, rate_test

from validation import exact_tails


def tail(test, *row, **options):
    return test([row[0]], row[1], **options).worst_case_pvalues[0]


@pytest.mark.parametrize("seed", range(40))
def test_they_are_scipys(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, [5, 60, 3000][seed % 3], 2)
    x, y, p, ratio = (
        rng.binomial(n, 0.4),
        rng.binomial(m, 0.3),
        rng.uniform(0.2, 0.6),
        rng.lognormal(),
    )
    table, odds = [[x, n - x], [y, m - y]], stats.nchypergeom_fisher(n + m, n, x + y, ratio)
    fisher = [stats.fisher_exact(table, side).pvalue for side in ("less", "greater")]
    split = ratio * n / (ratio * n + m)
    pairs = [
        (proportion_test, {"null": (0, p)}, stats.binomtest(x, n, p, "greater").pvalue),
        (proportion_test, {"null": (p, 1)}, stats.binomtest(x, n, p, "less").pvalue),
        (proportion_test, {"null": (1, np.inf), "control": (y, m)}, fisher[0]),
        (proportion_test, {"null": (1, 1), "control": (y, m)}, min(2 * min(fisher), 1)),
        (
            proportion_test,
            {"null": (0, ratio), "control": (y, m)},
            odds.pmf(np.arange(x, n + 1)).sum(),
        ),
        (rate_test, {"null": (0, p)}, stats.poisson.sf(x - 1, p * n)),
        (rate_test, {"null": (ratio, np.inf), "control": (y, m)}, stats.binom.cdf(x, x + y, split)),
    ]
    for test, options, expected in pairs:
        # SciPy's noncentral law drops its terms below 1e-14 or so.
        slack = 1e-13 if options["null"][1] == ratio else 1e-300
        assert tail(test, x, n, **options) == pytest.approx(expected, rel=1e-9, abs=slack)


@pytest.mark.parametrize("kind", exact_tails.KINDS)
@pytest.mark.parametrize("most", [1e4, 1e12])
def test_far_tails_of_huge_counts_keep_nine_digits(kind, most):
    errors, tails = np.transpose([exact_tails.relative_error(kind, k, most) for k in range(30)])
    assert errors.max() < 1e-9
    assert ((tails > 1e-300) & (tails < 1e-50)).any()


@pytest.mark.parametrize(
    ("test", "row", "options", "expected"),
    [
        (proportion_test, (0, 5), {"null": (0, 0)}, 1),
        (proportion_test, (1, 5), {"null": (0, 0)}, 0),
        (proportion_test, (4, 5), {"null": (1, 1)}, 0),
        (proportion_test, (5, 5), {"null": (1, 1)}, 1),
        (proportion_test, (5, 5), {"null": ([0], [1])}, 1),
        (proportion_test, (5, 5), {"null": (-np.inf, 0.5)}, 1 / 32),
        (proportion_test, (0, 5), {"null": (1, 1), "control": (0, 7)}, 1),
        (proportion_test, (5, 5), {"null": (2, 3), "control": (7, 7)}, 1),
        (proportion_test, (1, 1), {"null": (0, 1e-50), "control": (0, 1)}, 1e-50),
        (proportion_test, (0, 1), {"null": (1e50, np.inf), "control": (1, 1)}, 1e-50),
        (proportion_test, (60, 60), {"null": (0, 1e-50), "control": (0, 60)}, 0),
        (proportion_test, (1e15, 1e15), {"null": (1e50, 1e50), "control": (0, 1e15)}, 1),
        (rate_test, (1, 1e-50), {"null": (0, 1e-50)}, 1e-100),
        (rate_test, (1e15, 1e50), {"null": (0, 1e50)}, 1),
        (rate_test, (0, 3), {"null": (1, 1), "control": (0, 2)}, 1),
    ],
)
def test_laws_at_the_limits(test, row, options, expected):
    assert tail(test, *row, **options) == pytest.approx(expected, rel=1e-9, abs=0)
