"""Several studies as users hold them, and what the result then says."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cpfdr_rs import (
    LostPowerWarning,
    conjunction_test,
    replication_test,
)
from scipy import stats
from support import kinds_of_notes

RNG = np.random.default_rng(0)
GENES = pd.Index([f"g{i}" for i in range(3000)], name="gene")
EFFECT = RNG.choice([0, 0, 0, 0, 4, -4], (3000, 1)) * (RNG.random((3000, 3)) < 0.7)
WIDE = pd.DataFrame(RNG.normal(EFFECT), GENES, ["a", "b", "c"])
P = 2 * stats.norm.sf(WIDE.abs())
NULL = np.random.default_rng(1).random((20_000, 2))
YES = {"independent_studies": True}


def test_the_worst_case_by_hand():
    estimate = [[3, 2, -4], [-1, -5, 0.5]]
    found = replication_test(estimate, 1, at_least=2, alpha=0.1, method="max", **YES)
    np.testing.assert_allclose(found.worst_case_pvalues, 4 * stats.norm.sf([2, 1]))
    found = replication_test(estimate, 1, at_least=2, same_sign=False, method="max", **YES)
    np.testing.assert_allclose(found.worst_case_pvalues, 4 * stats.norm.sf([3, 1]))
    assert found.supporting.tolist() == [[True, False, True], [False] * 3]
    assert found.direction.tolist() == [0, 0]


def test_long_input_in_any_order_is_wide_input_with_gaps():
    wide = WIDE.mask(RNG.random(WIDE.shape) < 0.2)
    options = {"at_least": 2, "nan_policy": "omit", **YES}
    halves = pd.Series(np.arange(3000) % 2, GENES)
    expected = replication_test(wide, 1, groups=halves, **options)
    long = wide.reset_index().melt("gene").dropna().sample(frac=1, random_state=0)
    groups = long["gene"].map(halves)
    found = replication_test(long["value"], 1, units=long["gene"], groups=groups, **options)
    pd.testing.assert_series_equal(found.adjusted.reindex(GENES), expected.adjusted)
    marks = long.assign(mark=found.supporting).query("mark")
    assert set(zip(marks["gene"], marks["variable"], strict=True)) == {
        cell for cell, is_marked in expected.supporting.stack().items() if is_marked
    }
    too_few = int((wide.count(axis=1) < 2).sum())
    assert expected.to_dict()["untested"] == {"too few studies": too_few}
    assert expected.n_tested == 3000 - too_few and "missing from a unit" in expected.guarantee


def test_supporting_cells_have_the_discoverys_sign_and_are_enough():
    found = replication_test(WIDE, 1, at_least=2, **YES)
    counts = found.supporting.sum(axis=1)
    assert counts[found.rejected].min() == 2 and counts[~found.rejected].max() == 0
    signs = np.sign(WIDE).mul(found.direction, axis=0).to_numpy()
    assert (signs[found.supporting.to_numpy()] == 1).all() and counts.max() == 3
    assert pickle.loads(pickle.dumps(found)).supporting.equals(found.supporting)


def test_frames_pair_by_their_names_or_else_by_position():
    se = pd.DataFrame(RNG.uniform(1, 1.2, WIDE.shape), GENES, ["se_a", "se_b", "se_c"])
    expected = replication_test(WIDE.to_numpy(), se.to_numpy(), df=[30, 40, 50], **YES).adjusted
    df = pd.Series([30, 40, 50], WIDE.columns)
    np.testing.assert_array_equal(replication_test(WIDE, se, df=df, **YES).adjusted, expected)
    frames = pl.from_pandas(WIDE), pl.from_pandas(se)
    np.testing.assert_array_equal(
        replication_test(*frames, df=[30, 40, 50], **YES).adjusted, expected
    )
    shuffled = se[["se_b", "se_a", "se_c"]]
    for misaligned in (
        WIDE[["b", "a", "c"]].abs(),
        se[::-1],
        shuffled.set_axis(["seB", "seA", "seC"], axis=1),
        pl.from_pandas(shuffled),
    ):
        with pytest.raises(ValueError, match=r"different indexes|another order"):
            replication_test(WIDE, misaligned, **YES)


@pytest.mark.parametrize(
    ("options", "method", "basis", "words"),
    [
        (YES, "adaptive", "proved", "studies are independent of each other"),
        (YES | {"at_least": 1}, "adaptive", "proved", "wrong sign counts as false"),
        (YES | {"at_least": 2}, "adaptive", "simulated", "between one study and all"),
        (YES | {"df": 50}, "adaptive", "simulated", "finite df"),
        (YES | {"df": 50, "same_sign": False}, "adaptive", "proved", "t errors"),
        ({"independent_studies": False}, "max", "proved", "PRDS"),
        ({"independent_studies": False, "at_least": 1}, "adaptive", "simulated", "correlated"),
    ],
)
def test_the_promise_is_earned(options, method, basis, words):
    found = replication_test(WIDE, 1, **options)
    assert (found.method, found.basis) == (method, basis) and words in found.guarantee


def test_the_hits_of_one_study_are_refused():
    is_hit = P[:, 0] < 0.01
    followed_up = np.where(is_hit[:, None] | [True, False, False], WIDE, np.nan)
    for call in (
        lambda: replication_test(WIDE[is_hit], 1, **YES),
        lambda: replication_test(followed_up, 1, nan_policy="omit", **YES),
        lambda: replication_test(WIDE[WIDE["b"].abs() > 1], 1, **YES),
        lambda: replication_test(WIDE[is_hit], 1, null=(-np.inf, -0.3), **YES),
        lambda: conjunction_test(P[is_hit], **YES),
        lambda: conjunction_test(P[P.min(axis=1) < 0.05], at_least=1, **YES),
        lambda: conjunction_test(np.where(NULL < 0.01, NULL, np.nan), nan_policy="omit", **YES),
        lambda: conjunction_test(
            np.where(NULL[:, :1] < [1, 2e-4], NULL, np.nan), nan_policy="omit", **YES
        ),
    ):
        with pytest.raises(ValueError, match=r"selected by their results.*n_total"):
            call()
    padded = np.where(is_hit[:, None] | [True, False, False], P, 1)
    assert conjunction_test(padded, method="max", **YES).basis == "proved"


def test_discrete_pvalues_and_shrunken_estimates_are_guarded():
    found = conjunction_test(np.where(P > [1, 1, 0.01], 1, P), **YES)
    assert "ties" in kinds_of_notes(found) and found.basis == "simulated"
    with pytest.warns(LostPowerWarning, match="shrunken"):
        assert replication_test(WIDE.where(WIDE.abs() > 2, WIDE / 40), 1, **YES).method == "max"


@pytest.mark.parametrize(
    ("p", "options", "message"),
    [
        (P[:, 0], {}, "a row for each unit and a column for each study"),
        (P.T, {}, "3 units in 3000 studies: transpose"),
        (P.T, {"at_least": 1}, "transpose"),
        (P, {"at_least": 4}, "only 3 studies"),
        (P, {"at_least": 0}, "at least 1"),
        (P, {"units": GENES, "at_least": 1}, "units needs a one-dimensional p"),
        ([[0.5, 1.5]], {}, r"p\[0, 1\] is 1.5"),
        ([[0.5, np.nan]], {}, r"p\[0, 1\] is nan"),
        ([0.1, 0.2], {"units": ["a", "b"]}, "give at_least"),
        ([0.1, 0.2], {"units": ["a", None], "at_least": 1}, r"units\[1\] is missing"),
        ([0.1, 0.2, 0.3], {"units": list("aba"), "at_least": 2}, "'b' has only 1"),
        ([0.1, 0.2], {"units": list("aa"), "at_least": 1, "groups": [1, 2]}, "several groups"),
    ],
)
def test_bad_input_is_refused_by_its_cause(p, options, message):
    with pytest.raises(ValueError, match=message):
        conjunction_test(p, **YES, **options)


def test_no_units_and_no_entrants():
    assert conjunction_test(np.empty((0, 2)), **YES).n_tested == 0
    assert conjunction_test([[0.5, 0.95]], **YES).adjusted.tolist() == [1]


def test_columns_whose_labels_show_another_order_are_refused():
    estimate = WIDE.iloc[:, :2].set_axis(["CD4+", "CD4-"], axis=1)
    se = pd.DataFrame(1.0, estimate.index, ["CD4-", "CD4+"])
    for given, errors in [(estimate, se), (pl.from_pandas(estimate), se.iloc[0])]:
        with pytest.raises(ValueError, match="another order"):
            replication_test(given, errors, **YES)
