"""Families whose noise is wider than its model, for the studies of FDR, power and speed."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from cpfdr_rs import Discoveries, interval_test, proportion_test, rate_test
from scipy import special

from validation.count_cases import TESTS, Rng

RUNS_BY_SIZE = {100: 1000, 1000: 200, 10_000: 20, 100_000: 12}
RUNS_FOR_ESTIMATES = {100: 2000, 1000: 600, 10_000: 100, 100_000: 40}
# How a row's excess variance grows with its size, over the median size.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "one factor": np.ones_like,
    "a root": np.sqrt,
    "a fourth root": lambda size: size**0.25,
    "additive": lambda size: size,
    "factor plus additive": lambda size: (1 + size) / 2,
    "mostly a factor": lambda size: 1 + size / 30,
}


class Drawn(NamedTuple):
    """``factors`` has the true factor on each row's variance, which only an oracle knows."""

    test: Callable[..., Discoveries]
    arguments: tuple[Any, Any]
    options: dict[str, Any]
    is_false: np.ndarray
    factors: np.ndarray

    def run(self, width: Any = "estimate", **options: Any) -> Discoveries:
        name = "inflation" if self.test is interval_test else "overdispersion"
        return self.test(*self.arguments, **{name: width, **self.options, **options})


class Noisy(NamedTuple):
    """Draws families for "estimates", or for one of the `TESTS` of counts."""

    test: str
    shape: str = "one factor"
    # The excess variance of a row of the median size.
    excess: float = 1
    false_share: float = 0.1
    # The lognormal spread of the standard errors, or of the expected counts around `expected`.
    spread: float = 0.7
    expected: float = 30
    chance: float = 0.3
    # For estimates, this is the end of a symmetric null. For counts, any such number makes the null
    # one-sided. The true nulls lie on the end, unless they `are_inside`.
    end: float = 0
    are_inside: bool = False
    n_controls: int = 0
    bias: float = 0
    # The df of t errors that the test is told of, and of those that it is not.
    df: float | None = None
    hidden_df: float | None = None
    # How many of its true standard deviations a false null lies beyond the null.
    distances: tuple[float, float] = (2.3, 4.6)

    def draw(self, rng: Rng, n: int) -> Drawn:
        is_control = np.arange(n + self.n_controls) >= n
        is_false = (rng.random(len(is_control)) < self.false_share) & ~is_control
        distance = is_false * rng.uniform(*self.distances, len(is_false))
        make = self._estimates if self.test == "estimates" else self._counts
        test, arguments, options, factors = make(rng, distance, is_control)
        options |= {"negative_controls": is_control} if self.n_controls else {}
        return Drawn(test, arguments, options, is_false, factors)

    def __call__(self, rng: Rng, n: int) -> tuple[Discoveries, np.ndarray]:
        drawn = self.draw(rng, n)
        return drawn.run(independent=True, workers=1), drawn.is_false

    def _estimates(self, rng: Rng, distance: np.ndarray, is_control: np.ndarray) -> Any:
        n, df = len(distance), self.df or self.hidden_df
        se = rng.lognormal(0, self.spread, n)
        factors = 1 + self.excess * SHAPES[self.shape](se**-2)
        sd, errors = se * np.sqrt(factors), rng.standard_t(df, n) if df else rng.normal(size=n)
        inside = rng.random(n) if self.are_inside else 1
        size = np.where(distance > 0, self.end + distance * sd, self.end * inside * ~is_control)
        estimate = size * rng.choice([-1, 1], n) + self.bias + sd * errors
        options = {"null": (-self.end, self.end), "df": self.df, "bias": bool(self.bias)}
        return interval_test, (estimate, se), options, factors

    def _counts(self, rng: Rng, distance: np.ndarray, is_control: np.ndarray) -> Any:
        """Each arm has its own noise, and the second has up to twice or half the size."""
        n, is_rate = len(distance), self.test.startswith("rate")
        sizes = rng.lognormal(0, self.spread, n)
        excess = self.excess * SHAPES[self.shape](sizes)
        means = self.expected * sizes
        inside = 1 - 0.3 * rng.random(n) * (self.are_inside & (distance == 0) & ~is_control)
        has_control = self.test.endswith("ratio")
        sd_of_log = np.sqrt(
            (1 + has_control) * (1 + excess) / means * (1 if is_rate else 1 - self.chance)
        )
        # An upper tail of few counts is long, so a false null needs more than its share of sds.
        lift = inside * (1 + distance * sd_of_log / 2) ** 2

        def arm(means: np.ndarray, lift: Any) -> tuple[np.ndarray, np.ndarray]:
            if is_rate:
                true_means = (
                    rng.gamma(means * lift / excess, excess) if self.excess else means * lift
                )
                return rng.poisson(true_means), means
            trials, odds = (
                np.ceil(means / self.chance).astype(int),
                self.chance / (1 - self.chance) * lift,
            )
            total = 1 / np.clip(excess / np.maximum(trials - 1, 1), 1e-12, 0.9) - 1
            return rng.binomial(
                trials, rng.beta(total * odds / (1 + odds), total / (1 + odds))
            ), trials

        value = self.chance if self.test == "proportion" else 1
        options: dict[str, Any] = {"null": (0 if self.end else value, value)}
        if has_control:
            options["control"] = arm(means * 2 ** rng.uniform(-1, 1, n), 1)
        return rate_test if is_rate else proportion_test, arm(means, lift), options, 1 + excess


