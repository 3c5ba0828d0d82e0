"""One suite of laws for nan_policy, axis, workers and labels, over all that takes a family."""

import cpfdr_rs
import numpy as np
import pandas as pd
import polars as pl
import pytest
from cpfdr_rs import composite_test, interval_test, step_up
from scipy import stats
from support import CROSSING, sample

pytestmark = pytest.mark.filterwarnings("ignore::cpfdr_rs.CpfdrWarning")

# Each takes values in [0, 1], as statistics or as p-values, and returns one result for each.
NULLS = [stats.uniform(), cpfdr_rs.Normal(0.5, 0.3)]
NORMALS = cpfdr_rs.Normal([0.4, 0.6], [0.2, 0.3])
FUNCTIONS = {
    "sequential": lambda x, **o: cpfdr_rs.sequential_pvals(x, NORMALS, **o),
    "global": lambda x, **o: cpfdr_rs.global_pvals(x, NULLS, **o),
    "adaptive": lambda x, **o: cpfdr_rs.adaptive_pvals(x, NORMALS, **o),
    "max": lambda x, **o: cpfdr_rs.max_pvals(x, NULLS, **o),
    "mixture": lambda x, **o: cpfdr_rs.mixture_pvals(x, NULLS, [0.5, 0.5], **o),
    "local_fdr": lambda x, **o: cpfdr_rs.local_fdr(x, NORMALS, **o),
    "step_up": lambda x, **o: step_up(x, **o).adjusted,
    "step_up decisions": lambda x, **o: step_up(x, 0.3, procedure="sts", **o).rejected,
    "procedure_m": lambda x, **o: cpfdr_rs.procedure_m(x, 0.3, check=False, **o).rejected,
    "composite_test": lambda x, **o: composite_test(x, NORMALS, alternative="less", **o).adjusted,
    "interval_test": lambda x, **o: interval_test(x, 0.1, null=(0.3, 2), df=9, **o).adjusted,
    "equivalence_test": lambda x, **o: (
        cpfdr_rs.equivalence_test(x, 0.1, within=(0, 0.6), **o).adjusted
    ),
    "effect_bounds": lambda x, **o: cpfdr_rs.effect_bounds(x, 0.1, step=0.2, **o),
    "solve_pvals": lambda x, **o: cpfdr_rs.solve_pvals(x, NULLS, **o).pvalues,
}
each_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
each_with_axis = pytest.mark.parametrize(
    "function", list(FUNCTIONS.values())[:-1], ids=list(FUNCTIONS)[:-1]
)
assert_equal = np.testing.assert_array_equal


def values(*shape):
    return CROSSING[2].cdf(sample(np.prod(shape))).reshape(shape)


@each_function
def test_containers_and_types(function):
    x = values(200).astype(np.float32).astype(float)
    expected, kept = function(x), x.copy()
    read_only = x.copy()
    read_only.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + x.tobytes(), offset=1)
    forms = [list(x), x.astype(np.float32), x.astype(">f8"), np.repeat(x, 2)[::2], pl.Series(x)]
    for form in [*forms, read_only, unaligned]:
        assert_equal(function(form), expected)
    assert_equal(x, kept)
    assert_equal(function([0, 1, 1]), function([0.0, 1.0, 1.0]))
    assert function([]).shape == (0,)


@each_function
def test_a_series_keeps_its_index(function):
    series = pd.Series(values(100), index=[f"g{i % 90}" for i in range(100)])
    result = function(series)
    assert result.index.equals(series.index)
    assert_equal(result, function(series.to_numpy()))


@each_function
def test_missing_values(function):
    x = values(150)
    missing = np.arange(150) % 7 == 3
    with_nan = np.where(missing, np.nan, x)
    with_none = [None if gone else value for gone, value in zip(missing, x, strict=True)]
    masked = np.ma.array(np.where(missing, 9, x), mask=missing)
    for form in (
        with_nan,
        with_none,
        masked,
        pd.Series(with_none, dtype="Float64"),
        pl.Series(with_none),
    ):
        with pytest.raises(ValueError, match=r"\[3\] is nan.*nan_policy"):
            function(form)
        result = np.asarray(function(form, nan_policy="omit"))
        assert_equal(result[~missing], function(x[~missing]))
        assert_equal(result[missing], False if result.dtype == bool else np.nan)
    assert len(function([np.nan] * 2, nan_policy="omit")) == 2


@each_with_axis
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_each_slice_is_a_family(function, axis):
    x = np.moveaxis(values(3, 2, 120), -1, axis).copy()
    x.flat[::17] = np.nan
    expected = np.apply_along_axis(function, axis, x, nan_policy="omit")
    assert_equal(function(x, axis=axis, nan_policy="omit"), expected)


@each_with_axis
def test_frames_empty_slices_and_a_missing_axis(function):
    frame = pd.DataFrame(values(80, 2), columns=["a", "b"])
    assert_equal(function(frame, axis=0)["b"], function(frame["b"]))
    for shape in [(0, 3), (3, 0)]:
        assert function(np.empty(shape), axis=0).shape == shape
    with pytest.raises(ValueError, match="pass axis=0"):
        function(frame)
    with pytest.raises(ValueError, match="axis is 2"):
        function(frame, axis=2)


@each_function
def test_workers_change_no_bit(function):
    x = values(150_000)
    assert_equal(function(x, workers=1), function(x, workers=5))
    with pytest.raises(ValueError, match="workers must be at least 1"):
        function(x, workers=0)


@each_with_axis
def test_workers_change_no_bit_along_an_axis(function):
    x = values(40, 300)
    assert_equal(function(x, axis=1, workers=1), function(x, axis=1, workers=3))


def test_worked_examples():
    adjusted = step_up([0.01, np.nan, 0.04, 0.03], nan_policy="omit").adjusted
    np.testing.assert_allclose(adjusted, [0.03, np.nan, 0.04, 0.04])
    np.testing.assert_allclose(
        step_up([[0.01, 0.5], [0.04, 0.03]], axis=0).adjusted, [[0.02, 0.5], [0.04, 0.06]]
    )


def test_the_thread_count_in_the_environment_is_checked(monkeypatch):
    monkeypatch.setenv("CPFDR_NUM_THREADS", "many")
    with pytest.raises(ValueError, match="CPFDR_NUM_THREADS"):
        step_up([0.5])


def test_series_with_different_indexes_are_refused():
    estimate = pd.Series([1.0, 2.0], index=["a", "b"])
    with pytest.raises(ValueError, match="different indexes"):
        interval_test(estimate, estimate[::-1], null=(0, 0))
    with pytest.raises(ValueError, match="different indexes"):
        interval_test(estimate.to_frame().T, estimate[::-1], null=(0, 0), axis=0)


def test_group_labels_keep_their_types_and_may_be_missing():
    groups = [1, "1", None, (1, 2), 1, np.nan]
    found = composite_test([0.5] * 6, NULLS, alternative="less", groups=groups, nan_policy="omit")
    assert list(found.null_fraction_bound) == [1, "1", (1, 2)] and found.n_tested == 4
    with pytest.raises(ValueError, match=r"groups\[2\] is missing"):
        composite_test([0.5] * 6, NULLS, alternative="less", groups=groups)
