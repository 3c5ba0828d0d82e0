"""The realised FDR under default settings, on healthy data and on data that need a repair.

Usage: python -m validation.fdr [WORD ...]   (only the cases whose names have every word)

Prints a Markdown table. Each cell is the FDR divided by alpha, at the n where it is most clearly
high. A run that is refused counts as one with no discoveries. The last two columns give the
greatest share of runs, at any n, that warned and that were refused.

The exit status is 1 if any FDR is more than three standard errors above alpha. Otherwise it is 2 if
a healthy case is refused, or warns in more than 2% of its runs, at some n. Refusals are printed and
allowed for 20 units in several studies, and for 100 rows whose noise is estimated.
"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from cpfdr_rs import (
    Discoveries,
    Empirical,
    Normal,
    composite_test,
    effect_bounds,
    envelopes,
    equivalence_test,
    interval_test,
    simulate,
)
from scipy import stats

from validation import count_cases, noise_cases, repair_cases, study_cases
from validation.repair_cases import CROSSING, SURE, UNIFORM, Rng, draw_errors, rounded

ALPHAS = (0.01, 0.05, 0.1, 0.25)
RUNS_BY_SIZE = {20: 4000, 100: 4000, 300: 3000, 1000: 3000, 5000: 1500, 100_000: 150}
# Counts start at the least size that adapts.
RUNS_FOR_COUNTS = {64: 4000, 780: 3000, 5000: 1000, 100_000: 100}
RUNS_FOR_STUDIES = {20: 3000, 150: 3000, 2000: 1000, 100_000: 60}
MOST_WARNINGS = 0.02
# By chance, all of so few units can be significant in one study. That study then cannot be told
# from a list of hits, and is refused unless n_total is given.
# Likewise, so few rows can lack the low values that their estimated noise would give them.
SIZES_THAT_MAY_LOOK_SELECTED = {"studies": 20, "noise": 100}
FAILED = "FAILED"

# Draws a family of n, and returns the finished test and which hypotheses are false.
Case = Callable[[Rng, int], tuple[Discoveries, np.ndarray]]
Distortion = Callable[[np.ndarray, np.ndarray], np.ndarray]


def from_setting(setting: simulate.Setting, decimals: int = 15) -> Case:
    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        sized = simulate.Setting(setting.nulls, setting.weights, setting.alt, a=setting.a, n=n)
        x, is_false = sized.draw(rng)
        x = x.round(decimals) if decimals < 15 else x
        found = composite_test(x, setting.nulls, alternative=setting.alternative, **SURE)
        return found, is_false

    return case


def counts(nulls: list[Any], alt: Any) -> Case:
    return from_setting(simulate.Setting(nulls, [0.3, 0.7], alt, a=0.1, alternative="greater"))


def sample_nulls(size: int) -> Case:
    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        is_false = rng.random(n) < 0.1
        x = rng.normal(np.where(is_false, -4.5, rng.choice([0, -1], n, p=[0.4, 0.6])))
        nulls = [Empirical(rng.normal(mean, 1, size)) for mean in (0, -1)]
        return composite_test(x, nulls, alternative="less", workers=1), is_false

    return case


def between_edges(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
    is_false = rng.random(n) < 0.1
    x = rng.normal(np.where(is_false, -4, rng.choice([-0.97, -0.4, -0.1], n, p=[0.7, 0.2, 0.1])))
    return composite_test(x, CELLS, alternative="less", workers=1), is_false


def correlated(
    rho: float, block: int | None, nulls: Normal, means: list[float], share: float = 0.05
) -> Case:
    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        is_false = rng.random(n) < share
        shared = rng.normal(size=n)[np.arange(n) // (block or n)]
        x = np.where(is_false, min(means) - 2.5, rng.choice(means, n))
        x = x + np.sqrt(rho) * shared + np.sqrt(1 - rho) * rng.normal(size=n)
        return composite_test(x, nulls, alternative="less", workers=1), is_false

    return case


class Estimates(NamedTuple):
    """Effects inside the null interval, or on its ends, and a tenth beyond it."""

    on_boundary: bool = False
    # Residual degrees of freedom to choose from, beside 4 of the prior; none for known se.
    residual_dfs: tuple[int, ...] = ()
    one_sided: bool = False
    distort: Distortion | None = None

    def __call__(self, rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        is_false = rng.random(n) < 0.1
        size = np.ones(n) if self.on_boundary else rng.uniform(0, 1, n)
        size[is_false] = rng.uniform(1.3, 2.5, is_false.sum())
        effect = size if self.one_sided else size * rng.choice([-1, 1], n)
        sd = se = 0.25 * np.sqrt(4 / rng.chisquare(4, n))
        df = None
        if self.residual_dfs:
            residual = rng.choice(self.residual_dfs, n)
            df = residual + 4
            se = np.sqrt((4 * 0.25**2 + sd**2 * rng.chisquare(residual)) / df)
        estimate = rng.normal(effect, sd)
        if self.distort:
            estimate = self.distort(estimate, se)
        null = (-np.inf if self.one_sided else -1, 1)
        return interval_test(
            estimate, se, null=null, df=df, **({"workers": 1} if self.distort else SURE)
        ), is_false


class Depths(NamedTuple):
    """Every true null lies the same number of standard errors inside a one-sided hypothesis."""

    depths: tuple[float, ...]
    dfs: tuple[float, ...]
    two_sided: bool = False

    def __call__(self, rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        is_false, df = rng.random(n) < 0.02, rng.choice(self.dfs, n)
        depth = rng.choice(self.depths)
        estimate = np.where(is_false, depth + rng.uniform(3, 9, n), 0) + rng.standard_t(df)
        null = (-depth if self.two_sided else -np.inf, depth)
        shared_df = df if len(self.dfs) > 1 else self.dfs[0]
        return interval_test(estimate, 1, null=null, df=shared_df, **SURE), is_false


class TTests(NamedTuple):
    """Ordinary t-tests with equal variances, whose true nulls have the effect ``at``."""

    df: int
    threshold: float
    at: float
    independent: bool = True

    def __call__(self, rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        is_false = rng.random(n) < 0.1
        estimate = rng.normal(np.where(is_false, self.threshold + 5, self.at))
        se = np.sqrt(rng.chisquare(self.df, n) / self.df)
        null = (-self.threshold, self.threshold)
        return interval_test(
            estimate, se, null=null, df=self.df, independent=self.independent, workers=1
        ), is_false


def equivalence(farthest: float, df: float | None = None) -> Case:
    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        is_false, se = rng.random(n) < 0.3, rng.lognormal(-1.3, 0.6, n)
        effect = np.where(is_false, rng.uniform(0, 0.4, n), rng.uniform(1, farthest, n))
        errors = draw_errors(rng, n, df)
        estimate = effect * rng.choice([-1, 1], n) + se * errors
        return equivalence_test(estimate, se, within=(-1, 1), df=df, **SURE), is_false

    return case


def fixed_effects(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
    """Only the errors are drawn afresh."""
    effect, se = np.resize([1, 1, 1, 0.7, -1, 1.3, 2], n), np.linspace(0.05, 0.6, n)
    return interval_test(rng.normal(effect, se), se, null=(-1, 1), **SURE), effect > 1


def stratified(nulls: Normal, *, by_label: bool) -> Case:
    """The share of false nulls, and of the null that matters most, changes with the covariate."""

    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        covariate = rng.random(n)
        is_false, which = rng.random(n) < 0.6 * covariate**2, 1 * (rng.random(n) > covariate / 2)
        scales = np.broadcast_to(nulls.scale, 2)
        x = np.where(is_false, rng.normal(-4, 1, n), rng.normal(nulls.loc[which], scales[which]))
        covariate = (5 * covariate).astype(int).astype(str) if by_label else covariate
        return composite_test(x, nulls, alternative="less", covariate=covariate, **SURE), is_false

    return case


def reaching(threshold: float, estimate: np.ndarray, se: np.ndarray, **options: Any) -> Any:
    """The rows whose bound reaches ``threshold``, in the form of a result."""
    adjusted = np.ones(len(estimate))
    for alpha in ALPHAS[::-1]:
        bounds = effect_bounds(estimate, se, alpha=alpha, workers=1, **options)
        adjusted[np.abs(bounds) >= threshold] = alpha
    return SimpleNamespace(adjusted=adjusted)


def bounds_at(threshold: float, df: float | None = None, step: float = 0) -> Case:
    """Half of all effects lie exactly at ``threshold``."""

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        effect, se = rng.choice([0, 1, 2], n, p=[0.4, 0.5, 0.1]), rng.uniform(0.1, 0.5, n)
        estimate = effect + se * draw_errors(rng, n, df)
        estimate = repair_cases.rounded(estimate + step / 2, step) - step / 2 if step else estimate
        found = reaching(threshold, estimate, se, df=df, step=0.5, independent=True)
        return found, effect > threshold

    return case


def bounds_with_noisy_giants(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
    """The giants are discoveries at 1 but not at 0, where nothing is gained on the worst case."""
    effect = rng.choice([0, 1, 25], n, p=np.array([2800, 60, 80]) / 2940)
    se = np.where(effect > 1, 10, 0.05)
    return reaching(1, rng.normal(effect, se), se, step=0.25), effect > 1


def rare_events(discrete_share: float = 1) -> Case:
    """Exact binomial p-values, most of which are 1. Any other rows are very conservative."""

    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        trials, is_discrete = rng.integers(100, 5001, n), rng.random(n) < discrete_share
        is_false = is_discrete & (rng.random(n) < 0.05)
        events = rng.binomial(trials, np.where(is_false, 3e-4, 1e-5))
        p = np.where(is_discrete, stats.binom.sf(events - 1, trials, 1e-5), rng.uniform(0.6, 1, n))
        return composite_test(p, UNIFORM, alternative="less", **SURE), is_false

    return case


def rare_events_as_estimates(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
    """A sixth of the rows have such p-values as z-values, and are the noisiest."""
    trials, is_discrete = rng.integers(100, 5001, n), rng.random(n) < 1 / 6
    is_false = is_discrete & (rng.random(n) < 0.05)
    p = stats.binom.sf(rng.binomial(trials, np.where(is_false, 3e-4, 1e-5)) - 1, trials, 1e-5)
    z = np.where(is_discrete, stats.norm.isf(p / 2), rng.normal(size=n))
    se = np.where(is_discrete, rng.uniform(1, 2, n), rng.uniform(0.1, 0.5, n))
    return interval_test(z * se, se, null=(-0.05, 0.05), workers=1), is_false


def mid_pvalues(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
    """They hardly tie, since each row has its own."""
    trials, is_false = rng.integers(100, 5001, n), rng.random(n) < 0.05
    events = rng.binomial(trials, np.where(is_false, 2e-3, 1e-4))
    p = stats.binom.sf(events, trials, 1e-4) + stats.binom.pmf(events, trials, 1e-4) / 2
    return composite_test(p, UNIFORM, alternative="less", workers=1), is_false


def all_but_ordered(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
    x = 20 + 9e-5 * rng.standard_cauchy(n)
    return composite_test(x, CAUCHYS, alternative="less", **SURE), np.zeros(n, bool)


def deep_inside(depth: float, df: float) -> Case:
    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        found = interval_test(rng.standard_t(df, n), 1, null=(-depth, depth), df=df, workers=1)
        return found, np.zeros(n, bool)

    return case


def on_the_end_or_deep(df: int) -> Case:
    """Ordinary t-tests, in strata by a standard error that differs only by its noise."""

    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        effect = rng.choice([8, 0, 12], n, p=[0.3, 0.65, 0.05])
        se = np.sqrt(rng.chisquare(df, n) / df)
        return interval_test(rng.normal(effect), se, null=(-8, 8), df=df, workers=1), effect > 8

    return case


def a_few_heavy_tails(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
    """The rows with few df lie on the end, where they can do most harm."""
    df = rng.choice([0.5, 2, 9], n, p=[0.002, 0.03, 0.968])
    effect = np.where(df < 9, 4, rng.choice([0, 9], n, p=[0.99, 0.01]))
    return interval_test(effect + rng.standard_t(df), 1, null=(-4, 4), df=df, **SURE), effect > 4


def rounded_on_the_ends(df: float | None) -> Case:
    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        effect = rng.choice([1, 2], n, p=[0.95, 0.05])
        errors = draw_errors(rng, n, df)
        estimate = rounded(effect + 0.1 * errors, 0.4)
        return interval_test(estimate, 0.1, null=(-1, 1), df=df, workers=1), effect > 1

    return case


def wrong_signs(half_width: float, df: float | None = None, **options: Any) -> Case:
    """Every effect lies a hair beyond the interval, so only a wrong sign can be false."""

    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        effect = rng.choice([half_width + 1e-3, half_width + 4], n, p=[0.95, 0.05])
        estimate = effect + draw_errors(rng, n, df)
        null = (-half_width, half_width)
        return interval_test(estimate, 1, null=null, df=df, **SURE, **options), estimate > 0

    return case


def two_sided_twins(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
    """Statistics that share a factor with either sign, which is not PRDS."""
    x = 0.8 * rng.choice([-1, 1], n) * rng.normal() + 0.6 * rng.normal(size=n)
    found = interval_test(x, 1, null=(0, 0), method="max", procedure="by", workers=1)
    return found, np.zeros(n, bool)


def small_atom(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
    """A bare cdf with an atom of 1.2%."""

    def cdf(x: np.ndarray) -> np.ndarray:
        return 0.988 * Normal(0).cdf(x) + 0.012 * (x >= -1)

    is_false = rng.random(n) < 0.05
    x = np.where(is_false | (rng.random(n) > 0.012), rng.normal(-4.0 * is_false), -1)
    return composite_test(x, cdf, alternative="less", **SURE), is_false


def shrink(by: float) -> Distortion:
    """Towards the null's ends, where the bulk of these effects is, leaving the largest alone."""

    def distort(estimate: np.ndarray, se: np.ndarray) -> np.ndarray:
        excess = np.abs(estimate) - 1
        return np.sign(estimate) * (1 + np.where(np.abs(excess) < 2 * se, 1 - by, 1) * excess)

    return distort


