"""Shows that a change to the code changes no result, on seeded calls of most public functions.

Usage: python compare_results.py record FILE    (with the old code installed)
       python compare_results.py compare FILE   (with the new code)

Numbers, decisions, notes and the classes of warnings and errors must be exactly the same.
"""

import dataclasses
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import cpfdr_rs as cp
import dask.array as da
import matplotlib.axes
import numpy as np
import pandas as pd
from scipy import special, stats

Calls = Iterator[tuple[str, Callable[[], Any]]]

SIZES = (8, 60, 700, 6000)
ROW_FIELDS = ("rejected", "adjusted", "constrained_pvalues", "worst_case_pvalues", "direction")
# These hold sentences, which may be reworded.
SENTENCES = ("guarantee", "assumptions", "hypothesis")
CROSSING = cp.Normal([0, -1], [1, 0.5])
NULLS = {
    "one": cp.Normal(0),
    "ordered": cp.Normal([0, -1]),
    "crossing": CROSSING,
    "t": [stats.t(5), stats.t(9, -1)],
    "bare": lambda x: special.ndtr(x).round(4),
    "sample": [cp.Empirical(stats.norm.ppf(np.linspace(0.01, 0.99, 99))), cp.Normal(-1)],
    "envelopes": cp.envelopes(cp.Normal, [-1, -0.5, 0]),
}


def variants(values: np.ndarray) -> dict[str, np.ndarray]:
    """The same data as they are, and with each fault that the checks look for."""
    size = np.abs(values)
    return {
        "exact": values,
        "rounded": values.round(1),
        "tied": np.where(np.arange(len(values)) % 5 == 1, 0.25, values),
        "selected": np.where(size > 1.7, values, np.nan),
        "shrunken": np.where(size < 1.5, values / 30, values),
        "misfit": np.where(size < 2, values / 4, values),
    }


def statistics(n: int, rng: np.random.Generator) -> Calls:
    z = rng.normal(np.where(rng.random(n) < 0.1, -4, 0))
    groups, covariate = np.arange(n) % 3, rng.random(n)
    for form, x in variants(z).items():
        for name, nulls in NULLS.items():
            less: Any = {"alternative": "less", "nan_policy": "omit"}
            test, label = partial(cp.composite_test, x, nulls, **less), f"{form} {name}"
            for method in ("adaptive", "max", "sequential", "global"):
                yield f"composite {method} {label}", partial(test, method=method)
                pvals = getattr(cp, f"{method}_pvals")
                yield f"pvals {method} {label}", partial(pvals, x, nulls, **less)
                solve = partial(cp.solve_pvals, x, nulls, method=method, subset=[0, 1, 5], **less)
                yield f"solve {method} {label}", solve
            yield f"groups {label}", partial(test, groups=groups, alternative="two-sided")
            yield f"strata {label}", partial(test, covariate=covariate, independent=True)
            yield f"subset {label}", partial(test, n_total=2 * n)
        by_row = cp.ByRow(stats.t(3 + groups))
        yield f"by row {form}", partial(cp.composite_test, x, by_row, **less)
        yield f"by row pvals {form}", partial(cp.adaptive_pvals, x, by_row, **less)
        for name in ("ordered", "crossing", "sample") if n == 6000 else ():
            lazy = partial(cp.distributed.composite_test, chunks(x), NULLS[name], **less)
            yield f"lazy {form} {name}", lazy
        if n == 6000:
            lazy = partial(cp.distributed.composite_test, chunks(x), CROSSING, **less)
            yield f"lazy strata {form}", partial(lazy, covariate=chunks(covariate))
    yield "mixture", partial(cp.mixture_pvals, z, CROSSING, [0.3, 0.7])
    yield "local fdr", partial(cp.local_fdr, z, CROSSING)
    yield "local fdr with a density", partial(cp.local_fdr, z, CROSSING, density=stats.t(2))
    yield "weights", partial(cp.estimate_weights, z, CROSSING)
    yield "kept nulls", partial(cp.sequential_pvals, z, cp.Nulls(NULLS["t"]))


def chunks(values: np.ndarray) -> Any:
    return da.from_array(values, chunks=2500)


