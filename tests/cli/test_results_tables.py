"""The commands on other tools' tables, and the ways in which files come and go."""

import gzip
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from cpfdr_rs import effect_bounds, table_test
from cpfdr_rs.tables import adjust_pvalues
from scipy import stats
from support import CPFDR, TOOL_TABLES, frame_of

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's files and signals")


@pytest.mark.parametrize(
    "name", ["deseq2.csv.gz", "limma_gaps.csv.gz", "edger_qlf.csv.gz", "plink2_logistic.tsv.gz"]
)
@pytest.mark.parametrize(("command", "find"), [("interval", "beyond"), ("equivalent", "within")])
def test_the_answer_is_that_of_table_test(cpfdr, name, command, find):
    status, out, _ = cpfdr(f"{command} --fold-change 2 --summary-json s.json", TOOL_TABLES / name)
    table = frame_of(out, separator="\t" if "tsv" in name else ",")
    found = table_test(table, fold_change=2, find=find)
    np.testing.assert_array_equal(table["cp_adjusted"], found.adjusted)
    summary = json.loads(Path("s.json").read_text())
    assert (status, summary["layout"].casefold()) == (0, name.split(".")[0].split("_")[0])
    assert sum(summary["untested"].values()) == len(table) - found.n_tested


def test_bounds_a_covariate_and_a_plot(cpfdr):
    flags = "--bounds --covariate baseMean --independent --df 9 --plot v.png"
    table = frame_of(cpfdr(f"interval --fold-change 2 {flags}", TOOL_TABLES / "deseq2.csv.gz")[1])
    estimate = table["log2FoldChange"] + 0 * table["padj"]
    expected = effect_bounds(
        estimate,
        table["lfcSE"],
        df=9,
        covariate=table["baseMean"],
        independent=True,
        nan_policy="omit",
    )
    np.testing.assert_array_equal(table["cp_bound"], expected)
    assert Path("v.png").read_bytes().startswith(b"\x89PNG")


def test_a_repeated_by_crosses_the_columns_and_other_repeats_are_told(cpfdr):
    Path("in.csv").write_text('a,b,p\n"x, y",z,0.01\nx,"y, z",0.02\nx,"y, z",0.5\nx,,0.1\n')
    _, out, err = cpfdr(
        "adjust in.csv --column p --by a --by b --alpha .5 --alpha .1 --summary-json s.json"
    )
    assert frame_of(out)["cp_adjusted"].to_list() == [0.01, 0.04, 0.5, None]
    assert json.loads(Path("s.json").read_text())["groups"] == {
        "x\\, y, z": {"n_tested": 1, "n_rejected": 1},
        "x, y\\, z": {"n_tested": 2, "n_rejected": 1},
    }
    assert "--alpha is given 2 times, and only the last, 0.1, is used" in err


def test_neg_log10_keeps_its_digits(cpfdr):
    Path("in.csv").write_text("LOG10P\n1000.5\n400\n400.1\n2\nNA\n")
    table = frame_of(
        cpfdr("adjust in.csv --column LOG10P --neg-log10 --n-total 30")[1], separator="\t"
    )
    expected = [1000.5 - np.log10(30), 399, 399, 2 - np.log10(7.5), np.nan]
    np.testing.assert_allclose(table["cp_adjusted_neg_log10"], expected, rtol=1e-14)
    np.testing.assert_allclose(table["cp_adjusted"], [0, 0, 0, 0.075, np.nan], atol=1e-320)


def test_a_workbook_keeps_its_digits_and_its_text(cpfdr):
    rows = [["Table S1"], [], ["id", "p"], ["007", 1.234567890123e-12], ["MARCH1", "NA"], [7, 0.5]]
    with xlsxwriter.Workbook("in.xlsx") as book:
        book.add_worksheet("legend").write(0, 0, "read me")
        for name in ("first", "second"):
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    assert "choose one with --sheet" in cpfdr("adjust in.xlsx --column p")[2]
    assert cpfdr("adjust in.xlsx --column p --sheet second")[1].splitlines()[1:] == [
        "007,1.234567890123e-12,2.469135780246e-12,true",
        "MARCH1,NA,,false",
        "7,0.5,0.5,false",
    ]


