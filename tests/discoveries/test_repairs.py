"""Data that are shrunken, selected, on a grid or unlike their nulls are repaired or refused."""

import warnings

import numpy as np
import pytest
from cpfdr_rs import (
    Empirical,
    FilteredTableWarning,
    LostPowerWarning,
    Normal,
    NullFitWarning,
    SampleFloorWarning,
    composite_test,
    conjunction_test,
    equivalence_test,
    interval_test,
    max_pvals,
    replication_test,
    step_up,
)
from scipy import special, stats
from support import assert_exact, assert_fdr_held, kinds_of_notes, rate_test, with_warnings

from validation import fdr
from validation.repair_cases import table_to_3_5_sd

RNG = np.random.default_rng(0)
Z, SE = RNG.normal(size=5000), RNG.uniform(0.1, 0.5, 5000)
UNIFORM = stats.uniform()


@pytest.mark.parametrize(
    "name",
    [
        "rounded: se 0.1, step 0.4",
        "rounded: only the se, to 2 decimals",
        "rounded: both to 2 decimals, then rescaled",
        "rounded: se 0.005 to 0.03, both to 2 decimals",
        "rounded: equivalence, step 0.3, 5 df",
        "mid-p-values of rare events",
        "misfit: hole, ordered",
        "estimates shrunken by 60%",
    ],
)
def test_the_fdr_is_held(name):
    assert_fdr_held(fdr.measure(fdr.CASES[name], 2000, 100))


def test_one_null_never_gains_more_than_storeys_estimate():
    p = np.where(Z > 1, stats.norm.sf(3 * Z), RNG.random(5000))
    found = composite_test(p, UNIFORM, alternative="less", independent=True)
    assert np.all(found.constrained_pvalues >= p * 2 * (1 + np.sum(p > 0.5)) / 5000 * (1 - 1e-12))


def test_pvalues_of_zero_on_a_grid_gain_one_step():
    p = RNG.binomial(200, RNG.random(5000)) / 200
    with pytest.warns(LostPowerWarning, match="more permutations"):
        found = composite_test(p, UNIFORM, alternative="less")
    assert_exact(found.worst_case_pvalues, np.minimum(p + 1 / 200, 1))
    assert found.n_rejected == 0 < step_up(p).n_rejected
    found, _ = with_warnings(conjunction_test, np.c_[p, p], independent_studies=False)
    assert_exact(found.worst_case_pvalues, np.minimum(p + 1 / 200, 1))


@pytest.mark.parametrize("position", [0, 1999])
def test_a_pvalue_above_one_hides_no_zero_wherever_it_stands(position):
    p = np.insert(np.arange(1999) % 101 / 100, position, 1.01)
    found, _ = with_warnings(composite_test, p, UNIFORM, alternative="less")
    assert_exact(found.worst_case_pvalues, np.minimum(p + 0.01, 1))


def test_shrunken_estimates_get_the_worst_case_or_a_refusal():
    shrunken = np.where(np.abs(Z) < 2, Z / 30, Z) * SE
    with pytest.warns(LostPowerWarning, match="shrunken"):
        found = interval_test(shrunken, SE, null=(-0.1, 0.1))
    assert (found.method, kinds_of_notes(found)) == ("max", ["shrinkage"])
    for call in (
        lambda: equivalence_test(shrunken, SE, within=(-1, 1)),
        lambda: interval_test(shrunken, SE, null=(1, 2)),
    ):
        with pytest.raises(ValueError, match="Give the unshrunken estimates"):
            call()


def test_a_list_of_extreme_statistics_is_conditioned_on_its_largest_pvalue():
    hits = Z[Z < -2]
    u = stats.norm.cdf(hits)
    with pytest.warns(FilteredTableWarning):
        found = composite_test(hits, Normal(0), alternative="less")
    assert_exact(found.adjusted, stats.false_discovery_control(u / u.max()))
    told = composite_test(hits, Normal(0), alternative="less", n_total=5000)
    assert_exact(told.adjusted, step_up(u, n_total=5000).adjusted)
    assert not told.notes


