"""Units in several studies, for the benchmarks of FDR, power, speed and memory."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from cpfdr_rs import Discoveries, conjunction_test, replication_test
from scipy import special, stats

Rng = np.random.Generator


class Studies(NamedTuple):
    """The arrays have a row for each unit. A missing cell has an estimate of NaN."""

    effect: np.ndarray
    estimate: np.ndarray
    se: Any
    at_least: int
    end: float = 0
    df: Any = None
    are_independent: bool = True

    def run(self, **options: Any) -> Discoveries:
        return replication_test(
            self.estimate,
            self.se,
            independent_studies=self.are_independent,
            null=(-self.end, self.end),
            at_least=self.at_least,
            df=self.df,
            nan_policy="omit",
            **options,
        )

    def pvalues(self) -> np.ndarray:
        """TREAT's, for normal errors."""
        size = np.abs(self.estimate)
        return sum(special.ndtr((end - size) / self.se) for end in (self.end, -self.end))

    def is_true(self, direction: Any = 0) -> np.ndarray:
        """Whether each unit's claim is, in its ``direction`` or, where that is 0, in any."""
        sign = np.broadcast_to(direction, len(self.effect))[:, None]
        beyond = np.where(sign == 0, np.abs(self.effect), sign * self.effect) > self.end
        return np.count_nonzero(beyond & ~np.isnan(self.estimate), axis=1) >= self.at_least


def two_studies(
    rng: Rng, n: int, shares: tuple[float, ...], size: float = 3, end: float = 0
) -> Studies:
    """The shares are of effects in neither study, the first, the second and both."""
    is_real = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], bool)[rng.choice(4, n, p=shares)]
    sizes, se = size * is_real, 1.0
    if end:
        sizes = end * np.where(is_real, rng.uniform(1.2, 2.5, (n, 2)), rng.uniform(0, 1, (n, 2)))
        se = rng.lognormal(-1, 0.9, (n, 1))
    effect = sizes * rng.choice([-1, 1], (n, 1))
    return Studies(effect, rng.normal(effect, se), se, 2, end)


def some_of(rng: Rng, n: int, count: int, at_least: int) -> Studies:
    """3% of the units have each number of effects of 3 se, from 1 to ``count``."""
    effects = rng.choice(count + 1, n, p=[1 - 0.03 * count] + [0.03] * count)
    effect = 3.0 * rng.permuted(np.arange(count) < effects[:, None], axis=1)
    return Studies(effect, rng.normal(effect), 1.0, at_least)


