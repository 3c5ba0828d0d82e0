"""The command ``replicate``, on tables from different tools."""

import io
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import replication_test
from scipy import stats

RNG = np.random.default_rng(0)
IDS, SE = np.array([f"g{i}" for i in range(1500)]), RNG.uniform(0.1, 0.2, (1500, 2))
BETA = RNG.normal(RNG.choice([0, 0, 0, 1, -1], (1500, 1)) * (RNG.random((1500, 2)) < 0.8), SE)
P = 2 * stats.norm.sf(np.abs(BETA) / SE)


def save(name, columns, rows=slice(None)):
    pd.DataFrame(columns)[rows].to_csv(name, index=False)


def study(k, names=("id", "BETA", "SE", "P"), scale=1):
    return dict(zip(names, (IDS, scale * BETA[:, k], abs(scale) * SE[:, k], P[:, k]), strict=True))


def run(cpfdr, flags):
    status, out, err = cpfdr(f"replicate a.csv b.csv --summary-json s.json {flags}")
    assert status == 0, err
    return (
        pd.read_csv(io.StringIO(out), index_col="id"),
        json.loads(Path("s.json").read_text()),
        err,
    )


def test_tables_in_two_bases_are_matched_and_put_on_one_scale(cpfdr):
    save("a.csv", study(0, ("gene", "log2FoldChange", "lfcSE", "pvalue")))
    ratios = study(1, ("id", "OR", "SE", "P"), np.log(2))
    save("b.csv", ratios | {"OR": np.exp(ratios["OR"])}, slice(None, 99, -1))
    table, summary, err = run(cpfdr, "--independent-studies --fold-change 1.3 --df inf")
    ends = -np.log2(1.3), np.log2(1.3)
    expected = replication_test(BETA[100:], SE[100:], null=ends, independent_studies=True)
    np.testing.assert_allclose(table["cp_adjusted"], [*[np.nan] * 100, *expected.adjusted])
    np.testing.assert_allclose(table["estimate_2"][100:], BETA[100:, 1])
    np.testing.assert_array_equal(table["cp_supporting_2"][100:], expected.supporting[:, 1])
    assert (summary["n_in_all_tables"], summary["basis"]) == (1400, "simulated")
    assert "Ids in every table: 1,400 of 1,500" in err and not summary["warnings"]
    assert run(cpfdr, "--shared-samples")[1]["method"] == "max"
    assert run(cpfdr, "--shared-samples --at-least 1 --any-sign")[1]["n_tested"] == 1500


def test_swapped_alleles_turn_the_sign_and_others_are_left_out(cpfdr):
    kind = np.resize(["same", "same", "swapped", "swapped", "other"], 1500)
    save("a.csv", study(0) | {"REF": "G", "ALT": "A", "A1": "A"})
    alleles = {
        "Allele1": np.where(kind == "swapped", "g", "a"),
        "Allele2": np.select([kind == "same", kind == "swapped"], ["g", "a"], "t"),
    }
    signs = np.where(kind == "swapped", -1, 1)
    save("b.csv", study(1, ("id", "Effect", "StdErr", "P-value"), signs) | alleles)
    table, summary, _ = run(cpfdr, "--independent-studies")
    is_kept = kind != "other"
    expected = replication_test(BETA[is_kept], SE[is_kept], independent_studies=True)
    np.testing.assert_array_equal(table["cp_direction"][:1500][is_kept], expected.direction)
    counts = summary["tables"][1]
    assert (counts["n_turned"], counts["n_other_alleles"], summary["n_tested"]) == (600, 300, 1200)
    save("a.csv", study(0))
    status, _, err = cpfdr("replicate a.csv b.csv --independent-studies")
    assert status == 1 and "the effect allele of a.csv is not certain" in err
    assert run(cpfdr, "--independent-studies --any-sign")[1]["n_tested"] == 1500


def test_the_ids_may_have_a_name_in_each_table_and_each_bulk_is_checked(cpfdr):
    save("a.csv", {"CHR": 1} | study(0, ("gene", "BETA", "SE", "P")))
    save("b.csv", {"CHR": 1} | study(1) | {"BETA": BETA[:, 1] + 0.45, "P": "NA"})
    summary = run(cpfdr, "--independent-studies --id gene --id id --null -.2 .2")[1]
    assert summary["n_in_all_tables"] == 1500
    assert "b.csv: the median estimate" in " ".join(summary["warnings"])


def test_a_table_without_pvalues_is_taken_at_its_word_and_a_list_of_hits_is_refused(cpfdr):
    save("a.csv", study(0))
    save("b.csv", study(1) | {"P": "NA"})
    assumptions = " ".join(run(cpfdr, "--independent-studies")[1]["assumptions"])
    assert "b.csv" in assumptions and "mean what their names say" in assumptions
    save("b.csv", study(1), P[:, 1] < 0.01)
    status, _, err = cpfdr("replicate a.csv b.csv --independent-studies")
    assert status == 1 and "selected by their results" in err


def test_one_wide_file_with_an_opposite_contrast_and_a_plot(cpfdr):
    first, second = study(0, ("id", "b1", "s1", "p1")), study(1, ("id", "b2", "s2", "p2"), -1)
    save("wide.csv", first | second | {"id": np.char.add(IDS, "\x01")})
    flags = "wide.csv --estimate b1 --se s1 --estimate b2 --se s2 --independent-studies"
    assert "name it in --flip" in cpfdr(f"replicate {flags}")[2]
    _, out, err = cpfdr(f"replicate {flags} --flip 2 --plot r.svg")
    expected = replication_test(BETA, SE, independent_studies=True)
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out))["cp_adjusted"], expected.adjusted)
    assert "Warning" not in err and ElementTree.parse("r.svg").getroot().tag.endswith("svg")
    assert cpfdr("interval wide.csv --estimate b1 --se s1 --null 0 0 --plot v.svg")[0] == 0
    assert ElementTree.parse("v.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("second", "flags", "message"),
    [
        (study(0), "--independent-studies", "agree more closely"),
        (study(1), "--shared-samples --se a --se b --se c", "once for each of the 2"),
        (study(1), "", "either --independent-studies"),
        (study(1), "a.csv --shared-samples", "a.csv is given twice"),
        (study(1), "--shared-samples -o b.csv", "would overwrite"),
        (study(1), "--shared-samples --at-least 3", "only 2 studies"),
        (study(1) | {"id": "g1"}, "--shared-samples --id id", "b.csv: the id 'g1' is repeated"),
        (study(1) | {"SE": np.nan}, "--shared-samples", "no id is left in enough tables"),
        (study(1) | {"id": np.arange(1500)}, "--shared-samples", "might be row numbers"),
        (study(1) | {"id": np.char.upper(IDS)}, "--shared-samples", "no id is in two tables"),
        (study(1, ("id", "log2FoldChange", "lfcSE", "P")), "--shared-samples --null -1 1", "scale"),
    ],
)
def test_what_cannot_be_matched_is_refused(cpfdr, second, flags, message):
    save("a.csv", study(0))
    save("b.csv", second)
    status, out, err = cpfdr(f"replicate a.csv b.csv {flags}")
    assert status and not out and message in err
