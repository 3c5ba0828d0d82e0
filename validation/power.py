"""Power and FDR beside the rivals, on the same samples. Prints Markdown tables.

Usage: python -m validation.power [SECTION ...]
"""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from cpfdr_rs import equivalence_test, interval_test, max_pvals, simulate, step_up
from cpfdr_rs.simulate._methods import run_on_worst_case
from scipy import optimize, stats

from validation import count_cases, study_cases
from validation.repair_cases import to_digits
from validation.rivals import adafilter, hsu, intersected, stopped_storey, upshot

Estimates = tuple[np.ndarray, np.ndarray]

RUNS = 1000
RIVALS = ["max", "storey", "conditional", "discarding"]
METHODS = [*RIVALS, "sequential", "global", "adaptive", "oracle"]
ALPHAS = {**dict.fromkeys("1234567A", 0.25), "B": 0.1, "C": 0.1}
NULL_EFFECTS = {"at 0": [0], "spread evenly": np.linspace(0, 1, 101), "on the ends": [1]}


def limit_method(setting: simulate.Setting, alpha: float) -> Callable[[np.ndarray], np.ndarray]:
    """BH on the linear program with the true density above each score, and no margins."""
    grid = np.linspace(-9, 9, 721)
    densities = np.column_stack([null.pdf(grid) for null in setting.nulls])
    truth = (1 - setting.a) * densities @ setting.weights + setting.a * setting.alt.pdf(grid)
    rows = np.minimum(densities / np.maximum(truth, 1e-300)[:, None], 1e9)
    values = []
    for index, score in enumerate(grid):
        levels = np.array([null.cdf(score) for null in setting.nulls])
        matrix = np.vstack([rows[index:], np.ones(len(levels))])
        found = optimize.linprog(-levels / levels.max(), matrix, np.ones(len(matrix)))
        values.append(levels @ found.x)
    logs = np.log(np.maximum(np.maximum.accumulate(values), 1e-300))
    return lambda x: step_up(np.exp(np.interp(x, grid, logs)).clip(max=1), alpha).rejected


def draw_effects(effects: np.ndarray) -> Callable[..., tuple[Estimates, np.ndarray]]:
    """The null |effect| <= 1, with true nulls drawn from ``effects``, and unequal se."""

    def draw(rng: np.random.Generator, n: int = 20_000) -> tuple[Estimates, np.ndarray]:
        is_false, se = rng.random(n) < 0.05, rng.lognormal(-1, 0.9, n)
        effect = np.where(is_false, rng.uniform(1.2, 2.5, n), rng.choice(effects, n))
        return (rng.normal(effect * rng.choice([-1, 1], n), se), se), is_false

    return draw


def interval_study(effects: np.ndarray, alpha: float) -> dict[str, simulate.Rates]:
    def decide(data: Estimates) -> dict[str, np.ndarray]:
        test = functools.partial(interval_test, *data, null=(-1, 1), alpha=alpha, workers=1)
        u = (default := test()).worst_case_pvalues
        return {
            "TREAT": run_on_worst_case("max", u, alpha),
            "UPSHOT": step_up(upshot(*data, 1), alpha, workers=1).rejected,
            "discarding": run_on_worst_case("discarding", u, alpha),
            "no strata or caution": test(covariate=None, independent=True).rejected,
            "default": default.rejected,
        }

    return simulate.monte_carlo(draw_effects(effects), decide, runs=RUNS)


