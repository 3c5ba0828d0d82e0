"""Made-up tables in layouts that are easy to misread."""

import json
from pathlib import Path

import pytest
from support import ROOT

CASES = ROOT / "tests" / "tables" / "cases"
SLEUTH = "--fold-change 1.5 --estimate b --se se_b"
BROOM = "--fold-change 1.5 --estimate estimate --se std.error"


@pytest.fixture
def run(cpfdr):
    def run(name, flags, command="interval"):
        status, out, _ = cpfdr(f"{command} {flags} --summary-json s.json", CASES / f"{name}.gz")
        assert status == 0
        return out, json.loads(Path("s.json").read_text())

    return run


@pytest.mark.parametrize(
    ("name", "flags", "df"),
    [
        ("gemma.assoc.txt", "--null -.02 .02", 31),
        ("df31.tsv", "--null -.02 .02", 31),
        ("wide_limma.tsv", "--fold-change 1.5 --estimate logFC_AvsB --statistic t_AvsB", 6),
    ],
)
def test_the_df_comes_from_the_pvalues(run, name, flags, df):
    out, summary = run(name, flags)
    assert out == run(name, f"{flags} --df {df}")[0]
    assert (summary["table"]["least_df"], summary["warnings"]) == (df, [])


@pytest.mark.parametrize(
    ("name", "flags", "count"),
    [
        ("broom_ratios.csv", f"{BROOM} --ratio", 2),
        ("or_se.tsv", "--fold-change 1.2", 20),
        ("sleuth.tsv", f"{SLEUTH} --log-base e", 100),
        ("sleuth_lrt.tsv", f"{SLEUTH} --log-base e --pvalue none", 50),
        ("galaxy.tabular", "--fold-change 1.5 --no-header --estimate 3 --se 4 --log-base 2", 20),
    ],
)
def test_the_right_flags_give_the_true_effects(run, name, flags, count):
    summary = run(name, flags)[1]
    assert (summary["n_rejected"], summary["warnings"]) == (count, [])


@pytest.mark.parametrize(
    ("name", "flags", "warning"),
    [
        ("filtered_pyseer.tsv", "--null -.05 .05 --estimate beta --se beta-std-err", "selected"),
        ("matrixeqtl.tsv", "--null -.05 .05 --estimate beta --statistic t-stat", "selected"),
    ],
)
def test_a_doubtful_table_warns(run, name, flags, warning):
    assert warning in " ".join(run(name, flags)[1]["warnings"])


@pytest.mark.parametrize(
    ("name", "command", "advice"),
    [
        ("broom_ratios.csv", f"interval {BROOM}", "pass --ratio"),
        ("sleuth.tsv", f"interval {SLEUTH}", "--log-base e"),
        ("svalue.csv", "interval --fold-change 1.5", "shrunken"),
        ("deseq2_lrt_shrunken.csv", "equivalent --fold-change 1.5", "plain Wald test"),
        ("deseq2_shrunken_threshold.csv", "equivalent --fold-change 1.5", "plain Wald test"),
    ],
)
def test_a_table_that_may_be_misread_or_shrunken_is_refused(cpfdr, name, command, advice):
    status, out, err = cpfdr(command, CASES / f"{name}.gz")
    assert (status, out) == (1, "") and advice in err


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("galaxy.tabular", "--no-header"),
        ("hash_header.tsv", "'BETA', 'SEBETA']. Try --estimate BETA --se SEBETA"),
        ("matrixeqtl.tsv", "Try --estimate beta --statistic t-stat"),
        ("no_se.csv", "no standard error"),
    ],
)
def test_a_refusal_shows_the_way(cpfdr, name, advice):
    status, _, err = cpfdr("interval --null -1 1", CASES / f"{name}.gz")
    assert status == 1 and advice in err
