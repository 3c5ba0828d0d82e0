"""Degenerate inputs: right values, from the sweep alone, with a bounded count of pivots."""

import numpy as np
import pytest
from cpfdr_rs import adaptive_pvals, global_pvals, reference, sequential_pvals
from support import assert_exact, diagnose

from benches import workloads


@pytest.mark.parametrize("method", ["sequential", "global", "adaptive"])
@pytest.mark.parametrize(
    ("workload", "n", "count"),
    [
        (workloads.quantiles, 20_000, 3),
        (workloads.quantiles, 3000, 26),
        (workloads.step_cdfs, 20_000, 5),
        (workloads.heavy_ties, 20_000, 5),
        (workloads.narrow, 3000, 101),
        (workloads.comb, 3000, 60),
        (workloads.crossing, 70_000, 3),
    ],
)
def test_hard_input(workload, n, count, method):
    x, nulls = workload(n, count)
    p, work = diagnose(x, nulls, method)
    subset = np.argsort(x)[[0, n // 50, n // 3, n - n // 15]]
    if method == "adaptive":  # Ordered nulls get the stopped window.
        p = adaptive_pvals(x, nulls)
    assert_exact(p[subset], getattr(reference, f"{method}_pvals")(x, nulls, subset=subset))
    assert (work.fallbacks, work.worst_gap) == (0, 0)
    assert work.pivots < 2 * n


def test_many_narrow_nulls_need_few_pivots_in_all():
    """A large basis is updated in place, and the blocks start from one shared vertex."""
    x, nulls = workloads.comb(200_000, 101)
    p, work = diagnose(x, nulls, "global")
    assert (work.fallbacks, work.restarts, work.worst_gap) == (0, 0, 0)
    assert work.pivots < 10_000
    assert np.array_equal(p, global_pvals(x, nulls, workers=2))
    assert (p <= sequential_pvals(x, nulls) * (1 + 1e-8)).all()


@pytest.mark.parametrize("method", ["sequential", "global"])
def test_samples_whose_spans_are_kept(method):
    x, nulls = workloads.sampled(2000, 6, 800)
    subset = np.argsort(x)[::90]
    expected = getattr(reference, f"{method}_pvals")(x, nulls, subset=subset)
    assert_exact(diagnose(x, nulls, method)[0][subset], expected)
