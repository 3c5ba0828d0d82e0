"""Every test function gives the same for any order of the rows, any workers and any partition."""

import re

import cpfdr_rs
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from cpfdr_rs import Empirical, Normal, distributed
from scipy import stats
from support import pick, with_warnings

from validation.repair_cases import is_refusal


def bare_cdf_with_an_atom(x):
    return 0.988 * stats.norm.cdf(x) + 0.012 * (x >= -1)


def distort(rng, x):
    """Leaves ``x`` as it is, or rounds it, or gives it an atom, or shrinks its bulk."""
    return pick(
        rng,
        x,
        x,
        x.round(pick(rng, 0, 1, 2, 3)),
        np.where(rng.random(len(x)) < pick(rng, 0.012, 0.1, 0.5), -1, x),
        np.where(np.abs(x) < 2, 1 + x / 8, x),
    )


def covariate(rng, n):
    labels = rng.choice(["a", "b", "rare"], n, p=[0.6, 0.395, 0.005])
    return pick(rng, {}, {}, {"covariate": rng.random(n).round(2)}, {"covariate": labels})


def estimates(rng, n):
    se = pick(rng, np.full(n, 0.3), rng.lognormal(-1.2, 0.5, n))
    estimate = distort(rng, rng.normal(rng.choice([0, 0, 0.6, -1, 2.5], n), se))
    df = pick(rng, None, None, 7, 50, rng.choice([0.5, 3, 40, 90], n, p=[0.01, 0.02, 0.5, 0.47]))
    options = {"df": df, "independent": pick(rng, False, False, True), **covariate(rng, n)}
    return {
        "estimate": estimate,
        "se": se,
        "method": pick(rng, *["adaptive"] * 5, "max"),
        **options,
    }


def statistics(rng, n):
    nulls = pick(
        rng,
        Normal([0, -1]),
        Normal([0, -1], [1, 0.5]),
        [bare_cdf_with_an_atom],
        [stats.t(5), stats.binom(3, 0.5, loc=-2)],
        [Empirical(rng.normal(size=pick(rng, 30, 3000)))],
    )
    x = distort(rng, rng.normal(rng.choice([0, -4], n, p=[0.9, 0.1])))
    method = pick(rng, *["adaptive"] * 5, "max", "sequential", "global")
    options = covariate(rng, n) if method == "adaptive" else {}
    alternative = pick(rng, "less", "two-sided")
    return {"x": x, "nulls": nulls, "alternative": alternative, "method": method, **options}


def table(rng, n):
    drawn = estimates(rng, n)
    frame = pd.DataFrame({"log2FoldChange": drawn["estimate"], "lfcSE": drawn["se"]})
    frame["pvalue"] = (
        2 * stats.norm.sf(np.abs(drawn["estimate"] / drawn["se"])) * pick(rng, 1, 1, 0.3)
    )
    return {
        "table": frame,
        "fold_change": 2,
        **pick(rng, {}, {"find": "within"}, {"inflation": "estimate"}),
    }


def pvalues(rng, *shape):
    return (rng.random(shape) ** rng.choice([1, 1, 9], shape)).round(pick(rng, 2, 17))


def counts(rng, n, names):
    size = rng.poisson(rng.lognormal(pick(rng, 0, 3, 8), 1, n))
    first_arm = dict(
        zip(names, (rng.binomial(size, rng.choice([0.4, 0.4, 0.8], n)), size), strict=True)
    )
    question = pick(rng, {"null": (0.3, 0.5)}, {"null": (1, 1), "control": (20, 50)})
    return (
        first_arm
        | question
        | {
            "independent": pick(rng, False, True),
            "overdispersion": pick(rng, "none", "none", 3, "estimate"),
        }
    )


def studies(rng, n):
    count = pick(rng, 2, 2, 4)
    effects = rng.choice([0, 0, 0, 3, -3], (n, 1)) * (rng.random((n, count)) < 0.7)
    estimate = np.column_stack([distort(rng, z) for z in rng.normal(effects).T])
    estimate[rng.random(estimate.shape) < pick(rng, 0, 0.1)] = np.nan
    return {
        "at_least": pick(rng, None, 1, 2),
        "independent_studies": pick(rng, True, True, False),
        "nan_policy": "omit",
    }, estimate


