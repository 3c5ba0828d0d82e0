"""Lower bounds on the sizes of effects, which control the FDR."""

from __future__ import annotations

from typing import Any, Literal

from .._input.checks import as_number
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._types import (
    ArrayLike,
    Floats,
    NanPolicy,
    ProcedureName,
    RoundingName,
)
from .estimates import Estimates
from .run import check_options


def effect_bounds(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    df: ArrayLike | None = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    step: float | None = None,
    procedure: ProcedureName = "bh",
    covariate: Any = "auto",
    independent: bool = False,
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """How large each effect is at least: a bound with the estimate's sign, or NaN.

    A row's bound is the greatest threshold T at which it is a discovery beyond (-T, T), when its
    p-value is the greatest that `interval_test` gives it at any threshold up to T. The bound is NaN
    if the row is no discovery even at 0.

    For any one T, the rows with ``abs(bound) >= T`` have their FDR held at ``alpha``. With "max"
    that is proved as it is for `interval_test`, and these are the "confects" of Harrison et al.,
    "Topconfects". With "adaptive" it is simulated, and wrong signs are not covered.

    Parameters
    ----------
    step : float, optional
        The thresholds are its multiples. By default they are multiples of the greatest power of ten
        below a fifth of the typical ``se``, cut to two significant digits.

    The other arguments, and the repairs, are those of `interval_test`.

    Examples
    --------
    >>> cpfdr_rs.effect_bounds([0.1, -2.0, 3.0], se=0.25).tolist()
    [nan, -1.5, 2.4]
    """
    options, log = check_options(alpha, method, procedure, n_total, independent), NoteLog()
    layout: Any = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    check, step = RoundingCheck(rounding, log), None if step is None else as_number("step", step)
    estimates = Estimates(estimate, se, (0, 0), df, options, covariate, **layout)
    estimates.allow_for_rounding(check, log)
    return estimates.bounds(log, step)
