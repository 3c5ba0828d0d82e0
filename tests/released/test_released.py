"""The two promises, against fixtures that each release made with ``make_fixtures.py``."""

import copy
import functools
import importlib
import json
import pickle
from pathlib import Path

import cpfdr_rs
import numpy as np
import pytest
from make_fixtures import X, contents, lazy_contents, lazy_results, parameters, run_command

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/objects.pickle"))

# The changelog names these, which nothing raises any more, with the step to take.
REMOVED_WARNINGS = {
    "ConservativeNullWarning",
    "DoubleAdaptationWarning",
    "HumpWarning",
    "SmallFamilyWarning",
    "TableMismatchWarning",
    "TiedPvaluesWarning",
}
# Sentences may be reworded, and the checks of the data improved.
MAY_CHANGE = {
    "cpfdr_rs_version",
    "guarantee",
    "assumptions",
    "methods_text",
    "notes",
    "hypothesis",
    "warnings",
    "basis",
    "null_fraction_bound",
}


class FixtureUnpickler(pickle.Unpickler):
    """The first fixtures hold a warning, which is no part of the format."""

    def find_class(self, module, name):
        return UserWarning if name in REMOVED_WARNINGS else super().find_class(module, name)


def recorded(kind):
    """A case for each entry in each release's file of this kind."""
    return [
        pytest.param(path.parent.name, key, value, id=f"{path.parent.name}-{key}")
        for path in sorted(HERE.glob(f"*/{kind}.json"))
        for key, value in json.loads(path.read_text()).items()
        if key != "warning" and key.partition(":")[2] not in REMOVED_WARNINGS
    ]


@functools.cache
def unpickled(release):
    if np.lib.NumpyVersion(np.__version__) < "1.26.1":
        pytest.skip("this NumPy cannot read the arrays that NumPy 2 pickles")
    with (HERE / release / "objects.pickle").open("rb") as file:
        return FixtureUnpickler(file).load()


@pytest.mark.parametrize("name", sorted(REMOVED_WARNINGS))
def test_the_changelog_names_what_was_removed(name):
    assert not hasattr(cpfdr_rs, name) and name in (HERE.parents[1] / "CHANGELOG.md").read_text()


@pytest.mark.parametrize(("release", "path", "old"), recorded("surface"))
def test_names_and_signatures(release, path, old):
    module, name = path.split(":")
    value = functools.reduce(getattr, name.split("."), importlib.import_module(module))
    # Users get a Discoveries from a test. Its constructor has never been documented.
    if not old or value is cpfdr_rs.Discoveries:
        return
    # A parameter that was required may have gained a default.
    required = {name for name, _, default in old if default is None}
    new = [
        [name, kind, None if name in required else default]
        for name, kind, default in parameters(value)
    ]
    assert [p for p in old if p not in new] == []
    positional = [p for p in old if "POSITIONAL" in p[1]]
    assert new[: len(positional)] == positional
    newly_required = [p[0] for p in new if p not in old and p[2] is None and "VAR" not in p[1]]
    # The changelog has the step for this one.
    is_of_counts = value in (cpfdr_rs.proportion_test, cpfdr_rs.rate_test)
    assert newly_required == ["overdispersion"] * (
        is_of_counts and "overdispersion" not in required
    )


@pytest.mark.parametrize(("release", "name", "then"), recorded("objects"))
def test_pickles_open_whole(release, name, then):
    stored = unpickled(release)[name]
    for value in (stored, copy.deepcopy(stored)):
        now = contents(value)
        if isinstance(then, dict) and "printed" in then:
            # The summary may be laid out anew, but it must still give the stored count.
            assert now["printed"].startswith(f"{then['n_rejected']} discover")
            now["printed"] = then["printed"]
        # NaN is unequal to itself, but is written alike.
        kept = {key: now[key] for key in then} if isinstance(then, dict) else now
        assert json.dumps(kept) == json.dumps(then)


@pytest.mark.parametrize("release", RELEASES)
def test_unpickled_objects_work(release):
    stored = unpickled(release)
    nulls = [stored[name] for name in ("normal", "empirical", "envelope")]
    fresh = [
        cpfdr_rs.Normal([0, -1], 2),
        cpfdr_rs.Empirical(X),
        cpfdr_rs.Envelope(cpfdr_rs.Normal(0), cpfdr_rs.Normal(-1)),
    ]
    np.testing.assert_array_equal(
        cpfdr_rs.global_pvals(X, nulls, margins=stored["margins"]),
        cpfdr_rs.global_pvals(X, fresh, margins=cpfdr_rs.Margins(0.1, 0.9, 2, [-1, 0, 1])),
    )
    then = json.loads((HERE / release / "objects.json").read_text())["interval"]
    assert stored["interval"].to_frame()["adjusted"].tolist() == then["adjusted"]
    assert json.loads(json.dumps(stored["interval"].to_dict()))["basis"] == "simulated"
    assert stored["interval"].by_group()["rejected"].tolist() == [then["n_rejected"]]
    assert f"rejected {then['n_rejected']} of 300" in stored["interval"].methods_text()
    for result in stored.values():
        if isinstance(result, cpfdr_rs.Discoveries):
            assert result.to_frame()["rejected"].sum() == result.to_dict()["n_rejected"]
            assert f"{result.n_rejected} of" in result.methods_text()
            assert f"{result.n_rejected} discover" in result._repr_html_()
    assert cpfdr_rs.simulate.monte_carlo(stored["setting"], ["max"], runs=20)["max"].power > 0.5


@pytest.mark.parametrize(("release", "kind", "then"), recorded("lazy"))
def test_lazy_results_keep_their_attributes(release, kind, then):
    now = lazy_contents(lazy_results()[kind])
    for name, value in then.items():
        assert type(now[name]) is type(value)
        assert name in MAY_CHANGE or now[name] == pytest.approx(value)


@pytest.mark.parametrize(("release", "words", "then"), recorded("commands"))
def test_commands_write_format_1(release, words, then, tmp_path):
    now = run_command(words, tmp_path)
    header = then["first_rows"][0]
    assert now["first_rows"][0][: len(header)] == header
    # Adaptive values may be tuned.
    is_fixed = then["summary"].get("method") != "adaptive"
    free = MAY_CHANGE if is_fixed else MAY_CHANGE | {"n_rejected"}
    if then["summary"].get("table"):
        assert now["summary"]["table"].keys() >= then["summary"].pop("table").keys()
    # The upgrade step changes what was checked of a table, but none of its fields may go.
    for table, stored in zip(
        *(output["summary"].pop("tables", []) for output in (now, then)), strict=True
    ):
        assert table.keys() >= stored.keys() and table["n_matched"] == stored["n_matched"]
    if "layout" in then["summary"]:
        # Named columns of DESeq2 are now recognised, and DESeq2's tables have strata.
        assert now["summary"]["layout"] in (then["summary"].pop("layout"), "DESeq2")
    if "strata" in then["summary"]:
        stored = then["summary"].pop("strata")
        assert now["summary"]["strata"] in (stored, stored or "the moderated standard error")
    for key, value in then["summary"].items():
        assert type(now["summary"][key]) is type(value)
        expected = value if isinstance(value, dict | list) else pytest.approx(value)
        assert key in free or now["summary"][key] == expected
    for old, new in zip(then["first_rows"][1:], now["first_rows"][1:], strict=True):
        for name, before, after in zip(header, old, new, strict=False):
            if is_fixed or name not in ("cp_adjusted", "cp_rejected", "cp_direction"):
                assert after == before or float(after) == pytest.approx(float(before), rel=1e-8)
