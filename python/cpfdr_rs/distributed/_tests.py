"""The public functions."""

from __future__ import annotations

import functools
import operator
from typing import Any, Literal

import numpy as np

from .. import _core
from .._hypotheses.composite import composite_question
from .._hypotheses.estimates import question_about_estimates
from .._hypotheses.run import check_options
from .._hypotheses.sample_floor import SampleFloor
from .._hypotheses.wording import interval_hypothesis, name_of_interval_pvalues
from .._input.checks import as_ends, require_choice
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._nulls.columns import NullsLike, snapshot, unwrap_nulls
from .._nulls.null_set import NullSet
from .._procedures.step_up import NOT_ADAPTIVE, core_procedure
from .._pvalues.findings import act_on_assessment, warn_if_zeros_left_nothing, warn_of_wider_errors
from .._results.question import Options, Question
from .._results.report import FamilyCounts, method_used, write_report
from .._types import Alternative, Floats, Indices, NanPolicy, RoundingName
from ._blocks import EstimateBlock, PvalueBlock, StatisticBlock
from ._census import take_census
from ._checks import check_estimates, check_statistics
from ._partitions import Partition, Partitions
from ._plan import PvaluePipeline, fit
from ._ranks import find_thresholds
from ._results import LazyDiscoveries, LazyStepUp