@pytest.mark.parametrize("is_kept", [np.abs(Z) > 2, np.abs(Z) * SE > 0.5], ids=["z", "size"])
def test_a_list_of_large_estimates_is_conditioned_on_each_rows_cut(is_kept):
    size, se = np.abs(Z * SE)[is_kept], SE[is_kept]
    with pytest.warns(FilteredTableWarning):
        found = interval_test((Z * SE)[is_kept], se, null=(0, 0))
    cut = np.maximum(size.min(), (size / se).min() * se)
    assert_exact(found.worst_case_pvalues, stats.norm.sf(size / se) / stats.norm.sf(cut / se))


def test_counts_with_a_least_number_of_events_are_conditioned_on_it():
    means = RNG.lognormal(-0.7, 0.8, 20_000)
    events = RNG.poisson(means)
    events, means = events[events >= 3], means[events >= 3]
    with pytest.warns(FilteredTableWarning):
        found = rate_test(events, means, null=(0, 1))
    law = stats.poisson(means)
    assert_exact(found.worst_case_pvalues, law.sf(events - 1) / law.sf(2))
    told = rate_test(events, means, null=(0, 1), n_total=20_000)
    assert_exact(told.adjusted, step_up(law.sf(events - 1), n_total=20_000).adjusted)


def test_data_near_an_end_that_is_far_from_zero_are_no_selection():
    studies = 8 + RNG.normal(size=(3000, 2))
    assert not replication_test(studies, 1, null=(-np.inf, 8), independent_studies=True).notes
    assert not interval_test(studies[:, 0], 1, null=(-np.inf, 8)).notes


@pytest.mark.parametrize("shift", [-20, 20])
@pytest.mark.parametrize("null_share", [0, 0.1, 0.3, 0.9])
def test_the_bound_on_the_null_proportion_falls_with_it(null_share, shift):
    x = Z + shift * (np.arange(5000) >= 5000 * null_share)
    found, _ = with_warnings(composite_test, x, stats.norm(), alternative="less")
    assert null_share <= found.null_fraction_bound <= null_share + 5 / np.sqrt(5000)


def test_one_check_of_the_nulls_fit_serves_statistics_and_estimates():
    z = np.where(np.abs(Z) < 2, Z / 4, Z)
    for call in (
        lambda: composite_test(z, Normal([0, -0.1]), alternative="greater"),
        lambda: interval_test(z + 8, 1, null=(-np.inf, 8)),
    ):
        with pytest.warns(NullFitWarning, match="do not fit"):
            found = call()
        u = found.worst_case_pvalues
        storey = min(1, 2 * (1 + np.sum(u > 0.5)) / 5000)
        assert np.all(found.constrained_pvalues >= storey * u * (1 - 1e-12))


@pytest.mark.parametrize(("alternative", "sign"), [("less", 1), ("greater", -1)])
def test_a_cdf_that_ends_early_gives_no_pvalue_below_the_true_one(alternative, sign):
    x = sign * np.array([-9, -3.6, -3.4, 0])
    p = max_pvals(x, table_to_3_5_sd, alternative=alternative)
    assert np.all(p >= stats.norm.cdf(sign * x) * (1 - 1e-4)) and p[0] < 3e-4


@pytest.mark.parametrize("scale", [1e-20, 1e-12, 1e12])
def test_a_smooth_cdf_may_have_any_scale(scale):
    p = max_pvals(scale * Z, lambda x: special.ndtr(x / scale), alternative="greater")
    assert_exact(p, stats.norm.sf(Z))


