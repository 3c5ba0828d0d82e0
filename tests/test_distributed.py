"""On Dask, the decisions are those of the in-memory functions."""

import pickle

import cpfdr_rs
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import Empirical, InputError, Normal, distributed
from dask.distributed import Client
from scipy import stats
from support import CROSSING, sample, with_warnings

RNG = np.random.default_rng(1)
N = 9000
SE = RNG.lognormal(-1.2, 0.5, N)
ESTIMATE = np.where(RNG.random(N) < 0.01, np.nan, RNG.normal(RNG.choice([0, 0, 0, 0.6, 2], N), SE))
LABELS = RNG.choice(["a", "b", "rare"], N, p=[0.6, 0.397, 0.003])
X = sample(N)
COMPLETE_ESTIMATE = RNG.normal(RNG.choice([0, 0, 0, 0.6, 2], N), SE)


@pytest.fixture(autouse=True)
def small_buckets(monkeypatch):
    monkeypatch.setattr("cpfdr_rs.distributed._ranks.BUCKET", 50)


def assert_same(name, *columns, rtol=0, n=N, **options):
    order = np.random.default_rng(0).permutation(n)

    def lazy(value):
        is_column = isinstance(value, np.ndarray)
        return (
            da.from_array(value[order], ((0, 1, n // 3, 0, n - 1 - n // 3),))
            if is_column
            else value
        )

    options["nan_policy"] = "omit"
    whole, expected = with_warnings(getattr(cpfdr_rs, name), *columns, **options)
    found, given = with_warnings(
        getattr(distributed, name), *map(lazy, columns), **{k: lazy(v) for k, v in options.items()}
    )
    assert given == expected
    assert found.n_rejected == whole.n_rejected and found.rejected.chunks == lazy(columns[0]).chunks
    np.testing.assert_array_equal(found.rejected, whole.rejected[order])
    np.testing.assert_allclose(
        found.adjusted, np.where(whole.rejected, whole.adjusted, np.nan)[order], rtol
    )
    if name != "step_up":
        assert (str(found), found.to_dict()) == (str(whole), whole.to_dict())
        assert found.methods_text() == whole.methods_text()
        pd.testing.assert_frame_equal(found.by_group(), whole.by_group())
        assert found.null_fraction_bound == pytest.approx(whole.null_fraction_bound)
        for field in ("constrained_pvalues", "worst_case_pvalues", "direction"):
            np.testing.assert_allclose(getattr(found, field), getattr(whole, field)[order], rtol)
    return found


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "max", "procedure": "by"},
        {"df": 5, "covariate": SE.round(1), "independent": True},
        {"df": np.arange(N) % 9 + 2.5},
        {"covariate": LABELS, "alpha": 0.3},
    ],
)
def test_interval_test(options):
    assert assert_same("interval_test", ESTIMATE, SE, null=(-1, 1), **options).n_rejected > 500


@pytest.mark.parametrize("df", [None, 5])
def test_estimates_on_a_lattice(df):
    assert_same("interval_test", X.round(1), 1, null=(-0.5, np.inf), df=df, covariate=SE, rtol=1e-8)


def test_few_rows_and_none():
    assert assert_same("interval_test", X[:30], 1, null=(0, 0), n=30).method == "max"
    assert distributed.interval_test(da.zeros(0), 1, null=(0, 0)).adjusted.compute().shape == (0,)


@pytest.mark.parametrize(
    ("x", "nulls", "options"),
    [
        (X, Normal([0, -1]), {}),
        (X, CROSSING, {}),
        (X, CROSSING, {"method": "max"}),
        (X, [stats.t(5), lambda x: stats.norm.cdf(x, -1, 0.5)], {"covariate": LABELS}),
        (X.round(), Normal([0, -1]), {"covariate": SE}),
        (X, [Empirical(X[X > -2][:10])], {}),
        (np.rint(X), [stats.poisson(9, -9), Empirical(X.round())], {}),
    ],
)
def test_composite_test(x, nulls, options):
    assert_same("composite_test", x, nulls, alternative="less", alpha=0.3, rtol=1e-8, **options)


@pytest.mark.parametrize(
    "p",
    [
        stats.norm.cdf(X),
        stats.norm.cdf(X).round(3),
        np.ones(N),
        np.zeros(N),
        0.05 * np.arange(1, N + 1) / N * RNG.uniform(0.9999, 1.003, N),
    ],
    ids=["plain", "ties", "none", "all", "along the line"],
)
@pytest.mark.parametrize("options", [{}, {"procedure": "by", "n_total": 10**10}])
def test_step_up(p, options):
    assert_same("step_up", p, **options)


