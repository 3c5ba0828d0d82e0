"""Power and FDR beside the rivals, on the same samples. Prints Markdown tables."""

from collections.abc import Callable

import numpy as np
from cpfdr_rs import interval_test, simulate, step_up
from cpfdr_rs.simulate._methods import run_rival
from scipy import optimize

RUNS = 1000
RIVALS = ["max", "storey", "conditional", "discarding"]
METHODS = [*RIVALS, "sequential", "global", "adaptive", "oracle"]
ALPHAS = {**dict.fromkeys("1234567A", 0.25), "B": 0.1, "C": 0.1}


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


def interval_study(effects: np.ndarray, alpha: float) -> dict[str, simulate.Rates]:
    """The null |effect| <= 1, with true nulls drawn from ``effects``, and unequal se."""

    def draw(rng: np.random.Generator) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
        is_false = rng.random(5000) < 0.05
        effect = np.where(is_false, rng.uniform(1.2, 2.5, 5000), rng.choice(effects, 5000))
        se = rng.uniform(0.1, 0.6, 5000)
        return (rng.normal(effect * rng.choice([-1, 1], 5000), se), se), is_false

    def decide(data: tuple[np.ndarray, np.ndarray]) -> dict[str, np.ndarray]:
        found = interval_test(*data, null=(-1, 1), alpha=alpha, workers=1)
        rivals = {name: run_rival(name, found.worst_case_pvalues, alpha) for name in RIVALS}
        return {**rivals, "adaptive": found.rejected}

    return simulate.monte_carlo(draw, decide, runs=RUNS)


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

if __name__ == "__main__":
    print_header("setting", [*METHODS, "limit"])
    for name, alpha in ALPHAS.items():
        setting = simulate.setting(name)
        results = simulate.monte_carlo(setting, METHODS, alpha=alpha, runs=RUNS)
        results |= simulate.monte_carlo(setting, {"limit": limit_method(setting, alpha)}, runs=RUNS)
        print_row(name, alpha, results)
    print_header("true nulls", [*RIVALS, "adaptive"])
    for name, effects in {
        "at 0": [0],
        "spread evenly": np.linspace(0, 1, 101),
        "on the ends": [1],
    }.items():
        print_row(name, 0.1, interval_study(np.array(effects), 0.1))
    print(
        "\nThe largest standard errors are {:.4f} for power and {:.4f} for FDR.".format(
            *np.max(ERRORS, axis=0)
        )
    )
