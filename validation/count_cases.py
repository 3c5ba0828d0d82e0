"""Families of counts, for the benchmarks of FDR, power, speed and memory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from cpfdr_rs import ByRow, Discoveries, composite_test, proportion_test, rate_test
from scipy import stats

Rng = np.random.Generator
TESTS = ("proportion", "rate", "odds ratio", "rate ratio")


class Family(NamedTuple):
    test: Callable[..., Discoveries]
    arguments: tuple[Any, Any]
    options: dict[str, Any]
    is_false: np.ndarray

    def run(self, **options: Any) -> Discoveries:
        stated = {} if self.test is composite_test else {"overdispersion": "none"}
        return self.test(*self.arguments, **stated | self.options | options)


def on_the_ends(
    rng: Rng, n: int, test: str, expected: float, spread: float, share: float = 0.1
) -> Family:
    """True nulls sit on the end of their interval, where they expect about so many counts.

    The sizes have a lognormal ``spread``. Ratios have a point null, and so two claims.
    """
    is_false = rng.random(n) < share
    means = expected * rng.lognormal(0, spread, (2, n))
    # A false null is 4 sd above its end, or 4 counts.
    lift = np.where(is_false, 1 + 4 / np.sqrt(means[0]) + 3 / means[0], 1)
    if test == "rate":
        return Family(
            rate_test, (rng.poisson(means[0] * lift), means[0]), {"null": (0, 1)}, is_false
        )
    if test == "rate ratio":
        options = {"null": (1, 1), "control": (rng.poisson(means[1]), means[1])}
        return Family(rate_test, (rng.poisson(means[0] * lift), means[0]), options, is_false)
    chance = min(0.3, expected / 20)
    trials = np.ceil(means / chance).astype(int)
    counts = rng.binomial(trials[0], np.minimum(chance * lift, 1)), trials[0]
    if test == "proportion":
        return Family(proportion_test, counts, {"null": (0, chance)}, is_false)
    options = {"null": (1, 1), "control": (rng.binomial(trials[1], chance), trials[1])}
    return Family(proportion_test, counts, options, is_false)


def coins(rng: Rng, n: int, nulls: str = "at 1/2", typical: float = 15) -> Family:
    """The null is [0.4, 0.6], and a tenth of the proportions lie well outside it."""
    is_false, trials = rng.random(n) < 0.1, rng.lognormal(np.log(typical), 1, n).round().clip(1)
    away = {"at 1/2": 0, "spread evenly": rng.uniform(0, 0.1, n), "on the ends": 0.1}[nulls]
    chance = 0.5 + np.where(is_false, rng.uniform(0.2, 0.45, n), away) * rng.choice([-1, 1], n)
    counts = rng.binomial(trials.astype(int), chance), trials.astype(int)
    return Family(proportion_test, counts, {"null": (0.4, 0.6)}, is_false)


def rare_events(rng: Rng, n: int, null_rate: float = 1, typical: float = 0.3) -> Family:
    """The null is a rate of at most 2, and a twentieth of the rates lie from 4 to 12."""
    is_false, exposure = rng.random(n) < 0.05, rng.lognormal(np.log(typical), 1.5, n)
    events = rng.poisson(exposure * np.where(is_false, rng.uniform(4, 12, n), null_rate))
    return Family(rate_test, (events, exposure), {"null": (0, 2)}, is_false)


def straddling(rng: Rng, n: int) -> Family:
    """A few nulls whose atoms straddle the window's edges, among many that can reach nothing."""
    kind = rng.choice(3, n, p=np.array([50, 670, 60]) / 780)
    means = np.choose(kind, [6.65 * rng.uniform(0.995, 1.005, n), 1e-4, 1])
    events = np.where(kind == 2, 100, rng.poisson(means))
    return Family(rate_test, (events, means), {"null": (1, 1)}, kind == 2)


def overdispersed(rng: Rng, n: int) -> Family:
    """Negative binomial counts, whose distributions are known."""
    is_false, means = rng.random(n) < 0.1, rng.lognormal(2, 1, n)
    events = rng.negative_binomial(10, 10 / (10 + means * np.where(is_false, 4, 1)))
    law = ByRow(stats.nbinom(10, 10 / (10 + means)))
    return Family(composite_test, (events, law), {"alternative": "greater"}, is_false)


def own_t_laws(rng: Rng, n: int) -> Family:
    is_false, df, scale = rng.random(n) < 0.1, rng.uniform(2, 30, n), rng.lognormal(0, 1, n)
    x = scale * (rng.standard_t(df) + 6 * is_false)
    law = ByRow(stats.t(df, scale=scale))
    return Family(composite_test, (x, law), {"alternative": "two-sided"}, is_false)


def _bound(make: Callable[..., Family], *arguments: Any, **options: Any) -> Callable[..., Any]:
    def case(rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        family = make(rng, n, *arguments, **options)
        return family.run(independent=True, workers=1), family.is_false

    return case


FDR_CASES = {
    **{
        f"counts: {test}, {expected:g} expected, {laws}": _bound(
            on_the_ends, test, expected, spread
        )
        for test in TESTS
        for expected in (0.01, 1, 20, 1000)
        for laws, spread in (("one law", 0), ("all different", 1))
    },
    **{f"counts: {test}, all null": _bound(on_the_ends, test, 5, 1, share=0) for test in TESTS},
    "counts: proportion on both ends": _bound(coins, "on the ends"),
    "counts: atoms that straddle the window": _bound(straddling),
    "counts: ByRow of nbinom": _bound(overdispersed),
    "counts: ByRow of t": _bound(own_t_laws),
}
