"""The default interval test against its twin in plain Python."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import interval_test, reference
from support import assert_exact, kinds_of_notes, with_warnings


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
    if "selection" in kinds_of_notes(found):
        return found  # The twin has no repair for selected rows.
    expected = reference.interval_test(estimate, se, **options)
    assert (found.method, found.basis) == (expected.method, expected.basis)
    for name in ("worst_case_pvalues", "constrained_pvalues", "adjusted"):
        assert_exact(getattr(found, name), getattr(expected, name))
    np.testing.assert_array_equal(found.direction, expected.direction)
    return found


def test_random_families():
    outcomes = Counter()
    for seed in range(300):
        estimate, se, options = draw(seed)
        try:
            found = assert_alike(estimate, se, **options)
        except ValueError as error:
            # Shifted errors that are also too narrow leave a gap, as a list of hits does.
            assert "selected by their results" in str(error)
            outcomes["selection"] += 1
            continue
        outcomes.update([found.method, *kinds_of_notes(found)])
    assert min(outcomes[name] for name in ("adaptive", "max", "null_fit")) > 0
    assert outcomes["selection"] < 30


@pytest.mark.parametrize("seed", range(60))
def test_random_rounded_families(seed):
    estimate, se, options = draw(seed)
    write = [
        lambda values: values.round(2),
        lambda values: np.array([float(f"{value:.2g}") for value in values]),
        lambda values: np.ceil(values * 4) / 4,
        lambda values: np.ceil(values * 7) / 7,
    ][seed % 4]
    se = write(se + 0.01) if seed % 3 else se
    found = assert_alike(write(estimate), se, **options)
    assert "rounding" in kinds_of_notes(found) or len(se) < 100


def test_a_family_that_is_cut_at_the_ends_of_bins():
    rng = np.random.default_rng(0)
    se = rng.lognormal(-1, 0.5, 2**20)
    assert_alike(rng.normal(rng.choice([0, 2], len(se), p=[0.95, 0.05]), se), se, null=(-1, 1))


@pytest.mark.parametrize("fold_change", [1, 1.5, 2])
def test_a_real_table_with_many_low_counts(outside_file, fold_change):
    table, end = pd.read_csv(outside_file("data/airway_deseq2.csv.gz")), np.log2(fold_change)
    assert_alike(table["log2FoldChange"].to_numpy(), table["lfcSE"].to_numpy(), null=(-end, end))
