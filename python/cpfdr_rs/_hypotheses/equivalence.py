"""The test for effects that lie inside an interval."""

from __future__ import annotations

from typing import Any, Literal

from .._input.checks import as_ends
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._results.discoveries import Discoveries
from .._results.signatures import typed_like_its_input
from .._types import (
    ArrayLike,
    NanPolicy,
    ProcedureName,
    RoundingName,
)
from .estimates import Estimates
from .run import check_options


@typed_like_its_input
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
    """Find the effects that lie inside an interval, with the FDR held at ``alpha``.

    Give **unshrunken** estimates for **all** rows, and not a table that was filtered by effect or
    significance. Shrinkage pulls estimates into the interval, and mild shrinkage cannot be
    detected.

    Parameters
    ----------
    estimate : array_like
        The estimated effects, with normal or t errors. They must not have been shrunken, as they
        are by DESeq2's ``lfcShrink``.
    se : array_like
        The standard errors, which broadcast against ``estimate``.
    within : (lo, hi)
        A discovery is an effect between these ends, so the null hypothesis is effect <= lo or
        effect >= hi. Each end is a number or an array.
    df : array_like, optional
        The degrees of freedom of t errors, for all rows or for each. By default the errors are
        normal.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "adaptive" learns from all the rows how conservative the worst case is.
        "max" uses the worst-case p-values as they are.
    procedure : {"bh", "by", "sts", "f1", "f2", "f3"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, Benjamini-Yekutieli, or another that `step_up`
        describes. The last four estimate the null proportion themselves, and so need
        ``method="max"``.
    covariate : array_like, optional
        A number or a label for each row, which must say nothing about a true null's error. The
        adaptive method then estimates the null proportion within strata of similar rows. Numbers
        are cut into up to 8 strata of at least 1,500 rows. "max" ignores it.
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
    Discoveries
        The decisions and adjusted p-values, with the guarantee and a note of each repair. Every
        ``direction`` is 0.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If the estimates look shrunken, or the rows seem to have been selected by their results.

    See Also
    --------
    interval_test : Finds the effects that lie outside an interval.

    Notes
    -----
    The worst-case p-value is the larger of the two one-sided p-values. That is Schuirmann's two
    one-sided tests (TOST), and DESeq2's ``altHypothesis="lessAbs"``. For independent rows, the
    control of the FDR is proved for "max", and for "adaptive" with normal errors. For "adaptive"
    with t errors, it is simulated.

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
