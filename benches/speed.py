"""Times whole calls on unsorted input, as ratios to baselines in the same run.

Usage: python speed.py [SECTION ...]

B is what a user would run instead: the maximum of SciPy's frozen cdfs, then SciPy's BH.
"""

import compileall
import functools
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cpfdr_rs
import numpy as np
import workloads
from cpfdr_rs import adaptive_pvals, global_pvals, reference, sequential_pvals
from general_solver import warm_highs_sequential
from scipy import stats
from timing import race, show

N = 10**6
METHODS = {"sequential": sequential_pvals, "global": global_pvals, "adaptive": adaptive_pvals}


def worst_case_and_bh(x: np.ndarray, nulls: list[Any]) -> np.ndarray:
    return stats.false_discovery_control(
        functools.reduce(np.maximum, (null.cdf(x) for null in nulls))
    )


def calls(
    workload: workloads.Workload, suffix: str = "", **options: Any
) -> dict[str, Callable[[], Any]]:
    return {
        name + suffix: functools.partial(pvals, *workload, **options)
        for name, pvals in METHODS.items()
    }


def crossing() -> None:
    for count in (3, 26, 101):
        x, nulls = data = workloads.crossing(N, count)
        contenders = [
            (calls(data, ", two threads", workers=2), 0.3),
            (calls(data, ", one thread", workers=1), 0.5),
            (calls(workloads.opaque(N, count), ", opaque callables"), 1.1),
            (
                {"sequential and step_up": lambda d=data: cpfdr_rs.step_up(sequential_pvals(*d))},
                None,
            ),
            ({"np.argsort": x.argsort}, None),
        ]
        baseline = {"B": functools.partial(worst_case_and_bh, x, nulls)}
        times = race(functools.reduce(dict.__or__, (group for group, _ in contenders), baseline))
        print(f"{count} crossing normals: B = {1e3 * times['B']:.0f} ms")
        for group, target in contenders:
            for name in group:
                show(name, times[name], times["B"], "B", target)
        show(
            "adaptive",
            times["adaptive, two threads"],
            times["sequential, two threads"],
            "sequential",
            1,
        )


def one_scale() -> None:
    for count in (3, 1000):
        data = workloads.one_scale(N, count)
        contenders = {name: call for name, call in calls(data).items() if name != "global"}
        times = race({"np.argsort": data.x.argsort, **contenders})
        print(f"{count} normals of one scale")
        for name in contenders:
            show(name, times[name], times["np.argsort"], "argsort", 2.5)


def null_fraction() -> None:
    for count in (3, 26, 101):
        data = workloads.crossing(N, count)
        print(f"min_null_fraction=0.9, {count} crossing normals")
        for name in ("sequential", "global"):
            times = race(
                {
                    c: functools.partial(METHODS[name], *data, min_null_fraction=float(c))
                    for c in ("0", "0.9")
                }
            )
            show(name, times["0.9"], times["0"], "at 0", 2)


def hard_inputs() -> None:
    for count in (3, 26, 101):
        kinds = [workloads.quantiles, workloads.step_cdfs, workloads.heavy_ties]
        contenders = calls(workloads.crossing(N, count))
        for kind in kinds + [workloads.narrow] * (count == 101):
            contenders |= calls(kind(N, count), f", {kind.__name__}")
        times = race(contenders)
        print(f"hard inputs, {count} nulls")
        for name in list(contenders)[len(METHODS) :]:
            show(name, times[name], times[name.split(",")[0]], "random", 5)


def scaling() -> None:
    for count in (3, 26):
        times = race(
            calls(workloads.crossing(N, count))
            | calls(workloads.crossing(10 * N, count), " at 1e7")
        )
        print(f"ten times n, {count} crossing normals")
        for name in METHODS:
            show(name, times[f"{name} at 1e7"], times[name], "at 1e6", 13)


