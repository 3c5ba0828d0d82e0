"""The commands, from flags to files."""

import csv
import gzip
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from cpfdr_rs import composite_test, interval_test
from scipy import stats
from support import CPFDR, frame_of, sample

SMALL = "id,p\n007,0.01\n1e5,NA\nMARCH1,0.040\n=1+1,0.03\n"
# These columns and keys are a stored format: later releases may add to them, and nothing else.
ADJUSTED = (
    "id,p,cp_adjusted,cp_rejected\n"
    "007,0.01,0.03,true\n1e5,NA,,false\nMARCH1,0.040,0.04,true\n=1+1,0.03,0.04,true\n"
)
SUMMARY = {
    "format_version": 1,
    "command": "adjust",
    "alpha": 0.05,
    "n_rows": 4,
    "n_tested": 3,
    "n_missing": 1,
    "n_rejected": 3,
    "procedure": "bh",
    "n_lines_above_header": 0,
    "n_blank_rows": 0,
    "first_field_is_row_name": False,
    "warnings": [],
}


@pytest.fixture(autouse=True)
def small(cpfdr):
    Path("small.csv").write_text(SMALL)


def test_adjust_writes_the_stored_formats(cpfdr):
    status, out, err = cpfdr("adjust small.csv --column p --summary-json s.json")
    assert (status, out) == (0, ADJUSTED) and "3 discoveries among 3 tests" in err
    assert json.loads(Path("s.json").read_text()).items() >= SUMMARY.items()


@pytest.mark.parametrize(
    ("name", "flags", "df"),
    [
        ("pasilla_deseq2.csv", "--df 9", 9),
        ("zebrafish_limma.tsv", "--df 9.699245795697147", 9.699245795697147),
    ],
)
def test_real_tables(cpfdr, outside_file, name, flags, df):
    path, delimiter = outside_file(f"data/{name}"), "\t" if "tsv" in name else ","
    _, out, _ = cpfdr(f"interval --fold-change 1.5 {flags}", path)
    before, after = (
        list(csv.reader(t.splitlines(), delimiter=delimiter)) for t in (path.read_text(), out)
    )
    assert [row[:-4] for row in after] == before
    assert after[0][-4:] == ["cp_adjusted", "cp_rejected", "cp_direction", "cp_worst_case_pvalue"]
    table = frame_of(out, separator=delimiter)
    columns = (
        (table["logFC"], table["logFC"] / table["t"])
        if "limma" in name
        else (table["log2FoldChange"] + 0 * table["padj"], table["lfcSE"])
    )
    ends = (-np.log2(1.5), np.log2(1.5))
    found = interval_test(*columns, null=ends, df=df, covariate=columns[1], nan_policy="omit")
    np.testing.assert_array_equal(table["cp_adjusted"], found.adjusted)
    np.testing.assert_array_equal(table["cp_direction"], found.direction)


def test_composite_and_interval_by_group(cpfdr):
    x, groups = sample(600), np.tile(["NA", "EU"], 300)
    pl.DataFrame({"z": x, "se": 1.0, "dof": 9, "region": groups}).write_parquet("in.parquet")
    _, out, _ = cpfdr(
        "composite in.parquet --column z --null norm(0,1) --null t(5,loc=-1) --alternative less"
        " --by region --prefix q_ --summary-json s.json"
    )
    found = composite_test(x, [stats.norm(), stats.t(5, -1)], alternative="less", groups=groups)
    np.testing.assert_array_equal(frame_of(out)["q_adjusted"], found.adjusted)
    summary = json.loads(Path("s.json").read_text())
    assert summary["null_fraction_bound"] == found.null_fraction_bound
    assert (summary["method"], summary["guarantee"]) == ("adaptive", found.guarantee)
    assert summary["n_rejected_worst_case"] < summary["n_rejected"] == found.n_rejected

    _, out, _ = cpfdr("interval in.parquet --estimate z --se se --df dof --null -1 inf --by region")
    found = interval_test(x, 1, null=(-1, np.inf), df=np.full(600, 9), groups=groups)
    np.testing.assert_array_equal(frame_of(out)["cp_worst_case_pvalue"], found.worst_case_pvalues)
    np.testing.assert_array_equal(frame_of(out)["cp_rejected"], found.rejected)


