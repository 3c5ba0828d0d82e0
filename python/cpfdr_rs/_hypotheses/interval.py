"""The test for effects that lie outside an interval."""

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
    NoiseWidth,
    ProcedureName,
    RoundingName,
)
from .inflation import NoisyEstimates
from .noise import Noise
from .run import check_options


@typed_like_its_input
def interval_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    df: ArrayLike | None = None,
    inflation: NoiseWidth = "none",
    bias: bool = False,
    negative_controls: ArrayLike | None = None,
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

    Give **unshrunken** estimates for **all** rows, and not a table that was filtered by effect or
    significance. The adaptive method learns from the bulk of the data, and mild shrinkage cannot be
    detected. The result states its guarantee, and its ``notes`` list any repair of rounded,
    shrunken or selected estimates.

    Parameters
    ----------
    estimate : array_like
        The estimated effects, with normal or t errors. They must not have been shrunken, as they
        are by DESeq2's ``lfcShrink``.
    se : array_like
        The standard errors, which broadcast against ``estimate``.
    null : (lo, hi)
        The null hypothesis is lo <= effect <= hi. Each end is a number or an array. For example,
        ``(-0.585, 0.585)`` asks for a 1.5-fold change in log2, ``(-inf, 0.02)`` for an effect above
        0.02, and ``(0, 0)`` for any effect.
    df : array_like, optional
        The degrees of freedom of t errors, for all rows or for each. By default the errors are
        normal.
    inflation : {"none", "estimate"} or float, default "none"
        By how much the variance of the errors exceeds the square of the standard errors. "estimate"
        finds an upper bound for each family from its central rows, of which it needs 64. A number
        is a known factor of at least 1.
    bias : bool, default False
        Whether to estimate an error that all the estimates share. Without ``negative_controls``,
        most rows must be true nulls with no effect. A null interval is widened by the bias.
    negative_controls : array_like of bool, optional
        Marks the rows that are known to have no effect. The inflation and any bias are then
        estimated from these rows alone, of which each family needs 20. They are not tested.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "adaptive" learns from all the rows how conservative the worst case is.
        "max" uses the worst-case p-values as they are.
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
    Discoveries
        The decisions and adjusted p-values, with the guarantee and a note of each repair.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If the estimates look shrunken and 0 is not a null effect, or if the rows seem to have been
        selected by their results in a way that cannot be repaired, or if the noise is to be
        estimated and the data cannot show it.

    Warns
    -----
    LostPowerWarning
        If the estimates look shrunken. That family gets worst-case p-values.
    FilteredTableWarning
        If the rows seem to have been selected by their results. Their p-values are then made
        conditional on the selection.
    NullFitWarning
        If the data allow fewer than half of the hypotheses to be null, or if the bulk of the
        estimates is clearly wider than their standard errors allow.

    See Also
    --------
    table_test : The same test, on the results table of another tool.
    equivalence_test : Finds the effects that lie inside an interval.
    effect_bounds : Says how large each effect is at least.

    Notes
    -----
    With two finite ends, the worst-case p-values are those of limma's ``treat``. For independent
    rows, the control of the FDR is proved for "max", and for "adaptive" with normal errors or a
    point null. For "adaptive" with t errors and an interval, it is simulated, as it is whenever the
    noise is estimated.

    Examples
    --------
    >>> found = cpfdr_rs.interval_test([0.1, -2.0, 0.9, 3.0], se=0.25, null=(-1, 1))
    >>> found.direction.tolist()
    [0, -1, 0, 1]
    """
    options, log = check_options(alpha, method, procedure, n_total, independent), NoteLog()
    layout: Any = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    check, noise = (
        RoundingCheck(rounding, log),
        Noise("inflation", inflation, negative_controls, bias),
    )
    estimates = NoisyEstimates(
        noise, estimate, se, as_ends("null", null), df, options, covariate, **layout
    )
    estimates.allow_for_rounding(check, log)
    estimates.calibrate(log)
    return estimates.test(log, doubt=check.doubt)
