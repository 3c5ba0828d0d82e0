"""Times this build beside another, such as the last release.

Usage: python -m benches.against PYTHON

PYTHON is an interpreter that has the other build installed. Each build runs in its own process, and
the two take turns, so that drift in the machine's speed hits both alike.
"""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import cpfdr_rs
import numpy as np
from scipy import stats

from benches import workloads

N = 10**6
ROUNDS = 9
Call = Callable[..., Any]


def main_calls() -> dict[str, tuple[Call, float]]:
    """The calls that most users make, on two threads, each with its target in S."""
    rng = np.random.default_rng(0)
    crossing, ordered = workloads.crossing(N, 3), workloads.one_scale(N, 3)
    test = partial(cpfdr_rs.composite_test, alternative="less")
    ours: dict[str, tuple[Callable[..., Any], float]] = {
        "max_pvals, 3 normals": (partial(cpfdr_rs.max_pvals, *crossing), 0.04),
        "max_pvals, 26 normals": (partial(cpfdr_rs.max_pvals, *workloads.crossing(N, 26)), 0.04),
    }
    for form, bare in [("t distributions", False), ("bare cdfs", True)]:
        data = workloads.smooth("t", N, 4, bare=bare)
        ours[f"max_pvals, 4 {form}"] = (partial(cpfdr_rs.max_pvals, *data), 0.1)
        ours[f"mixture_pvals, 4 {form}"] = (partial(cpfdr_rs.mixture_pvals, *data, [0.25] * 4), 0.1)
    se = rng.uniform(0.2, 1, N)
    ours |= {
        "adaptive_pvals, ordered nulls": (partial(cpfdr_rs.adaptive_pvals, *ordered), 0.06),
        "composite_test, ordered nulls": (partial(test, *ordered), 0.2),
        "interval_test, known se": (
            partial(cpfdr_rs.interval_test, crossing.x * se, se, null=(-1, 1)),
            0.2,
        ),
        "sequential_pvals, 3 crossing normals": (
            partial(cpfdr_rs.sequential_pvals, *crossing),
            0.15,
        ),
        "global_pvals, 3 crossing normals": (partial(cpfdr_rs.global_pvals, *crossing), 0.15),
        'composite_test(method="sequential")': (
            partial(test, *crossing, method="sequential"),
            0.25,
        ),
    }
    return {name: (partial(call, workers=2), target) for name, (call, target) in ours.items()}


def twenty_times(call: Call) -> Call:
    return lambda: [call() for _ in range(20)]


def scipy_bh(n: int = N) -> Call:
    return partial(stats.false_discovery_control, np.random.default_rng(0).random(n))


def all_calls() -> dict[str, Call]:
    calls = {"S": scipy_bh(N)} | {name: call for name, (call, _) in main_calls().items()}
    samples, sequential = workloads.sampled(N, 10, 5000), cpfdr_rs.sequential_pvals
    for kind in ("sequential", "global", "adaptive", "max"):
        calls[f"{kind}, 10 samples of 5,000"] = partial(
            getattr(cpfdr_rs, f"{kind}_pvals"), *samples
        )
    calls["global, 101 narrow normals"] = partial(cpfdr_rs.global_pvals, *workloads.comb(N, 101))
    calls["global, quantiles"] = partial(cpfdr_rs.global_pvals, *workloads.quantiles(N, 26))
    calls["adaptive, rounded"] = partial(cpfdr_rs.adaptive_pvals, *workloads.heavy_ties(N, 3))
    x, nulls = workloads.crossing(N, 3)
    for size in (100, 5000):
        rows = x.reshape(-1, size)
        calls[f"sequential, families of {size}"] = partial(sequential, rows, nulls, axis=1)
        calls[f"adaptive, families of {size}"] = partial(
            cpfdr_rs.adaptive_pvals, rows, nulls, axis=1
        )
    for n in (100, 1000, 5000, 20_000):
        calls[f"20 x SciPy's BH, n = {n}"] = twenty_times(scipy_bh(n))
        kinds = {"normals": workloads.crossing(n, 3), "samples": workloads.sampled(n, 3, 50_000)}
        for kind, (x, nulls) in kinds.items():
            for pvals in (sequential, cpfdr_rs.adaptive_pvals):
                call = twenty_times(partial(pvals, x, cpfdr_rs.Nulls(nulls)))
                calls[f"20 x {pvals.__name__}, n = {n}, {kind}"] = call
    return calls


def serve() -> None:
    """Prints the names of the calls, and then the time of each call that is named on its input."""
    warnings.simplefilter("ignore")
    calls = all_calls()
    print(*calls, sep="\t", flush=True)
    for name in sys.stdin:
        start = time.perf_counter()
        calls[name.strip()]()
        print(time.perf_counter() - start, flush=True)


def compare(other_python: str) -> None:
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    builds: list[Any] = [
        subprocess.Popen([python, "-m", "benches.against", "--serve"], **pipes)
        for python in (other_python, sys.executable)
    ]
    names, _ = (build.stdout.readline().strip().split("\t") for build in builds)
    best = np.full((len(names), len(builds)), np.inf)
    for _, call, which in np.ndindex(ROUNDS, *best.shape):
        print(names[call], file=builds[which].stdin, flush=True)
        best[call, which] = min(best[call, which], float(builds[which].stdout.readline()))
    for build in builds:
        build.communicate()
    unit = best[0].min()
    print(f"{'':<48}{'other ms':>10}{'S':>8}{'this ms':>10}{'S':>8}{'ratio':>8}")
    for name, pair in zip(names, best, strict=True):
        cells = "".join(f"{1e3 * seconds:10.1f}{seconds / unit:8.3f}" for seconds in pair)
        print(f"{name:<48}{cells}{pair[1] / pair[0]:8.2f}")


if __name__ == "__main__":
    serve() if sys.argv[1] == "--serve" else compare(sys.argv[1])