def test_a_range_of_ids_in_parquet_is_kept(cpfdr):
    pd.DataFrame({"p": [0.5, 0.5, 0.5]}, pd.RangeIndex(101, 104, name="id")).to_parquet(
        "in.parquet"
    )
    assert frame_of(cpfdr("adjust in.parquet --column p")[1])["id"].to_list() == [101, 102, 103]


@pytest.mark.parametrize("source", ["in.csv", "in.parquet"])
def test_many_blocks_give_what_one_does(cpfdr, monkeypatch, source):
    table = pl.read_csv(TOOL_TABLES / "deseq2.csv.gz", null_values="NA").rename({"": "id"})
    table.write_csv("in.csv")
    table.write_parquet("in.parquet")
    whole = cpfdr(f"interval {source} --fold-change 2")
    monkeypatch.setattr("cpfdr_rs._io.source.Source.chunks.__defaults__", (999,))
    monkeypatch.setattr("cpfdr_rs._io.typed.CELLS_AT_ONCE", 99)
    assert cpfdr(f"interval {source} --fold-change 2") == whole
    assert cpfdr(f"interval {source} --fold-change 2 -o out.parquet")[0] == 0
    assert pl.read_parquet("out.parquet")["cp_adjusted"].equals(frame_of(whole[1])["cp_adjusted"])


