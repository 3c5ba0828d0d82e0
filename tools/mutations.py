"""Breaks the solver on purpose, one way at a time, and checks that the tests notice.

Usage: python -m tools.mutations [WORD ...]   (only those whose names have every word)

It edits the sources in place, rebuilds with ``make install``, and puts them back afterwards.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
TESTS = ["tests/pvalues", "tests/nulls"]
# Each mutation is a file, a snippet that occurs once in it, and the replacement for that snippet.
MUTATIONS = {
    "drop the span constraints": (
        "lp/constraints/mod.rs",
        "[point, span, listed]",
        "[point, span.filter(|_| false), listed]",
    ),
    "drop the point constraints": (
        "lp/constraints/mod.rs",
        "[point, span, listed]",
        "[point.filter(|_| false), span, listed]",
    ),
    "flip the margin's sign": (
        "lp/constraints/spans.rs",
        "count / self.n + epsilon",
        "(count / self.n - epsilon).max(1e-3)",
    ),
    "apply a span one rank early": (
        "lp/constraints/spans.rs",
        "knot.applies_below <= rank",
        "knot.applies_below < rank",
    ),
    "skip separation along an edge": (
        "lp/sweep/carried.rs",
        "if is_feasible {",
        "if is_feasible || max_step > 0.0 {",
    ),
    "carry a vertex past a span that it violates": (
        "lp/sweep/block.rs",
        "if !vertex.meets_spans_at(lowest - 1) {",
        "if !vertex.meets_spans_at(lowest - 1) && lowest == 0 {",
    ),
    "forget the constraints that an edge has passed": (
        "lp/sweep/carried.rs",
        "slack >= 0.0 && rate > 0.0",
        "slack >= 0.0 && rate > 9e9",
    ),
    "ignore new spans while carrying a vertex": (
        "lp/sweep/block.rs",
        "unchanged_down_to(ranks.end)",
        "unchanged_down_to(0)",
    ),
    "price no column in a pass over a segment": (
        "lp/sweep/segment_pass.rs",
        "filter(|&column| !is_harmless(column))",
        "filter(|&column| !is_harmless(column) && column > width)",
    ),
    "prune without the chord gaps": (
        "lp/constraints/points.rs",
        "+ gap <= 0.0",
        "+ 0.0 * gap <= 0.0",
    ),
    "flip the certificate's comparison": (
        "lp/solver/certificate.rs",
        "bound - attained <=",
        "attained - bound <=",
    ),
    "ignore the least sum in the certificate": (
        "lp/solver/certificate.rs",
        "sum.least * reduced_cost",
        "sum.most * reduced_cost",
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
