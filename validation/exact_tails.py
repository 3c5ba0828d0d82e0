"""Checks the tails of counts against sums of their terms, anchored in 50-digit arithmetic.

Usage: python -m validation.exact_tails [CASES]

Prints the worst relative error of each test, for counts up to 1e12 and tails down to 1e-300.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import cpfdr_rs
import mpmath
import numpy as np

DIGITS = 50


class Law(NamedTuple):
    """P(k) is in proportion to odds^k over the factorials of (start + step k), for each cell."""

    odds: Any
    cells: list[tuple[int, int]]

    def log_weight(self, k: int) -> Any:
        factorials = sum(mpmath.loggamma(start + step * k + 1) for start, step in self.cells)
        return k * mpmath.log(self.odds) - factorials

    def support(self) -> tuple[int, int]:
        least = max(-start for start, step in self.cells if step > 0)
        return least, min((start for start, step in self.cells if step < 0), default=10**14)

    def mode(self) -> int:
        low, high = self.support()
        while low < high:
            middle = (low + high) // 2
            rises = self.log_weight(middle + 1) > self.log_weight(middle)
            low, high = (middle + 1, high) if rises else (low, middle)
        return low

    def sd(self) -> float:
        mode = self.mode()
        return sum(1 / (start + step * mode + 1) for start, step in self.cells) ** -0.5

    def weight_from(self, k: int, outwards: int) -> Any:
        """The sum of the weights from k on, which must fall from there."""
        odds = np.longdouble(mpmath.nstr(self.odds**outwards, 25))
        total, term, at = np.longdouble(1), np.longdouble(1), k
        while term > 1e-18 * total:
            places = at + outwards * np.arange(4096, dtype=np.longdouble)
            ratios = np.full(len(places), odds)
            for start, step in self.cells:
                count = np.maximum(start + step * places, 0)
                ratios *= 1 / (count + 1) if step == outwards else count
            terms = term * np.cumprod(ratios)
            total, term, at = total + terms.sum(), terms[-1], at + outwards * len(places)
        return mpmath.exp(self.log_weight(k)) * float(total)

    def tail(self, k: int, outwards: int) -> Any:
        """P(X >= k) if ``outwards`` is 1, and P(X <= k) if it is -1."""
        mode = self.mode()
        at_mode = mpmath.exp(self.log_weight(mode))
        total = self.weight_from(mode, 1) + self.weight_from(mode, -1) - at_mode
        if (k - mode) * outwards >= 0:
            return self.weight_from(k, outwards) / total
        return 1 - (self.weight_from(k, -outwards) - mpmath.exp(self.log_weight(k))) / total


class Case(NamedTuple):
    law: Law
    end: float
    limit: float
    # The test of one row with the count k, which still needs its null.
    test: Callable[..., cpfdr_rs.Discoveries]


def _size(rng: np.random.Generator, most: float) -> int:
    return int(most ** rng.random()) + 1


def proportion(rng: np.random.Generator, most: float) -> Case:
    n, p = _size(rng, most), float(1 / (1 + np.exp(rng.normal(0, 5))))
    law = Law(mpmath.mpf(p) / (1 - mpmath.mpf(p)), [(0, 1), (n, -1)])
    return Case(law, p, 1, lambda k, **options: cpfdr_rs.proportion_test([k], n, **options))


def rate(rng: np.random.Generator, most: float) -> Case:
    end = float(rng.lognormal(0, 3))
    exposure = float(1e-4 * (most * 1e4) ** rng.random()) / end
    law = Law(mpmath.mpf(end) * exposure, [(0, 1)])
    return Case(law, end, np.inf, lambda k, **options: cpfdr_rs.rate_test([k], exposure, **options))


def rate_ratio(rng: np.random.Generator, most: float) -> Case:
    n, (end, exposure, other) = _size(rng, most), rng.lognormal(0, 2, 3).tolist()

    def test(k: int, **options: Any) -> cpfdr_rs.Discoveries:
        return cpfdr_rs.rate_test([k], exposure, control=(n - k, other), **options)

    return Case(Law(mpmath.mpf(end) * exposure / other, [(0, 1), (n, -1)]), end, np.inf, test)


def odds_ratio(rng: np.random.Generator, most: float) -> Case:
    size, end = _size(rng, most), float(rng.choice([1, rng.lognormal(0, 1), rng.lognormal(0, 9)]))
    n, m = (int(size * rng.random() ** 3) + 1 for _ in range(2))
    total = int(rng.integers(n + m + 1) * rng.choice([1, rng.random() ** 8]))

    def test(k: int, **options: Any) -> cpfdr_rs.Discoveries:
        return cpfdr_rs.proportion_test([k], n, control=(total - k, m), **options)

    law = Law(mpmath.mpf(end), [(0, 1), (n, -1), (total, -1), (m - total, 1)])
    return Case(law, end, np.inf, test)


KINDS = [proportion, rate, rate_ratio, odds_ratio]


def relative_error(kind: Callable[..., Case], seed: int, most: float = 1e12) -> tuple[float, float]:
    """That of one random tail, and the tail. Below 1e-300 the error is taken over 1e-300."""
    rng = np.random.default_rng(seed)
    with mpmath.workdps(DIGITS):
        law, end, limit, test = kind(rng, most)
        outwards = int(rng.choice([-1, 1]))
        distance = rng.choice([rng.normal(0, 2), rng.uniform(0, 38)]) * max(law.sd(), 1)
        k = int(np.clip(law.mode() + outwards * round(distance), *law.support()))
        exact = law.tail(k, outwards)
        null = (0, end) if outwards > 0 else (end, limit)
        found = test(k, null=null, overdispersion="none").worst_case_pvalues[0]
        return float(abs(found - exact) / max(exact, 1e-300)), float(exact)


def overdispersed_error(is_rate: bool, seed: int, most: float = 1e12) -> tuple[float, float]:
    """Like `relative_error`, for a negative binomial or a beta-binomial count."""
    rng = np.random.default_rng(seed)
    n, chance = _size(rng, most) + 1, float(1 / (1 + np.exp(rng.normal(0, 5))))
    excess = float(
        np.exp(rng.uniform(np.log(1e-6), np.log(1e3 if is_rate else min(0.9 * (n - 1), 1e3))))
    )
    factor, outwards = 1 + excess, int(rng.choice([-1, 1]))
    sd = np.sqrt(n * chance * (1 if is_rate else 1 - chance) * factor)
    distance = rng.choice([rng.normal(0, 2), rng.uniform(0, 38)]) * max(sd, 1)
    k = int(np.clip(round(n * chance + outwards * distance), 0, np.inf if is_rate else n))
    with mpmath.workdps(DIGITS):
        excess, mean = mpmath.mpf(factor) - 1, mpmath.mpf(chance) * n
        total = (n - 1) / excess - 1
        a, b = (
            (mean / excess, None) if is_rate else (chance * total, (1 - mpmath.mpf(chance)) * total)
        )
        exact = _overdispersed_tail(k, n, a, b, excess, outwards)
    test, limit = (cpfdr_rs.rate_test, np.inf) if is_rate else (cpfdr_rs.proportion_test, 1)
    null = (0, chance) if outwards > 0 else (chance, limit)
    found = test([k], n, null=null, overdispersion=factor).worst_case_pvalues[0]
    return float(abs(found - exact) / max(exact, 1e-300)), float(exact)


def _overdispersed_tail(k: int, n: int, a: Any, b: Any, excess: Any, outwards: int) -> Any:
    """The sum of the masses from k outwards. ``b`` is None for a negative binomial."""
    log = mpmath.loggamma(k + a) - mpmath.loggamma(a) - mpmath.loggamma(k + 1)
    if b is None:
        log += k * mpmath.log(excess) - (k + a) * mpmath.log1p(excess)
    else:
        log += mpmath.loggamma(n - k + b) - mpmath.loggamma(b) - mpmath.loggamma(n - k + 1)
        log += mpmath.loggamma(n + 1) + mpmath.loggamma(a + b) - mpmath.loggamma(n + a + b)
    a, rest = (
        np.longdouble(mpmath.nstr(x, 25)) for x in (a, excess / (1 + excess) if b is None else b)
    )
    total, term, end = (
        np.longdouble(1),
        np.longdouble(1),
        (np.inf if b is None else n) if outwards > 0 else 0,
    )
    while k != end and term > 1e-22 * total:
        steps = int(min(4096, abs(end - k)))
        j = k + outwards * np.arange(steps, dtype=np.longdouble) - (outwards < 0)
        ratios = (a + j) / (j + 1) * (rest if b is None else (n - j) / (rest + (n - j - 1)))
        terms = term * np.cumprod(ratios if outwards > 0 else 1 / ratios)
        total, term, k = total + terms.sum(), terms[-1], k + outwards * steps
    return mpmath.exp(log) * mpmath.mpf(str(total))


if __name__ == "__main__":
    cases = int(sys.argv[1]) if sys.argv[1:] else 2000
    checks = {kind.__name__: functools.partial(relative_error, kind) for kind in KINDS}
    for name, is_rate in (("negative binomial", True), ("beta-binomial", False)):
        checks[name] = functools.partial(overdispersed_error, is_rate, most=1e9)
    for name, check in checks.items():
        errors, tails = np.array([check(seed) for seed in range(cases)]).T
        far = np.count_nonzero((tails > 1e-300) & (tails < 1e-200))
        print(f"{name}: {errors.max():.1e}, with {far} tails between 1e-300 and 1e-200")
