"""Breaks the solver on purpose, one way at a time, and checks that the tests notice.

It edits the sources in place, rebuilds with ``make install``, and puts them back afterwards.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
TESTS = ["tests/pvalues", "tests/nulls"]
# The file, the text, and what it becomes.
MUTATIONS = {
    "drop the pair rows": (
        "lp/constraints/mod.rs",
        "[point, span, listed]",
        "[point, span.filter(|_| false), listed]",
    ),
    "drop the point rows": (
        "lp/constraints/mod.rs",
        "[point, span, listed]",
        "[point.filter(|_| false), span, listed]",
    ),
    "flip the margin's sign": (
        "lp/constraints/spans.rs",
        "count / self.n + epsilon",
        "(count / self.n - epsilon).max(1e-3)",
    ),
    "count a span one rank early": (
        "lp/constraints/spans.rs",
        "knot.counts_below <= rank",
        "knot.counts_below < rank",
    ),
    "skip separation along an edge": (
        "lp/sweep/coast.rs",
        "if is_feasible {",
        "if is_feasible || reach > 0.0 {",
    ),
    "coast past a span that is violated": (
        "lp/sweep/walk.rs",
        "if !coast.meets_spans_at(lowest - 1) {",
        "if !coast.meets_spans_at(lowest - 1) && lowest == 0 {",
    ),
    "forget the rows passed on an edge": (
        "lp/sweep/coast.rs",
        "room >= 0.0 && rate > 0.0",
        "room >= 0.0 && rate > 9e9",
    ),
    "ignore new spans while coasting": (
        "lp/sweep/walk.rs",
        "unchanged_down_to(ranks.end)",
        "unchanged_down_to(0)",
    ),
    "clear every column of a stride": (
        "lp/sweep/stride.rs",
        "filter(|&column| !is_clear(column))",
        "filter(|&column| !is_clear(column) && column > width)",
    ),
    "prune without the bulges": (
        "lp/constraints/points.rs",
        "+ bulge <= 0.0",
        "+ 0.0 * bulge <= 0.0",
    ),
    "flip the certificate's comparison": (
        "lp/solver/certificate.rs",
        "bound - attained <=",
        "attained - bound <=",
    ),
    "ignore the floor in the certificate": (
        "lp/solver/certificate.rs",
        "sum.least * profit",
        "sum.most * profit",
    ),
}


def is_noticed(file: str, text: str, mutant: str) -> bool:
    path = ROOT / "rust" / "core" / "src" / file
    original = path.read_text()
    if original.count(text) != 1:
        sys.exit(f"{file} no longer has {text!r} exactly once")
    try:
        path.write_text(original.replace(text, mutant))
        subprocess.run(["make", "install"], cwd=ROOT, check=True, capture_output=True)
    finally:
        path.write_text(original)
    command = [sys.executable, "-m", "pytest", "-x", *TESTS]
    return subprocess.run(command, cwd=ROOT, check=False, capture_output=True).returncode == 1


if __name__ == "__main__":
    survivors = 0
    try:
        for name, mutation in MUTATIONS.items():
            if all(word in name for word in sys.argv[1:]):
                noticed = is_noticed(*mutation)
                survivors += not noticed
                print(f"{name}: {'noticed' if noticed else 'NOT NOTICED'}", flush=True)
    finally:
        subprocess.run(["make", "install"], cwd=ROOT, check=True, capture_output=True)
    sys.exit(survivors)