@linux_only
@pytest.mark.parametrize(
    ("ending", "log", "message"),
    [
        (
            "-o /dev/stdout >> log",
            "old\np\tcp_adjusted\tcp_rejected\n0.5\t0.5\tfalse\n",
            "0 discoveries",
        ),
        (">&-", "old\n", "standard output is closed"),
        ("-o newdir/", "old\n", "names a folder"),
        (">> in.csv", "old\n", "would overwrite the table"),
        ("2>&- >> log", "old\np\tcp_adjusted\tcp_rejected\n0.5\t0.5\tfalse\n", ""),
    ],
)
def test_odd_outputs(tmp_path, ending, log, message):
    (tmp_path / "in.csv").write_text("p\n0.5\n")
    (tmp_path / "log").write_text("old\n")
    done = subprocess.run(
        f"{CPFDR} adjust in.csv --column p {ending}",
        shell=True,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (tmp_path / "log").read_text() == log and sorted(os.listdir(tmp_path)) == [
        "in.csv",
        "log",
    ]
    assert message in done.stderr and done.stderr.count("\n") <= 2


@linux_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_a_killed_run_leaves_nothing(tmp_path, name):
    command = [CPFDR, "adjust", "-", "--column", "p", "-o", tmp_path / "out.csv"]
    # Under nohup, or in the background, a child would inherit the order to ignore a signal.
    command = ["env", "--default-signal", *command]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        # More than a pipe holds, so the command has opened its output and is reading.
        run.stdin.write(b"p\n" + b"0.5\n" * 500_000)
        run.stdin.flush()
        run.send_signal(getattr(signal, name))
        said = run.communicate()[1]
    assert said == (b"" if name == "SIGKILL" else b"cpfdr: error: interrupted\n")
    assert os.listdir(tmp_path) == [] and run.returncode != 0


@pytest.mark.parametrize("name", ["deseq2.csv.gz", "limma.csv.gz"])
def test_pvalues_that_are_only_checked_need_not_all_be_numbers(cpfdr, name):
    table = pd.read_csv(TOOL_TABLES / name)
    column = next(name for name in table if name in ("pvalue", "P.Value"))
    table[column] = table[column].astype(object).mask(table[column] < 0.001, "<0.001")
    table.to_csv("in.csv")
    assert (
        cpfdr("interval in.csv --fold-change 2")[2]
        == cpfdr("interval --fold-change 2", TOOL_TABLES / name)[2]
    )


def test_a_table_that_changes_between_its_two_readings_is_refused(cpfdr, monkeypatch):
    def rewriting(*arguments, **options):
        Path("in.csv").write_text("p\n0.900\n0.001\n")
        os.utime("in.csv", (0, 0))
        return adjust_pvalues(*arguments, **options)

    Path("in.csv").write_text("p\n0.001\n0.900\n")
    monkeypatch.setattr("cpfdr_rs._cli.commands.adjust_pvalues", rewriting)
    status, _, err = cpfdr("adjust in.csv --column p -o out.csv")
    assert status == 1 and "changed while" in err and not Path("out.csv").exists()


def test_a_pipe_that_says_it_is_seekable_is_read(cpfdr, monkeypatch):
    class Pipe(io.BufferedReader):
        seekable, tell, seek = (lambda _: True), (lambda _: 0), (lambda *_: 0)

    out, into = os.pipe()
    os.write(into, b"p\n0.01\n")
    os.close(into)
    with Pipe(io.FileIO(out)) as pipe:
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
        assert "1 discovery among 1 test," in cpfdr("adjust - --column p")[2]


@pytest.mark.parametrize("words", ["adjust --column lfcSE", "interval --fold-change 2"])
def test_a_header_with_no_rows_warns_once(cpfdr, words):
    Path("in.csv").write_text("log2FoldChange,lfcSE,pvalue\n")
    assert cpfdr(words, "in.csv")[2].count("Warning: the table has no row") == 1


def test_a_bgzip_file_needs_its_last_block(cpfdr):
    def block(data):
        packed = gzip.compress(data, mtime=0)[10:]
        size = (len(packed) + 17).to_bytes(2, "little")
        return b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + size + packed

    for ending, is_cut in ((b"", True), (block(b""), False)):
        Path("in.bgz").write_bytes(block(b"p\n0.5\n") + ending)
        status, _, err = cpfdr("adjust in.bgz --column p")
        assert (status, "cut short" in err) == (is_cut, is_cut)
    assert "cannot write .bgz" in cpfdr("adjust in.bgz --column p -o out.tsv.bgz")[2]


def test_a_failed_formula_is_kept(cpfdr):
    with xlsxwriter.Workbook("in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 1, ["p", "note"])
        sheet.write_column(2, 1, [0.5, 0.5])
        sheet.write_formula(2, 2, "=1/0", None, "#DIV/0!")
        sheet.write_formula(4, 1, "=B0", None, "#REF!")
    lines = cpfdr("adjust in.xlsx --column p")[1].splitlines()
    assert lines[1:] == ["0.5,#DIV/0!,0.5,false", "0.5,,0.5,false", "#REF!,,,false"]


def test_a_time_zone_that_is_an_offset_is_kept(cpfdr):
    times = pd.to_datetime(["2020-01-01 10:00+05:30"])
    pd.DataFrame({"when": times, "p": 0.5}).to_parquet("in.parquet")
    assert "\n2020-01-01T10:00:00+05:30,0.5" in cpfdr("adjust in.parquet --column p")[1]
    assert cpfdr("adjust in.parquet --column p -o out.parquet")[0] == 0
    assert pd.read_parquet("out.parquet")["when"][0].isoformat() == times[0].isoformat()


def test_adjust_repairs_pvalues_of_zero_and_refuses_a_list_of_hits(cpfdr):
    p = np.arange(500) % 101 / 100
    Path("in.csv").write_text("p\n" + "\n".join(map(str, p)))
    _, out, _ = cpfdr("adjust in.csv --column p --summary-json s.json")
    expected = stats.false_discovery_control(np.minimum(p + 0.01, 1))
    np.testing.assert_allclose(frame_of(out, separator="\t")["cp_adjusted"], expected)
    assert json.loads(Path("s.json").read_text())["notes"][0]["kind"] == "zero_pvalues"
    Path("in.csv").write_text("p\n" + "\n".join(map(str, np.linspace(1e-4, 0.05, 99))))
    status, _, err = cpfdr("adjust in.csv --column p")
    assert status == 1 and "--n-total" in err
    assert cpfdr("adjust in.csv --column p --n-total 2000")[0] == 0
