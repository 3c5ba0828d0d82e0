"""The examples in the manual run, and so do some scripts in examples/. `make docs` runs all."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run(script, *arguments):
    command = [sys.executable, ROOT / "examples" / script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    "script", ["z_values.py", "t_statistics.py", "fold_change.py", "minimum_lift.py", "novelty.py"]
)
def test_example_runs_on_its_own_data(script):
    assert re.search(r"\b[1-9]\d* discoveries", run(script))


def test_dask_gives_the_serial_result():
    assert "equal to the serial result: True" in run("many_families_dask.py")


def test_prostate(outside_file):
    printed = run("z_values.py", outside_file("data/prostate_z.txt"))
    for line in ("max_pvals: 13 ", "sequential_pvals: 15 ", "global_pvals: 15 "):
        assert line in printed


def test_fold_change_on_real_tables(outside_file):
    assert "among 8,323 tests" in run("fold_change.py", outside_file("data/pasilla_deseq2.csv"))
    assert "among 9,226 tests" in run("fold_change.py", outside_file("data/zebrafish_limma.tsv"))


def blocks(page, language):
    """Each block of code, with the output that is shown right after it, if any."""
    pattern = rf"^```{language}\n((?:(?!```).*\n)*)```\n(?:\n```text\n((?:(?!```).*\n)*)```)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.M)


@pytest.fixture
def beside_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_in_the_manual(page, beside_examples, capsys):
    """A comment after a print is what it prints."""
    matplotlib.use("Agg")
    namespace = {}
    for block, shown in blocks(page, "python"):
        exec(block, namespace)
        printed = capsys.readouterr().out
        assert set(re.findall(r"^print\(.*\)  # (.*)$", block, re.M)) <= set(printed.splitlines())
        assert not shown or printed.split() == shown.split()


def test_commands_in_the_manual(beside_examples):
    pairs = [pair for page in PAGES for pair in blocks(page, "sh")]
    commands = [
        (line, shown)
        for block, shown in pairs
        for line in block.splitlines()
        if line.startswith("cpfdr ")
    ]
    environment = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    assert commands
    for command, shown in commands:
        # Windows's shell takes single quotes as text, and has no line continuation by backslash.
        assert not set("'\\$") & set(command)
        done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
        assert done.returncode == 0 and "discoveries" in done.stderr, command
        assert not shown or done.stderr.split() == shown.split()