def estimates(n: int, rng: np.random.Generator) -> Calls:
    se, effect = rng.lognormal(0, 0.3, n), np.where(rng.random(n) < 0.15, 5, 0)
    first, second, third = rng.normal(effect, se, (3, n))
    omit: Any = {"nan_policy": "omit"}
    for form, b in variants(first).items():
        for df in (None, 6, 3 + np.arange(n) % 40):
            label = f"{form} {np.size(df)} {df is None}"
            for null in ((0, 0), (-1, 1), (-np.inf, 1), (1, 2)):
                test = partial(cp.interval_test, b, se, null=null, df=df, **omit)
                yield f"interval {null} {label}", test
                yield f"interval max {null} {label}", partial(test, method="max")
                yield f"interval groups {null} {label}", partial(test, groups=np.arange(n) % 4)
            within = partial(cp.equivalence_test, b, se, within=(-4, 4), df=df, **omit)
            yield f"equivalence {label}", within
            yield f"bounds {label}", partial(cp.effect_bounds, b, se, df=df, step=0.5, **omit)
        if n == 6000:
            lazy = partial(cp.distributed.interval_test, chunks(b), chunks(se), null=(-1, 1))
            yield f"lazy interval {form}", partial(lazy, **omit)
        table = pd.DataFrame({"BETA": b, "SE": se, "P": 2 * special.ndtr(-np.abs(b / se))})
        yield f"table {form}", partial(cp.table_test, table, interval=(-1, 1), bounds=n < 1000)
        yield f"table estimates {form}", partial(cp.table_estimates, table)
        wide = np.column_stack([b, second, third])
        for at_least in (1, 2, 3):
            for independent in (True, False):
                options: Any = {"at_least": at_least, "independent_studies": independent, **omit}
                label = f"{form} {at_least} {independent}"
                test = partial(cp.replication_test, wide, se[:, None], **options)
                yield f"replication {label}", test
                yield f"replication t {label}", partial(test, df=8, null=(-1, 1), same_sign=False)
                p = 2 * special.ndtr(-np.abs(wide / se[:, None]))
                yield f"conjunction {label}", partial(cp.conjunction_test, p.round(3), **options)


def counts(n: int, rng: np.random.Generator) -> Calls:
    trials, is_false = rng.integers(1, 60, n), rng.random(n) < 0.1
    hits, others = rng.binomial(trials, [np.where(is_false, 0.6, 0.05), np.full(n, 0.05)])
    for form, count in {"all": hits, "selected": np.where(hits > 2, hits, np.nan)}.items():
        for test in (cp.proportion_test, cp.rate_test):
            for method in ("adaptive", "max"):
                call = partial(
                    test, count, trials, method=method, nan_policy="omit", overdispersion="none"
                )
                label = f"{test.__name__} {form} {method}"
                yield label, partial(call, null=(0.02, 0.05))
                yield f"{label} control", partial(call, null=(0, 1), control=(others, trials))
        by_row: Any = {"nulls": cp.ByRow(stats.binom(trials, 0.05)), "nan_policy": "omit"}
        for function in (cp.composite_test, cp.adaptive_pvals, cp.max_pvals):
            call = partial(function, count, alternative="greater", **by_row)
            yield f"discrete {function.__name__} {form}", call
    yield "shared", partial(cp.composite_test, hits, stats.poisson([1, 2]), alternative="greater")


def procedures(n: int, rng: np.random.Generator) -> Calls:
    p = rng.random((n, 2)) ** np.where(rng.random((n, 1)) < 0.1, 20, 1)
    for name in ("bh", "by", "sts", "f1", "f2", "f3"):
        yield f"step up {name}", partial(cp.step_up, p[:, 0], procedure=name)
    yield "lazy step up", partial(cp.distributed.step_up, chunks(p[:, 0]))
    yield "procedure m", partial(cp.procedure_m, p[:, 0])
    yield "zeros", partial(cp.composite_test, p[:, 0].round(2), stats.uniform(), alternative="less")
    for method in ("simultaneous", "sequential"):
        yield f"multivariate {method}", partial(cp.multivariate_test, p, method=method)


