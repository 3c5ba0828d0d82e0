"""A rounded number stands for all the numbers that round to it."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import (
    FilteredTableWarning,
    Normal,
    adaptive_pvals,
    composite_test,
    distributed,
    effect_bounds,
    equivalence_test,
    interval_test,
    max_pvals,
    reference,
    replication_test,
    table_test,
)
from cpfdr_rs.reference._window import find_window
from scipy import stats
from support import assert_exact, kinds_of_notes

RNG = np.random.default_rng(0)
SE = RNG.uniform(0.1, 0.5, 3000)
ESTIMATE = RNG.normal(RNG.choice([0, 1, -1, 2.5], 3000, p=[0.5, 0.2, 0.2, 0.1]), SE)


def to_digits(values, digits):
    return np.array([float(f"{value:.{digits}g}") for value in values])


def rounded_pvalue_ranges(seed):
    """The least and the greatest p-value of each row, where the rows are rounded unequally."""
    rng = np.random.default_rng(seed)
    n = rng.choice([64, 90, 150])
    z = rng.normal(rng.choice([0, 0, 1, -3.5], n, p=rng.dirichlet([2, 2, 2, 1])))
    step = rng.choice([0.01, 0.2, 0.7, 2]) * rng.choice([1, 1, 0.3], n)
    z = np.round(z / step) * step
    return stats.norm.cdf(z - step / 2), stats.norm.cdf(z + step / 2)


@pytest.mark.parametrize("seed", range(20))
def test_steps_1_and_4_of_the_proof_hold_with_rounding(seed):
    least, greatest = rounded_pvalue_ranges(seed)
    window, touched = find_window(greatest, least), []
    for row in range(len(least)):
        is_moved = np.arange(len(least)) == row
        moved_window = find_window(np.where(is_moved, 0, greatest), np.where(is_moved, 0, least))
        # Step 1: a row that can be rejected may be moved to 0, and nothing changes.
        assert greatest[row] > window.cap or moved_window == window
        if least[row] <= moved_window.high and greatest[row] > moved_window.low:
            touched.append(moved_window)
    # Step 4: the rows that touch their own windows share one, which counts all the others.
    assert len(set(touched)) <= 1
    assert sum(1 / (1 + each.rows) for each in touched) <= 1 + 1e-12


@pytest.mark.parametrize("df", [None, 5])
def test_the_worst_case_is_the_greatest_over_both_rounding_intervals(df):
    estimate, se = ESTIMATE.round(1), SE.round(2)
    errors = stats.norm if df is None else stats.t(df)
    b = estimate + np.linspace(-0.05, 0.05, 3)[:, None, None]
    s = se + np.linspace(-0.005, 0.005, 3)[:, None]
    beyond = errors.sf((np.abs(b) - 1) / s) + errors.sf((np.abs(b) + 1) / s)
    within = errors.cdf((np.abs(b) - 1) / s)
    for found, over_intervals in [
        (interval_test(estimate, se, null=(-1, 1), df=df), beyond),
        (equivalence_test(estimate, se, within=(-1, 1), df=df), within),
    ]:
        expected = over_intervals.max(axis=(0, 1))
        assert np.all(found.worst_case_pvalues >= expected * (1 - 1e-9))
        assert_exact(found.worst_case_pvalues[expected < 0.4], expected[expected < 0.4])


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda values: values.round(2), "in steps of 0.01"),
        (lambda values: values.round(2).astype(np.float32), "in steps of 0.01"),
        (lambda values: np.round(values * 4) / 4, "in steps of 0.25"),
        (lambda values: np.round(values * 3) / 3, "in steps of 0.333"),
        (lambda values: to_digits(values, 3), "to 3 significant digits"),
        (lambda values: np.log(to_digits(np.exp(values), 2)), "few distinct values"),
    ],
)
def test_each_kind_of_rounding_is_named(write, words):
    note = interval_test(write(ESTIMATE), SE, null=(-1, 1)).notes[0]
    assert note.kind == "rounding" and words in note.message


@pytest.mark.parametrize(
    ("estimate", "se"),
    [
        (ESTIMATE, np.resize([0.1, 0.2], len(ESTIMATE))),
        (ESTIMATE, np.resize([0.05, 0.1, 0.25, 0.5, 1], len(ESTIMATE))),
        (ESTIMATE, 0.3),
        (ESTIMATE[:9].round(1), SE[:9].round(1)),
    ],
    ids=["two standard errors", "five that fill no grid", "one standard error", "nine rows"],
)
def test_what_counts_as_exact(estimate, se):
    found = interval_test(estimate, se, null=(-np.inf, 1))
    assert not found.notes
    assert_exact(found.worst_case_pvalues, stats.norm.sf((estimate - 1) / se))


@pytest.mark.parametrize("unit", [1, 0.5, np.log(2)])
@pytest.mark.parametrize("error_of_estimates", [0, 0.005])
def test_rounded_standard_errors_are_found_in_any_unit_and_beside_any_estimates(
    unit, error_of_estimates
):
    estimate = ESTIMATE.round(2) if error_of_estimates else ESTIMATE
    se, is_large = SE.round(2), estimate > 1
    expected = stats.norm.sf((estimate - error_of_estimates) / (se + 0.005))
    columns = estimate * unit, se * unit
    found = interval_test(*columns, null=(-np.inf, 0))
    assert_exact(found.worst_case_pvalues[is_large], expected[is_large])
    slow = reference.interval_test(*columns, null=(-np.inf, 0))
    assert_exact(found.adjusted, slow.adjusted)
    on_dask = distributed.interval_test(
        *(da.from_array(column, chunks=700) for column in columns), null=(-np.inf, 0)
    )
    assert_exact(on_dask.constrained_pvalues.compute(), found.constrained_pvalues)


@pytest.mark.filterwarnings("ignore::cpfdr_rs.NullFitWarning")
def test_standard_errors_with_one_digit_are_found_after_rescaling():
    se, unit = to_digits(SE**2, 1), np.log(2)
    greatest = se + 10 ** np.floor(np.log10(se) + 1e-9) / 2
    found = interval_test(ESTIMATE * unit, se * unit, null=(0, 0))
    least = 2 * stats.norm.sf(np.abs(ESTIMATE) / greatest)
    assert np.all(found.worst_case_pvalues >= least * (1 - 1e-9))
    assert_exact(
        found.adjusted, reference.interval_test(ESTIMATE * unit, se * unit, null=(0, 0)).adjusted
    )


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("decimals", [2, 15])
def test_rounding_does_not_hide_a_list_of_hits(seed, decimals):
    rng = np.random.default_rng(seed)
    se = rng.uniform(0.02, 0.1, 1000)
    estimate = rng.normal(0, se)
    hits = np.abs(estimate / se) > 1.96
    with pytest.warns(FilteredTableWarning):
        interval_test(estimate[hits].round(decimals), se[hits].round(2), null=(0, 0))


@pytest.mark.parametrize("seed", range(5))
def test_hits_that_round_to_zero_do_not_hide_their_selection(seed):
    rng = np.random.default_rng(seed)
    se = np.exp(rng.uniform(np.log(0.01), np.log(0.3), 20_000))
    estimate = rng.normal(0, se)
    hits = np.abs(estimate / se) > 3
    with pytest.warns(FilteredTableWarning):
        interval_test(estimate[hits].round(1), se[hits].round(3), null=(0, 0))


def test_one_distant_standard_error_widens_no_other_by_more_than_half():
    se = np.append(0.853, (SE[1:] / 8).round(2))
    estimate = se * np.random.default_rng(1).normal(size=len(se))
    found = interval_test(estimate, se, null=(0, 0))
    assert np.all(found.worst_case_pvalues <= 2 * stats.norm.sf(abs(estimate) / se / 1.5) + 1e-12)
    assert_exact(found.adjusted, reference.interval_test(estimate, se, null=(0, 0)).adjusted)


def test_rounded_standard_errors_do_not_explain_a_pile_of_exact_estimates():
    estimate, se = ESTIMATE.copy(), SE.round(3)
    estimate[:400], se[:400] = 0.9, 0.5
    found = interval_test(estimate, se, null=(-1, 1), covariate=None)
    assert found.basis == "simulated" and kinds_of_notes(found) == ["rounding", "ties"]


@pytest.mark.parametrize("odd", [0.01, 0.0123, np.pi / 10])
def test_one_value_with_more_digits_hides_no_coarse_rounding(odd):
    estimate = np.append(ESTIMATE[1:].round(1), odd)
    found = interval_test(estimate, SE, null=(-np.inf, 1))
    least = stats.norm.sf((estimate - 0.05 - 1) / SE)
    assert np.all(found.worst_case_pvalues[:-1] >= least[:-1] * (1 - 1e-9))


def test_a_row_that_is_not_tested_has_no_say_in_the_rounding():
    table = pd.DataFrame({"BETA": ESTIMATE.round(4), "SE": SE})
    with_total = pd.concat([table, pd.DataFrame({"BETA": [np.pi], "SE": [np.nan]})])
    expected, found = (
        table_test(given, interval=(-1, 1)).adjusted for given in (table, with_total)
    )
    np.testing.assert_array_equal(found[:-1], expected)


def test_a_table_whose_rows_are_mostly_missing_is_still_exact():
    table = pd.DataFrame({"BETA": ESTIMATE, "SE": np.where(np.arange(len(SE)) % 3, np.nan, SE)})
    assert table_test(table, interval=(-1, 1)).notes == ()


def test_switching_the_repair_off_ends_the_guarantee_only_for_rounded_numbers():
    estimate = ESTIMATE.round(1)
    found = interval_test(estimate, SE, null=(-np.inf, 1), rounding="none")
    assert_exact(found.worst_case_pvalues, stats.norm.sf((estimate - 1) / SE))
    assert found.basis == "none"
    assert interval_test(ESTIMATE, SE, null=(-np.inf, 1), rounding="none").basis == "proved"


@pytest.mark.parametrize("unit", [1e-6, 0.37, np.pi, 1000])
def test_the_unit_of_measurement_changes_no_decision(unit):
    estimate = ESTIMATE.round(1)
    expected = interval_test(estimate, SE, null=(-1, 1))
    found = interval_test(estimate * unit, SE * unit, null=(-unit, unit))
    np.testing.assert_allclose(found.adjusted, expected.adjusted, rtol=1e-6)


def test_statistics_are_moved_half_a_step_towards_the_null_but_max_pvals_are_as_defined():
    z = (ESTIMATE / SE / 4).round(1)
    found = composite_test(z, Normal([0, 0.5]), alternative="greater", independent=True)
    assert_exact(found.worst_case_pvalues, stats.norm.sf(z - 0.05 - 0.5))
    assert_exact(
        adaptive_pvals(z, Normal([0, 0.5]), alternative="greater"), found.constrained_pvalues
    )
    assert_exact(max_pvals(z, Normal([0, 0.5]), alternative="greater"), stats.norm.sf(z - 0.5))


def test_each_group_and_each_study_has_its_own_rounding():
    is_rounded = np.arange(3000) % 2 == 0
    estimate = np.where(is_rounded, ESTIMATE.round(1), ESTIMATE)
    found = interval_test(estimate, SE, null=(-np.inf, 1), groups=np.where(is_rounded, "a", "b"))
    assert_exact(found.worst_case_pvalues, stats.norm.sf((estimate - 0.05 * is_rounded - 1) / SE))
    studies = np.c_[ESTIMATE.round(1), ESTIMATE[::-1]]
    found = replication_test(studies, 0.3, null=(-np.inf, 1), independent_studies=True)
    expected = stats.norm.sf((studies - [0.05, 0] - 1) / 0.3).max(axis=1)
    assert_exact(found.worst_case_pvalues, expected)


def test_a_ratio_is_rounded_before_its_logarithm_is_taken():
    ratio = np.exp(ESTIMATE / 4).round(2)
    found = table_test(pd.DataFrame({"OR": ratio, "SE": SE / 4}), interval=(-np.inf, 0.25))
    assert "rounding" in kinds_of_notes(found)
    expected = stats.norm.sf((np.log(ratio - 0.005) - 0.25) / (SE / 4))
    assert_exact(found.worst_case_pvalues, expected)


def test_a_bound_never_passes_the_inner_end_of_a_rounding_interval():
    estimate = np.round(ESTIMATE)
    bounds = effect_bounds(estimate, 1e-3, step=0.1)
    assert np.nanmax(np.abs(bounds) - np.abs(estimate)) <= -0.5