def test_limma_estimates_of_zero_are_tested(cpfdr):
    Path("in.csv").write_text("logFC,t\n0.00,0.01\n0,0\n")
    out = cpfdr("interval in.csv --fold-change 2 --df 5")[1]
    assert frame_of(out)["cp_worst_case_pvalue"].to_list() == pytest.approx([1, 1])


def test_every_output_format(cpfdr):
    for name in ("out.tsv", "out.csv.gz", "out.parquet"):
        assert cpfdr("adjust small.csv --column p -o", name)[:2] == (0, "")
    assert Path("out.tsv").read_text() == ADJUSTED.replace(",", "\t")
    assert gzip.decompress(Path("out.csv.gz").read_bytes()).decode() == ADJUSTED
    assert pl.read_parquet("out.parquet").row(0) == ("007", "0.01", 0.03, True)


def test_decimal_commas_stay(cpfdr):
    Path("de.csv").write_text(SMALL.replace(",", ";").replace(".", ","))
    assert cpfdr("adjust de.csv --column p")[1] == ADJUSTED.replace(",", ";").replace(".", ",")


def test_gzip_on_standard_input():
    command = [CPFDR, "adjust", "-", "--column", "p"]
    done = subprocess.run(
        command, input=gzip.compress(SMALL.encode()), capture_output=True, check=True
    )
    assert done.stdout.decode() == ADJUSTED


def test_spreadsheet_safe_spares_numbers(cpfdr):
    Path("in.csv").write_text("@id,p\n=1+1,1\n-2.5e3,1\n-x,1\n+1+1,1\n @a,1\n")
    out = cpfdr("adjust in.csv --column p --spreadsheet-safe")[1]
    assert [line.split(",")[0] for line in out.splitlines()] == [
        "'@id",
        "'=1+1",
        "-2.5e3",
        "'-x",
        "'+1+1",
        "' @a",
    ]


def test_a_failure_while_writing_leaves_the_old_file(cpfdr, monkeypatch):
    def fail(_, file, __):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("cpfdr_rs._cli.job.Output.write", fail)
    assert cpfdr("adjust small.csv --column p -o small.csv --summary-json s.json")[0] == 1
    assert os.listdir() == ["small.csv"] and Path("small.csv").read_text() == SMALL


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("adjust absent.csv --column p", "absent.csv: No such file"),
        ("adjust small.csv --column q", "header with 'q', but has ['id', 'p']"),
        ("adjust small.csv --column id", "row 3 of column 'id' is 'MARCH1', which is not a number"),
        ("adjust small.csv --column p --by g", "header with 'g'"),
        ("adjust small.csv --column p --alpha 5", "--alpha must lie"),
        ("adjust small.csv --column p -o no/out.csv", "no/out.csv: No such file"),
        ("adjust small.csv --column p --summary-json small.csv", "would overwrite"),
        ("adjust small.csv --column p -o out.xlsx", "cannot write .xlsx"),
        ("adjust small.csv", "Missing option '--column'"),
        ("adjust limma.csv --column t --prefix q", "row 2 of column 't' is -4.0"),
        ("adjust limma.csv --column logFC", "already has a column 'cp_adjusted'"),
        ("interval sound.csv --fold-change 2", "need --df"),
        (
            "interval limma.csv --fold-change 2 --df 5 --prefix q",
            "in row 2, 'logFC' over 't' is -0.25",
        ),
        ("interval limma.csv --fold-change 0.5", "at least 1"),
        ("interval limma.csv", "either --null LO HI or --fold-change"),
        ("interval small.csv --null 0 1", "'log2FoldChange' and 'lfcSE', or 'logFC' and 't'"),
        ("composite small.csv --column p --alternative less --null norm(0,-1)", "scale is -1.0"),
    ],
)
def test_errors_are_one_line(cpfdr, words, message):
    Path("limma.csv").write_text("logFC,t,cp_adjusted\n1,1,0\n1,-4,0\n")
    Path("sound.csv").write_text("logFC,t\n1,1\n")
    status, out, err = cpfdr(words)
    assert status != 0 and out == "" and err.count("\n") == 1 and message in err