def _estimate_cases() -> dict[str, Noisy]:
    base, cases = Noisy("estimates"), {}
    for shape, share in itertools.product(SHAPES, (0, 0.02, 0.2)):
        cases[f"{shape}, {share:.0%} false"] = base._replace(shape=shape, false_share=share)
    for share, are_inside in itertools.product((0, 0.2), (False, True)):
        name = f"interval, {'inside' if are_inside else 'on the ends'}, {share:.0%} false"
        cases[name] = base._replace(end=1, are_inside=are_inside, false_share=share)
    for count, share in ((20, 0), (30, 0.02), (100, 0.7), (1000, 0.2)):
        for shape, end in (("one factor", 0), ("additive", 0), ("additive", 1)):
            null = "interval" if end else "point null"
            name = f"{count} controls, {shape}, {null}, {share:.0%} false"
            cases[name] = base._replace(
                shape=shape, n_controls=count, false_share=share, end=end, bias=0.3
            )
    return cases | {
        "equal se, 0% false": base._replace(spread=0, false_share=0),
        "equal se, bias, 0% false": base._replace(spread=0, false_share=0, bias=0.2),
        "bias, 20% false": base._replace(shape="additive", false_share=0.2, bias=0.5),
        "bias, interval": base._replace(end=1, are_inside=True, bias=0.5),
        "no excess": base._replace(excess=0, false_share=0.02),
        "variance 10,000 times too small": base._replace(excess=1e4, false_share=0.02),
        "t errors with 5 df": base._replace(df=5, false_share=0.02),
    }


def _count_cases(test: str) -> dict[str, Noisy]:
    base = Noisy(test, excess=2)
    return {
        "one factor, point null, 0% false": base._replace(false_share=0),
        "one factor, one end, 20% false": base._replace(end=1, false_share=0.2),
        "a root, inside one end, 2% false": base._replace(
            shape="a root", end=1, are_inside=True, false_share=0.02
        ),
        "additive, point null, 20% false": base._replace(shape="additive", false_share=0.2),
        "additive, one end, 2% false": base._replace(shape="additive", end=1, false_share=0.02),
        "30 controls, additive, 2% false": base._replace(
            shape="additive", n_controls=30, false_share=0.02
        ),
        "few events, one factor, 2% false": base._replace(
            expected=1, chance=0.1, spread=1.5, end=1, false_share=0.02
        ),
        "few events, additive, 2% false": base._replace(
            shape="additive",
            excess=0.1,
            expected=0.5,
            chance=0.05,
            spread=1.5,
            end=1,
            false_share=0.02,
        ),
    }


def _case(
    test: Callable[..., Discoveries], *arguments: Any, is_false: Any = False, **options: Any
) -> Any:
    if "negative_controls" not in options or test is not interval_test:
        options.setdefault("inflation" if test is interval_test else "overdispersion", "estimate")
    found = test(*arguments, independent=True, workers=1, **options)
    return found, np.broadcast_to(is_false, len(found.adjusted))


def t_tests(rng: Rng, n: int) -> Any:
    """The standard errors are estimates, so the rows with large ones have narrow t values."""
    is_false, se = rng.random(n) < 0.05, np.sqrt(rng.chisquare(10, n) / 10)
    return _case(
        interval_test,
        rng.normal(7.5 * is_false, 1.5),
        se,
        df=10,
        null=(-np.inf, 0),
        is_false=is_false,
    )


def shifted_controls(rng: Rng, n: int) -> Any:
    is_false, is_control = np.arange(n + 200) < n / 20, np.arange(n + 200) >= n
    options = {"null": (-np.inf, 0), "negative_controls": is_control, "is_false": is_false}
    return _case(interval_test, rng.normal(1.5 + 8 * is_false), 1, **options)


def a_few_precise_rows(rng: Rng, n: int) -> Any:
    se = np.where(rng.random(n) < 0.02, 0.02, rng.lognormal(0, 0.1, n))
    return _case(interval_test, rng.normal(0, np.hypot(se, 0.1)), se, null=(0, 0))


