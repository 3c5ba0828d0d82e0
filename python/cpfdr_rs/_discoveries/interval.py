"""Effects that lie beyond an interval, within it, or at least so far from 0."""

from __future__ import annotations

from typing import Any, Literal

from .._input.checks import as_ends, as_number
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._types import ArrayLike, Floats, NanPolicy, ProcedureName, RoundingName
from .decide import Decision, check_decision
from .estimates import Estimates
from .result import Discoveries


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
    decision = check_decision(alpha, method, procedure, n_total)
    estimates, log, doubt = _prepare(
        estimate,
        se,
        as_ends("null", null),
        df,
        decision,
        rounding,
        covariate=covariate,
        independent=independent,
        groups=groups,
        nan_policy=nan_policy,
        axis=axis,
        workers=workers,
    )
    return estimates.test(decision, log, doubt=doubt)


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
    decision = check_decision(alpha, method, procedure, n_total)
    estimates, log, doubt = _prepare(
        estimate,
        se,
        as_ends("within", within),
        df,
        decision,
        rounding,
        covariate=covariate,
        independent=independent,
        is_within=True,
        groups=groups,
        nan_policy=nan_policy,
        axis=axis,
        workers=workers,
    )
    return estimates.test(decision, log, doubt=doubt)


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
    decision = check_decision(alpha, method, procedure, n_total)
    step = None if step is None else as_number("step", step)
    estimates, log, _ = _prepare(
        estimate,
        se,
        (0, 0),
        df,
        decision,
        rounding,
        covariate=covariate,
        independent=independent,
        groups=groups,
        nan_policy=nan_policy,
        axis=axis,
        workers=workers,
    )
    return estimates.bounds(decision, log, step)


def _prepare(
    estimate: Any,
    se: Any,
    ends: tuple[Any, Any],
    df: Any,
    decision: Decision,
    rounding: RoundingName,
    **options: Any,
) -> tuple[Estimates, NoteLog, str | None]:
    """The estimates with their rounding allowed for, the notes so far, and any doubt."""
    log = NoteLog()
    check = RoundingCheck(rounding, log)
    estimates = Estimates(
        estimate, se, ends, df, method=decision.method, is_subset=decision.is_subset, **options
    )
    estimates.families.name_in(log)
    estimates.allow_for_rounding(check)
    return estimates, log, check.doubt
