"""The default interval test against its twin in plain Python."""

import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import interval_test, reference
from support import assert_exact, with_warnings


def draw(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([30, 70, 150, 1000, 3200, 14_000, 33_000])
    se = rng.lognormal(-1.2, rng.choice([0.1, 0.9]), n)
    effect = rng.choice([0, 0.7, 1, -1, 2.5], n, p=rng.dirichlet([2, 1, 1, 1, 0.4]))
    # A shift that all share, and errors that are narrower than the standard errors say.
    narrowing = np.where(se > np.quantile(se, rng.choice([0, 0.8])), rng.choice([1, 1, 0.3]), 1)
    estimate = effect + se * (rng.choice([0, 0, 0, 1.5]) + narrowing * rng.normal(size=n))
    null = [(-1, 1), (-1, 1), (-np.inf, 1), (0, 0), (-1, rng.uniform(1, 1.2, n))][rng.integers(5)]
    covariate = ["auto", "auto", "auto", None, rng.choice(["a", "b", "c"], n, p=[0.6, 0.39, 0.01])]
    options = {"covariate": covariate[rng.integers(5)], "independent": rng.random() < 0.2}
    return estimate, se, {"null": null, "alpha": 0.1, **options}


def assert_alike(estimate, se, **options):
    found, _ = with_warnings(interval_test, estimate, se, **options)
    expected = reference.interval_test(estimate, se, **options)
    assert (found.method, found.basis) == (expected.method, expected.basis)
    for name in ("worst_case_pvalues", "constrained_pvalues", "adjusted"):
        assert_exact(getattr(found, name), getattr(expected, name))
    np.testing.assert_array_equal(found.direction, expected.direction)
    return found


def test_random_families():
    outcomes = set()
    for seed in range(300):
        estimate, se, options = draw(seed)
        found = assert_alike(estimate, se, **options)
        outcomes.add((found.method, found.basis))
    assert outcomes == {("adaptive", "proved"), ("max", "proved"), ("max", "none")}


@pytest.mark.parametrize(("step", "basis"), [(0.05, "simulated"), (0.5, "none")])
def test_rounded_estimates(step, basis):
    estimate = np.random.default_rng(0).normal([1] * 180 + [5] * 20)
    assert assert_alike(np.round(estimate / step) * step, 1, null=(-1, 1)).basis == basis


def test_a_family_that_is_cut_at_the_ends_of_bins():
    rng = np.random.default_rng(0)
    se = rng.lognormal(-1, 0.5, 2**20)
    assert_alike(rng.normal(rng.choice([0, 2], len(se), p=[0.95, 0.05]), se), se, null=(-1, 1))


@pytest.mark.parametrize("fold_change", [1, 1.5, 2])
def test_a_real_table_with_many_low_counts(outside_file, fold_change):
    table, end = pd.read_csv(outside_file("data/airway_deseq2.csv.gz")), np.log2(fold_change)
    assert_alike(table["log2FoldChange"].to_numpy(), table["lfcSE"].to_numpy(), null=(-end, end))
