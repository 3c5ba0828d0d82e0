"""What a result promises, and the forms in which it says so."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import (
    Empirical,
    FilteredTableWarning,
    LostPowerWarning,
    Normal,
    NullFitWarning,
    TableAssumptionWarning,
    adaptive_pvals,
    composite_test,
    effect_bounds,
    equivalence_test,
    interval_test,
    max_pvals,
    reference,
    solve_pvals,
    step_up,
    table_estimates,
    table_test,
)
from scipy import special, stats
from support import CROSSING, assert_exact, assert_fdr_held, kinds_of_notes, sample, with_warnings

from validation import fdr

RNG = np.random.default_rng(0)
Z, X = RNG.normal(np.repeat([0, 5], [1900, 100])), sample(3000)
SIGNS = "wrong sign counts as false"


def composite(x, nulls, **options):
    return lambda: composite_test(x, nulls, alternative="less", **options)


def interval(null=(-1, 1), z=Z, **options):
    return lambda: interval_test(z, 1, null=null, **options)


@pytest.mark.parametrize(
    ("call", "basis", "covers_signs"),
    [
        (interval(), "proved", True),
        (interval(z=Z[:20], df=3), "proved", True),
        (interval(df=3, method="max"), "proved", True),
        (interval(null=(0, 0), df=3), "proved", False),
        (interval(null=(-np.inf, 1)), "proved", False),
        (interval(method="max", procedure="sts"), "proved", False),
        (interval(df=3), "simulated", False),
        (interval(z=Z.round(2)), "proved", True),
        (interval(z=Z.round()), "proved", True),
        (interval(z=Z[:40].round()), "proved", True),
        (interval(z=Z.round(), rounding="none"), "none", False),
        (interval(z=Z / 20), "simulated", False),
        (lambda: equivalence_test(Z, 1, within=(-3, 3)), "proved", False),
        (composite(X, Normal([0, -1])), "proved", False),
        (composite(X, CROSSING, method="sequential"), "proved", False),
        (composite(X, CROSSING), "simulated", False),
        (composite(X, Empirical(Z)), "simulated", False),
        (composite(X.round(), stats.poisson(9, -9)), "simulated", False),
        (composite(X.round(1), Normal(0)), "proved", False),
        (composite(X / 4, Normal(0)), "simulated", False),
        (composite(X + 20, Normal(0), method="max"), "proved", False),
        (interval(z=np.where(np.arange(2000) % 10, Z, 0.5)), "simulated", False),
        (composite(X.round(2), special.ndtr), "proved", False),
        (composite(X.round(), CROSSING), "simulated", False),
        (composite(X.round(), CROSSING, method="global"), "simulated", False),
        (composite(np.empty((0, 5)), CROSSING, axis=1), "proved", False),
    ],
)
def test_the_basis_and_the_sentences_agree(call, basis, covers_signs):
    found, _ = with_warnings(call)
    assert (found.basis, SIGNS in found.guarantee) == (basis, covers_signs)
    assert ("guarantee is proved." in found.guarantee) == (basis == "proved" and found.n_tested > 0)
    assert ("no FDR guarantee" in found.guarantee) == (basis == "none")
    assert ("is proved" in found.methods_text()) == (basis == "proved")
    assert json.loads(json.dumps(found.to_dict()))["basis"] == basis


def test_worst_case_pvalues_name_their_dependence():
    assert "need not be PRDS" in interval(method="max")().guarantee
    assert "dependen" not in interval(method="max", procedure="by")().guarantee


def test_each_family_says_what_it_got():
    z = np.concatenate([Z, Z / 20, Z[:30]])
    groups = np.repeat(["sound", "shrunken", "few"], [2000, 2000, 30])
    with pytest.warns(LostPowerWarning, match="1 of 3 families, first in group 'shrunken'"):
        found = interval_test(z, 1, null=(-1, 1), groups=groups)
    frame = pickle.loads(pickle.dumps(found)).by_group().loc[["sound", "shrunken", "few"]]
    assert frame["tested"].tolist() == [2000, 2000, 30]
    assert frame["rejected"].tolist() == [found.rejected[groups == g].sum() for g in frame.index]
    assert frame["method"].tolist() == ["adaptive", "max", "max"]
    assert frame["basis"].tolist() == ["proved", "simulated", "proved"]
    assert (found.method, found.basis) == ("adaptive", "simulated")
    assert "within each family is at most 0.05" in found.guarantee
    assert "3 families" in found.methods_text()
    assert "In 2 of the 3 families, we computed worst-case" in found.methods_text()


def test_families_along_an_axis_keep_their_places_and_names():
    z = Z.reshape(100, 10, 2).T
    found = interval_test(z, 1, null=(-1, 1), axis=2)
    np.testing.assert_array_equal(
        found.by_group()["rejected"].unstack(), found.rejected.sum(axis=2)
    )
    frame = pd.DataFrame(Z.reshape(-1, 2), columns=["liver", "lung"])
    assert interval_test(frame, 1, null=(0, 0), axis=0).by_group().index.tolist() == [
        "liver",
        "lung",
    ]


@pytest.mark.parametrize("test", [interval_test, composite_test])
def test_the_methods_text_holds_the_counts_and_the_choices(test):
    given = (1,) if test is interval_test else (Normal(0),)
    options = {"null": (0, 0)} if test is interval_test else {"alternative": "greater"}
    found = test(
        Z, *given, alpha=0.1, procedure="by", independent=True, covariate=X[:2000], **options
    )
    for words in (
        f"{found.n_rejected} of 2,000",
        "Yekutieli",
        "0.1",
        "no adjustment for dependence",
        "a covariate",
    ):
        assert words in found.methods_text()


def test_exact_pvalues_of_rare_events_gain_nothing_on_the_worst_case():
    with pytest.warns(NullFitWarning):
        found, _ = fdr.CASES["exact p-values of rare events"](np.random.default_rng(0), 4000)
    p = found.worst_case_pvalues
    assert "ties" in kinds_of_notes(found)
    assert np.all(found.constrained_pvalues >= p) and np.all(adaptive_pvals(p, stats.uniform) >= p)


@pytest.mark.parametrize("nulls", [[Normal(0)], CROSSING])
def test_a_lesser_tie_is_charged_its_share_of_the_worst_case(nulls):
    x, subset = np.where(np.arange(3000) % 10, X + 1, 9), np.argsort(X)[[1, 50, 400]]
    p, solved = adaptive_pvals(x, nulls), solve_pvals(x, nulls, method="adaptive", subset=subset)
    assert np.all(p >= 0.098 * max_pvals(x, nulls))
    assert_exact(p[subset], reference.adaptive_pvals(x, nulls, subset=subset))
    levels = np.column_stack([null.cdf(x[subset]) for null in nulls])
    assert_exact(
        [solved.pvalues, (solved.coefficients * levels).sum(axis=1).clip(max=1)], [p[subset]] * 2
    )


@pytest.mark.parametrize(
    ("name", "n", "runs"),
    [
        ("exact p-values of rare events, in 10% of rows", 5000, 100),
        ("exact p-values of rare events, as estimates", 24_000, 30),
        ("common correlation 0.5, crossing nulls", 1000, 400),
        ("bounds of at least 1, noisy giants", 2940, 100),
    ],
)
def test_the_fdr_is_held(name, n, runs):
    assert_fdr_held(fdr.measure(fdr.CASES[name], n, runs))


def test_nulls_that_are_all_but_ordered_get_no_window():
    found, _ = with_warnings(fdr.all_but_ordered, np.random.default_rng(0), 200_000)
    assert "linear programs" in found[0].methods_text() and found[0].n_rejected == 0


def test_the_adjustment_goes_back_to_the_worst_case_as_the_nulls_fit_worse():
    x = 0.8 * Z[:1900] - 0.5
    cautious, sure = (
        composite(x, fdr.CROSSING, independent=independent)() for independent in (False, True)
    )
    share = np.clip((0.9 - sure.null_fraction_bound + 80 / 1900) / 0.2, 0, 1)
    p, u = sure.constrained_pvalues, sure.worst_case_pvalues
    assert share > 0.1 and "for the dependence adjustment" in cautious.guarantee
    assert_exact(cautious.constrained_pvalues, np.maximum(p, p + share * (u - p)))


@pytest.mark.parametrize("procedure", ["sts", "f1"])
def test_a_procedure_that_needs_the_large_pvalues_warns_without_them(procedure):
    p = np.random.default_rng(0).uniform(0, [[1], [0.45]], (2, 500))
    with pytest.warns(FilteredTableWarning, match="1 of 2 families"):
        step_up(p, procedure=procedure, axis=1)


def test_rows_with_hardly_any_data_cost_a_sound_table_little(outside_file):
    table = pd.read_csv(outside_file("data/airway_edger.csv.gz"))
    with pytest.warns(TableAssumptionWarning):
        read = table_estimates(table)
    ends, df = np.log2([1 / 1.5, 1.5]), read["df"].median()
    with_one_df = interval_test(read["estimate"], read["se"], null=ends, df=df, nan_policy="omit")
    found = table_test(table, fold_change=1.5)
    assert found.n_rejected == pytest.approx(with_one_df.n_rejected, rel=0.04)


def test_low_counts_are_not_taken_for_shrinkage_at_any_threshold(outside_file):
    table = pd.read_csv(outside_file("data/airway_deseq2.csv.gz"))
    estimate, se = table["log2FoldChange"], table["lfcSE"]
    assert effect_bounds(estimate, se, step=0.25).count() > 1000
    assert interval_test(estimate, se, null=(-1, 1), covariate=None).method == "adaptive"
    with pytest.warns(LostPowerWarning):
        interval_test(estimate / (1 + 4 * se**2), se, null=(-np.inf, 1))