def test_a_small_sample_warns_only_where_it_blocks_discoveries():
    rng = np.random.default_rng(0)
    x = np.append(Z[:2000], np.full(30, -9))
    nulls = {"controls": Empirical(rng.normal(size=50)), "theory": Normal(0)}
    with pytest.warns(SampleFloorWarning, match=r"nulls\['controls'\]"):
        assert not composite_test(x, nulls, alternative="less").n_rejected
    assert (
        composite_test(x, Empirical(rng.normal(size=20_000)), alternative="less").n_rejected >= 30
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        batches = [
            composite_test(
                rng.normal(size=300), Empirical(rng.normal(size=500)), alternative="less"
            )
            for _ in range(200)
        ]
    assert (
        len(caught) <= 4 and sum("sample_floor" in kinds_of_notes(batch) for batch in batches) > 20
    )


HITS = Z[np.abs(Z) > 1.96]


@pytest.mark.parametrize(
    "call",
    [
        lambda **more: interval_test(np.append(HITS, 0.5), 1, null=(0, 0), **more),
        lambda **more: composite_test(HITS, Normal(0), alternative="greater", **more),
        lambda **more: interval_test(
            HITS, 1, null=(0, 0), groups=np.arange(len(HITS)) // 8, **more
        ),
        lambda **more: interval_test(np.append(HITS, 1.5), 1, null=(0, 0), **more),
        lambda **more: composite_test(
            np.append(abs(HITS), 1), Normal(0), alternative="greater", **more
        ),
    ],
    ids=["with a control", "of both tails", "in small groups", "near the cut", "statistics"],
)
def test_a_list_of_hits_is_refused_in_any_disguise(call):
    with pytest.raises(ValueError, match=r"selected by their results.*n_total"):
        call()
    assert call(n_total=len(Z)).n_rejected == 0


@pytest.mark.parametrize("df", [None, 20])
def test_complete_data_far_from_zero_are_tested_as_they_would_be_near_it(df):
    estimate = np.reshape(Z[:1000], (500, 2)) + 6 * (np.arange(500) < 25)[:, None]
    near, far = (
        replication_test(estimate + at, 1, null=(at - 8, at + 2), df=df, independent_studies=True)
        for at in (0, 8)
    )
    assert far.notes == () and far.n_rejected == near.n_rejected > 0
    assert interval_test(estimate[:, 0] + 8, 1, null=(0, 10), df=df).notes == ()


@pytest.mark.parametrize("finer", [1e-20, 1e-5, 0.5001])
def test_one_finer_pvalue_does_not_hide_the_grid_of_the_others(finer):
    p = np.random.default_rng(0).integers(0, 101, 2000) / 100
    found, _ = with_warnings(composite_test, np.append(p, finer), UNIFORM, alternative="less")
    assert_exact(found.worst_case_pvalues[:-1], np.minimum(p + 0.01, 1))


def test_infinite_statistics_made_from_a_grid_of_pvalues_are_refused():
    z = stats.norm.isf(np.random.default_rng(0).integers(0, 100, 2000) / 100)
    with pytest.raises(ValueError, match="p-values of 0 are turned into z-values"):
        composite_test(z, Normal(0), alternative="greater")


@pytest.mark.parametrize("alternative", ["less", "greater"])
def test_a_tail_that_is_interpolated_down_to_zero_keeps_its_first_entry(alternative):
    grid, sample = np.linspace(-4, 4, 801), np.sort(Z[:1000])
    tables = [
        lambda x: np.interp(x, grid, special.ndtr(grid).round(3)),
        lambda x: np.interp(x, sample, np.linspace(0, 1, 1000)),
        stats.rv_histogram(np.histogram(sample, 30), density=False),
    ]
    for table in tables:
        assert 0.001 <= max_pvals([-9, 9], table, alternative=alternative).min() < 0.005


@pytest.mark.parametrize("distribution", [stats.uniform(), stats.expon(), stats.beta(2, 2)])
def test_a_smooth_cdf_may_truly_start_at_zero(distribution):
    assert max_pvals([-1.0, 0.5], lambda x: distribution.cdf(x))[0] == 0
