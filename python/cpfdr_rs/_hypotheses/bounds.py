"""Lower bounds on the sizes of effects, which control the FDR."""

from __future__ import annotations

from typing import Any, Literal

from .._input.checks import as_number
from .._input.rounding import RoundingCheck
from .._input.signatures import keeps_labels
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


@keeps_labels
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
    """Find how large each effect is at least, with the FDR held at ``alpha``.

    A row's bound is the greatest threshold T at which it is a discovery beyond the interval (-T,
    T). Its p-value there is the greatest that `interval_test` gives it at any threshold up to T.
    Give **unshrunken** estimates for **all** rows. Rounded, shrunken and selected estimates are
    repaired or refused.

    Parameters
    ----------
    estimate : array_like
        The estimated effects, with normal or t errors. They must not have been shrunken, as they
        are by DESeq2's ``lfcShrink``.
    se : array_like
        The standard errors, which broadcast against ``estimate``.
    df : array_like, optional
        The degrees of freedom of t errors, for all rows or for each. By default the errors are
        normal.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "adaptive" learns from all the rows how conservative the worst case is.
        "max" uses the worst-case p-values as they are.
    step : float, optional
        The thresholds are the multiples of this number. By default they are the multiples of the
        greatest power of ten below a fifth of the typical ``se``, cut to two significant digits.
    procedure : {"bh", "by", "sts", "f1", "f2", "f3"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, Benjamini-Yekutieli, or another that `step_up`
        describes. The last four estimate the null proportion themselves, and so need
        ``method="max"``.
    covariate : array_like, "auto" or None, default "auto"
        A number or a label for each row, which must say nothing about a true null's error. The
        adaptive method then estimates the null proportion within strata of similar rows. "auto"
        uses ``se`` if the null is more than a point and 95% of the df are at least 30, or 3,000
        with ``independent=True``, since the dependence adjustment also covers the error of such
        strata. With fewer df, ``covariate=se`` is safe for limma's moderated standard errors, but
        not for those of an ordinary t-test.
    independent : bool, default False
        Pass True only if the tests are independent by design. By default the adaptive method is
        more cautious, in case they are correlated.
    rounding : {"auto", "none"}, default "auto"
        By default the rounding of the input is detected, and a rounded number gets the largest
        p-value of any number that rounds to it. "none" takes every number as exact.
    n_total : int, optional
        The number of tests in each family, if the rows are only some of them. The missing rows
        count as p-values of 1, and worst-case p-values are used.
    groups : array_like, optional
        A label for each row, or several keys as a frame, a struct or a list of columns. Each group
        is a separate family, and the FDR is controlled within it.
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
    numpy.ndarray, or a pandas object like ``estimate``
        Each row's bound, with the sign of its estimate. It is NaN if the row is not a discovery
        even at a threshold of 0.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If the rows seem to have been selected by their results in a way that cannot be repaired,
        and ``n_total`` is not given.

    Warns
    -----
    LostPowerWarning
        If the estimates look shrunken. That family gets worst-case p-values.
    FilteredTableWarning
        If the rows seem to have been selected by their results. Their p-values are then made
        conditional on the selection.

    See Also
    --------
    interval_test : The test at one threshold.

    Notes
    -----
    For any one T, the rows with ``abs(bound) >= T`` have their FDR held at ``alpha``. With "max"
    that is proved for independent rows, and the bounds are the "confects" of Harrison et al.,
    "Topconfects". With "adaptive" it is simulated, and wrong signs are not covered.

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