def round_to(step: float) -> Distortion:
    return lambda estimate, _: rounded(estimate, step)


CELLS = envelopes(Normal, [-1, -0.75, -0.5, -0.25, 0])
THREE = Normal([0, -1, -2])
CAUCHYS = [stats.cauchy(0, 1), stats.cauchy(20, 9e-5)]
CASES: dict[str, Case] = {
    "complete null, one null": from_setting(simulate.Setting([Normal(0)], [1], Normal(-4), a=0)),
    "complete null, setting 1": from_setting(simulate.setting(1, a=0)),
    "all nulls on the boundary": from_setting(simulate.setting(1, weights=[0, 0, 1])),
    "boundary, a = 0.4": from_setting(simulate.setting(1, weights=[0, 0, 1], a=0.4)),
    "boundary, a = 0.8": from_setting(simulate.setting(1, weights=[0, 0, 1], a=0.8)),
    **{f"crossing nulls {name}": from_setting(simulate.setting(name)) for name in "ABC"},
    "Poisson": counts([stats.poisson(1), stats.poisson(2)], stats.poisson(9)),
    "binomial": counts([stats.binom(20, 0.2), stats.binom(20, 0.3)], stats.binom(20, 0.7)),
    "z to one decimal": from_setting(simulate.setting(1, weights=[0, 0, 1]), decimals=1),
    **{f"sample nulls, m = {size}": sample_nulls(size) for size in (50, 300, 5000)},
    "envelopes": between_edges,
    "unequal se, interior": Estimates(),
    "unequal se, boundary": Estimates(on_boundary=True),
    "moderated t, 2 + 4 df": Estimates(residual_dfs=(2,)),
    "moderated t, 4 + 4 df": Estimates(residual_dfs=(4,)),
    "moderated t, 2 + 4 df, boundary": Estimates(True, (2,)),
    "moderated t, 2 + 4 df, one-sided": Estimates(False, (2,), one_sided=True),
    "moderated t, 1 to 20 + 4 df": Estimates(residual_dfs=(1, 2, 4, 8, 20)),
    **{f"t, 4 df, {depth} se inside": Depths((depth,), (4,)) for depth in (1.3, 2.6, 5.7, 14)},
    "t, 4 df, any depth": Depths(tuple(np.geomspace(0.1, 80, 400)), (4,)),
    "t, 2.7 df, any depth, two-sided": Depths(tuple(np.geomspace(0.1, 80, 400)), (2.7,), True),
    "t, df from 1 to 60 by row": Depths((2, 4.1, 9), (1, 2.2, 3, 5.5, 12, 60)),
    "ordinary t-test, 4 df, point null": TTests(4, 0, 0),
    "ordinary t-test, 2 df, boundary": TTests(2, 2, 2),
    "ordinary t-test, 4 df, interior": TTests(4, 2, 1),
    "ordinary t-test, 30 df, boundary, with caution": TTests(30, 2, 2, independent=False),
    "ordinary t-test, 3,000 df, boundary": TTests(3000, 2, 2),
    "equivalence, boundary": equivalence(1),
    "equivalence, nulls up to 3": equivalence(3),
    "equivalence, nulls up to 3, 5 df": equivalence(3, 5),
    "bounds of at least 1": bounds_at(1),
    "bounds of at least 1, 6 df": bounds_at(1, 6),
    "fixed effects": fixed_effects,
    "strata by number": stratified(Normal([0, -1]), by_label=False),
    "strata by label, crossing nulls": stratified(CROSSING, by_label=True),
    "ordered nct": from_setting(
        simulate.Setting([stats.nct(8, 0), stats.nct(8, -1)], [0.2, 0.8], stats.nct(8, -6), a=0.1)
    ),
    "z to two decimals": from_setting(simulate.setting(1, weights=[0, 0, 1]), decimals=2),
    "z to three decimals": from_setting(simulate.setting(1, weights=[0, 0, 1]), decimals=3),
    "blocks of 50, correlation 0.5": correlated(0.5, 50, THREE, [-2]),
    "blocks of 50, correlation 0.8": correlated(0.8, 50, THREE, [0, -1, -2]),
    **{
        f"common correlation {rho}, one null": correlated(rho, None, Normal(0), [0])
        for rho in (0.05, 0.2, 0.5, 0.8)
    },
    **{
        f"common correlation {rho}, three nulls": correlated(rho, None, THREE, [0, -1, -2])
        for rho in (0.2, 0.8)
    },
    **{
        f"common correlation {rho}, crossing nulls{words}": correlated(
            rho, None, CROSSING, [0], share
        )
        for rho in (0.2, 0.5)
        for words, share in (("", 0.05), (", all null", 0))
    },
    "estimates shrunken by 60%": Estimates(on_boundary=True, distort=shrink(0.6)),
    "estimates shrunken by 10%": Estimates(on_boundary=True, distort=shrink(0.1)),
    # The median standard error is 0.27.
    **{
        f"estimates rounded to {step}": Estimates(True, distort=round_to(step))
        for step in (0.1, 0.2, 0.5)
    },
    "on the ends, rounded to 4 se": rounded_on_the_ends(None),
    "on the ends, rounded to 4 se, 10 df": rounded_on_the_ends(10),
    "exact p-values of rare events": rare_events(),
    **{
        f"exact p-values of rare events, in {share:.0%} of rows": rare_events(share)
        for share in (0.1, 0.02)
    },
    "exact p-values of rare events, as estimates": rare_events_as_estimates,
    "mid-p-values of rare events": mid_pvalues,
    "Cauchy nulls that are all but ordered": all_but_ordered,
    **{
        f"t, {df} df, all {depth} se inside": deep_inside(depth, df)
        for depth, df in ((1000, 1), (200, 2))
    },
    "bounds of at least 1, noisy giants": bounds_with_noisy_giants,
    "ordinary t-test, 30 df, on the end or deep inside": on_the_end_or_deep(30),
    "t, a few rows with few df": a_few_heavy_tails,
    "wrong signs, point null": wrong_signs(0),
    "wrong signs, narrow interval": wrong_signs(0.1),
    "wrong signs, worst case, 1 df": wrong_signs(0.1, 1, method="max"),
    "two-sided and correlated, by": two_sided_twins,
    "bare cdf with a small atom": small_atom,
    **{
        f"rounded: bounds of at least 1, step 0.4{words}": bounds_at(1, df, 0.4)
        for words, df in (("", None), (", 6 df", 6))
    },
    **count_cases.FDR_CASES,
    **study_cases.FDR_CASES,
    **repair_cases.FDR_CASES,
    **noise_cases.FDR_CASES,
}
# A case is healthy unless its name has one of these, which break an assumption or earn a warning.
UNHEALTHY = (
    "correlation",
    "correlated",
    "shrunken",
    "rare events",
    "a = 0.8",
    "sample nulls",
    "selected:",
    "misfit:",
    "zeros:",
    "few events",
    "lie beyond the null",
    "bias, 20% false",
)


