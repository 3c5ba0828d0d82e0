"""Every row of each method, written out in full."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._pvalues.method import Margins
from .._types import Floats
from ._levels import Levels

KAPPA = 1.04
DEVIATIONS = 2.0
SUM_ALLOWANCE = 1.02
LEAST_STEP = 32
STEP_DIVISOR = 4


@dataclass(frozen=True)
class Rows:
    """``matrix @ c <= 1``. Nested rows count at the scores up to their ``reach``."""

    matrix: Floats
    reach: Floats
    most_sum: float = 1.0


def no_rows(levels: Levels, scores: Floats) -> Rows:
    return Rows(levels.objective(scores[:1])[:0], np.empty(0))


def chi_rows(levels: Levels, scores: Floats, margins: Margins) -> Rows:
    n, s = len(scores), np.sort(scores)
    if n == 1:
        return no_rows(levels, s)
    epsilon = math.sqrt(math.log(n) / n) if margins.epsilon is None else margins.epsilon
    tail_count = margins.tail_count
    if tail_count is None:
        tail_count = max(m for m in range(1, 100) if m**5 <= n)
    r = np.searchsorted(s, s, side="right")
    bounds = r / n + epsilon
    bounds[r <= tail_count] = stats.gamma.isf(1 / n, r[r <= tail_count]) / (margins.beta * n)
    point_rows = levels.spans(s, np.full(n, -1), np.arange(n)) / bounds[:, None]

    t = _checkpoints(s, margins)
    if len(t) < 2:
        return Rows(point_rows, s)
    low, high = np.zeros(len(t)), np.full(len(t), n)
    for index, count in enumerate(np.searchsorted(s, t, side="right")):
        if count > 0:
            low[index] = count - np.sum(s == s[count - 1]) + 1
        if count < n:
            high[index] = count + np.sum(s == s[count]) - 1
    first, second = np.triu_indices(len(t), 1)
    bounds = (high[second] - low[first]) / n + epsilon
    pair_rows = levels.spans(t, first, second) / bounds[:, None]
    return Rows(np.vstack([point_rows, pair_rows]), np.concatenate([s, t[first]]))


def _checkpoints(s: Floats, margins: Margins) -> Floats:
    given = (
        math.floor(math.log(len(s)) ** 2) if margins.checkpoints is None else margins.checkpoints
    )
    points, finite = np.asarray(given, dtype=float), s[np.isfinite(s)]
    if points.ndim == 0:
        points = np.linspace(finite[0], finite[-1], int(points)) if finite.size else finite
    return np.unique(points)


def adaptive_knots(n: int) -> list[int]:
    knots = [0]
    while True:
        r = knots[-1]
        following = r + max(LEAST_STEP, math.ceil(min(r, n - r) / STEP_DIVISOR))
        if following > n - LEAST_STEP:
            return [*knots, n + 1]
        knots.append(following)


def adaptive_rows(levels: Levels, scores: Floats) -> Rows:
    n, s = len(scores), np.sort(scores)
    knots = np.array(adaptive_knots(n))
    if len(knots) == 2:
        return no_rows(levels, s)
    t = s[knots[1:-1] - 1]
    first_rank = np.concatenate([[0], np.searchsorted(s, t, side="left") + 1, [n + 1]])
    last_rank = np.concatenate([[0], np.searchsorted(s, t, side="right"), [n + 1]])
    a, b = np.triu_indices(len(knots), 1)
    a, b = (knot[knots[b] - knots[a] <= n] for knot in (a, b))
    w = last_rank[b] - first_rank[a]
    bounds = KAPPA * (w + DEVIATIONS * np.sqrt(w * (1 - w / (n + 1)))) / n
    masses = levels.spans(t, a - 1, b - 1)

    judged = levels.objective(t)[np.where(knots[b] == n + 1, a, b) - 1]
    leading = judged >= 0.9 * judged.max(axis=1, keepdims=True)
    masses[leading & ((judged > 0.75) | (knots[b] > 0.9 * n)[:, None])] = 0

    # A row counts strictly below its knot, and so nowhere if that is minus infinity.
    knot = t[np.where(a == 0, b, a) - 1]
    reach = np.where(knot == -np.inf, np.nan, np.nextafter(knot, -np.inf))
    return Rows(masses / bounds[:, None], reach, SUM_ALLOWANCE * KAPPA)
