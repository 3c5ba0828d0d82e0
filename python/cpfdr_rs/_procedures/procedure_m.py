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
    """The ``size`` p-values from ``low`` to ``high``, gathered around a reference point."""

    low: float
    high: float
    reference_point: float
    size: int


@dataclass(frozen=True, eq=False)
class ProcedureMResult:
    """The outcome of `procedure_m`. Rejections are not nested in alpha, so none is "adjusted".

    Attributes
    ----------
    rejected, n_rejected : the decisions, and their number over all families
    intervals : a list of `RejectionInterval`, in increasing order; with ``axis``, an array of lists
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
    """Needs exactly uniform null p-values: on conservative or discrete ones its FDR can be 1.

    So never give it worst-case or constrained p-values. Procedure M runs Benjamini-Hochberg
    outwards from each reference point, and rejects the disjoint intervals that hold most p-values.
    It finds false nulls whose p-values crowd together away from 0.

    For independent p-values and c > 1, Chi proves that the FDR is at most alpha in the limit of
    large n. In simulations with n <= 1,000 and alpha >= 0.3 it can be above alpha.

    Parameters
    ----------
    reference_points : int or array_like
        A count of points spread evenly from 0 to 1, or the points. Fix them before seeing the data.
    c : float
        An interval must hold at least ln(n)**c p-values.
    check : bool
        With False, the procedure runs even on p-values that it would refuse.
    nan_policy, axis, workers
        As for `sequential_pvals`.

    Raises
    ------
    ValueError
        If the FDR may be as high as 1: many non-zero p-values are equal, an interval reaches up to
        1 as it does for conservative p-values, or n is so small that true nulls alone might give a
        rejection more often than ``alpha``.

    Warns
    -----
    SmallExponentWarning
        If c <= 1.

    References
    ----------
    Chi, "On the performance of FDR control: constraints and a partial solution", Theorem 4.1.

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