def submodules() -> Calls:
    rng = np.random.default_rng(0)
    z, trials = rng.normal(np.repeat([0, -4], [90, 10])), rng.integers(20, 60, 100)
    p, hits, wide = special.ndtr(z), rng.binomial(trials, 0.2), np.c_[z, z + rng.normal(size=100)]
    tails, pair = special.ndtr(np.sort(z)[:, None] + [0, 1]), (cp.Normal(0), cp.Normal(3), 0.1)
    pairs = [cp.Normal(0)] * 2, [cp.Normal(2)] * 2, 0.1
    independent = {"independent_studies": True}
    arguments: dict[str, dict[str, tuple[Any, ...]]] = {
        "compat": {
            "cdf_upper_bound": ([1, 50], 100),
            "lp_global_pval": (tails,),
            "lp_sequen_pval": (tails,),
            "slack": (100,),
        },
        "reference": {
            **{f"{name}_pvals": (z, CROSSING) for name in ("adaptive", "global", "sequential")},
            "conjunction_test": (special.ndtr(wide), independent),
            "interval_test": (z, 1, {"null": (-1, 1)}),
            "procedure_m": (p,),
            "proportion_test": (hits, trials, {"null": (0, 0.15), "overdispersion": "estimate"}),
            "rate_test": (hits, trials, {"null": (0, 0.15), "overdispersion": 2}),
            "replication_test": (wide, 1, independent),
        },
        "simulate": {"monte_carlo": (cp.simulate.setting(1), ["max", "adaptive"], {"runs": 5})},
        "theory": {
            **dict.fromkeys(("critical_alpha", "pfdr_floor"), pair),
            **dict.fromkeys(("bh_limits", "limiting_power", "procedure_m_limits"), (*pair, 0.1)),
            **dict.fromkeys(("joint_critical_alpha", "joint_pfdr_floor"), pairs),
            **dict.fromkeys(("best_split", "multivariate_power"), (*pairs, 0.1)),
            "rejection_count_pmf": (stats.t(3), stats.t(3, 1), 0.1, 0.05, [0, 1]),
        },
        "plot": {
            **dict.fromkeys(("coefficients", "null_fit"), (z, CROSSING)),
            **dict.fromkeys(("discoveries", "step_up_curves"), ({"p": p},)),
            "rejection_intervals": (p, cp.procedure_m(p, check=False)),
            "volcano": (cp.interval_test(z, 1, null=(-1, 1)), z),
        },
    }
    for module, functions in arguments.items():
        for name, given in functions.items():
            has_options = len(given) > 1 and isinstance(given[-1], dict)
            positional, options = (given[:-1], given[-1]) if has_options else (given, {})
            function = getattr(getattr(cp, module), name)
            yield f"{module}.{name}", partial(function, *positional, **options)


def all_calls() -> Calls:
    for n in SIZES:
        for section in (statistics, estimates, counts, procedures):
            for name, call in section(n, np.random.default_rng(n)):
                yield f"n={n} {name}", call
    yield from submodules()


def as_plain(value: Any) -> Any:
    """Nested dicts and lists of arrays, which can be compared without the package."""
    if hasattr(value, "methods_text"):
        names = (*ROW_FIELDS, "null_fraction_bound", "supporting", "bounds")
        summary = {key: item for key, item in value.to_dict().items() if key not in SENTENCES}
        return as_plain(summary | {name: getattr(value, name, None) for name in names})
    if isinstance(value, matplotlib.axes.Axes):
        lines = [line.get_xydata() for line in value.lines]
        return lines + [np.array(points.get_offsets()) for points in value.collections]
    if isinstance(value, pd.DataFrame | pd.Series) or hasattr(value, "dask"):
        return np.asarray(value)
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return as_plain(vars(value))
    return as_plain([value.rejected, value.adjusted]) if hasattr(value, "adjusted") else value


def outcome_of(call: Callable[[], Any]) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = as_plain(call())
        except ValueError:
            result = "refused"
    return result, sorted(warning.category.__name__ for warning in caught)


def main(action: str, file: Path) -> int:
    matplotlib.use("Agg")
    outcomes = {name: outcome_of(call) for name, call in all_calls()}
    refused = sum(isinstance(result, str) for result, _ in outcomes.values())
    print(f"{len(outcomes)} calls, of which {refused} are refused")
    if action == "record":
        file.write_bytes(pickle.dumps(outcomes))
        return 0
    differences = 0
    for name, recorded in pickle.loads(file.read_bytes()).items():
        try:
            np.testing.assert_equal(outcomes[name], recorded)
        except AssertionError as error:
            differences += 1
            print(f"{name} differs: {' '.join(str(error).split())[:200]}")
    print(f"{differences} differ")
    return int(differences > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2])))
