"""Records what a release offers and stores. Run it with that release installed.

Usage: python make_fixtures.py VERSION
"""

import importlib
import inspect
import json
import pickle
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import cpfdr_rs as cp
import dask.array as da
import numpy as np
import pandas as pd
from scipy import stats

MODULES = ["", ".compat", ".distributed", ".plot", ".reference", ".simulate", ".tables", ".theory"]
# Evenly spread over the quantiles of two normals, in no order, and the same on any NumPy.
SHARES = (np.arange(300) * 0.6180339887498949 + 0.1) % 1
X = (stats.norm.ppf(SHARES) - np.where(np.arange(300) % 8, 0, 4)).round(6)
TRIALS = 20 + np.arange(300) % 50
HITS = stats.binom.ppf(SHARES, TRIALS, np.where(np.arange(300) % 8, 0.15, 0.5)).astype(int)
CONTROL_HITS = stats.binom.ppf(SHARES[::-1], TRIALS, 0.15).astype(int)
# A second study, which has the same false nulls and other errors.
SECOND = (stats.norm.ppf(SHARES * 7 % 1) - np.where(np.arange(300) % 8, 0, 4)).round(6)
COMMANDS = [
    "interval {table} --fold-change 1.5",
    "interval {table} --fold-change 1.5 --method max --alpha 0.1 --prefix q_ --spreadsheet-safe",
    "interval {table} --estimate z --se lfcSE --null -inf 0.5 --df 9 --by batch --method max",
    "interval {table} --estimate log2FoldChange --statistic z --null -1 1 --df dof --method max",
    "interval {table} --fold-change 1.2 --method max --bounds --n-total 1000",
    "interval {table} --null -0.2 0.2 --covariate batch --independent",
    "equivalent {table} --within -1.5 1.5",
    "equivalent {table} --fold-change 3 --method max --by batch",
    "composite {table} --column z --null norm(0,1) --null t(5,loc=-1) --alternative less",
    "composite {table} --column z --null norm(0,1) --alternative two-sided --center 0.1"
    " --method sequential --by batch",
    "adjust {table} --column p --procedure by --by batch",
    "proportions {counts} --successes hits --trials size --null 0 0.2 --method max",
    "proportions {counts} --successes hits --trials size --control hits0 size0 --null 1 1",
    "rates {counts} --events hits --exposure size --null 0 0.2 --by batch",
    "rates {counts} --events hits --exposure size --control hits0 size0 --null 0 1 --method max",
    "replicate {table} {second} --independent-studies",
    "replicate {table} {second} --shared-samples --fold-change 1.1 --method max",
]


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if not p.name.startswith("_")
    ]


def surface():
    names = {}
    for suffix in MODULES:
        module = importlib.import_module(f"cpfdr_rs{suffix}")
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            names[path] = parameters(value) if callable(value) else []
            for member in vars(value) if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    attribute = getattr(value, member)
                    names[f"{path}.{member}"] = (
                        parameters(attribute) if inspect.isfunction(attribute) else []
                    )
    return names


def stored_objects():
    nulls, p = [cp.Normal(0), cp.Normal(-1, 0.5)], stats.norm.cdf(X)
    groups = np.where(np.arange(300) < 20, "few", "many")
    genes = [f"g{index}" for index in range(300)]
    setting = cp.simulate.setting(1)
    table = pd.DataFrame({"log2FoldChange": X / 2, "lfcSE": np.where(np.arange(300), 0.5, np.nan)})
    return {
        "normal": cp.Normal([0, -1], 2),
        "empirical": cp.Empirical(X),
        "envelope": cp.Envelope(cp.Normal(0), cp.Normal(-1)),
        "margins": cp.Margins(0.1, 0.9, 2, [-1, 0, 1]),
        "composite": cp.composite_test(X, nulls, alternative="less", groups=groups),
        "interval": cp.interval_test(X, 1, null=(-1, 1), df=20, procedure="by"),
        "equivalence": cp.equivalence_test(X, 1, within=(-4, 4)),
        "table": cp.table_test(table, fold_change=1.5),
        "proportions": cp.proportion_test(
            HITS, TRIALS, null=(0, 0.2), groups=groups, overdispersion="none"
        ),
        "rates_against_control": cp.rate_test(
            HITS, TRIALS, control=(CONTROL_HITS, TRIALS), null=(1, 1), overdispersion="none"
        ),
        "by_row": cp.ByRow(stats.binom(TRIALS, 0.2)),
        "by_row_normal": cp.ByRow(cp.Normal(SHARES, 2)),
        "kept_nulls": cp.Nulls(nulls),
        "replication": cp.replication_test(np.c_[X, SECOND], 1, independent_studies=True),
        "conjunction": cp.conjunction_test(
            stats.norm.cdf(np.c_[X, SECOND]), independent_studies=True, at_least=1
        ),
        "unchecked_table": cp.table_test(table, fold_change=1.5, bounds=True),
        "estimated_noise": cp.interval_test(X, 1, null=(0, 0), inflation="estimate", bias=True),
        "overdispersed": cp.proportion_test(HITS, TRIALS, null=(0, 0.2), overdispersion="estimate"),
        "two_keys": cp.interval_test(X, 1, null=(-1, 1), groups=[groups, np.arange(300) % 2]),
        "matched_tables": cp.table_replication_test(
            [pd.DataFrame({"gene": genes, "b": b, "se": 1}) for b in (X, SECOND)],
            independent_studies=True,
        ),
        "solution": cp.solve_pvals(X, nulls, subset=[0, 1]),
        "step_up": cp.step_up(p),
        "procedure_m": cp.procedure_m(p, 0.2),
        "multivariate": cp.multivariate_test(p.reshape(-1, 2)),
        "mixture": cp.theory.NormalMixture([0.5, 0.5], [0, 1], [1, 2]),
        "compat": cp.compat.lp_sequen_pval(np.sort(p)[:40, None]),
        "rates": cp.simulate.monte_carlo(setting, ["max"], runs=2)["max"],
        "setting": cp.simulate.Setting(nulls, [0.5, 0.5], cp.Normal(-4), a=0.1, n=50),
        "limits": cp.theory.bh_limits(cp.Normal(0), cp.Normal(3), 0.1, 0.1),
        "function": cp.sequential_pvals,
    }


