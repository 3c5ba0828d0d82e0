"""Times whole calls on unsorted input, as ratios to baselines in the same run.

Usage: python -m benches.speed [SECTION ...]

S is SciPy's BH on as many p-values, the step that follows ours. B is what a user would run instead
of both: the maximum of SciPy's frozen cdfs, then SciPy's BH.
"""

import compileall
import functools
import itertools
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cpfdr_rs
import numpy as np
import polars as pl
from cpfdr_rs import adaptive_pvals, global_pvals, reference, sequential_pvals
from scipy import stats

from benches import against, workloads
from benches.against import N, scipy_bh, twenty_times
from benches.general_solver import warm_highs_sequential
from benches.timing import race, show
from validation import count_cases, noise_cases, study_cases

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


def beside_s(title: str, data: workloads.Workload, target: float, **others: Any) -> None:
    """Every kind of p-value, on two threads and on one."""
    weights = np.full(len(data.nulls), 1 / len(data.nulls))
    kinds = calls(data) | {
        "max": functools.partial(cpfdr_rs.max_pvals, *data),
        "mixture": functools.partial(cpfdr_rs.mixture_pvals, *data, weights),
    }
    ours = {
        (name, workers): functools.partial(call, workers=workers)
        for workers in (2, 1)
        for name, call in kinds.items()
    }
    times = race({"S": scipy_bh(), "np.argsort": data.x.argsort, **ours, **others})
    print(f"{title}: S = {1e3 * times['S']:.0f} ms")
    for name, workers in ours:
        allowed = (target if name in METHODS else 1) * 2 / workers
        show(f"{name}, workers={workers}", times[name, workers], times["S"], "S", allowed)
    for name in ("np.argsort", *others):
        show(name, times[name], times["S"], "S")


def main_calls() -> None:
    ours = against.main_calls()
    times = race({"S": scipy_bh(), **{name: call for name, (call, _) in ours.items()}})
    print(f"main calls: S = {1e3 * times['S']:.0f} ms")
    for name, (_, target) in ours.items():
        show(name, times[name], times["S"], "S", target)


def crossing() -> None:
    for count, target in [(3, 0.3), (26, 1), (101, 1), (1000, 3)]:
        data = workloads.crossing(N, count)
        others = {"B": functools.partial(worst_case_and_bh, *data)} if count < 1000 else {}
        beside_s(f"{count} crossing normals", data, target, **others)


def other_nulls() -> None:
    for name, count, bare in itertools.product(workloads.SMOOTH, (3, 26), (False, True)):
        form = "bare callables" if bare else "SciPy objects"
        beside_s(f"{count} {name}, as {form}", workloads.smooth(name, N, count, bare=bare), 1)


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
            show(name, times[name], times[name.split(",")[0]], "random", 4)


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
    x, nulls = workloads.crossing(N, 3)
    rng = np.random.default_rng(0)
    p, se, dfs = stats.norm.cdf(x), rng.uniform(0.2, 1, N), rng.uniform(4, 40, N)
    estimate, uniform = x * se, rng.random(N) ** np.where(x < -3, 9, 1)
    ours = {
        "step_up": (lambda: cpfdr_rs.step_up(p), 0.5),
        "procedure_m": (lambda: cpfdr_rs.procedure_m(uniform), 1),
    }
    for name, df, target in [
        ("known se", None, 0.5),
        ("one df", 8, 0.7),
        ("a df for each", dfs, 1.5),
    ]:
        for test, ends in [(cpfdr_rs.interval_test, "null"), (cpfdr_rs.equivalence_test, "within")]:
            call = functools.partial(test, estimate, se, df=df, **{ends: (-1, 1)})
            ours[f"{test.__name__}, {name}"] = (call, target)
        few = (rng.laplace(0, 1, 30_000), se[:30_000] / 3)
        call = functools.partial(cpfdr_rs.effect_bounds, *few, df=df[:30_000] if df is dfs else df)
        ours[f"effect_bounds on 30,000, {name}"] = (call, 3)
    times = race({"S": scipy_bh(), **{name: call for name, (call, _) in ours.items()}})
    print(f"decisions: S = {1e3 * times['S']:.0f} ms")
    for name, (_, target) in ours.items():
        show(name, times[name], times["S"], "S", target)

    for name, data in [("crossing", (x, nulls)), ("ordered", workloads.one_scale(N, 3))]:
        whole = functools.partial(cpfdr_rs.composite_test, *data, alternative="less")
        times = race(
            {"S": scipy_bh(), "whole": whole, "p": functools.partial(adaptive_pvals, *data)}
        )
        show(
            f"composite_test less adaptive_pvals, {name}",
            times["whole"] - times["p"],
            times["S"],
            "S",
            0.6,
        )

    grouped = functools.partial(
        cpfdr_rs.interval_test,
        np.repeat(estimate, 3),
        np.repeat(se, 3),
        null=(-1, 1),
        groups=np.arange(3 * N) // 3,
    )
    times = race(
        {"each": functools.partial(grouped, df=np.tile(dfs, 3)), "one": lambda: grouped(df=8)}
    )
    show("a million groups of 3, a df for each", times["each"], times["one"], "one df", 3)