class Measured(NamedTuple):
    """The rates by alpha, and the shares of the runs that warned and that were refused."""

    rates: dict[float, simulate.Rates]
    warned: float
    refused: float


def measure(case: Case, n: int, runs: int) -> Measured:
    outcomes = []

    def draw(rng: Rng) -> tuple[np.ndarray, np.ndarray]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                found, is_false = case(rng, n)
            except ValueError as error:
                if not repair_cases.is_refusal(error):
                    raise
                outcomes.append((False, True))
                return np.ones(1), np.zeros(1, bool)
        outcomes.append((bool(caught), False))
        return found.adjusted, is_false

    def decide(adjusted: np.ndarray) -> dict[str, np.ndarray]:
        return {str(alpha): adjusted <= alpha for alpha in ALPHAS}

    rates = simulate.monte_carlo(draw, decide, runs=runs, seed=n, workers=1, progress=False)
    return Measured({alpha: rates[str(alpha)] for alpha in ALPHAS}, *np.mean(outcomes, axis=0))


def least_fdr(rates: simulate.Rates) -> float:
    return rates.fdr - 3 * rates.fdr_se


def worst_cell(alpha: float, by_size: dict[int, Measured]) -> str:
    n, measured = max(by_size.items(), key=lambda item: least_fdr(item[1].rates[alpha]))
    rates = measured.rates[alpha]
    cell = f"{rates.fdr / alpha:.2f} ± {rates.fdr_se / alpha:.2f}"
    return f"{cell} {FAILED} at n = {n}" if least_fdr(rates) > alpha else cell


