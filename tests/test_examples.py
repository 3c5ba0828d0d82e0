"""The scripts in examples/ run, and find what they should in real data."""

import subprocess
import sys

import pytest
from support import ROOT


def run(script, *arguments):
    command = [sys.executable, "-W", "error", ROOT / "examples" / script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("script", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_example_runs_on_its_own_data(script):
    assert "discoveries" in run(script)


def test_prostate(outside_file):
    printed = run("z_values.py", outside_file("data/prostate_z.txt"))
    for line in ("max_pvals: 13 ", "sequential_pvals: 15 ", "global_pvals: 15 "):
        assert line in printed