def many_families() -> None:
    x, nulls = workloads.crossing(2000 * 5000, 3)
    rows = x.reshape(2000, 5000)
    t_values, t_nulls = workloads.t_nulls(x.size, 3)
    print("2,000 families of 5,000, 3 nulls")
    for name, pvals in METHODS.items():
        times = race(
            {
                "axis": lambda f=pvals: f(rows, nulls, axis=1),
                "loop": lambda f=pvals: [f(row, nulls) for row in rows],
                "t": lambda f=pvals: f(t_values.reshape(rows.shape), t_nulls, axis=1),
            }
        )
        show(name, times["axis"], times["loop"], "loop", 0.6)
        show(f"{name}, t nulls", times["t"], times["axis"], "normals", 1.5)


def frames() -> None:
    print("3,000 families of 100 rows, beside the same call on arrays with integer groups")
    (x, nulls), family = workloads.crossing(300_000, 3), np.arange(300_000) // 100
    p, z, host = stats.norm.cdf(x), pl.col("z"), np.char.add("host ", (family // 30).astype(str))
    frame = pl.DataFrame({"z": x, "p": p, "family": family, "host": host, "day": family % 30})
    pairs: dict[str, Any] = {
        name: (functools.partial(pvals, nulls=nulls), x, z)
        for name, pvals in (METHODS | {"max": cpfdr_rs.max_pvals}).items()
    }
    for name, (call, array, column) in (
        pairs | {"step_up": (cpfdr_rs.step_up, p, pl.col("p"))}
    ).items():
        expressions = {
            "groups": call(column, groups="family"),
            "groups by text and day": call(column, groups=["host", "day"]),
            "over": call(column).over("family"),
        }
        queries = {how: functools.partial(frame.select, e) for how, e in expressions.items()}
        times = race({"arrays": functools.partial(call, array, groups=family), **queries})
        for how in queries:
            show(
                f"{name}, {how}",
                times[how],
                times["arrays"],
                "arrays",
                1.3 if how == "groups" else None,
            )

    print("a task that is sent 3 t nulls, and tests 1,000 statistics")
    x, nulls = workloads.t_nulls(1000, 3)
    sent = {"Nulls": pickle.dumps(cpfdr_rs.Nulls(nulls)), "list": pickle.dumps(nulls)}
    times = race({key: lambda b=b: sequential_pvals(x, pickle.loads(b)) for key, b in sent.items()})
    show("a pickled Nulls, after the first", times["Nulls"], times["list"], "list", 1)


def small_calls() -> None:
    print("twenty calls of sequential_pvals with 3 nulls, beside twenty of B")
    for n, kind in itertools.product((100, 1000, 20_000), ("crossing", "t_nulls", "opaque")):
        x, nulls = getattr(workloads, kind)(n, 3)
        frozen = workloads.crossing(n, 3).nulls if kind == "opaque" else nulls
        ours = functools.partial(sequential_pvals, x, nulls)
        theirs = functools.partial(worst_case_and_bh, x, frozen)
        pair = {f: twenty_times(f) for f in (ours, theirs)}
        show(f"n = {n}, {kind}", *race(pair).values(), "B")


def repeated_calls() -> None:
    print("a call with a Nulls of 3, beside SciPy's BH on as many p-values, twenty times each")
    kinds: dict[str, tuple[Callable[[int], workloads.Workload], float]] = {
        "normals": (lambda n: workloads.crossing(n, 3), 1),
        "t": (lambda n: workloads.smooth("t", n, 3, bare=False), 1),
        "nct": (lambda n: workloads.smooth("nct", n, 3, bare=False), 1),
        "bare callables": (lambda n: workloads.opaque(n, 3), 1),
        "samples": (lambda n: workloads.sampled(n, 3, 50_000), 3),
    }
    for (kind, (make, target)), n in itertools.product(kinds.items(), (100, 1000, 5000, 20_000)):
        x, nulls = make(n)
        contenders = calls(workloads.Workload(x, cpfdr_rs.Nulls(nulls))) | {"S": scipy_bh(n)}
        times = race({key: twenty_times(f) for key, f in contenders.items()})
        for name in ("sequential", "adaptive"):
            show(f"{name}, n = {n}, {kind}", times[name], times["S"], "BH", target)


def cliffs() -> None:
    inputs = {
        "101 narrow normals": (workloads.comb(N, 101), 5),
        "quantiles, 26 normals": (workloads.quantiles(N, 26), 2),
        "10 samples of 5,000": (workloads.sampled(N, 10, 5000), 1),
    }
    for title, (data, target) in inputs.items():
        times = race({"S": scipy_bh(), **calls(data, workers=2)})
        print(title)
        for name in METHODS:
            show(name, times[name], times["S"], "S", target)


def scipy_on_counts(family: count_cases.Family) -> np.ndarray:
    """SciPy's exact tails, and then its BH."""
    (count, size), (lo, hi) = family.arguments, family.options["null"]
    if "control" in family.options:
        others, other_size = family.options["control"]
        table = size + other_size, count + others, size
        lower, upper = stats.hypergeom(*table), stats.hypergeom(*table)
    elif family.test is cpfdr_rs.rate_test:
        lower, upper = stats.poisson(lo * size), stats.poisson(hi * size)
    else:
        lower, upper = stats.binom(size, lo), stats.binom(size, hi)
    p = upper.sf(count - 1)
    return stats.false_discovery_control(
        p if lo == 0 else (2 * np.minimum(p, lower.cdf(count))).clip(max=1)
    )


def counts() -> None:
    print("a million counts, beside SciPy's exact tails and then its BH")
    rng = np.random.default_rng(0)
    families = {
        **{
            f"proportions, about {n:,} trials": (count_cases.coins(rng, N, "on the ends", n), 0.5)
            for n in (15, 1000, 10**6)
        },
        **{
            f"rates, exposures about {size:g}": (count_cases.rare_events(rng, N, 2, size), 1)
            for size in (0.3, 100, 1e6)
        },
        **{
            f"2 x 2 tables, about {count:,} successes": (
                count_cases.on_the_ends(rng, N, "odds ratio", count, 1),
                0.1,
            )
            for count in (3, 50)
        },
    }
    for name, (family, target) in families.items():
        pair = {"ours": family.run, "theirs": functools.partial(scipy_on_counts, family)}
        show(name, *race(pair).values(), "SciPy", target)


def noise() -> None:
    print("a million rows with an estimated noise, beside the same call with a known factor of 3")
    for test in ("estimates", *count_cases.TESTS):
        for end, null in enumerate(["point null", "interval"]):
            setting = noise_cases.Noisy(test, "factor plus additive", 2, end=end)
            run = setting.draw(np.random.default_rng(0), N).run
            times = race({"estimated": run, "known": functools.partial(run, 3)})
            show(f"{test}, {null}", *times.values(), "known", 2)


def studies() -> None:
    print("replication_test on a million units in two studies, and on two million cells in more")
    rng = np.random.default_rng(0)
    two = study_cases.two_studies(rng, N, (0.85, 0.05, 0.05, 0.05))
    se, p = np.ones((N, 2)), two.pvalues()
    contenders = {
        "with signs": two._replace(se=se).run,
        "any sign": functools.partial(two._replace(se=se).run, same_sign=False),
        "either study": two._replace(se=se, at_least=1).run,
        "one df": two._replace(se=se, df=10).run,
        "conjunction_test": lambda: cpfdr_rs.conjunction_test(p, independent_studies=True),
    }
    for count in (4, 16, 128, 1024):
        many = study_cases.one_short(rng, 2 * N // count, count, count // 2)
        contenders[f"{count // 2} of {count}"] = many.run
    times = race({"S": scipy_bh(), **contenders})
    for name in contenders:
        show(name, times[name], times["S"], "S", None if " of " in name else 1)


def import_time() -> None:
    compileall.compile_dir(Path(cpfdr_rs.__file__).parent, quiet=1)  # As pip does.
    code = "import numpy, timeit; print(timeit.timeit('import cpfdr_rs', number=1))"
    best = min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(9))
    print(f"import cpfdr_rs adds {1e3 * best:.0f} ms to NumPy's import (target 50)")


SECTIONS = [
    main_calls,
    crossing,
    other_nulls,
    one_scale,
    null_fraction,
    hard_inputs,
    scaling,
    other_solvers,
    decisions,
    many_families,
    frames,
    small_calls,
    repeated_calls,
    cliffs,
    counts,
    noise,
    studies,
    import_time,
]

if __name__ == "__main__":
    by_name = {section.__name__: section for section in SECTIONS}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
