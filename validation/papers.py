"""Reruns the simulated tables of Chi's papers. Each function yields one entry for each number."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cpfdr_rs
import numpy as np
from cpfdr_rs import Normal, multivariate_test, procedure_m, simulate, step_up, theory
from scipy import special, stats

VECTORS = Path(__file__).parents[1] / "tests" / "vectors"
COMPOSITE = json.loads((VECTORS / "composite_tables.json").read_text())
CRITICALITY, MULTIVARIATE = map(
    json.loads((VECTORS / "procedure_tables.json").read_text()).get,
    ["criticality-and-procedure-m", "multivariate-pvalues"],
)
KINDS = ["sequential", "global", "max", "mix"]
ALLOWED_ERRORS = 3.5


class Entry(NamedTuple):
    table: str
    row: str
    column: str
    printed: float
    ours: float
    # The standard error of our value, and what that would be at the paper's number of runs.
    error: float
    printed_error: float

    @property
    def difference(self) -> float:
        """In combined standard errors, beyond half a unit of the last printed digit."""
        digits = max(len(np.format_float_positional(self.printed).split(".")[1]), 3)
        gap = self.ours - self.printed
        excess = max(abs(gap) - 0.5 * 10.0**-digits, 0)
        with np.errstate(divide="ignore"):
            return float(
                excess and np.copysign(excess, gap) / np.hypot(self.error, self.printed_error)
            )


def entry(
    place: tuple[str, Any, str], printed: float, rates: simulate.Rates, field: str, paper_runs: int
) -> Entry:
    error, runs = getattr(rates, f"{field}_se"), len(rates.rejections)
    table, row, column = place
    return Entry(
        table,
        str(row),
        column,
        printed,
        getattr(rates, field),
        error,
        error * (runs / paper_runs) ** 0.5,
    )


def share_entry(place: tuple[str, Any, str], printed: float, hits: np.ndarray) -> Entry:
    pooled = (printed + hits.mean()) / 2
    error = (pooled * (1 - pooled) / len(hits)) ** 0.5
    return Entry(place[0], str(place[1]), place[2], printed, hits.mean(), error, error)


def composite_study(
    setting: simulate.Setting, runs: int, procedures: tuple[str, ...] = ("bh",), fraction: float = 0
) -> dict[str, simulate.Rates]:
    def decide(x: np.ndarray) -> dict[str, Any]:
        options = {"min_null_fraction": fraction, "workers": 1}
        pvalues = {
            "sequential": cpfdr_rs.sequential_pvals(x, setting.nulls, **options),
            "global": cpfdr_rs.global_pvals(x, setting.nulls, **options),
        }
        if not fraction:
            pvalues["max"] = cpfdr_rs.max_pvals(x, setting.nulls, workers=1)
            pvalues["mix"] = cpfdr_rs.mixture_pvals(x, setting.nulls, setting.weights, workers=1)
        return {
            f"{kind} {procedure}": step_up(p, 0.25, procedure=procedure, workers=1)
            for kind, p in pvalues.items()
            for procedure in procedures
        }

    return simulate.monte_carlo(setting, decide, runs=runs)


def composite_table_2(
    runs: int = 1000, settings: Any = range(1, 8), **changes: Any
) -> Iterator[Entry]:
    for number in settings:
        rates = composite_study(simulate.setting(number, **changes), runs)
        for field in ("power", "fdr"):
            for kind in KINDS:
                place = (f"Composite nulls, Table 2: {field}", f"setting {number}", kind)
                printed = COMPOSITE[f"table2_{field}"][kind][number - 1]
                yield entry(place, printed, rates[f"{kind} bh"], field, 1000)


def composite_tables_3_and_4() -> Iterator[Entry]:
    for number in range(1, 8):
        setting, row = simulate.setting(number), f"setting {number}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cpfdr_rs.InfeasibleWarning)
            rates = composite_study(setting, 1000, fraction=0.9)
        for kind, printed in COMPOSITE["table3_power_min_null_fraction_0.9"].items():
            place = ("Composite nulls, Table 3: power with `min_null_fraction=0.9`", row, kind)
            yield entry(place, printed[number - 1], rates[f"{kind} bh"], "power", 1000)
        rates = composite_study(setting, 1000, ("sts", "f1", "f2", "f3"))
        for procedure in ("sts", "f1", "f2", "f3"):
            table = COMPOSITE["table4_power_" + ("sts" if procedure == "sts" else "f1_f2_f3")]
            for kind in KINDS:
                place = ("Composite nulls, Table 4: power", f"{row}, {procedure}", kind)
                yield entry(
                    place, table[kind][number - 1], rates[f"{kind} {procedure}"], "power", 1000
                )


def composite_tables_5_and_6() -> Iterator[Entry]:
    table, procedures = COMPOSITE["tables5_6_power_setting6"], ("bh", "sts", "f1", "f2", "f3")
    exceptions = {(0.5, "f1", "global"): 0.583, (0.6, "f1", "global"): 1.0}
    for index, a in enumerate(table["a"]):
        rates = composite_study(simulate.setting(6, a=a), 1000, procedures)
        for procedure in procedures:
            for kind, values in table["f2_f3" if procedure[0] == "f" else procedure].items():
                printed = exceptions.get((a, procedure, kind), values[index])
                place = (
                    "Composite nulls, Tables 5 and 6: power in setting 6",
                    f"a = {a}, {procedure}",
                    kind,
                )
                yield entry(place, printed, rates[f"{kind} {procedure}"], "power", 1000)


def composite_table_7() -> Iterator[Entry]:
    for number in (6, 7):
        table = COMPOSITE[f"table7_setting{number}"]
        for index, n in enumerate(table["n"]):
            rates = composite_study(simulate.setting(number, n=n), 1000)
            for field in ("power", "fdr"):
                for kind in KINDS:
                    place = (
                        f"Composite nulls, Table 7: {field}",
                        f"setting {number}, n = {n}",
                        kind,
                    )
                    yield entry(place, table[field][kind][index], rates[f"{kind} bh"], field, 1000)


def distribution(text: str) -> Any:
    """The tables' notation, such as ``ncF(10,10,3)``."""
    name, parameters = text.rstrip(")").split("(")
    return getattr(stats, "norm" if name == "N" else name.lower())(
        *map(float, parameters.split(","))
    )