def replications(rng, n):
    options, estimate = studies(rng, n)
    errors = {"se": 1, "df": pick(rng, None, 9), "same_sign": pick(rng, True, False)}
    return options | errors | {"estimate": estimate, "null": pick(rng, (0, 0), (-1, 1))}


def conjunctions(rng, n):
    options, estimate = studies(rng, n)
    return options | {"p": stats.norm.sf(estimate)}


ARGUMENTS = {
    "replication_test": replications,
    "conjunction_test": conjunctions,
    "composite_test": statistics,
    "interval_test": lambda rng, n: (
        estimates(rng, n) | {"null": pick(rng, (-1, 1), (0, 0), (-np.inf, 1))}
    ),
    "equivalence_test": lambda rng, n: estimates(rng, n) | {"within": (-1, 1)},
    "effect_bounds": lambda rng, n: estimates(rng, n) | {"step": 0.5},
    "proportion_test": lambda rng, n: counts(rng, n, ("successes", "trials")),
    "rate_test": lambda rng, n: counts(rng, n, ("events", "exposure")),
    "table_test": table,
    "step_up": lambda rng, n: {"p": pvalues(rng, n), "procedure": pick(rng, "bh", "by", "sts")},
    "procedure_m": lambda rng, n: {"p": pvalues(rng, n), "alpha": 0.2, "check": False},
    "multivariate_test": lambda rng, n: {"p": pvalues(rng, n, 2)},
}


def is_column(value):
    return isinstance(value, np.ndarray | pd.DataFrame)


def outcome(function, arguments, order=slice(None)):
    try:
        found, warned = with_warnings(function, **arguments)
    except ValueError as error:
        if not (is_refusal(error) or "estimates are shrunken" in str(error)):
            raise
        return np.empty(0), str(error)
    decisions = np.asarray(getattr(found, "rejected", found))
    in_first_order = np.empty_like(decisions)
    in_first_order[order] = decisions
    words = [getattr(found, name, None) for name in ("basis", "method", "guarantee", "notes")]
    # Only in memory does the warning of wider errors go on to say what an estimate would leave.
    return in_first_order, re.sub(r'\. With `inflation="estimate"`\D+\d+', "", str((warned, words)))


def partitioned(rng, arguments):
    columns = {name: value for name, value in arguments.items() if is_column(value)}
    n = len(next(iter(columns.values())))
    if rng.random() < 0.3:
        frame = dd.from_pandas(pd.DataFrame(columns), int(rng.integers(1, 5)))
        return arguments | {name: frame[name] for name in columns}
    chunks = np.diff(np.sort([0, 1, n, *rng.integers(0, n, rng.integers(3))])).tolist()
    return arguments | {
        name: da.from_array(column, (tuple(chunks),)) for name, column in columns.items()
    }


def test_every_public_test_function_is_here():
    # Several tables are matched by id. tests/tables/test_replication.py reorders their rows.
    tests = {name for name in cpfdr_rs.__all__ if name.endswith("_test")}
    tests.remove("table_replication_test")
    assert tests | set(distributed.__all__) <= set(ARGUMENTS)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("name", ARGUMENTS)
def test_order_workers_and_partitions_change_nothing(name, seed):
    rng = np.random.default_rng(seed)
    # The largest is shared between threads.
    n = pick(rng, 40, 64, 700, 5000, 5000, 9000) if seed else 140_000
    arguments, order = ARGUMENTS[name](rng, n), rng.permutation(n)
    shuffled = {
        key: value.take(order, 0) if is_column(value) else value for key, value in arguments.items()
    }
    function = getattr(cpfdr_rs, name)
    decisions, words = outcome(function, arguments | {"workers": 1})
    others = [outcome(function, shuffled | {"workers": int(rng.integers(2, 6))}, order)]
    is_offered = arguments.get("method", "max") in ("adaptive", "max")
    if name in distributed.__all__ and is_offered and arguments.get("procedure") != "sts":
        others.append(outcome(getattr(distributed, name), partitioned(rng, shuffled), order))
    for other_decisions, other_words in others:
        assert other_words == words
        np.testing.assert_array_equal(other_decisions, decisions)
