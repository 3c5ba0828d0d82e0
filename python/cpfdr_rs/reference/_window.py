"""The stopped window, step by step."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._types import Bools, Floats
from ._levels import Levels

J = 481
EDGES = np.concatenate([[0], 2.0 ** ((np.arange(1, J + 1) - J) / 8) / 2])


class Window(NamedTuple):
    """Nothing above ``cap`` is rejected. So many ``rows`` touch the window (``low``, ``high``]."""

    cap: float
    low: float
    high: float
    rows: float


def find_window(greatest: Floats, least: Floats | None = None) -> Window:
    """From the ends of the range of each row's p-value, which for exact data are the same."""
    begun, ended = (
        np.append(0, np.searchsorted(np.sort(ends), EDGES[1:] * (1 + 1e-10), side="right"))
        for ends in (greatest if least is None else least, greatest)
    )
    return window_among(begun, ended, len(greatest))


def storey(u: Floats) -> float:
    """Storey's estimate of the null proportion."""
    return min(2 * (1 + np.count_nonzero(u > 0.5 + 1e-10)) / len(u), 1)


def null_fraction_bound(greatest: Floats, least: Floats, *, are_uniform: bool) -> float:
    """Valid p-values must fill each range up to 1, and uniform ones every range."""
    edges, bounds = [1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1], [1.0]
    for high in edges if are_uniform else [1]:
        for low in edges[: edges.index(high)]:
            count = np.count_nonzero((greatest > low + 1e-10) & (least <= high + 1e-10))
            bounds.append((count + 3 * np.sqrt(count) + 8) / (high - low) / len(greatest))
    return min(bounds)


def cautious(density: float, upper_density: float, n: int) -> float:
    """The factor that the caution puts in the place of a window's density."""
    is_still_falling = upper_density < density / 2
    ramp = 1 if is_still_falling else np.interp(density, [0.4, 0.7], [0.4, 1], left=0)
    return float(max(density, ramp, min((80 / n) ** 2, 1)))


def window_among(begun: Any, ended: Any, n: int) -> Window:
    """The same from how many of ``n`` ranges have begun, and have ended, up to each edge."""
    e = EDGES

    def count(a: int, b: int) -> float:
        return float(begun[b] - ended[a])

    def est(a: int, b: int) -> float:
        return float((1 + count(a, b)) / (e[b] - e[a]))

    def above(a: int, b: int) -> float:
        if b == J:
            return float(2 * (n - begun[J]))
        enough = [j for j in range(b + 1, J + 1) if begun[j] - begun[b] >= max(6, count(a, b) / 8)]
        j = min([*enough, b + 16, J])
        return float((begun[j] - begun[b]) / (e[j] - e[b]))

    def below(a: int, b: int) -> float:
        if a == cap:
            return float(ended[cap] / e[cap])
        enough = [j for j in range(cap, a) if ended[a] - ended[j] >= max(6, count(a, b) / 8)]
        j = max([*enough, a - 16, cap])
        return float((ended[a] - ended[j]) / (e[a] - e[j]))

    b = J
    while b > 8 and count(0, b) > 6 and above(0, b) > est(0, b):
        b -= 1
    caps = [
        j
        for j in range(1, b - 3)
        if e[j] >= 0.05 and est(j, b) * e[j] > max(0.01 * n, (ended[j] + 4) / 2)
    ]
    a = cap = min([*caps, b - 4])
    while b - a > 4 and max(above(a, b), below(a, b)) > est(a, b):
        a, b = (a, b - 1) if above(a, b) >= below(a, b) else (a + 1, b)
    return Window(e[cap], e[a], e[b], count(a, b))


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