def pvalue_draw(row: dict[str, Any], n: int) -> Any:
    """Null p-values are drawn as uniforms, which is exact and spares their tail function."""
    null, alt = distribution(row["null"]), distribution(row["alt"])

    def draw(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        p, is_false = rng.random(n), rng.random(n) < row["pi"]
        p[is_false] = null.sf(alt.rvs(is_false.sum(), random_state=rng))
        return p, is_false

    return draw


def criticality_table_2() -> Iterator[Entry]:
    alpha, n, runs = CRITICALITY["2A"]["params"].values()
    for row in CRITICALITY["2A"]["rows"]:
        methods = {"bh": lambda p: step_up(p, alpha, workers=1)}
        rates = simulate.monte_carlo(pvalue_draw(row, n), methods, runs=runs, seed=row["sim"])["bh"]
        for field in ("fdr", "pfdr"):
            place = ("Criticality, Table 2(A)", f"simulation {row['sim']}", field)
            yield entry(place, row[field], rates, field, runs)
        for count in CRITICALITY["2B"]["rows"] if row["sim"] == 1 else ():
            k = count["k"]
            place = (
                "Criticality, Table 2(B): the chance of k rejections",
                f"k = {k - k % 4} + j",
                f"j = {k % 4}",
            )
            yield share_entry(place, count["p_hat_k"], rates.rejections == k)


def largest_excursion(p: np.ndarray, alpha: float, share: float) -> float:
    """The largest abs(R - n share)/sqrt(n ln ln n) over the table's nested samples."""
    order = np.argsort(p)[: np.sum(p <= alpha * (share + 0.05))]
    ordered, largest = p[order], 0.0
    for n in np.floor((200 + 0.2 * np.arange(601)) ** 2 + 1e-6).astype(int):
        observed = ordered[order < n]
        rejections = np.flatnonzero(observed <= alpha * np.arange(1, len(observed) + 1) / n)[-1] + 1
        largest = max(largest, abs(rejections - n * share) / np.sqrt(n * np.log(np.log(n))))
    return largest


def criticality_table_3() -> Iterator[Entry]:
    alpha, n, runs, _ = CRITICALITY["3"]["params"].values()
    for row in CRITICALITY["3"]["rows"]:
        place = ("Criticality, Table 3", f"simulation {row['sim']}")
        methods = {"bh": lambda p: step_up(p, alpha, workers=1)}
        rates = simulate.monte_carlo(pvalue_draw(row, n), methods, runs=runs, seed=row["sim"])["bh"]
        yield entry((*place, "pfdr"), row["pfdr"], rates, "pfdr", runs)
        limits = theory.bh_limits(
            distribution(row["null"]), distribution(row["alt"]), row["pi"], alpha
        )
        draw, rng = pvalue_draw(row, 320**2), np.random.default_rng(row["sim"])
        excursions = np.array(
            [largest_excursion(draw(rng)[0], alpha, limits.rejection_share) for _ in range(runs)]
        )
        for factor in (1, 1.1, 1.2, 1.5):
            name = f"Q({factor})"
            yield share_entry((*place, name), row[name], excursions > factor * limits.lil_constant)


def criticality_table_4(runs: int = 1000, models: Any = range(1, 7)) -> Iterator[Entry]:
    def decide(x: np.ndarray) -> dict[str, Any]:
        p = cpfdr_rs.max_pvals(x, Normal(0), alternative="greater", workers=1)
        with_m = {f"M({c})": procedure_m(p, 0.3, c=c, check=False, workers=1) for c in (0, 1.5, 2)}
        return {"BH": step_up(p, 0.3, workers=1), **with_m}

    for model in models:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cpfdr_rs.CpfdrWarning)
            rates = simulate.monte_carlo(f"M{model}", decide, runs=runs, seed=model)
        for row in CRITICALITY["4B"]["rows"]:
            for field in ("fdr", "pfdr", "power"):
                if row["sim"] == model and row[field] is not None:
                    place = ("Criticality, Table 4(B)", f"model {model}, {row['procedure']}", field)
                    yield entry(place, row[field], rates[row["procedure"]], field, 1000)