def lazy_results():
    options = {"rounding": "none"}
    x, nulls = da.from_array(X, chunks=110), [cp.Normal(0), cp.Normal(-1, 0.5)]
    return {
        "step_up": cp.distributed.step_up(da.from_array(stats.norm.cdf(X), chunks=110)),
        "interval": cp.distributed.interval_test(x, 1, null=(-1, 1), method="max", **options),
        "composite": cp.distributed.composite_test(
            x, nulls, alternative="less", method="max", **options
        ),
    }


def lazy_contents(result):
    """What programs read from a result on Dask."""

    def read(value):
        return contents(np.nan_to_num(value[:9].compute()) if hasattr(value, "dask") else value)

    names = [name for name in dir(result) if not name.startswith("_")]
    values = {name: getattr(result, name) for name in names}
    return {name: read(value) for name, value in values.items() if not inspect.ismethod(value)}


def contents(value):
    """Every public attribute, as plain JSON."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [contents(item) for item in value]
    if isinstance(value, dict):
        return {str(key): contents(item) for key, item in value.items()}
    if isinstance(value, pd.Series | pd.DataFrame):
        return {"class": type(value).__name__}
    if isinstance(value, Warning) or inspect.isfunction(value):
        return getattr(value, "__name__", repr(value))
    if isinstance(value, cp.ByRow | cp.Nulls):
        # These hold distributions, so they are known by the p-values that they give.
        return cp.max_pvals(HITS, value, alternative="greater").round(9).tolist()
    if not hasattr(value, "__dict__"):
        return value
    public = {key: item for key, item in vars(value).items() if not key.startswith("_")}
    if isinstance(value, cp.Discoveries):
        names = [name for name in dir(value) if not name.startswith("_")]
        attributes = {name: getattr(value, name) for name in names}
        public = {name: item for name, item in attributes.items() if not callable(item)}
        public["printed"] = str(value)
    return contents({"class": type(value).__name__, **public})


def write_tables(folder):
    """The input files of the commands, by the names that stand for them."""

    def estimates(statistics):
        lines = [
            f"g{i},{z / 2},0.5,{z},{stats.norm.cdf(z):.6g},{4 + i % 3},{'ab'[i % 2]}"
            for i, z in enumerate(statistics[:160])
        ]
        return ["id,log2FoldChange,lfcSE,z,p,dof,batch", *lines, "x,,,,,,a"]

    counts = [
        f"g{i},{HITS[i]},{TRIALS[i]},{CONTROL_HITS[i]},{TRIALS[i]},{'ab'[i % 2]}"
        for i in range(160)
    ]
    tables = {
        "table": estimates(X),
        "second": estimates(SECOND),
        "counts": ["id,hits,size,hits0,size0,batch", *counts],
    }
    for name, lines in tables.items():
        Path(folder, f"{name}.csv").write_text("\n".join(lines) + "\n")
    return {name: f"{name}.csv" for name in tables}


def upgraded(words):
    """The changelog's steps for these tables, which are rounded and have one-sided p-values."""
    if words.startswith(("interval", "equivalent", "replicate")):
        return f"{words} --rounding none --pvalue none" + ("" if "--df" in words else " --df inf")
    if words.startswith(("proportions", "rates")):
        return f"{words} --overdispersion none"
    return f"{words} --rounding none" if words.startswith("composite") else words


def run_command(words, folder):
    tables, summary = write_tables(folder), Path(folder, "summary.json")
    code = "import sys; from cpfdr_rs._cli import main; sys.exit(main())"
    flags = [word.format(**tables) for word in shlex.split(upgraded(words))]
    command = [sys.executable, "-c", code, *flags, "--summary-json", summary]
    output = subprocess.run(command, capture_output=True, text=True, check=True, cwd=folder).stdout
    rows = [line.split(",") for line in output.splitlines()]
    return {"first_rows": rows[:10], "summary": json.loads(summary.read_text())}


if __name__ == "__main__":
    target, objects = Path(__file__).parent / sys.argv[1], stored_objects()
    target.mkdir(exist_ok=True)
    (target / "objects.pickle").write_bytes(pickle.dumps(objects, 4))
    with tempfile.TemporaryDirectory() as scratch:
        commands = {words: run_command(words, scratch) for words in COMMANDS}
    records = {
        "surface": surface(),
        "objects": contents(objects),
        "commands": commands,
        "lazy": {kind: lazy_contents(result) for kind, result in lazy_results().items()},
    }
    for name, record in records.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
        (target / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
