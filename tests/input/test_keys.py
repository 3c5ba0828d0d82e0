"""Groups with several keys, and results as tables of either library."""

import datetime
import json
import pickle

import cpfdr_rs
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from cpfdr_rs import InputError, interval_test, step_up
from scipy import stats

ROWS = np.arange(240)
# Joined as text, the pairs ("a", "b, c") and ("a, b", "c") would be one group.
KEYS = pd.DataFrame(
    {
        "host": np.array(["a", "a, b", "z"])[ROWS % 3],
        "day": np.array(["c", "b, c"])[ROWS // 3 % 2],
    }
)
ESTIMATE = np.random.default_rng(0).normal(np.where(ROWS % 5 == 0, 5, 0))
P = stats.norm.sf(ESTIMATE)
FORMS = {
    "pandas frame": KEYS,
    "Polars frame": pl.from_pandas(KEYS),
    "lazy Polars frame": pl.from_pandas(KEYS).lazy(),
    "Polars struct": pl.from_pandas(KEYS).to_struct(),
    "Arrow table": pa.table(KEYS),
    "Arrow struct": pa.table(KEYS).to_struct_array(),
    "Dask frame": dd.from_pandas(KEYS, npartitions=3),
    "records": KEYS.to_records(index=False),
    "list of Series": [KEYS["host"], KEYS["day"]],
    "tuple of arrays": (KEYS["host"].to_numpy(), KEYS["day"].to_numpy()),
    "list of lists": [KEYS["host"].tolist(), KEYS["day"].tolist()],
    "a tuple for each row": list(KEYS.itertuples(index=False, name=None)),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_combination_of_keys_is_a_family(form):
    expected = (
        KEYS.assign(p=P).groupby(["host", "day"])["p"].transform(stats.false_discovery_control)
    )
    np.testing.assert_allclose(step_up(P, groups=FORMS[form]).adjusted, expected, rtol=1e-12)


def test_many_keys_with_many_labels_do_not_overflow():
    keys = [np.arange(3000) // 2 * 10**12 - 5] * 8
    assert (
        interval_test(np.zeros(3000), 1, null=(0, 0), groups=keys).to_dict()["n_families"] == 1500
    )


def test_a_missing_key_and_a_misaligned_one_are_refused():
    keys = KEYS.assign(day=KEYS["day"].where(ROWS != 7))
    with pytest.raises(InputError, match=r"groups\[7\] is missing"):
        step_up(P, groups=keys)
    assert np.isnan(step_up(P, groups=keys, nan_policy="omit").adjusted).tolist() == list(ROWS == 7)
    with pytest.raises(ValueError, match="different indexes"):
        step_up(pd.Series(P), groups=KEYS[::-1])
    with pytest.raises(
        ValueError, match=r"key 2 of groups must have one label for each of 240 rows"
    ):
        step_up(P, groups=[ROWS, ROWS[1:]])


def test_by_group_names_the_keys_in_either_library():
    found = pickle.loads(pickle.dumps(interval_test(ESTIMATE, 1, null=(-1, 1), groups=KEYS)))
    expected = found.rejected.groupby([KEYS["host"], KEYS["day"]]).sum().to_dict()
    assert found.by_group().index.names == ["host", "day"]
    assert found.by_group()["rejected"].to_dict() == expected
    rows = found.by_group("polars").select("host", "day", "rejected").rows()
    assert {(host, day): count for host, day, count in rows} == expected
    labels = json.loads(json.dumps(found.to_dict()))["groups"]
    assert len(labels) == 6 and {r"a, b\, c", r"a\, b, c"} <= set(labels)


def test_times_of_day_that_differ_by_a_nanosecond_are_different_groups():
    times, p = pl.Series([1, 2, 2]).cast(pl.Time), [0.04, 0.5, 0.6]
    assert step_up(p, groups=times).adjusted.tolist() == [0.04, 0.6, 0.6]


@pytest.mark.parametrize("keys", [["day"], ["host", "day"]])
def test_by_group_in_polars_joins_back_to_its_keys(keys):
    days = pl.Series([datetime.datetime(2024, 1, 1 + row % 2) for row in ROWS])
    frame = pl.DataFrame({"host": ROWS % 3, "day": days.dt.replace_time_zone("Europe/Paris")})
    found = interval_test(ESTIMATE, 1, null=(-1, 1), groups=frame.select(keys))
    expected = frame.with_columns(count=found.rejected).group_by(keys).agg(pl.col("count").sum())
    joined = expected.join(found.by_group("polars"), on=keys)
    assert len(joined) == len(expected) and joined["count"].equals(joined["rejected"])
    assert found.by_group().index.names == keys


@pytest.mark.parametrize(
    ("layout", "labels"),
    [
        ({}, {}),
        ({"groups": ["x", "y", "x", "y"]}, {"group": ["x", "y"]}),
        ({"groups": [1, "1", 1, "1"]}, {"group": [1, "1"]}),
        ({"groups": [[1, 1, 2, 2], [0] * 4]}, {"group_1": [1, 2], "group_2": [0, 0]}),
        (
            {"groups": pl.DataFrame({"method": [1, 1, 2, 2], "day": [0] * 4})},
            {"method_label": [1, 2], "day": [0, 0]},
        ),
    ],
)
def test_by_group_in_polars_has_its_labels_and_then_the_columns_of_pandas(layout, labels):
    found = interval_test([0.1, 4.2, -0.3, 5.4], 1, null=(0, 0), **layout)
    expected = labels | found.by_group().drop(columns="inflation").to_dict("list")
    assert found.by_group("polars").drop("inflation").to_dict(as_series=False) == expected


def test_to_frame_in_polars_keeps_labels_and_gives_null_for_an_untested_row():
    estimate = pd.Series([5.0, np.nan], pd.Index(["TP53", "EGFR"], name="gene"))
    found = interval_test(estimate, 1, null=(0, 0), nan_policy="omit").to_frame("polars")
    assert found.select("gene", "rejected").rows() == [("TP53", True), ("EGFR", False)]
    assert found["adjusted"].to_list() == [pytest.approx(2 * stats.norm.sf(5)), None]
    batch = interval_test([[5.0, 0.1], [0.2, 0.3]], 1, null=(0, 0), axis=1)
    assert batch.to_frame("polars").filter("rejected")[:, :2].rows() == [(0, 0)]
    assert batch.by_group("polars").select("index", "rejected").rows() == [(0, 1), (1, 0)]
    with pytest.raises(ValueError, match="backend"):
        batch.to_frame("arrow")


def test_tables_and_studies_take_several_keys_too():
    table = KEYS.assign(estimate=ESTIMATE, se=1.0)
    options = {"interval": (-1, 1), "estimate": "estimate", "se": "se"}
    expected = interval_test(ESTIMATE, 1, null=(-1, 1), groups=KEYS).adjusted
    for given in (table, pl.from_pandas(table)):
        found = cpfdr_rs.table_test(given, groups=["host", "day"], **options)
        np.testing.assert_allclose(found.adjusted, expected, rtol=1e-12)

    long = cpfdr_rs.conjunction_test(
        np.repeat(P, 2),
        at_least=2,
        units=np.repeat(ROWS, 2),
        groups=pl.from_pandas(KEYS)[np.repeat(ROWS, 2)],
        independent_studies=False,
    )
    np.testing.assert_allclose(long.adjusted, step_up(P, groups=KEYS).adjusted, rtol=1e-12)
    assert long.by_group().index.names == ["host", "day"]
