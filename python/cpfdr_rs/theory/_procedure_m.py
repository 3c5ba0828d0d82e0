"""The limits of Procedure M."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.checks import as_share
from .._procedures.procedure_m import as_reference_points
from .._types import ArrayLike
from ._bh import mix
from ._pair import NullAltPair

# An arm is the part of an interval on one side of its reference point. One that is shorter than
# this share of the point is only rounding error.
SHORTEST_ARM = 1e-9


@dataclass(frozen=True)
class ProcedureMLimits:
    """The behaviour of Procedure M as the number of tests grows.

    Attributes
    ----------
    rejection_share : float
        The share of all the tests that are rejected.
    power : float
        The share of the false nulls that are found.
    intervals : list of tuple
        The rejected intervals of p-values, each as (low, high, reference point).
    """

    rejection_share: float
    power: float
    intervals: list[tuple[float, float, float]]


def procedure_m_limits(
    null: Any, alt: Any, pi: float, alpha: float, *, reference_points: ArrayLike = 101
) -> ProcedureMLimits:
    """Find how Procedure M behaves in the limit of many independent tests.

    This is only a rough guide. With 20,000 tests, the power can be 0.08 above its limit.

    Parameters
    ----------
    null : continuous SciPy distribution
        The distribution of a true null's statistic. Large statistics count against it.
    alt : continuous SciPy distribution, or NormalMixture
        The distribution of a false null's statistic.
    pi : float
        The proportion of false nulls, between 0 and 1.
    alpha : float
        The target false discovery rate, between 0 and 1.
    reference_points : int or array_like, default 101
        The p-values around which Procedure M looks for a crowd. Give a count of points to spread
        evenly from 0 to 1, or the points themselves. Fix them before seeing the data.

    Returns
    -------
    ProcedureMLimits
        The power, and the intervals of p-values that are rejected.

    References
    ----------
    Zhiyi Chi, "On the performance of FDR control: constraints and a partial solution": Theorem 4.1.

    Examples
    --------
    >>> limits = cpfdr_rs.theory.procedure_m_limits(stats.norm(), stats.norm(1, 0.01), 0.05, 0.3)
    >>> round(limits.power, 1)
    1.0
    """
    pair, pi, alpha = NullAltPair(null, alt), as_share("pi", pi), as_share("alpha", alpha)
    candidates = []
    for point in as_reference_points(reference_points).tolist():
        low, high = (_arm_end(pair, pi, alpha, point, forward) for forward in (False, True))
        if low < high:
            candidates.append((high, low, point, float(np.diff(pair.cdf([low, high]))[0])))
    candidates.sort()

    best: list[ProcedureMLimits] = [ProcedureMLimits(0.0, 0.0, [])]
    ends = [high for high, *_ in candidates]
    for high, low, point, power in candidates:
        before = best[int(np.searchsorted(ends, low, side="right"))]
        share = before.rejection_share + mix(pi, high - low, power)
        taken = ProcedureMLimits(
            share, before.power + power, [*before.intervals, (low, high, point)]
        )
        best.append(max(best[-1], taken, key=lambda limits: limits.rejection_share))
    return best[-1]


def _arm_end(pair: NullAltPair, pi: float, alpha: float, point: float, forward: bool) -> float:
    """The furthest p-value, above the ``point`` if ``forward`` and otherwise below it, whose
    distance from the point is at most alpha times the share of all p-values between the two."""
    sign, below = 1 if forward else -1, mix(pi, point, float(pair.cdf(point)))

    def excess(p: Any, power: Any) -> Any:
        distance = sign * (p - point)
        slack = alpha * sign * (mix(pi, p, power) - below) - distance
        return np.where(distance > SHORTEST_ARM * point, slack, -1)

    x = pair.crossing(excess, largest_p=forward)
    return point if x is None else float(pair.null_tail(x))
