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
from .._hypotheses.wording import interval_hypothesis
from .._input.checks import as_ends, require_choice
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._nulls.columns import NullsLike, snapshot, unwrap_nulls
from .._nulls.null_set import NullSet
from .._procedures.step_up import NOT_ADAPTIVE, core_procedure
from .._pvalues.findings import act_on_assessment, warn_if_zeros_left_nothing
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
    """`cpfdr_rs.step_up` for one family of p-values in a Dask array or Series.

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
    """`cpfdr_rs.interval_test` for one family. Each column is lazy, or one value for all rows.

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
    ends = (np.empty(0) if hasattr(end, "dask") else np.array([float(end)]) for end in (lo, hi))
    hypothesis = interval_hypothesis(*ends, is_within=False)
    question = question_about_estimates(hypothesis, screening.has_t_errors(), doubt=check.doubt)
    fitted = fit(parts, checked, screening, options)
    return _make_discoveries(parts, checked.census.n, fitted, question, options, log)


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
    """`cpfdr_rs.composite_test` for one family. On a cluster, the nulls must pickle.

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
    fitted: tuple[PvaluePipeline, _core.Assessment],
    question: Question,
    options: Options,
    log: NoteLog,
    nulls: NullSet | None = None,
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
    counts = FamilyCounts(labels=None, shape=(), tested=np.array([n]), rejected=n_rejected)
    report = write_report(
        question, options, assessment, log, counts, n_rejected_worst_case=thresholds[-1].n_rejected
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