def t_pvalues(column: dict[str, Any], count: int, rng: np.random.Generator) -> np.ndarray:
    observations = rng.multivariate_normal([0.75, 0.7], column["Sigma_alt"], (count, 7))
    t = observations.mean(axis=1) / observations.std(axis=1, ddof=1) * 7**0.5
    return special.stdtr(6, -t)


def f_pvalues(_: dict[str, Any], count: int, rng: np.random.Generator) -> np.ndarray:
    return special.fdtrc(5, [7, 6], rng.noncentral_f(5, [7, 6], 10, (count, 2)))


def multivariate_column(table: str, column: dict[str, Any], runs: int = 1500) -> Iterator[Entry]:
    alpha, false_pvalues = column["alpha"], t_pvalues if table == "5.1" else f_pvalues

    def draw(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        p, is_false = rng.random((10_000, 2)), rng.random(10_000) < column["a"]
        p[is_false] = false_pvalues(column, is_false.sum(), rng)
        return p, is_false

    def method(row: dict[str, Any]) -> Any:
        q, first = row["q"], row["alpha_1"]
        options = {"levels": [first, alpha / first], "exponents": None if q is None else [q, 1 - q]}
        return lambda p: multivariate_test(p, alpha, method=row["procedure"], workers=1, **options)

    rows = {
        "sequential" if row["q"] is None else f"q = {row['q']}": row for row in column["powers"]
    }
    rates = simulate.monte_carlo(draw, {name: method(row) for name, row in rows.items()}, runs=runs)
    heading = f"{column.get('Sigma_name', 'F')}, a = {column['a']}"
    for name, row in rows.items():
        place = (f"Multivariate p-values, Table {table[:3]}: power", name, heading)
        yield entry(place, row["power"], rates[name], "power", 1500)


def multivariate_tables() -> Iterator[Entry]:
    for table in ("5.1", "5.2_corrected"):
        for column in MULTIVARIATE[table]["columns"]:
            yield from multivariate_column(table, column)


STUDIES = [
    composite_table_2,
    composite_tables_3_and_4,
    composite_tables_5_and_6,
    composite_table_7,
    criticality_table_2,
    criticality_table_3,
    criticality_table_4,
    multivariate_tables,
]
