"""The inputs that the speed and memory benchmarks share. All are seeded and unsorted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from cpfdr_rs import Empirical, mixture_pvals
from scipy import special, stats


class Workload(NamedTuple):
    x: np.ndarray
    nulls: Any


def crossing_parameters(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Means and scales that all differ, so that no null can stand for another."""
    return np.linspace(0, -2, count), np.linspace(1.3, 0.7, count)


def draw(n: int, means: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Equal shares of the nulls, and 5% from an alternative to their left."""
    rng = np.random.default_rng(n + len(means))
    x = np.empty(n)
    for piece in np.array_split(x, n // 10**6 + 1):
        null = rng.integers(len(means), size=len(piece))
        piece[:] = rng.normal(means[null], scales[null])
        false = rng.random(len(piece)) < 0.05
        piece[false] = rng.normal(means.min() - 2.5, 1, false.sum())
    return x


def normals(n: int, means: np.ndarray, scales: np.ndarray) -> Workload:
    nulls = [stats.norm(mean, scale) for mean, scale in zip(means, scales, strict=True)]
    return Workload(draw(n, means, scales), nulls)


def crossing(n: int, count: int) -> Workload:
    return normals(n, *crossing_parameters(count))


def one_scale(n: int, count: int) -> Workload:
    return normals(n, np.linspace(0, -2, count), np.ones(count))


def narrow(n: int, count: int) -> Workload:
    """Well separated nulls, many of which are in the optimal support at once."""
    return normals(n, -np.arange(count, dtype=float), np.linspace(0.1, 0.12, count))


def scattered(n: int, means: np.ndarray, scales: np.ndarray) -> Workload:
    """Equal shares of the nulls, and 5% from N(-7, 1)."""
    rng = np.random.default_rng(0)
    null = rng.integers(len(means), size=n)
    x = np.where(rng.random(n) < 0.05, rng.normal(-7, 1, n), rng.normal(means[null], scales[null]))
    return Workload(x, [stats.norm(*pair) for pair in zip(means, scales, strict=True)])


def comb(n: int, count: int) -> Workload:
    """Narrow nulls that hardly overlap."""
    return scattered(n, np.linspace(-5, 5, count), np.full(count, 0.02))


def sampled(n: int, count: int, size: int) -> Workload:
    (x, nulls), rng = crossing(n, count), np.random.default_rng(size)
    return Workload(x, [Empirical(null.rvs(size, random_state=rng)) for null in nulls])


def opaque(n: int, count: int) -> Workload:
    x, nulls = crossing(n, count)
    return Workload(x, as_callables(nulls))


def quantiles(n: int, count: int) -> Workload:
    """Evenly spaced quantiles of the null mixture, so that neighbouring rows all nearly bind."""
    _, nulls = crossing(1, count)
    grid = np.linspace(-9, 9, 400_001)
    cdf = mixture_pvals(grid, nulls, np.full(count, 1 / count))
    x = np.interp((np.arange(n) + 0.5) / n, cdf, grid)
    return Workload(np.random.default_rng(0).permutation(x), nulls)


def step_cdfs(n: int, count: int) -> Workload:
    def stepped(mean: float, scale: float) -> Callable[[np.ndarray], np.ndarray]:
        return lambda t: special.ndtr((np.floor(t * 20) / 20 - mean) / scale)

    x, _ = crossing(n, count)
    return Workload(x, [stepped(*pair) for pair in zip(*crossing_parameters(count), strict=True)])


def heavy_ties(n: int, count: int) -> Workload:
    x, nulls = crossing(n, count)
    return Workload(x.round(1), nulls)


# The member of each family at a step from 0 to 1, and an alternative to their left.
SMOOTH: dict[str, tuple[Callable[[float], Any], Any]] = {
    "t": (lambda s: stats.t(4 + 8 * s, -2 * s), stats.t(8, -6)),
    "nct": (lambda s: stats.nct(20, -2 * s), stats.nct(20, -4)),
    "ncx2": (lambda s: stats.ncx2(6, 12 - 6 * s), stats.chi2(2)),
    "gamma": (lambda s: stats.gamma(8 - 4 * s), stats.gamma(1.5)),
    "beta": (lambda s: stats.beta(5 - 2 * s, 2 + s), stats.beta(1, 12)),
}


def smooth(name: str, n: int, count: int, *, bare: bool = False) -> Workload:
    member, alternative = SMOOTH[name]
    nulls = [member(step) for step in np.linspace(0, 1, count)]
    rng = np.random.default_rng(n + count)
    sizes = rng.multinomial(n, [*[0.95 / count] * count, 0.05])
    sources = zip([*nulls, alternative], sizes, strict=True)
    x = rng.permutation(np.concatenate([law.rvs(size, rng) for law, size in sources]))
    return Workload(x, as_callables(nulls) if bare else nulls)


def as_callables(nulls: list[Any]) -> list[Any]:
    return [lambda t, null=null: null.cdf(t) for null in nulls]


def t_nulls(n: int, count: int) -> Workload:
    return smooth("t", n, count)