def one_short(
    rng: Rng,
    n: int,
    count: int,
    at_least: int,
    *,
    end: float = 0,
    depth: float = 0,
    df: float | None = None,
    missing: float = 0,
    share: float = 0.1,
) -> Studies:
    """Most units have one effect too few, and those are large: the hardest case for a gate.

    The other cells lie ``depth`` inside the end. One of them has a real effect of the other sign.
    """
    effects = np.where(rng.random(n) < share, at_least, at_least - 1)[:, None]
    sizes = np.where(np.arange(count) < effects, rng.choice([2.5, 4, 9], (n, count)), -depth)
    sizes[:, -1] -= (2 * end + 0.01) * (rng.random(n) < 0.3) * (sizes[:, -1] <= 0)
    effect = rng.permuted(end + sizes, axis=1) * rng.choice([-1, 1], (n, 1))
    # With t errors and no effect near 0, the studies could look as if they were selected.
    effect[: n // 5 if end else 0] = 0
    errors = rng.standard_t(df, effect.shape) if df else rng.normal(size=effect.shape)
    estimate = np.where(rng.random(effect.shape) < missing, np.nan, effect + errors)
    return Studies(effect, estimate, 1.0, at_least, end, df)


def shared_control(rng: Rng, n: int) -> Studies:
    studies = two_studies(rng, n, (0.9, 0.03, 0.03, 0.04))
    estimate = (rng.normal(size=(n, 2)) + rng.normal(size=(n, 1))) / np.sqrt(2) + studies.effect
    return studies._replace(estimate=estimate, are_independent=False)


def _signed(make: Callable[..., Studies], *arguments: Any, **options: Any) -> Callable[..., Any]:
    same_sign = options.pop("same_sign", True)

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        studies = make(rng, n, *arguments, **options)
        # At the greatest alpha, every row that could be a discovery has a direction.
        found = studies.run(same_sign=same_sign, alpha=0.25, independent=True, workers=1)
        return found, studies.is_true(found.direction)

    return case


def any_cell(most: int, correlation: float = 0) -> Callable[..., Any]:
    """Long input, with 1 to ``most`` cells in a unit. Correlated cells share their effect too."""

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        sizes = np.exp(rng.uniform(0, np.log(most + 1), min(n, 2_000_000 // most))).astype(int)
        units, is_false = np.repeat(np.arange(len(sizes)), sizes), rng.random(len(sizes)) < 0.1
        shared = rng.normal(size=len(sizes))[units]
        z = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=len(units))
        z += 4 * is_false[units] * (rng.random(len(units)) < correlation + 1 / sizes[units])
        options = {"independent_studies": not correlation, "independent": True}
        p = 2 * special.ndtr(-np.abs(z))
        found = conjunction_test(p, units=units, at_least=1, workers=1, **options)
        return SimpleNamespace(adjusted=found.adjusted.to_numpy()), is_false

    return case


def discrete(make: Callable[[Rng, np.ndarray], np.ndarray]) -> Callable[..., Any]:
    """The first study has most effects, and the second has discrete p-values from ``make``."""

    def case(rng: Rng, n: int) -> tuple[Any, np.ndarray]:
        is_false = rng.random(n) < 0.05
        first = special.ndtr(-rng.normal(4 * (is_false | (rng.random(n) < 0.5))))
        p = np.column_stack([first, make(rng, is_false)])
        return conjunction_test(p, independent_studies=True, independent=True, workers=1), is_false

    return case


def _rare_events(rng: Rng, is_false: np.ndarray) -> np.ndarray:
    trials = rng.integers(100, 5001, len(is_false))
    return stats.binom.sf(rng.binomial(trials, np.where(is_false, 1e-3, 1e-5)) - 1, trials, 1e-5)


def _permutations(count: int) -> Callable[[Rng, np.ndarray], np.ndarray]:
    return lambda rng, is_false: np.ceil(count * special.ndtr(-rng.normal(4 * is_false))) / count


SHAPES = [(2, 1), (2, 2), (3, 2), (3, 3), (5, 2), (5, 4), (10, 1), (10, 3), (10, 6), (10, 10)]
_CASES = {
    **{f"{r} of {k}, signs": _signed(one_short, k, r) for k, r in SHAPES},
    **{f"{r} of {k}, any sign": _signed(one_short, k, r, same_sign=False) for k, r in SHAPES[:5]},
    **{f"{r} of {k}, all null": _signed(one_short, k, r, share=0) for k, r in SHAPES[1:3]},
    "2 of 2, on the ends": _signed(one_short, 2, 2, end=2),
    "2 of 2, sparse": _signed(two_studies, (0.93, 0.025, 0.025, 0.02)),
    "3 of 5, sparse": _signed(some_of, 5, 3),
    **{
        f"{r} of {k}, {df} df, {depth} se inside": _signed(
            one_short, k, r, end=6, depth=depth, df=df
        )
        for k, r, df in ((2, 2, 2), (2, 2, 8), (4, 2, 3), (3, 1, 4))
        for depth in (0, 3)
    },
    "2 of 2, 3 df, point null": _signed(one_short, 2, 2, df=3),
    "2 of 2, 3 df, point null, any sign": _signed(one_short, 2, 2, df=3, same_sign=False),
    "2 of 4, missing cells": _signed(one_short, 4, 2, missing=0.3),
    "3 of 3, missing cells": _signed(one_short, 3, 3, missing=0.1),
    "a shared control": _signed(shared_control),
    **{f"any of 1 to {most:,} cells": any_cell(most) for most in (10, 1000)},
    **{
        f"any of 1 to {most:,} cells, correlation {rho}": any_cell(most, rho)
        for most, rho in ((10, 0.9), (100, 0.5), (1000, 0.9))
    },
    "exact p-values of rare events": discrete(_rare_events),
    **{
        f"p-values from {count} permutations": discrete(_permutations(count)) for count in (40, 200)
    },
}
FDR_CASES = {f"studies: {name}": case for name, case in _CASES.items()}