def step_up(
    p: Any,
    alpha: float = 0.05,
    *,
    procedure: Literal["bh", "by"] = "bh",
    n_total: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> LazyStepUp:
    """Run a step-up procedure on one family of p-values that is held by Dask.

    Parameters
    ----------
    p : Dask array or Series
        The p-values, one for each hypothesis.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    procedure : {"bh", "by"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, or Benjamini-Yekutieli.
    n_total : int, optional
        The number of tests, if ``p`` holds only the smallest p-values.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a row with a missing value is not counted as a test. It gets NaN, and is never
        a discovery.

    Returns
    -------
    LazyStepUp
        ``n_rejected`` and ``n_tested`` are numbers. ``rejected`` and ``adjusted`` are Dask
        collections that are partitioned as ``p`` is. ``adjusted`` is NaN where a row is not
        rejected.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".

    See Also
    --------
    cpfdr_rs.step_up : The same procedure in memory, with its guarantees.

    Examples
    --------
    >>> import dask.array
    >>> p = dask.array.from_array([0.01, 0.5, 0.02, 0.9], chunks=2)
    >>> cpfdr_rs.distributed.step_up(p).adjusted.compute().tolist()
    [0.04, nan, 0.04, nan]
    """
    options, parts = _check_options(alpha, "max", procedure, n_total, False), Partitions({"p": p})
    pipeline = PvaluePipeline(functools.partial(PvalueBlock, nan_policy=nan_policy))
    n = take_census(parts, pipeline.load).n
    step, pvalues = _procedure_for(options, n), functools.partial(pipeline.series, 1)
    (threshold,) = find_thresholds(parts, pvalues, 1, step, options.alpha)
    return LazyStepUp(n, parts, pipeline, threshold, step)


def interval_test(
    estimate: Any,
    se: Any,
    *,
    null: tuple[Any, Any],
    df: Any = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: Literal["bh", "by"] = "bh",
    covariate: Any = "auto",
    independent: bool = False,
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> LazyDiscoveries:
    """Find the effects that lie outside an interval, in one family that is held by Dask.

    Give **unshrunken** estimates for **all** rows. The checks, the repairs and the p-values are
    those of the test in memory. Each column is a Dask collection, or one value for all rows.

    Parameters
    ----------
    estimate : Dask array or Series
        The estimated effects, with normal or t errors.
    se : Dask array or Series, or float
        The standard errors.
    null : (lo, hi)
        The null hypothesis is lo <= effect <= hi. Each end is a number or a Dask collection. For
        example, ``(-0.585, 0.585)`` asks for a 1.5-fold change in log2, ``(-inf, 0.02)`` for an
        effect above 0.02, and ``(0, 0)`` for any effect.
    df : Dask array or Series, or float, optional
        The degrees of freedom of t errors. By default the errors are normal.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "adaptive" learns from all the rows how conservative the worst case is.
        "max" uses the worst-case p-values as they are.
    procedure : {"bh", "by"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, or Benjamini-Yekutieli.
    covariate : Dask array or Series, "auto" or None, default "auto"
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
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a row with a missing value is not counted as a test. It gets NaN, and is never
        a discovery.

    Returns
    -------
    LazyDiscoveries
        It is like `cpfdr_rs.Discoveries`, but has no ``to_frame``, ``supporting`` or ``bounds``.
        The counts are numbers, and the arrays are Dask collections that are partitioned as the
        input is. ``adjusted`` is NaN where a row is not rejected.

    Raises
    ------
    ValueError
        If a value is invalid, if Dask Series are not columns of one frame, or if the input is
        unsound in a way that cannot be repaired.

    See Also
    --------
    cpfdr_rs.interval_test : The same test in memory, with its guarantees and warnings.

    Examples
    --------
    >>> import dask.array
    >>> estimate = dask.array.from_array([0.1, -2.0, 0.9, 3.0], chunks=2)
    >>> cpfdr_rs.distributed.interval_test(estimate, 0.25, null=(-1, 1)).n_rejected
    2
    """
    options, log = _check_options(alpha, method, procedure, n_total, independent), NoteLog()
    check = RoundingCheck(rounding, log)
    lo, hi = null if isinstance(null, tuple | list) and len(null) == 2 else as_ends("null", null)
    covariate = covariate if options.method == "adaptive" else None
    parts = Partitions(
        {"estimate": estimate, "se": se, "lo": lo, "hi": hi, "df": df, "covariate": covariate}
    )
    load = functools.partial(EstimateBlock, options=options, nan_policy=nan_policy)
    checked = check_estimates(parts, load, check)
    screening = checked.census.surveys["screening"]
    # An empty array stands for an end that differs from row to row.
    ends = [np.empty(0) if hasattr(end, "dask") else np.array([float(end)]) for end in (lo, hi)]
    hypothesis = interval_hypothesis(*ends)
    question = question_about_estimates(
        hypothesis,
        screening.has_t_errors(),
        worst_case_name=name_of_interval_pvalues(*ends),
        doubt=check.doubt,
    )
    fitted = fit(parts, checked, screening, options)
    inflation, looks_wider = checked.census.surveys["inflation"].findings()
    if (
        looks_wider
        and fitted[1].verdicts[0].finding == _core.Finding.NOTHING
        and not options.is_subset
    ):
        warn_of_wider_errors([0], None, log)
    return _make_discoveries(
        parts, checked.census.n, fitted, question, options, log, inflation=np.array([inflation])
    )


def composite_test(
    x: Any,
    nulls: NullsLike,
    *,
    alternative: Alternative,
    center: float = 0.0,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: Literal["bh", "by"] = "bh",
    covariate: Any = None,
    independent: bool = False,
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> LazyDiscoveries:
    """Find the statistics that came from none of the nulls, in one family that is held by Dask.

    The checks and the repairs are those of the test in memory, and the p-values agree with it to
    1e-8. On a cluster, the nulls must be picklable.

    Parameters
    ----------
    x : Dask array or Series
        The statistics, one for each hypothesis.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have: SciPy distributions, vectorised
        cdfs, `cpfdr_rs.Normal`, `cpfdr_rs.Empirical` or `cpfdr_rs.Envelope`, in any mix.
    alternative : {"less", "greater", "two-sided"}
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "adaptive" learns from all the rows how conservative the worst case is.
        "max" uses the worst-case p-values as they are.
    procedure : {"bh", "by"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, or Benjamini-Yekutieli.
    covariate : Dask array or Series, optional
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
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a row with a missing value is not counted as a test. It gets NaN, and is never
        a discovery.

    Returns
    -------
    LazyDiscoveries
        It is like `cpfdr_rs.Discoveries`, but has no ``to_frame``, ``supporting`` or ``bounds``.
        The counts are numbers, and the arrays are Dask collections that are partitioned as the
        input is. ``adjusted`` is NaN where a row is not rejected.

    Raises
    ------
    ValueError
        If a value is invalid, if Dask Series are not columns of one frame, or if the input is
        unsound in a way that cannot be repaired.

    See Also
    --------
    cpfdr_rs.composite_test : The same test in memory, with its guarantees and warnings.

    Examples
    --------
    >>> import dask.array
    >>> x, nulls = dask.array.from_array([0.1, -6.0, -1.0, 3.0], chunks=2), cpfdr_rs.Normal([0, -1])
    >>> cpfdr_rs.distributed.composite_test(x, nulls, alternative="less").n_rejected
    1
    """
    options, log = _check_options(alpha, method, procedure, n_total, independent), NoteLog()
    check, adapts = RoundingCheck(rounding, log), options.method == "adaptive"
    # A `Nulls` is unwrapped, because every task would have to rebuild its cache.
    nulls = snapshot(unwrap_nulls(nulls))
    given = NullSet.of(nulls, alternative, center, log)
    parts = Partitions({"x": x, "covariate": covariate if adapts else None})
    load = functools.partial(
        StatisticBlock, nulls=(nulls, alternative, center), nan_policy=nan_policy
    )
    checked, null_set, kind = check_statistics(
        parts, load, given, check, log, adapts=adapts, is_subset=options.is_subset
    )
    fitted = fit(parts, checked, kind, options, null_set.core)
    question = composite_question(null_set, check)
    return _make_discoveries(parts, checked.census.n, fitted, question, options, log, null_set)


def _check_options(
    alpha: float, method: Any, procedure: Any, n_total: int | None, independent: bool
) -> Options:
    require_choice("on Dask, method", method, ("adaptive", "max"))
    require_choice("on Dask, procedure", procedure, NOT_ADAPTIVE)
    return check_options(alpha, method, procedure, n_total, independent)


def _procedure_for(options: Options, n: int) -> _core.Procedure:
    """The procedure is told the size of the family, because it sees only some of the p-values."""
    if options.n_total is not None and options.n_total < n:
        raise ValueError(f"n_total is {options.n_total}, but there are {n} p-values")
    return core_procedure(options.procedure, n_total=options.n_total or n)


def _make_discoveries(
    parts: Partitions,
    n: int,
    fitted: tuple[PvaluePipeline, _core.BatchAssessment],
    question: Question,
    options: Options,
    log: NoteLog,
    nulls: NullSet | None = None,
    **details: Any,
) -> LazyDiscoveries:
    """The steps of the in-memory `make_discoveries`, as passes over the partitions."""
    pipeline, assessment = fitted
    act_on_assessment(assessment, log)
    n_series = 1 if method_used(assessment, options) == "max" else 2
    step, pvalues = _procedure_for(options, n), functools.partial(pipeline.series, n_series)
    thresholds = find_thresholds(parts, pvalues, n_series, step, options.alpha)
    n_rejected = np.array([thresholds[0].n_rejected])
    if nulls is not None and (size := nulls.smallest_sample):
        next_cutoffs = options.alpha * (n_rejected + 1) / (options.n_total or n or 1)
        count = functools.partial(
            _count_at_floor, pipeline, thresholds[0].greatest, size, next_cutoffs
        )
        SampleFloor(nulls, size).note(parts.reduce(count, operator.add), [n], log)
    warn_if_zeros_left_nothing(log, n_rejected)
    counts = FamilyCounts(
        labels=None, key_names=None, shape=(), tested=np.array([n]), rejected=n_rejected
    )
    report = write_report(
        question,
        options,
        assessment,
        log,
        counts,
        n_rejected_worst_case=thresholds[-1].n_rejected,
        **details,
    )
    bound = None if nulls is None else assessment.null_fraction_bounds[0]
    return LazyDiscoveries(report, bound, parts, pipeline, thresholds[0], step)


def _count_at_floor(
    pipeline: PvaluePipeline,
    greatest: float,
    sample_size: int,
    next_cutoffs: Floats,
    partition: Partition,
) -> Indices:
    block = pipeline.load(partition)
    (p, worst_case), statistics = pipeline.pvalues(block), block.statistics
    floor = SampleFloor(statistics.nulls, sample_size)
    return floor.count(statistics.batch, worst_case, p <= greatest, next_cutoffs)