@pytest.mark.parametrize("has_divisions", [True, False])
def test_series_line_up_with_their_frame(has_divisions):
    frame = pd.DataFrame({"b": ESTIMATE, "se": SE, "kind": LABELS})
    table = dd.from_pandas(frame, npartitions=4)
    if not has_divisions:
        table = table.reset_index(drop=True)
    options = {"null": (-1, 1), "nan_policy": "omit"}
    found = distributed.interval_test(table["b"], table["se"], covariate=table["kind"], **options)
    whole = cpfdr_rs.interval_test(ESTIMATE, SE, covariate=LABELS, **options)
    kept = table.assign(adjusted=found.adjusted)[found.rejected].compute()
    np.testing.assert_array_equal(kept["b"], ESTIMATE[whole.rejected])
    np.testing.assert_array_equal(kept["adjusted"], whole.adjusted[whole.rejected])


def merged(frame, folder):
    left, right = (frame[["id", *columns]] for columns in (["b", "key"], ["se", "z"]))
    right = right.sample(frac=1, random_state=0)
    return dd.from_pandas(left, 7).merge(dd.from_pandas(right, 5), on="id")


def stored(frame, folder, **options):
    dd.from_pandas(frame.assign(wide="x" * 40, more=frame.z**2), 12).to_parquet(folder)
    return dd.read_parquet(folder, **options)


BUILDS = {
    "merge": merged,
    "merge and filter": lambda *given: (t := merged(*given))[t.se > 0.2],
    "repeating index": lambda frame, _: dd.from_pandas(frame, 7).set_index("key"),
    "shuffle": lambda frame, _: dd.from_pandas(frame, 7).shuffle("key"),
    "sort": lambda frame, _: dd.from_pandas(frame, 7).sort_values("key"),
    "filter": lambda *given: (t := stored(*given))[t.se > 0.2],
    "dropna": lambda *given: stored(*given).dropna(),
    "divisions": lambda *given: stored(*given, calculate_divisions=True),
}


@pytest.mark.parametrize("is_derived", [False, True], ids=["se", "b over z"])
@pytest.mark.parametrize("build", BUILDS)
def test_frames_as_users_build_them(build, is_derived, tmp_path):
    frame = pd.DataFrame({"id": range(N), "b": ESTIMATE, "se": SE, "key": np.arange(N) % 97})
    table = BUILDS[build](frame.assign(z=frame.b / frame.se), tmp_path)
    options = {"null": (-1, 1), "nan_policy": "omit"}
    found = distributed.interval_test(
        table.b, table.b / table.z if is_derived else table.se, **options
    )
    marked = table.assign(r=found.rejected, q=found.adjusted).compute()
    whole = cpfdr_rs.interval_test(marked.b, marked.se, **options)
    assert found.n_rejected == whole.n_rejected > 500 and len(marked) == len(table)
    np.testing.assert_array_equal(marked.r, whole.rejected)
    np.testing.assert_allclose(marked.q, whole.adjusted.where(whole.rejected), rtol=1e-9)


def test_arrays_that_were_shuffled_apart_are_refused():
    frame = pd.DataFrame({"id": range(N), "b": COMPLETE_ESTIMATE, "se": SE, "z": 0, "key": 0})
    table = merged(frame, None)
    with pytest.raises(ValueError, match="pass the Series"):
        distributed.interval_test(table.b.to_dask_array(), table.se.to_dask_array(), null=(0, 0))
    table = table.persist()
    found = distributed.interval_test(
        table.b.to_dask_array(), table.se.to_dask_array(), null=(-1, 1)
    )
    assert (
        found.n_rejected == cpfdr_rs.interval_test(COMPLETE_ESTIMATE, SE, null=(-1, 1)).n_rejected
    )


@pytest.mark.parametrize(
    "derive", [lambda t: t.eval("se * 1"), lambda t: t.map_partitions(lambda part: part.se)]
)
def test_a_frame_that_dask_would_shuffle_twice_is_refused_or_right(derive):
    table = merged(
        pd.DataFrame({"id": range(N), "b": COMPLETE_ESTIMATE, "se": SE, "z": 0, "key": 0}), None
    )
    expected = cpfdr_rs.interval_test(COMPLETE_ESTIMATE, SE, null=(-1, 1)).n_rejected

    def count(table):
        table = table.assign(derived=derive(table))
        return distributed.interval_test(table.b, table.derived, null=(-1, 1)).n_rejected

    try:
        assert count(table) == expected
    except ValueError as error:
        assert "persist the frame" in str(error)
    assert count(table.persist()) == expected


def test_later_changes_to_the_arguments_change_nothing():
    means, x = np.array([0.0, -1.0]), da.from_array(X.copy(), 2000)
    nulls = [stats.logistic(means, 0.6)]
    found = distributed.composite_test(x, nulls, alternative="less")
    nulls.append(Normal(-4))
    means -= 2
    x[:4000] = 0
    assert found.rejected.sum().compute() == found.n_rejected > 0


