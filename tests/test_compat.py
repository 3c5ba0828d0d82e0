import math

import numpy as np
import pytest
from cpfdr_rs import Margins, compat, reference
from scipy import stats
from support import CROSSING, assert_exact, sample

ROUTINES = [
    (compat.lp_sequen_pval, reference.sequential_pvals),
    (compat.lp_global_pval, reference.global_pvals),
]


def matrix(points):
    return np.column_stack([null.cdf(points) for null in CROSSING])


@pytest.mark.parametrize(("routine", "oracle"), ROUTINES)
@pytest.mark.parametrize("decimals", [1, 9])
@pytest.mark.parametrize("grid", [[], [-9, -2.05, -1, -0.99, -0.5, 0, 0.55, 9]])
def test_matrices_give_what_the_distributions_give(routine, oracle, decimals, grid):
    x, subset = np.sort(sample(300).round(decimals)), np.arange(0, 300, 13)
    counts = np.searchsorted(x, grid, side="right")
    result = routine(matrix(x), matrix(grid), counts, subset, 0.5)
    margins = Margins(checkpoints=grid)
    expected = oracle(x, CROSSING, min_null_fraction=0.5, margins=margins, subset=subset)
    assert_exact(result.lp_pval, expected)
    assert_exact((result.coefficients * matrix(x[subset])).sum(axis=1), expected)


def test_slack_and_bounds():
    assert compat.slack(5000) == pytest.approx(math.sqrt(math.log(5000) / 5000), rel=1e-15)
    expected = [*stats.gamma.isf(1 / 5000, [1, 5]) / 4750, 6 / 5000 + compat.slack(5000)]
    assert_exact(compat.cdf_upper_bound([1, 5, 6], 5000), expected)
    assert compat.lp_sequen_pval(np.empty((0, 2))).coefficients.shape == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0.5], [0.2]],), r"sorted.*obs_pvals\[1, 0\] is 0.2"),
        (([[0.5], [1.2]],), r"obs_pvals\[1, 0\] is 1.2"),
        (([[0.2], [0.5]], [[0.3]]), "given together"),
        (([[0.2], [0.5]], [[0.3]], [3]), r"grid_cumcnt\[0\] is 3"),
        (([[0.2], [0.5]], [[0.3]], [2]), "where grid_cumcnt puts it"),
    ],
)
def test_bad_matrices(arguments, message):
    with pytest.raises(ValueError, match=message):
        compat.lp_global_pval(*arguments)