def rounding_study(effects: np.ndarray, alpha: float) -> dict[str, simulate.Rates]:
    def decide(data: Estimates) -> dict[str, np.ndarray]:
        estimate, se = data
        tables = {
            "exact": data,
            **{f"{k} digits": (to_digits(estimate, k), to_digits(se, k)) for k in (4, 3, 2)},
            "2 decimals": (estimate.round(2), se.round(2).clip(min=0.01)),
        }
        test = functools.partial(interval_test, null=(-1, 1), alpha=alpha, workers=1)
        return {name: test(*columns).rejected for name, columns in tables.items()}

    return simulate.monte_carlo(draw_effects(effects), decide, runs=RUNS // 5)


def equivalence_study(alpha: float) -> dict[str, simulate.Rates]:
    def draw(rng: np.random.Generator, n: int = 10_000) -> tuple[Estimates, np.ndarray]:
        is_false, se = rng.random(n) < 0.3, rng.lognormal(-1, 0.6, n)
        effect = np.where(is_false, rng.normal(0, 0.2, n), rng.uniform(1, 3, n))
        return (rng.normal(effect, se), se), np.abs(effect) < 1

    def decide(data: Estimates) -> dict[str, np.ndarray]:
        test = functools.partial(equivalence_test, *data, within=(-1, 1), alpha=alpha, workers=1)
        options = {"TOST": {"method": "max"}, "no caution": {"independent": True}, "default": {}}
        return {name: test(**of_method).rejected for name, of_method in options.items()}

    return simulate.monte_carlo(draw, decide, runs=RUNS)


def atoms_of(family: count_cases.Family) -> np.ndarray:
    """The worst-case p-values that each row can take, rising: 120 from its mean on."""
    size, (lo, hi) = family.arguments[1][:, None], family.options["null"]
    steps = np.arange(120)[::-1]
    if lo == 0:
        return stats.poisson.sf(np.floor(size * hi) + steps, size * hi)
    # The interval is symmetric, and so its two tails have the same atoms.
    return np.minimum(2 * stats.binom.sf(np.floor(size * hi) + steps, size, hi), 1)


def count_study(make: Callable[..., count_cases.Family], nulls: Any) -> dict[str, simulate.Rates]:
    def draw(rng: np.random.Generator) -> tuple[count_cases.Family, np.ndarray]:
        family = make(rng, 5000, nulls)
        return family, family.is_false

    def decide(family: count_cases.Family) -> dict[str, np.ndarray]:
        u = (default := family.run(workers=1)).worst_case_pvalues
        return {
            "BH": run_on_worst_case("max", u, 0.05),
            "HSU": hsu(u, atoms_of(family), 0.05),
            "no caution": family.run(independent=True, workers=1).rejected,
            "default": default.rejected,
        }

    return simulate.monte_carlo(draw, decide, runs=RUNS // 5)


def replication_study(make: Callable[..., study_cases.Studies], *shape: Any) -> dict[str, Any]:
    def draw(rng: np.random.Generator) -> tuple[study_cases.Studies, np.ndarray]:
        studies = make(rng, *shape)
        return studies, studies.is_true()

    def decide(studies: study_cases.Studies) -> dict[str, np.ndarray]:
        p, run = studies.pvalues(), functools.partial(studies.run, alpha=0.1, workers=1)
        return {
            "BH": run(same_sign=False, method="max").rejected,
            "intersected": intersected(p, studies.at_least, 0.1),
            "adaFilter": adafilter(p, studies.at_least, 0.1),
            "any sign, no caution": run(same_sign=False, independent=True).rejected,
            "any sign": run(same_sign=False).rejected,
            "no caution": run(independent=True).rejected,
            "default": run().rejected,
        }

    return simulate.monte_carlo(draw, decide, runs=RUNS // 5)


def stopped_storey_on(
    setting: simulate.Setting, alpha: float
) -> Callable[[np.ndarray], np.ndarray]:
    return lambda x: stopped_storey(
        max_pvals(x, setting.nulls, alternative=setting.alternative), alpha
    )


def print_header(first: str, methods: list[str]) -> None:
    print(f"\n| {first} | alpha |", " | ".join(methods), "|")
    print("|---" * (len(methods) + 2) + "|")


def print_row(name: str, alpha: float, results: dict[str, simulate.Rates]) -> None:
    valid = {m: r for m, r in results.items() if r.fdr <= alpha + 3 * r.fdr_se}
    best = max(r.power for m, r in valid.items() if m not in ("oracle", "limit"))
    cells = []
    for method, rates in results.items():
        power = f"**{rates.power:.3f}**" if rates.power == best else f"{rates.power:.3f}"
        cells.append(f"{power} / {rates.fdr:.3f}{'' if method in valid else ' (!)'}")
    print(f"| {name} | {alpha} |", " | ".join(cells), "|", flush=True)
    ERRORS.extend((rates.power_se, rates.fdr_se) for rates in results.values())


ERRORS: list[tuple[float, float]] = []


def statistics() -> None:
    print_header("setting", [*METHODS, "stopped Storey", "limit"])
    for name, alpha in ALPHAS.items():
        setting = simulate.setting(name)
        results = simulate.monte_carlo(setting, METHODS, alpha=alpha, runs=RUNS)
        others = {"Gao": stopped_storey_on(setting, alpha), "limit": limit_method(setting, alpha)}
        print_row(name, alpha, results | simulate.monte_carlo(setting, others, runs=RUNS))


def effects() -> None:
    print_header("true nulls", ["TOST", "no caution", "default"])
    print_row("outside", 0.1, equivalence_study(0.1))
    print_header("true nulls", ["TREAT", "UPSHOT", "discarding", "no strata or caution", "default"])
    for name, nulls in NULL_EFFECTS.items():
        print_row(name, 0.1, interval_study(np.array(nulls), 0.1))


def rounding() -> None:
    print_header("true nulls", ["exact", "4 digits", "3 digits", "2 digits", "2 decimals"])
    for name, nulls in NULL_EFFECTS.items():
        print_row(name, 0.1, rounding_study(np.array(nulls), 0.1))


def counts() -> None:
    print_header("true nulls", ["BH", "HSU", "no caution", "default"])
    for nulls in ("at 1/2", "spread evenly", "on the ends"):
        print_row(f"binomial, {nulls}", 0.05, count_study(count_cases.coins, nulls))
    for name, rate in (("at 1", 1), ("on the end", 2)):
        print_row(f"Poisson, {name}", 0.05, count_study(count_cases.rare_events, rate))


def studies() -> None:
    ours = ["any sign, no caution", "any sign", "no caution", "default"]
    print_header("effects", ["BH", "intersected", "adaFilter", *ours])
    for shares, size, end in [
        ((0.93, 0.025, 0.025, 0.02), 3, 0),
        ((0.6, 0.15, 0.15, 0.1), 3, 0),
        ((0, 0.49, 0.49, 0.02), 5, 0),
        ((0.85, 0.05, 0.05, 0.05), 0, 1),
    ]:
        rates = replication_study(study_cases.two_studies, 20_000, shares, size, end)
        print_row(f"{shares}, " + (f"beyond {end}" if end else f"{size} se"), 0.1, rates)
    for r in (1, 2, 3, 5):
        print_row(f"{r} of 5", 0.1, replication_study(study_cases.some_of, 10_000, 5, r))


if __name__ == "__main__":
    sections = {
        section.__name__: section for section in (statistics, effects, rounding, counts, studies)
    }
    for name in sys.argv[1:] or sections:
        sections[name]()
    print(
        "\nThe largest standard errors are {:.4f} for power and {:.4f} for FDR.".format(
            *np.max(ERRORS, axis=0)
        )
    )
