"""The FDR study's cases of data that are rounded, shrunken, selected or unlike their nulls."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from cpfdr_rs import (
    ByRow,
    Normal,
    composite_test,
    conjunction_test,
    equivalence_test,
    interval_test,
    procedure_m,
    proportion_test,
    rate_test,
    table_test,
)
from scipy import special, stats

from validation import study_cases

Rng = np.random.Generator
Case = Callable[[Rng, int], tuple[Any, np.ndarray]]

# For the cases that select rows, these are the sizes before the selection.
RUNS_BY_SIZE = {20: 2000, 300: 2000, 5000: 600, 100_000: 200}
# Independent data are tested without the dependence adjustment, which could only lower their FDR.
SURE: Any = {"independent": True, "workers": 1}
CROSSING, UNIFORM = Normal([0, -1], [1, 0.5]), stats.uniform()


def is_refusal(error: ValueError) -> bool:
    return any(
        words in str(error)
        for words in (
            "selected by",
            "shrinkage",
            "Procedure M",
            "noise cannot be estimated",
            "bias cannot be told",
        )
    )


def rounded(values: np.ndarray, step: float) -> np.ndarray:
    return np.round(values / step) * step


def to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    return rounded(values, 10.0 ** (np.floor(np.log10(np.abs(values))) + 1 - digits))


def draw_errors(rng: Rng, n: int, df: float | None) -> np.ndarray:
    return rng.standard_t(df, n) if df else rng.normal(size=n)


def effects(rng: Rng, n: int, inside: tuple[float, ...], end: float = 1) -> tuple[np.ndarray, ...]:
    """A tenth of the effects lie beyond the ends, and the others have the sizes ``inside``."""
    is_false = rng.random(n) < 0.1
    size = np.where(is_false, end + rng.uniform(0.3, 1.5, n), rng.choice(inside, n))
    return size * rng.choice([-1, 1], n), is_false


def rounded_estimates(
    write: Callable[[np.ndarray], np.ndarray],
    se_range: tuple[float, float],
    inside: tuple[float, ...] = (1, 1, 1, 0),
    df: float | None = None,
    *,
    rounds_se: bool = False,
    end: float = 1,
) -> Case:
    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        (effect, is_false), se = effects(rng, n, inside, end), rng.uniform(*se_range, n)
        estimate = write(effect + se * draw_errors(rng, n, df))
        se = write(se) if rounds_se else se
        return interval_test(estimate, se, null=(-end, end), df=df, **SURE), is_false

    return case


def rounded_standard_errors(write: Callable[[np.ndarray], np.ndarray], unit: float = 1) -> Case:
    """With a ``unit`` other than 1, the estimates are rounded too, and both are then rescaled."""

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        is_false, se = rng.random(n) < 0.02, 0.005 + rng.lognormal(-4.6, 0.8, n)
        estimate = se * rng.normal(4.5 * is_false)
        estimate = estimate if unit == 1 else write(estimate)
        return interval_test(estimate * unit, write(se) * unit, null=(0, 0), **SURE), is_false

    return case


def hits_with_rounded_errors(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
    se = rng.uniform(0.02, 0.1, 20 * n if n < 5000 else n)
    estimate, se = rng.normal(0, se), se.round(2)
    is_kept = np.abs(estimate / se) > 1.96
    found = interval_test(estimate[is_kept], se[is_kept], null=(0, 0), **SURE)
    return found, np.zeros(is_kept.sum(), bool)


def rounded_equivalence(step: float, df: float | None) -> Case:
    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        is_false, se = rng.random(n) < 0.1, rng.uniform(0.05, 0.3, n)
        effect = np.where(is_false, 0.3, rng.choice([1, 1, 1.3], n)) * rng.choice([-1, 1], n)
        estimate = rounded(effect + se * draw_errors(rng, n, df), step)
        return equivalence_test(estimate, se, within=(-1, 1), df=df, **SURE), is_false

    return case


def rounded_table(columns: str) -> Case:
    """A table of odds ratios, or of estimates with t statistics, kept to two decimals."""

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        (effect, is_false), se = effects(rng, n, (0.1, 0.1, 0), 0.1), rng.uniform(0.006, 0.02, n)
        estimate = rng.normal(effect, se)
        table, options = {"OR": np.exp(estimate), "SE": se}, {}
        if columns == "statistics":
            table, options = (
                {"b": estimate, "z": estimate / se},
                {"estimate": "b", "statistic": "z"},
            )
        frame = pd.DataFrame(table).round(2)
        return table_test(frame, interval=(-0.1, 0.1), **options, **SURE), is_false

    return case


def rounded_statistics(nulls: Normal, step: float, **options: Any) -> Case:
    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        is_false, which = rng.random(n) < 0.1, rng.integers(2, size=n)
        scales = np.broadcast_to(nulls.scale, 2)
        x = np.where(is_false, rng.normal(-4.5, 1, n), rng.normal(nulls.loc[which], scales[which]))
        question = {"alternative": "less"} | options
        return composite_test(rounded(x, step), nulls, **question, **SURE), is_false

    return case


def rounded_by_row(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
    is_false, scale = rng.random(n) < 0.1, rng.uniform(0.1, 1, n)
    x = rounded(scale * rng.normal(5 * is_false), 0.5)
    return composite_test(x, ByRow(Normal(0, scale)), alternative="two-sided", **SURE), is_false


def rounded_studies(count: int, at_least: int, step: float, **shape: Any) -> Case:
    same_sign = shape.pop("same_sign", True)

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        studies = study_cases.one_short(rng, n, count, at_least, **shape)
        studies = studies._replace(estimate=rounded(studies.estimate, step))
        found = studies.run(same_sign=same_sign, alpha=0.25, **SURE)
        return found, studies.is_true(found.direction)

    return case


def zeros_on_a_grid(write: Callable[[Rng, np.ndarray], np.ndarray], studies: int = 1) -> Case:
    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        is_false = rng.random(n) < 0.03
        p = write(rng, special.ndtr(-rng.normal(4 * is_false)))
        if studies == 1:
            return composite_test(p, UNIFORM, alternative="less", **SURE), is_false
        first = special.ndtr(-rng.normal(5 * (is_false | (rng.random(n) < 0.5))))
        return conjunction_test(np.c_[first, p], independent_studies=True, **SURE), is_false

    return case


def with_more_for_some(rng: Rng, p: np.ndarray) -> np.ndarray:
    permutations = np.where(rng.random(len(p)) < 0.1, 10_000, 100)
    return rng.binomial(permutations, p) / permutations


def posterior_means(end: float, test: Callable[..., Any] = interval_test) -> Case:
    """The prior is sparse, though most effects lie on the end. The standard errors are kept."""

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        (effect, is_false), se = effects(rng, n, (end,), end), rng.uniform(0.1, 0.5, n)
        estimate, spread = rng.normal(effect, se), np.hypot(se, 1)
        slab = 0.1 * stats.norm.pdf(estimate, 0, spread)
        shrunken = estimate / spread**2 * slab / (slab + 0.9 * stats.norm.pdf(estimate, 0, se))
        if test is equivalence_test:
            return test(shrunken, se, within=(-end, end), workers=1), np.zeros(n, bool)
        return test(shrunken, se, null=(-end, end), workers=1), is_false

    return case


def selected_statistics(nulls: Normal, cut: float) -> Case:
    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        n = max(n, 1000)  # Under ten rows cannot show a selection.
        is_false, which = rng.random(n) < 0.02, rng.integers(2, size=n)
        scales = np.broadcast_to(nulls.scale, 2)
        x = np.where(is_false, rng.normal(-4, 1, n), rng.normal(nulls.loc[which], scales[which]))
        return composite_test(x[x < cut], nulls, alternative="less", workers=1), is_false[x < cut]

    return case


def selected_estimates(
    keep: Callable[[np.ndarray, np.ndarray], np.ndarray],
    null: tuple[float, float],
    inside: tuple[float, ...],
    df: float | None = None,
    least: int = 1000,
) -> Case:
    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        n = max(n, least)
        is_false, se = rng.random(n) < 0.02, rng.lognormal(-1.2, 0.5, n)
        effect = np.where(is_false, null[1] + rng.uniform(0.5, 2, n), rng.choice(inside, n))
        estimate = effect + se * draw_errors(rng, n, df)
        kept = keep(estimate, se)
        return interval_test(estimate[kept], se[kept], null=null, df=df, workers=1), is_false[kept]

    return case


def significant(estimate: np.ndarray, se: np.ndarray) -> np.ndarray:
    return np.abs(estimate) > 2 * se


def with_a_control(estimate: np.ndarray, se: np.ndarray) -> np.ndarray:
    return significant(estimate, se) | (np.arange(len(estimate)) < 2)


def selected_in_both_tails(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
    is_false = rng.random(max(n, 5000)) < 0.005
    z = rng.normal(4 * is_false)
    kept = np.abs(z) > 1.96
    return composite_test(z[kept], Normal(0), alternative="greater", workers=1), is_false[kept]


def selected_in_small_groups(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
    z = rng.normal(size=max(n, 5000))
    z = z[np.abs(z) > 1.96]
    groups = np.arange(len(z)) // 8
    return interval_test(z, 1, null=(0, 0), groups=groups, workers=1), np.zeros(len(z), bool)


def far_from_zero(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
    is_false = rng.random(n) < 0.05
    return interval_test(rng.normal(8 + 6 * is_false), 1, null=(0, 10), **SURE), is_false


def hits_of_treat(estimate: np.ndarray, se: np.ndarray) -> np.ndarray:
    return sum(special.ndtr((end - np.abs(estimate)) / se) for end in (-0.3, 0.3)) < 0.05


def selected_counts(least: int, *, has_control: bool = False, by_pvalue: bool = False) -> Case:
    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        n = max(n, 1000)
        is_false, mean = rng.random(n) < 0.02, rng.lognormal(-0.7, 0.8, n)
        events = rng.poisson(mean * np.where(is_false, 8, 1))
        kept = stats.poisson.sf(events - 1, mean) < 0.1 if by_pvalue else events >= least
        question: Any = {"null": (0, 1), "overdispersion": "none", "workers": 1}
        if not has_control:
            return rate_test(events[kept], mean[kept], **question), is_false[kept]
        control = rng.binomial(200_000, mean / 2000)[kept], 200_000
        found = proportion_test(events[kept], 2000, control=control, **question)
        return found, is_false[kept]

    return case


def selected_studies(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
    studies = study_cases.two_studies(rng, max(n, 1000), (0.93, 0.025, 0.025, 0.02))
    kept = np.abs(studies.estimate[:, 0]) > 2
    studies = studies._replace(effect=studies.effect[kept], estimate=studies.estimate[kept])
    found = studies.run(alpha=0.25, workers=1)
    return found, studies.is_true(found.direction)


def hole_in_the_bulk(test: str, **options: Any) -> Case:
    """True nulls with the right tail, whose other p-values are all pushed towards 1."""

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        is_false, z = rng.random(n) < 0.05, rng.normal(size=n)
        z = np.where(is_false, z + 4, np.where(np.abs(z) < 2, z / 4, z))
        if test == "estimates":
            return interval_test(z, 1, null=(0, 0), workers=1), is_false
        nulls = Normal([0, -0.1]) if test == "ordered" else Normal([0, 0], [1, 0.9])
        return composite_test(z, nulls, alternative="greater", workers=1, **options), is_false

    return case


def mostly_false(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
    is_false = rng.random(n) < 0.7
    return composite_test(
        rng.normal(-4 * is_false), Normal(0), alternative="less", **SURE
    ), is_false


def coarse_cdf(cdf: Callable[[np.ndarray], np.ndarray], alternative: Any) -> Case:
    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        is_false = rng.random(n) < 0.0002
        x = rng.normal((-5 if alternative == "less" else 5) * is_false)
        return composite_test(x, cdf, alternative=alternative, **SURE), is_false

    return case


def table_to_3_5_sd(x: np.ndarray) -> np.ndarray:
    grid = np.linspace(-3.5, 3.5, 701)
    return np.interp(x, grid, special.ndtr(grid), left=0, right=1)


def interpolated_table(x: np.ndarray) -> np.ndarray:
    grid = np.linspace(-4, 4, 801)
    return np.interp(x, grid, special.ndtr(grid).round(4))


def cdf_that_rounds(to_whole: Callable[[np.ndarray], np.ndarray]) -> Case:
    masses = np.append(0, stats.binom.cdf(np.arange(21), 20, 0.05))

    def cdf(x: np.ndarray) -> np.ndarray:
        return masses[np.clip(to_whole(x) + 1, 0, 21).astype(int)]

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        is_false = rng.random(n) < 0.05
        x = rng.binomial(20, np.where(is_false, 0.35, 0.05))
        return composite_test(x, cdf, alternative="greater", **SURE), is_false

    return case


def with_procedure_m(draw: Callable[[Rng, int], np.ndarray], least: int = 0) -> Case:
    """Its rejections are not nested in alpha, so it runs at 0.05 and counts from there up."""

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        n = max(n, least)
        is_false = rng.random(n) < 0.05
        p = np.where(is_false, rng.uniform(0.3, 0.3005, n), draw(rng, n))
        adjusted = np.where(procedure_m(p, 0.05, workers=1).rejected, 0.05, 1)
        return SimpleNamespace(adjusted=adjusted), is_false

    return case


def _step(step: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda values: rounded(values, step)


FDR_CASES: dict[str, Case] = {
    "rounded: se 0.1, step 0.4": rounded_estimates(_step(0.4), (0.1, 0.1)),
    "rounded: se 0.1, step 0.4, rescaled": rounded_estimates(
        lambda values: rounded(values * np.pi, 1.25) / np.pi, (0.1, 0.1)
    ),
    "rounded: se 0.005 to 0.03, both to 2 decimals": rounded_estimates(
        _step(0.01), (0.005, 0.03), (0.1, 0.1, 0), rounds_se=True, end=0.1
    ),
    "rounded: only the se, to 2 decimals": rounded_standard_errors(_step(0.01)),
    "rounded: only the se, to 1 significant digit": rounded_standard_errors(
        lambda values: to_digits(values, 1)
    ),
    "rounded: both to 1 significant digit, then rescaled": rounded_standard_errors(
        lambda values: to_digits(values, 1), np.log(2)
    ),
    "selected: significant, with the se to 2 decimals": hits_with_rounded_errors,
    "rounded: both to 2 decimals, then rescaled": rounded_standard_errors(_step(0.01), np.log(2)),
    "rounded: both to 2 significant digits": rounded_estimates(
        lambda values: to_digits(values, 2), (0.01, 0.1), rounds_se=True
    ),
    "rounded: step 0.4, but for one value": rounded_estimates(
        lambda values: np.append(rounded(values[:-1], 0.4), values[-1].round(4)), (0.1, 0.1)
    ),
    "rounded: point null, step 2 se": rounded_estimates(_step(0.5), (0.2, 0.3), (0,), end=0),
    **{
        f"rounded: {df} df, step {step}, true nulls at {inside}": rounded_estimates(
            _step(step), (0.1, 0.3), inside, df
        )
        for df, step, inside in [(4, 0.4, (1, 1, 0)), (4, 0.1, (0.5, 0)), (10, 0.3, (0.7, 0))]
    },
    "rounded: equivalence, step 0.3": rounded_equivalence(0.3, None),
    "rounded: equivalence, step 0.3, 5 df": rounded_equivalence(0.3, 5),
    "rounded: table of odds ratios": rounded_table("ratios"),
    "rounded: table of statistics": rounded_table("statistics"),
    "rounded: ordered nulls, step 1": rounded_statistics(Normal([-1, -1.1]), 1),
    **{f"rounded: crossing nulls, step {s}": rounded_statistics(CROSSING, s) for s in (0.1, 1)},
    "rounded: crossing nulls, two-sided off the lattice": rounded_statistics(
        CROSSING, 0.5, alternative="two-sided", center=-0.3
    ),
    "rounded: crossing nulls, sequential": rounded_statistics(CROSSING, 0.5, method="sequential"),
    "rounded: a law for each row": rounded_by_row,
    "rounded: 2 of 2 studies, step 1": rounded_studies(2, 2, 1),
    "rounded: 2 of 2 studies, step 2, any sign": rounded_studies(2, 2, 2, same_sign=False),
    "rounded: 1 of 3 studies, step 0.3": rounded_studies(3, 1, 0.3),
    "rounded: 2 of 4 studies, step 1, on the ends, 8 df": rounded_studies(4, 2, 1, end=2.4, df=8),
    "zeros: 100 permutations": zeros_on_a_grid(lambda rng, p: rng.binomial(100, p) / 100),
    "zeros: 100 permutations, and more for some rows": zeros_on_a_grid(with_more_for_some),
    "zeros: two decimals": zeros_on_a_grid(lambda _, p: p.round(2)),
    "zeros: 500 permutations, two studies": zeros_on_a_grid(
        lambda rng, p: rng.binomial(500, p) / 500, studies=2
    ),
    "shrunken: posterior means, point null": posterior_means(0),
    "shrunken: posterior means, interval": posterior_means(0.3),
    "shrunken: posterior means, equivalence": posterior_means(0.3, equivalence_test),
    "selected: ordered nulls, hits": selected_statistics(Normal([-0.1, 0]), -1.7),
    "selected: crossing nulls, hits": selected_statistics(CROSSING, -1.9),
    "selected: significant, point null": selected_estimates(significant, (0, 0), (0,)),
    "selected: significant, interval": selected_estimates(significant, (-0.3, 0.3), (-0.3, 0, 0.3)),
    "selected: significant, one end": selected_estimates(significant, (-np.inf, 0.3), (-0.3, 0.3)),
    "selected: significant, 4 df": selected_estimates(significant, (-1, 1), (0,), 4),
    "selected: large": selected_estimates(lambda b, _: np.abs(b) > 0.6, (-0.3, 0.3), (0, 0.3)),
    "selected: hits of the test itself": selected_estimates(hits_of_treat, (-0.3, 0.3), (0.3,)),
    "selected: significant, with controls": selected_estimates(
        with_a_control, (0, 0), (0,), least=5000
    ),
    "selected: both tails, tested in one": selected_in_both_tails,
    "selected: in small groups": selected_in_small_groups,
    "complete data far from 0": far_from_zero,
    "selected: at least 3 events": selected_counts(3),
    "selected: at least 3 events, with a control": selected_counts(3, has_control=True),
    "selected: significant counts": selected_counts(0, by_pvalue=True),
    "selected: hits of the first study": selected_studies,
    **{
        f"misfit: hole, {test}": hole_in_the_bulk(test)
        for test in ("ordered", "crossing", "estimates")
    },
    "misfit: hole, sequential": hole_in_the_bulk("crossing", method="sequential"),
    "misfit: 70% of false nulls": mostly_false,
    "coarse cdf: a table to 3.5 sd": coarse_cdf(table_to_3_5_sd, "less"),
    "coarse cdf: an interpolated table": coarse_cdf(interpolated_table, "less"),
    "coarse cdf: four decimals": coarse_cdf(lambda x: special.ndtr(x).round(4), "greater"),
    "coarse cdf: rounds down as R does": cdf_that_rounds(lambda x: np.floor(x + 1e-7)),
    "coarse cdf: rounds to the nearest": cdf_that_rounds(np.round),
    "Procedure M: uniform": with_procedure_m(lambda rng, n: rng.random(n), least=300),
    "misfit: Procedure M, conservative": with_procedure_m(lambda rng, n: rng.beta(60, 1, n)),
    "misfit: Procedure M, discrete": with_procedure_m(lambda rng, n: rng.integers(1, 11, n) / 10),
}
