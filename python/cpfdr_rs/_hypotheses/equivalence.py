"""The test for effects that lie inside an interval."""

from __future__ import annotations

from typing import Any, Literal

from .._input.checks import as_ends
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._results.discoveries import Discoveries
from .._types import (
    ArrayLike,
    NanPolicy,
    ProcedureName,
    RoundingName,
)
from .estimates import Estimates
from .run import check_options


def equivalence_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    within: tuple[ArrayLike, ArrayLike],
    df: ArrayLike | None = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: ProcedureName = "bh",
    covariate: Any = None,
    independent: bool = False,
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Discoveries:
    """Find the effects that lie inside ``within=(lo, hi)``, with the FDR held at ``alpha``.

    The null hypothesis is effect <= lo or effect >= hi. The worst-case p-value is the larger of the
    two one-sided ones: Schuirmann's TOST, and DESeq2's ``altHypothesis="lessAbs"``. Every
    ``direction`` is 0. The other arguments, and the cautions, are those of `interval_test`.

    Examples
    --------
    The second estimate is near 0, but too noisy to show that its effect is.

    >>> found = cpfdr_rs.equivalence_test([0.1, 0.1, 3.0], [0.2, 2.0, 0.2], within=(-1, 1))
    >>> found.rejected.tolist()
    [True, False, False]
    """
    options, log = check_options(alpha, method, procedure, n_total, independent), NoteLog()
    layout: Any = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    check, interval = RoundingCheck(rounding, log), as_ends("within", within)
    estimates = Estimates(estimate, se, interval, df, options, covariate, is_within=True, **layout)
    estimates.allow_for_rounding(check, log)
    return estimates.test(log, doubt=check.doubt)
