"""The power and FDR of the tests with estimated noise, beside an oracle and three rivals.

Usage: python -m validation.noise [WORD ...]   (only the settings whose names have every word)

The oracle knows each row's variance and any bias. The rivals are our own short versions of locfdr's
empirical null, genomic control, and Spiegelhalter's funnel plot with additive overdispersion.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from cpfdr_rs import ByRow, composite_test, interval_test, rate_test, simulate
from scipy import optimize, special, stats

from validation.count_cases import Rng
from validation.noise_cases import Drawn, Noisy

SHIFTED = Noisy("estimates", excess=0.69, spread=0, bias=0.2, distances=(2.4, 4.7))
COUNTS = Noisy("rate", "additive", excess=1.5, spread=1, end=1, distances=(3, 5.5))
TWO_ARMS = Noisy("odds ratio", "additive", excess=8, spread=0.5, expected=120, distances=(8, 13))
# Each has its family's size, its alpha and its number of runs.
SETTINGS: dict[str, tuple[Noisy, int, float, int]] = {
    "z is N(0.2, 1.3²), 10,000 rows": (SHIFTED, 10_000, 0.05, 100),
    "the same, 1,000 rows": (SHIFTED, 1000, 0.05, 400),
    "the same, 100 rows": (SHIFTED, 100, 0.05, 1500),
    "the same, 100 rows, all null": (SHIFTED._replace(false_share=0), 100, 0.05, 1500),
    "additive error": (Noisy("estimates", "additive"), 10_000, 0.05, 100),
    "interval null, 1.5-fold errors, alpha 0.1": (
        Noisy("estimates", excess=1.25, spread=0.9, end=2.7, are_inside=True, distances=(1, 4)),
        20_000,
        0.1,
        50,
    ),
    "70% false nulls, 100 controls": (
        SHIFTED._replace(false_share=0.7, n_controls=100),
        2000,
        0.05,
        200,
    ),
    "negative binomial": (COUNTS, 2000, 0.05, 100),
    "beta-binomial": (
        COUNTS._replace(test="proportion", excess=0.7, expected=10, distances=(5, 8)),
        2000,
        0.05,
        100,
    ),
    "two arms, 400 trials": (TWO_ARMS, 2000, 0.05, 50),
    "two arms, 20 trials": (TWO_ARMS._replace(expected=6, excess=0.5), 2000, 0.05, 50),
    "limit: t errors with 10 df, taken as normal": (
        SHIFTED._replace(hidden_df=10),
        10_000,
        0.05,
        100,
    ),
    "limit: additive error and an interval null": (
        Noisy("estimates", "additive", end=1, are_inside=True),
        10_000,
        0.05,
        100,
    ),
}


def locfdr_null(z: np.ndarray) -> tuple[float, float]:
    """The mean and sd of a normal that is fitted by maximum likelihood to the central z, twice."""
    mean, sd = np.median(z), stats.iqr(z) / 1.349
    for _ in range(2):
        reach = 4.3 * np.exp(-0.26 * np.log10(len(z))) * sd
        ends, central = mean + np.array([-reach, reach]), z[np.abs(z - mean) <= reach]

        def loss(fit: np.ndarray, ends: np.ndarray = ends, central: np.ndarray = central) -> float:
            mass = np.ptp(special.ndtr((ends - fit[0]) / fit[1]))
            return np.log(fit[1] * mass) + np.mean((central - fit[0]) ** 2) / (2 * fit[1] ** 2)

        mean, sd = optimize.minimize(loss, [mean, sd], bounds=[ends, (sd / 4, 4 * sd)]).x
    return mean, sd


def as_estimates(drawn: Drawn) -> tuple[np.ndarray, np.ndarray, tuple[float, float]]:
    """Counts are put on a scale with nearly normal errors, on which the null's upper end is 0."""
    (values, size), (lo, hi) = drawn.arguments, drawn.options["null"]
    if drawn.test is interval_test:
        return values, size, (lo, hi)
    null = (0 if lo == hi else -np.inf, 0)
    if "control" in drawn.options:
        others, other_size = drawn.options["control"]
        cells = np.array([values, size - values, others, other_size - others]) + 0.5
        return [1, -1, -1, 1] @ np.log(cells), np.sqrt((1 / cells).sum(axis=0)), null
    transform = np.sqrt if drawn.test is rate_test else lambda share: np.arcsin(np.sqrt(share))
    return transform(values / size) - transform(hi), 0.5 / np.sqrt(size), null


