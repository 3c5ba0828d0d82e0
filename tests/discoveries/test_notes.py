"""A result keeps its repairs, its warnings and its assumptions, by family."""

import json
import pickle

import dask.array as da
import numpy as np
from cpfdr_rs import LostPowerWarning, distributed, interval_test
from support import with_warnings

Z = np.random.default_rng(0).normal(size=(40, 200))


def test_notes_name_their_families_and_survive_pickles_and_json():
    z = Z.copy()
    z[31], z[35] = z[31].round(1), z[35] / 50
    z[38, :10] += 9
    labels = np.repeat([f"tissue {index}" for index in range(40)], 200)
    found, warned = with_warnings(interval_test, z.ravel(), 1, null=(-1, 1), groups=labels)
    expected = [("rounding", "tissue 31"), ("shrinkage", "tissue 35")]
    stored = pickle.loads(pickle.dumps(found))
    assert [(note.kind, note.family) for note in stored.notes] == expected
    written = json.loads(json.dumps(found.to_dict()))
    assert [(note["kind"], note["family"]) for note in written["notes"]] == expected
    ((category, text),) = warned
    assert category is LostPowerWarning and text.startswith(found.notes[1].message)
    listed = [line.split("'")[1] for line in str(found).splitlines() if line.startswith("  '")]
    assert listed[:3] == ["tissue 38", "tissue 31", "tissue 35"]
    by_axis, _ = with_warnings(interval_test, z, 1, null=(-1, 1), axis=1)
    assert [note.family for note in by_axis.notes] == [31, 35]


def test_healthy_data_have_assumptions_and_no_notes():
    found = interval_test(Z[0], 1, null=(-1, 1))
    assert found.notes == () and "The tests are independent." in found.assumptions
    assert found.to_dict()["assumptions"] == list(found.assumptions)


def test_a_lazy_result_has_the_same_notes():
    z = Z.ravel().round(1)
    lazy = distributed.interval_test(da.from_array(z, 3000), 1, null=(-1, 1))
    found = interval_test(z, 1, null=(-1, 1))
    assert found.notes and (lazy.notes, lazy.assumptions) == (found.notes, found.assumptions)
