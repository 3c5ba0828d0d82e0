"""Procedure M, step by step."""

from __future__ import annotations

import math

import numpy as np

from .._input.checks import as_share, as_vector
from .._procedures.procedure_m import ProcedureMResult, RejectionInterval, as_reference_points
from .._types import ArrayLike, Floats


def procedure_m(
    p: ArrayLike, alpha: float = 0.05, *, reference_points: ArrayLike = 101, c: float = 1.5
) -> ProcedureMResult:
    """Run Chi's Procedure M, in plain Python and without any check.

    Parameters
    ----------
    p : array_like
        The p-values of one family. Those of true nulls must be exactly uniform.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    reference_points : int or array_like, default 101
        The p-values around which Procedure M looks for a crowd. Give a count of points to spread
        evenly from 0 to 1, or the points themselves. Fix them before seeing the data.
    c : float, default 1.5
        A rejection interval must hold at least ln(n)**c of the n p-values.

    Returns
    -------
    cpfdr_rs.ProcedureMResult
        The decisions, and the intervals that were rejected.

    See Also
    --------
    cpfdr_rs.procedure_m : The fast version, which refuses unsuitable p-values.

    Examples
    --------
    >>> p = np.append(np.linspace(0, 1, 900), np.linspace(0.299, 0.301, 100))
    >>> cpfdr_rs.reference.procedure_m(p).intervals == cpfdr_rs.procedure_m(p).intervals
    True
    """
    values = as_vector("p", p, "in [0, 1]", lambda v: (v >= 0) & (v <= 1))
    alpha, ordered, n = as_share("alpha", alpha), np.sort(values), len(values)
    kept = []
    for t in sorted(as_reference_points(reference_points)) if n else ():
        below = int(np.sum(ordered < t))
        first = below - _arm(t - ordered[:below][::-1], alpha, n) + 1
        last = below + _arm(ordered[below:] - t, alpha, n)
        if last - first + 1 >= max(1, math.log(n) ** c):
            kept.append((last, first, float(t)))
    kept.sort()

    best: list[list[RejectionInterval]] = [[]]
    for last, first, t in kept:
        before = sum(other_last < first for other_last, _, _ in kept)
        low, high = float(ordered[first - 1]), float(ordered[last - 1])
        taken = [*best[before], RejectionInterval(low, high, t, last - first + 1)]
        best.append(max(best[-1], taken, key=lambda chosen: sum(i.size for i in chosen)))

    rejected = np.zeros(n, dtype=bool)
    for interval in best[-1]:
        rejected |= (interval.low <= values) & (values <= interval.high)
    return ProcedureMResult(rejected, int(rejected.sum()), best[-1])


def _arm(distances: Floats, alpha: float, n: int) -> int:
    """How many p-values BH rejects on one side of a reference point, at these ``distances``."""
    j = np.arange(1, len(distances) + 1)
    return int(j[distances * (n / j) <= alpha].max(initial=0))