def share_cell(shares: dict[int, float], most: float, exempt_size: int | None = None) -> str:
    failed_sizes = [n for n, share in shares.items() if share > most and n != exempt_size]
    cell = f"{max(shares.values()):.2%}"
    return f"{cell} {FAILED} at n = {failed_sizes[0]}" if failed_sizes else cell


def table_row(name: str) -> str:
    kind = name.partition(":")[0]
    sizes = {"counts": RUNS_FOR_COUNTS, "studies": RUNS_FOR_STUDIES}.get(kind, RUNS_BY_SIZE)
    if name in repair_cases.FDR_CASES:
        sizes = repair_cases.RUNS_BY_SIZE
    if kind == "noise":
        sizes = noise_cases.RUNS_FOR_ESTIMATES if "estimates" in name else noise_cases.RUNS_BY_SIZE
    results = {n: measure(CASES[name], n, runs) for n, runs in sizes.items()}
    is_healthy = not any(words in name for words in UNHEALTHY)
    warned = {n: measured.warned for n, measured in results.items()}
    refused = {n: measured.refused for n, measured in results.items()}
    exempt_size = SIZES_THAT_MAY_LOOK_SELECTED.get(kind)
    cells = [
        name,
        "yes" if is_healthy else "no",
        *(worst_cell(alpha, results) for alpha in ALPHAS),
        share_cell(warned, MOST_WARNINGS if is_healthy else 1),
        share_cell(refused, 0 if is_healthy else 1, exempt_size),
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    columns = ["case", "healthy", *(f"alpha {alpha}" for alpha in ALPHAS), "warned", "refused"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    is_fdr_too_high = has_failed = False
    with ProcessPoolExecutor() as pool:
        for row in pool.map(table_row, [n for n in CASES if all(w in n for w in sys.argv[1:])]):
            print(row, flush=True)
            has_failed |= FAILED in row
            is_fdr_too_high |= FAILED in row.rsplit(" | ", 2)[0]
    sys.exit(1 if is_fdr_too_high else 2 * has_failed)