def rivals(drawn: Drawn) -> dict[str, np.ndarray]:
    """The adjusted p-values of each rival, by BH on worst-case p-values."""
    estimate, se, null = as_estimates(drawn)
    z, weights = estimate / se, se**-2
    mean, sd = locfdr_null(z)
    winsorised = np.mean(np.clip(z, *np.quantile(z, [0.1, 0.9])) ** 2)
    added = max(len(z) * (winsorised - 1) + 1, 0) / (
        weights.sum() - weights @ weights / weights.sum()
    )
    columns = {
        "locfdr": (estimate - mean * se, sd * se),
        "genomic control": (estimate, se * max(np.median(np.abs(z)) / special.ndtri(0.75), 1)),
        "Spiegelhalter": (estimate, np.sqrt(se**2 + added)),
    }
    options = {"null": null, "method": "max", "rounding": "none", "n_total": len(z), "workers": 1}
    return {name: interval_test(*pair, **options).adjusted for name, pair in columns.items()}


def oracle(setting: Noisy, drawn: Drawn) -> np.ndarray:
    (values, size), excess = drawn.arguments, drawn.factors - 1
    if drawn.test is interval_test or "control" in drawn.options:
        estimate, se, null = as_estimates(drawn)
        sd = se * np.sqrt(drawn.factors)
        return interval_test(
            estimate - setting.bias, sd, null=null, df=setting.hidden_df, rounding="none", workers=1
        ).adjusted
    total, chance = 1 / np.clip(excess / np.maximum(size - 1, 1), 0, 0.9) - 1, setting.chance
    law = stats.nbinom(size / excess, 1 / drawn.factors)
    if drawn.test is not rate_test:
        law = stats.betabinom(size, chance * total, (1 - chance) * total)
    return composite_test(values, ByRow(law), alternative="greater", workers=1).adjusted


def methods(setting: Noisy, drawn: Drawn) -> dict[str, np.ndarray]:
    ignoring = {"negative_controls": None} | ({"bias": False} if setting.bias else {})
    return {
        "as stated": drawn.run("none", workers=1, **ignoring).adjusted,
        "estimated": drawn.run(workers=1).adjusted,
        "oracle": oracle(setting, drawn),
        **rivals(drawn),
    }


def measure(name: str) -> dict[str, simulate.Rates]:
    setting, n, alpha, runs = SETTINGS[name]
    warnings.simplefilter("ignore")

    def draw(rng: Rng) -> tuple[Drawn, np.ndarray]:
        drawn = setting.draw(rng, n)
        return drawn, drawn.is_false[:n]

    def decide(drawn: Drawn) -> dict[str, np.ndarray]:
        return {
            method: adjusted[:n] <= alpha for method, adjusted in methods(setting, drawn).items()
        }

    return simulate.monte_carlo(draw, decide, runs=runs, seed=1, workers=1, progress=False)


if __name__ == "__main__":
    names = [name for name in SETTINGS if all(word in name for word in sys.argv[1:])]
    with ProcessPoolExecutor() as pool:
        for name, rates in zip(names, pool.map(measure, names), strict=True):
            if name == names[0]:
                print(f"| setting | {' | '.join(rates)} | largest standard errors |")
            cells = [f"{one.power:.2f} / {one.fdr:.3f}" for one in rates.values()]
            errors = np.max([[one.power_se, one.fdr_se] for one in rates.values()], axis=0)
            print(
                f"| {name} | {' | '.join(cells)} | {errors[0]:.3f} / {errors[1]:.3f} |", flush=True
            )
