"""Chi's Procedure M."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._input.checks import as_count, as_flag, as_number, as_probabilities, as_share, as_vector
from .._input.families import Families
from .._types import ArrayLike, Bools, Floats, NanPolicy
from .._warnings import SmallExponentWarning, warn


class RejectionInterval(NamedTuple):
    """An interval of p-values that Procedure M rejected.

    Attributes
    ----------
    low, high : float
        The least and the greatest p-value in the interval.
    reference_point : float
        The point around which the p-values crowd.
    size : int
        The number of p-values in the interval.
    """

    low: float
    high: float
    reference_point: float
    size: int


@dataclass(frozen=True, eq=False)
class ProcedureMResult:
    """The result of `procedure_m`.

    There are no adjusted p-values, because a row that is rejected at one alpha need not be rejected
    at a larger one.

    Attributes
    ----------
    rejected : numpy.ndarray of bool
        Whether each row is a discovery.
    n_rejected : int
        The number of discoveries, over all families.
    intervals : list of RejectionInterval
        The rejected intervals, in increasing order. With ``axis``, this is an array of such lists.
    """

    rejected: Bools
    n_rejected: int
    intervals: Any


def procedure_m(
    p: ArrayLike,
    alpha: float = 0.05,
    *,
    reference_points: ArrayLike = 101,
    c: float = 1.5,
    check: bool = True,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> ProcedureMResult:
    """Reject p-values wherever they crowd together, by Chi's Procedure M.

    **The p-values of true nulls must be exactly uniform.** On conservative or discrete ones the FDR
    can be 1, so never give it worst-case or constrained p-values.

    The procedure runs Benjamini-Hochberg outwards from each reference point, and rejects the
    disjoint intervals that hold the most p-values. So it can find false nulls whose p-values crowd
    together away from 0.

    Parameters
    ----------
    p : array_like
        The p-values, one for each hypothesis.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    reference_points : int or array_like, default 101
        The p-values around which Procedure M looks for a crowd. Give a count of points to spread
        evenly from 0 to 1, or the points themselves. Fix them before seeing the data.
    c : float, default 1.5
        A rejection interval must hold at least ln(n)**c of the n p-values.
    check : bool, default True
        With False, the procedure runs even on p-values that it would refuse.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a row with a missing value is not counted as a test. It gets NaN, and is never
        a discovery.
    axis : int, optional
        For input with several dimensions: each slice along this axis is a separate family.
    workers : int, optional
        The number of threads. The default is the environment variable ``CPFDR_NUM_THREADS``, or
        else the number of CPUs. Results never depend on it.

    Returns
    -------
    ProcedureMResult
        The decisions, and the intervals that were rejected.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If the FDR may be as high as 1. That is so if many non-zero p-values are equal, if an
        interval reaches up to 1 as it does for conservative p-values, or if there are so few
        p-values that true nulls alone might give a rejection more often than ``alpha``.

    Warns
    -----
    SmallExponentWarning
        If c <= 1.

    See Also
    --------
    step_up : Rejects the smallest p-values, which need only be valid.
    cpfdr_rs.plot.rejection_intervals : Draws the result.

    Notes
    -----
    For independent p-values and c > 1, Chi proves that the FDR is at most ``alpha`` in the limit of
    many tests. In simulations with up to 1,000 tests and alpha >= 0.3, it can be above ``alpha``.

    References
    ----------
    Zhiyi Chi, "On the performance of FDR control: constraints and a partial solution": Theorem 4.1.

    Examples
    --------
    >>> p = np.append(np.linspace(0, 1, 900), np.linspace(0.299, 0.301, 100))
    >>> [found.reference_point for found in cpfdr_rs.procedure_m(p).intervals]
    [0.3]
    """
    alpha, c = as_share("alpha", alpha), as_number("c", c)
    families = Families("p", p, nan_policy=nan_policy, axis=axis, workers=workers)
    as_probabilities("p", families.original)
    points = as_reference_points(reference_points)
    rejected, outcomes = _core.procedure_m(families.batch, alpha, points, c)

    if c <= 1:
        warn(f"with c={c:g}, Procedure M does not control the FDR: use c > 1", SmallExponentWarning)
    if as_flag("check", check):
        _refuse_if_fdr_is_uncontrolled(families, outcomes, checks_size=c > 1)
    intervals = [list(map(RejectionInterval._make, outcome.intervals)) for outcome in outcomes]
    return ProcedureMResult(
        families.restore(rejected, False),
        int(np.count_nonzero(rejected)),
        families.per_family(intervals, object),
    )


def _refuse_if_fdr_is_uncontrolled(
    families: Families, outcomes: list[_core.Rejections], *, checks_size: bool
) -> None:
    for family, outcome in enumerate(outcomes):
        if pile := outcome.pile:
            cause = f"{pile[1]} p-values are tied at {pile[0]!r}, so they are not uniform"
        elif outcome.reaches_one:
            cause = "a rejection interval reaches up to p = 1, as it does for conservative p-values"
        elif outcome.is_too_small and checks_size:
            cause = "there are so few p-values that chance alone may fill an interval"
        else:
            continue
        where = families.describe(np.arange(len(outcomes)) == family)
        raise ValueError(
            f"the FDR of Procedure M may be as high as 1 here, because {cause}{where}. Use step_up"
            " instead, or pass check=False to run it without a guarantee"
        )


def as_reference_points(given: Any) -> Floats:
    if np.ndim(given):
        return as_vector("reference_points", given, "in [0, 1]", lambda t: (t >= 0) & (t <= 1))
    count = as_count("reference_points", given, 1)
    if count > _core.MAX_REFERENCE_POINTS:
        limit = _core.MAX_REFERENCE_POINTS
        raise ValueError(f"too many reference points: {count}, and the limit is {limit}")
    # Division rounds each point correctly, which linspace does not.
    return np.arange(count) / max(count - 1, 1)