def other_solvers() -> None:
    x, nulls = workloads.crossing(5000, 3)
    subset = np.argsort(x)[50::100]
    np.testing.assert_allclose(warm_highs_sequential(x, nulls), sequential_pvals(x, nulls), 1e-6)
    times = race(
        {
            "sweep": lambda: sequential_pvals(x, nulls),
            "reference": lambda: reference.sequential_pvals(x, nulls, subset=subset),
            'solver="highs"': lambda: sequential_pvals(x, nulls, solver="highs"),
            "highspy, warm, violated rows only": lambda: warm_highs_sequential(x, nulls),
        }
    )
    times[f"reference, scaled up from {len(subset)} ranks"] = (
        times.pop("reference") * len(x) / len(subset)
    )
    print("sequential p-values, n = 5,000, 3 crossing normals (the reference's target is 20,000)")
    for name, seconds in times.items():
        show(name, seconds, times["sweep"], "sweep")


def decisions() -> None:
    x, _ = workloads.crossing(N, 3)
    p, se = stats.norm.cdf(x), np.random.default_rng(0).uniform(0.2, 1, N)
    estimate = x * se

    def treat_and_bh(errors: Any) -> np.ndarray:
        y = np.abs(estimate)
        return stats.false_discovery_control(
            np.minimum(errors.sf((y - 1) / se) + errors.sf((y + 1) / se), 1)
        )

    uniform = np.random.default_rng(0).random(N) ** np.where(x < -3, 9, 1)
    bh = functools.partial(stats.false_discovery_control, p)
    interval = functools.partial(cpfdr_rs.interval_test, estimate, se, null=(-1, 1))
    print("decisions, beside scipy.stats.false_discovery_control (after TREAT, for interval_test)")
    for name, ours, theirs, target in [
        ("step_up", lambda: cpfdr_rs.step_up(p), bh, 0.5),
        (
            "procedure_m",
            lambda: cpfdr_rs.procedure_m(uniform),
            lambda: stats.false_discovery_control(uniform),
            1,
        ),
        ("interval_test", interval, lambda: treat_and_bh(stats.norm), 1),
        ("interval_test, df=8", lambda: interval(df=8), lambda: treat_and_bh(stats.t(8)), 1),
    ]:
        show(name, *race({"ours": ours, "theirs": theirs}).values(), "SciPy", target)


def many_families() -> None:
    x, nulls = workloads.crossing(2000 * 5000, 3)
    rows = x.reshape(2000, 5000)
    print("2,000 families of 5,000, 3 crossing normals")
    for name, pvals in METHODS.items():
        times = race(
            {
                "axis": lambda f=pvals: f(rows, nulls, axis=1),
                "loop": lambda f=pvals: [f(row, nulls) for row in rows],
            }
        )
        show(name, times["axis"], times["loop"], "loop", 0.6)


def command_line() -> None:
    import polars as pl

    rng, n = np.random.default_rng(0), 5_000_000
    se = rng.uniform(0.1, 0.5, n)
    estimate = rng.normal(rng.normal(0, 0.4, n), se)
    columns = {"baseMean": rng.exponential(500, n), "log2FoldChange": estimate, "lfcSE": se}
    frame = pl.DataFrame(columns | {"stat": estimate / se, "pvalue": rng.random(n)})
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.csv"), Path(folder, "out.csv")
        frame.insert_column(0, "gene" + pl.int_range(n, eager=True).cast(pl.String)).write_csv(
            source
        )
        copy = "import sys, polars; polars.read_csv(sys.argv[1]).write_csv(sys.argv[2])"
        ours = [
            Path(sys.executable).with_name("cpfdr"),
            "interval",
            source,
            "--fold-change",
            "1.5",
            "-o",
        ]
        run = functools.partial(subprocess.run, check=True, capture_output=True)
        times = race(
            {
                "ours": lambda: run([*ours, target]),
                "copy": lambda: run([sys.executable, "-c", copy, source, target]),
            }
        )
    print("a table of 5 million rows, beside Polars reading and writing it")
    show("cpfdr interval", times["ours"], times["copy"], "Polars", 3)


def import_time() -> None:
    compileall.compile_dir(Path(cpfdr_rs.__file__).parent, quiet=1)  # As pip does.
    code = "import numpy, timeit; print(timeit.timeit('import cpfdr_rs', number=1))"
    best = min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(9))
    print(f"import cpfdr_rs adds {1e3 * best:.0f} ms to NumPy's import (target 50)")


SECTIONS = [
    crossing,
    one_scale,
    null_fraction,
    hard_inputs,
    scaling,
    other_solvers,
    decisions,
    many_families,
    command_line,
    import_time,
]

if __name__ == "__main__":
    by_name = {section.__name__: section for section in SECTIONS}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
