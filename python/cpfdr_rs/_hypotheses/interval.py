"""The test for effects that lie outside an interval."""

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


def interval_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    df: ArrayLike | None = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: ProcedureName = "bh",
    covariate: Any = "auto",
    independent: bool = False,
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Discoveries:
    """Find the effects that lie outside an interval, with the FDR held at ``alpha``.

    Give **unshrunken** estimates (not DESeq2's ``lfcShrink``) for **all** rows, not a table
    filtered by effect or significance. The adaptive method learns from the bulk of the data, and
    mild shrinkage cannot be detected. The result states its guarantee, and its ``notes`` list any
    repair of rounded, shrunken or selected estimates.

    Parameters
    ----------
    estimate, se : array_like
        Estimates with normal or t errors, and their standard errors.
    null : (lo, hi)
        The hypothesis lo <= effect <= hi: ``(-0.585, 0.585)`` for a 1.5-fold change in log2,
        ``(-inf, 0.02)`` for a least lift, ``(0, 0)`` for a point.
    df : array_like, optional
        Degrees of freedom, if ``se`` is estimated. ``se``, ``lo``, ``hi`` and ``df`` broadcast.
    method : {"adaptive", "max"}
        "max" uses the worst-case p-values, which with two finite ends are limma's ``treat``.
    covariate : array_like, "auto" or None
        As for `composite_test`. "auto" takes ``se`` if the null is more than a point and 95% of
        the df are at least 30, or 3,000 with ``independent=True``. With fewer, ``covariate=se`` is
        safe for limma's moderated standard errors, and not for those of an ordinary t-test.
    independent, rounding, n_total, procedure, groups, nan_policy, axis, workers
        As for `composite_test`.

    Raises
    ------
    ValueError
        If the estimates look shrunken or selected, and 0 is not a null effect. No repair is then
        known.

    Warns
    -----
    LostPowerWarning
        If the estimates look shrunken. That family gets worst-case p-values.
    FilteredTableWarning
        If the rows seem to have been selected by their results, and ``n_total`` is not given.
    NullFitWarning
        If the data allow fewer than half of the hypotheses to be null.

    Examples
    --------
    >>> found = cpfdr_rs.interval_test([0.1, -2.0, 0.9, 3.0], se=0.25, null=(-1, 1))
    >>> found.direction.tolist()
    [0, -1, 0, 1]
    """
    options, log = check_options(alpha, method, procedure, n_total, independent), NoteLog()
    layout: Any = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    check = RoundingCheck(rounding, log)
    estimates = Estimates(estimate, se, as_ends("null", null), df, options, covariate, **layout)
    estimates.allow_for_rounding(check, log)
    return estimates.test(log, doubt=check.doubt)