def test_a_partition_of_one_row_does_not_broadcast():
    x, rows = da.ones(10, chunks=5), da.arange(10, chunks=5)
    with pytest.raises(ValueError, match="one partition has 1 and 5"):
        distributed.interval_test(x[rows >= 0], x[rows <= 5], null=(0, 0))


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
def test_nulls_that_scipy_copies_wrongly_keep_their_law():
    wide, x = stats.Normal(mu=-1, sigma=3), da.from_array(X, 4000)
    for null in (
        wide,
        wide.cdf,
        stats.Mixture([wide, stats.Normal()]),
        stats.truncate(wide, -9, 9),
    ):
        expected = cpfdr_rs.max_pvals(X, null)
        found = distributed.composite_test(x, [null], alternative="less", method="max")
        np.testing.assert_allclose(found.worst_case_pvalues, expected, rtol=1e-8)
        sent = pickle.loads(pickle.dumps(found)).worst_case_pvalues.compute()
        np.testing.assert_allclose(sent, expected, rtol=1e-8)


def test_a_lazy_result_pickles():
    found = distributed.composite_test(da.from_array(X, 4000), CROSSING, alternative="less")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found)).rejected, found.rejected)


def test_a_bad_value_is_reported_with_its_place_in_the_whole():
    se = da.from_array(np.where(np.arange(N) >= 8765, -1, SE), chunks=100)
    with pytest.raises(InputError, match=r"se\[8765\] is -1.0"):
        distributed.interval_test(da.zeros(N, chunks=700), se, null=(0, 0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda x: distributed.composite_test(x, Normal(0), alternative="less", method="global"),
            "on Dask, method.*'global'",
        ),
        (lambda x: distributed.step_up(x, procedure="sts"), "on Dask, procedure.*'sts'"),
        (lambda x: distributed.step_up(X), "p must be a one-dimensional Dask"),
        (lambda x: distributed.interval_test(x, x[1:], null=(0, 0)), "the same rows"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(da.ones(10, chunks=5))


@pytest.mark.filterwarnings("ignore::cpfdr_rs.CpfdrWarning")
def test_on_a_cluster_of_processes():
    nulls = [Empirical(X), lambda x: stats.norm.cdf(x)]
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        assert_same("interval_test", ESTIMATE, SE, null=(-1, 1))
        found = distributed.composite_test(
            da.from_array(X, 3000), nulls, alternative="less", alpha=0.9
        )
    assert str(found) == str(cpfdr_rs.composite_test(X, nulls, alternative="less", alpha=0.9))


@pytest.mark.parametrize("least_se", [0.1, 0.59], ids=["cut at bins", "too narrow for bins"])
def test_a_large_family_is_cut_into_the_same_strata(least_se):
    se = RNG.uniform(least_se, 0.6, 1_100_000)
    estimate = RNG.normal(np.where(RNG.random(len(se)) < 0.01, 3, 0), se)
    found = distributed.interval_test(
        da.from_array(estimate, 400_000), da.from_array(se), null=(-1, 1)
    )
    whole = cpfdr_rs.interval_test(estimate, se, null=(-1, 1))
    np.testing.assert_array_equal(found.constrained_pvalues, whole.constrained_pvalues)


def test_series_that_are_not_columns_of_one_frame_are_refused():
    frames = (
        pd.DataFrame({"id": np.arange(N), name: column})
        for name, column in (("e", COMPLETE_ESTIMATE), ("se", SE))
    )
    left, right = (dd.from_pandas(frame, 4) for frame in frames)
    merged = left.merge(right, on="id", broadcast=False)
    for estimate in (merged.e.persist(), dd.from_delayed(merged.e.to_delayed(), meta=("e", float))):
        with pytest.raises(ValueError, match="not columns of one Dask frame"):
            distributed.interval_test(estimate, merged.se, null=(-1, 1))
    with pytest.raises(ValueError, match="not columns of one Dask frame"):
        cpfdr_rs.interval_test(merged.e.persist(), merged.se.persist(), null=(-1, 1))
    with pytest.raises(ValueError, match="merged, sorted or shuffled"):
        cpfdr_rs.interval_test(merged.e, merged.se, null=(-1, 1))
    whole, expected = merged.persist(), cpfdr_rs.interval_test(COMPLETE_ESTIMATE, SE, null=(-1, 1))
    for test in (distributed.interval_test, cpfdr_rs.interval_test):
        assert test(whole.e, whole.se, null=(-1, 1)).n_rejected == expected.n_rejected
