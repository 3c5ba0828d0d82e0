"""The stopped window, step by step."""

from __future__ import annotations

import numpy as np

from .._types import Bools, Floats
from ._levels import Levels

J = 481
EDGES = np.concatenate([[0], 2.0 ** ((np.arange(1, J + 1) - J) / 8) / 2])


def window_pvalues(u: Floats) -> Floats:
    """From the worst-case p-values of a whole family."""
    cap, low, high, count = find_window(u)
    return np.where(u <= cap, np.minimum(1, u * (1 + count) / (high - low) / len(u)), 1)


def find_window(u: Floats) -> tuple[float, float, float, float]:
    """The cap, the window's ends and its count."""
    return window_among(np.append(0, np.searchsorted(np.sort(u), EDGES[1:], side="right")), len(u))


def cautious(density: float, upper_density: float, n: int) -> float:
    """The factor that the caution puts in the place of a window's density."""
    is_still_falling = upper_density < density / 2
    ramp = 1 if is_still_falling else np.interp(density, [0.4, 0.7], [0.4, 1], left=0)
    return float(max(density, ramp, min((80 / n) ** 2, 1)))


def window_among(up_to: Floats, n: int) -> tuple[float, float, float, float]:
    """The same from how many of ``n`` values lie up to each edge."""
    e = EDGES

    def count(a: int, b: int) -> float:
        return float(up_to[b] - up_to[a])

    def seen(a: int, b: int) -> float:
        return float(count(a, b) / (e[b] - e[a]))

    def est(a: int, b: int) -> float:
        return float((1 + count(a, b)) / (e[b] - e[a]))

    def above(a: int, b: int) -> float:
        if b == J:
            return 2.0 * (n - count(0, J))
        enough = [j for j in range(b + 1, J + 1) if count(b, j) >= max(6, count(a, b) / 8)]
        return seen(b, min([*enough, b + 16, J]))

    def below(a: int, b: int) -> float:
        if a == cap:
            return seen(0, cap)
        enough = [j for j in range(cap, a) if count(j, a) >= max(6, count(a, b) / 8)]
        return seen(max([*enough, a - 16, cap]), a)

    b = J
    while b > 8 and count(0, b) > 6 and above(0, b) > est(0, b):
        b -= 1
    caps = [
        j
        for j in range(1, b - 3)
        if e[j] >= 0.05 and est(j, b) * e[j] > max(0.01 * n, (count(0, j) + 4) / 2)
    ]
    a = cap = min([*caps, b - 4])
    while b - a > 4 and max(above(a, b), below(a, b)) > est(a, b):
        a, b = (a, b - 1) if above(a, b) >= below(a, b) else (a + 1, b)
    return e[cap], e[a], e[b], count(a, b)


def needs_one_column(levels: Levels) -> bool:
    """Whether no null's share of the largest level ever falls."""
    if not levels.are_known:
        return False
    wanted = np.geomspace(1e-10, 0.5, 300)
    low, high = np.full(300, -1.0), np.full(300, 0.0 if levels.alternative == "two-sided" else 1.0)

    def reaches(t: Floats) -> Bools:
        reached: Bools = levels.objective(t).max(axis=1) >= wanted
        return reached

    while low.min() > -1e100 and (outside := reaches(low) | ~reaches(high)).any():
        low, high = np.where(outside, [2 * low, 2 * high], [low, high])
    for _ in range(60):
        middle = (low + high) / 2
        low, high = np.where(reaches(middle), [low, middle], [middle, high])
    shares = (found := levels.objective(high)) / found.max(axis=1, keepdims=True)
    rounding = 4 * np.finfo(float).eps / wanted[:, None]
    return bool(np.all(shares + rounding >= np.maximum.accumulate(shares - rounding) - 1e-10))
