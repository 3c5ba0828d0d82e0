"""Every constraint of each method's linear programs, in full. See docs/algorithm.md."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._pvalues.method import Margins
from .._types import Floats
from ._tails import NullTails

# The factor on every adaptive bound. `validation/calibrate_kappa.py` finds it by simulation, and
# the FDR is controlled only if it fits the next four constants.
KAPPA = 1.04
# The margin of an adaptive constraint, in standard deviations of its count.
DEVIATIONS = 2.0
# The weights sum to at most KAPPA times this.
SUM_ALLOWANCE = 1.02
# Knots are at least this many ranks apart.
LEAST_STEP = 32
# Further in, knots are apart by their distance from the nearer end, divided by this.
STEP_DIVISOR = 4
# The guard against correlation applies to nulls whose tail is within this factor of the largest.
LEADING = 0.9
# It frees them from constraints that extend past this tail probability, or this share of the rows.
FAR_TAIL, FAR_SHARE = 0.75, 0.9


@dataclass(frozen=True)
class Constraints:
    """The constraints ``matrix @ c <= 1`` and ``sum(c) <= most_sum`` on the weights c."""

    matrix: Floats
    # For each constraint, the greatest score whose sequential or adaptive p-value uses it.
    last_score: Floats
    most_sum: float = 1.0


def no_constraints(tails: NullTails, scores: Floats) -> Constraints:
    return Constraints(tails.objective(scores[:1])[:0], np.empty(0))


def chi_constraints(tails: NullTails, scores: Floats, margins: Margins) -> Constraints:
    n, s = len(scores), np.sort(scores)
    if n == 1:
        return no_constraints(tails, s)
    epsilon = math.sqrt(math.log(n) / n) if margins.epsilon is None else margins.epsilon
    tail_count = margins.tail_count
    if tail_count is None:
        # This is the floor of n^(1/5), without the rounding error of a fractional power.
        tail_count = max(m for m in range(1, 100) if m**5 <= n)
    r = np.searchsorted(s, s, side="right")
    bounds = r / n + epsilon
    bounds[r <= tail_count] = stats.gamma.isf(1 / n, r[r <= tail_count]) / (margins.beta * n)
    points = tails.spans(s, np.full(n, -1), np.arange(n)) / bounds[:, None]

    t = _checkpoints(s, margins)
    if len(t) < 2:
        return Constraints(points, s)
    # The count between two check points takes in all but one of the ties next outside each end.
    low, high = np.zeros(len(t)), np.full(len(t), n)
    for index, count in enumerate(np.searchsorted(s, t, side="right")):
        if count > 0:
            low[index] = count - np.sum(s == s[count - 1]) + 1
        if count < n:
            high[index] = count + np.sum(s == s[count]) - 1
    first, second = np.triu_indices(len(t), 1)
    bounds = (high[second] - low[first]) / n + epsilon
    pairs = tails.spans(t, first, second) / bounds[:, None]
    return Constraints(np.vstack([points, pairs]), np.concatenate([s, t[first]]))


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


def adaptive_constraints(tails: NullTails, scores: Floats) -> Constraints:
    n, s = len(scores), np.sort(scores)
    knots = np.array(adaptive_knots(n))
    if len(knots) == 2:
        return no_constraints(tails, s)
    t = s[knots[1:-1] - 1]
    first_rank = np.concatenate([[0], np.searchsorted(s, t, side="left") + 1, [n + 1]])
    last_rank = np.concatenate([[0], np.searchsorted(s, t, side="right"), [n + 1]])
    a, b = np.triu_indices(len(knots), 1)
    a, b = (knot[knots[b] - knots[a] <= n] for knot in (a, b))
    w = last_rank[b] - first_rank[a]
    bounds = KAPPA * (w + DEVIATIONS * np.sqrt(w * (1 - w / (n + 1)))) / n
    masses = tails.spans(t, a - 1, b - 1)

    at_last_knot = tails.objective(t)[np.where(knots[b] == n + 1, a, b) - 1]
    is_leading = at_last_knot >= LEADING * at_last_knot.max(axis=1, keepdims=True)
    masses[is_leading & ((at_last_knot > FAR_TAIL) | (knots[b] > FAR_SHARE * n)[:, None])] = 0

    # A constraint applies strictly below its knot, and so nowhere if the knot is minus infinity.
    knot = t[np.where(a == 0, b, a) - 1]
    last_score = np.where(knot == -np.inf, np.nan, np.nextafter(knot, -np.inf))
    return Constraints(masses / bounds[:, None], last_score, SUM_ALLOWANCE * KAPPA)