def clumps(rng: Rng, n: int) -> Any:
    """The variance is ten times the mean, and the smaller rows are mostly 0."""
    exposure = rng.lognormal(2, 1.5, n)
    return _case(rate_test, rng.negative_binomial(exposure / 9, 0.1), exposure, null=(0, 1))


def expected_counts_as_nulls(rng: Rng, n: int) -> Any:
    is_false, expected = rng.random(n) < 0.05, rng.lognormal(3, 1.5, n)
    events = rng.poisson(expected * rng.gamma(20, 1 / 20, n) * np.where(is_false, 4, 1))
    return _case(rate_test, events, 1, null=(expected, expected), is_false=is_false)


def far_inside(rng: Rng, n: int) -> Any:
    rate, exposure = rng.choice([0.05, 1, 6], n, p=[0.8, 0.15, 0.05]), rng.lognormal(5, 1, n)
    events = rng.poisson(rate * exposure * rng.gamma(20, 1 / 20, n))
    return _case(rate_test, events, exposure, null=(0, 1), is_false=rate > 1)


def different_base_rates(rng: Rng, n: int) -> Any:
    """The trials of every arm have one correlation."""
    is_false, trials = rng.random(n) < 0.05, rng.lognormal(6.5, 0.7, n).astype(int)
    chances = special.expit(rng.normal(-1.5, 1, n) + np.array([1.5 * is_false, 0 * is_false]))
    treated, others = rng.binomial(trials, rng.beta(200 * chances, 200 * (1 - chances)))
    return _case(
        proportion_test, treated, trials, control=(others, trials), null=(1, 1), is_false=is_false
    )


def known_factor_in_both_arms(rng: Rng, n: int) -> Any:
    exposure = rng.lognormal(2.3, 1, n)
    events, others = rng.negative_binomial(exposure / 9, 0.1, (2, n))
    return _case(
        rate_test, events, exposure, control=(others, exposure), null=(1, 1), overdispersion=10
    )


class Cut(NamedTuple):
    """Overdispersed counts, of which only those of at least ``least`` were kept. A ``least`` under
    1 is a threshold on the rate."""

    mean: float
    factor: float
    least: float
    # Where the noise comes from: "known", "all rows", "controls" or "controls and n_total". The
    # controls are filtered too.
    source: str
    false_share: float = 0.03
    n_spared: int = 0

    def __call__(self, rng: Rng, n: int) -> Any:
        means = self.mean * rng.lognormal(0, 0.3 if self.mean < 100 else 0.05, n)
        is_control = (rng.random(n) < 0.3) & ("controls" in self.source)
        is_false = (rng.random(n) < self.false_share) & ~is_control
        excess, lift = self.factor - 1, 1 + 12 * np.sqrt(self.factor / self.mean)
        events = rng.poisson(rng.gamma(means * np.where(is_false, lift, 1) / excess, excess))
        kept = (events / means if self.least < 1 else events) >= self.least
        kept[np.flatnonzero(~kept)[: self.n_spared]] = True
        options: dict[str, Any] = {"null": (0, 1), "is_false": is_false[kept]}
        if self.source == "known":
            options["overdispersion"] = self.factor
        if "controls" in self.source:
            options["negative_controls"] = is_control[kept]
        if "n_total" in self.source:
            options["n_total"] = int(np.sum(~is_control))
        return _case(rate_test, events[kept], means[kept], **options)


def _cut_cases() -> dict[str, Cut]:
    cases = {}
    for source in ("known", "all rows", "controls", "controls and n_total"):
        for mean, factor, least in ((10, 31, 1), (30, 11, 10), (1000, 30, 800), (30, 11, 0.5)):
            name = f"at least {least}, mean {mean}, factor {factor}, {source}"
            cases[name] = Cut(mean, factor, least, source)
        cases[f"one row spared, 0% false, {source}"] = Cut(10, 5, 5, source, 0, n_spared=1)
    return cases


FDR_CASES: dict[str, Any] = {
    **{f"noise: selected: {name}": case for name, case in _cut_cases().items()},
    "noise: estimates, ordinary t-tests, one end": t_tests,
    "noise: estimates, controls that lie beyond the null": shifted_controls,
    "noise: estimates, a few precise rows, 0% false": a_few_precise_rows,
    "noise: rate, few events in clumps, 0% false": clumps,
    "noise: rate, expected counts as nulls": expected_counts_as_nulls,
    "noise: rate, most nulls far inside": far_inside,
    "noise: odds ratio, different base rates": different_base_rates,
    "noise: rate ratio, a known factor, 0% false": known_factor_in_both_arms,
} | {
    f"noise: {test}, {name}": case
    for test in ("estimates", *TESTS)
    for name, case in (_estimate_cases() if test == "estimates" else _count_cases(test)).items()
}
