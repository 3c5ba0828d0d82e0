"""The public functions."""

from __future__ import annotations

import functools
import operator
from typing import Any, Literal

import numpy as np

from .. import _core
from .._discoveries.composite import question_of
from .._discoveries.decide import Conclusion, Decision, check_decision
from .._discoveries.evidence import Evidence, Model, Verdict
from .._discoveries.sample_floor import SampleFloor
from .._discoveries.wording import interval_hypothesis
from .._input.checks import as_ends, as_flag, require_choice
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._nulls.columns import NullsLike, plain, snapshot
from .._nulls.null_set import NullSet
from .._procedures.step_up import NOT_ADAPTIVE, CoreProcedure, core_procedure
from .._types import Alternative, Indices, NanPolicy, RoundingName
from ._blocks import EstimateBlock, PvalueBlock, StatisticBlock
from ._checks import check_estimates, check_statistics
from ._partitions import Columns, Partitions
from ._plan import Plan, find_knots, fit, take_census
from ._ranks import find_thresholds
from ._results import LazyDiscoveries, LazyStepUp

Method = Literal["adaptive", "max"]
Procedure = Literal["bh", "by"]


def step_up(
    p: Any,
    alpha: float = 0.05,
    *,
    procedure: Procedure = "bh",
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
    decision = _check_options(alpha, "max", procedure, n_total)
    parts, plan = Partitions({"p": p}), Plan(functools.partial(PvalueBlock, nan_policy=nan_policy))
    n = take_census(parts, plan.load).n
    settings, pvalues = _step_up_of(decision, n), functools.partial(plan.series, 1)
    (threshold,) = find_thresholds(parts, pvalues, 1, settings, decision.alpha)
    return LazyStepUp(parts, plan, threshold, settings, n)


def interval_test(
    estimate: Any,
    se: Any,
    *,
    null: tuple[Any, Any],
    df: Any = None,
    alpha: float = 0.05,
    method: Method = "adaptive",
    procedure: Procedure = "bh",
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
    decision, log = _check_options(alpha, method, procedure, n_total), NoteLog()
    is_cautious, check = not as_flag("independent", independent), RoundingCheck(rounding, log)
    lo, hi = null if isinstance(null, tuple | list) and len(null) == 2 else as_ends("null", null)
    covariate = covariate if decision.method == "adaptive" else None
    parts = Partitions(
        {"estimate": estimate, "se": se, "lo": lo, "hi": hi, "df": df, "covariate": covariate}
    )
    options: Any = {
        "independent": independent,
        "is_subset": decision.is_subset,
        "nan_policy": nan_policy,
    }
    checked = check_estimates(
        parts, functools.partial(EstimateBlock, method=decision.method, **options), check
    )
    shapes = checked.census.traits["screening"].shapes()
    plan, core = fit(parts, checked, shapes, decision.method, is_cautious=is_cautious)
    ends = (np.empty(0) if hasattr(end, "dask") else np.array([float(end)]) for end in (lo, hi))
    evidence = Evidence(
        interval_hypothesis(*ends, is_within=False),
        Model.T_ERRORS if shapes.has_t_errors else Model.NORMAL_ERRORS,
        is_cautious,
        log,
        **_verdict_of(core),
        doubt=check.doubt,
    )
    return _decide(parts, plan, checked.census.n, Conclusion(evidence, decision))


def composite_test(
    x: Any,
    nulls: NullsLike,
    *,
    alternative: Alternative,
    center: float = 0.0,
    alpha: float = 0.05,
    method: Method = "adaptive",
    procedure: Procedure = "bh",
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
    decision, log = _check_options(alpha, method, procedure, n_total), NoteLog()
    is_cautious, check = not as_flag("independent", independent), RoundingCheck(rounding, log)
    adapts = decision.method == "adaptive"
    # What a `Nulls` keeps would have to be made again in every task.
    nulls = snapshot(plain(nulls))
    given = NullSet.of(nulls, alternative, center, log)
    parts = Partitions({"x": x, "covariate": covariate if adapts else None})
    block = functools.partial(
        StatisticBlock, nulls=(nulls, alternative, center), nan_policy=nan_policy
    )
    checked, null_set, kind = check_statistics(
        parts, block, given, check, log, adapts=adapts, is_subset=decision.is_subset
    )
    (knots,) = find_knots(parts, Plan(checked.load).scores_by_stratum, [checked.census.n])
    whole = knots, _core.null_fraction_bound(null_set.core, knots)
    plan, core = fit(parts, checked, kind, decision.method, is_cautious=is_cautious, whole=whole)
    evidence = Evidence(
        *question_of(null_set), is_cautious, log, **_verdict_of(core), doubt=check.doubt
    )
    found = _decide(parts, plan, checked.census.n, Conclusion(evidence, decision), null_set)
    found.null_fraction_bound = core.null_fraction_bound()
    return found


def _check_options(alpha: float, method: Any, procedure: Any, n_total: int | None) -> Decision:
    require_choice("on Dask, method", method, ("adaptive", "max"))
    require_choice("on Dask, procedure", procedure, NOT_ADAPTIVE)
    return check_decision(alpha, method, procedure, n_total)


def _step_up_of(decision: Decision, n: int) -> CoreProcedure:
    if decision.n_total is not None and decision.n_total < n:
        raise ValueError(f"n_total is {decision.n_total}, but there are {n} p-values")
    return core_procedure(decision.procedure, n_total=decision.n_total or n)


def _verdict_of(core: _core.Plan) -> dict[str, Any]:
    """The fields of `Evidence` that a plan gives."""
    bound = core.null_fraction_bound()
    return {
        "verdicts": (Verdict.from_core(core.verdict()),),
        "bounds": [] if bound is None else [bound],
    }


def _count_at_floor(
    plan: Plan, greatest: float, sample_size: int, next_cutoff: float, columns: Columns
) -> Indices:
    block = plan.load(columns)
    p, worst_case = plan.pvalues(block)
    floor = SampleFloor(block.nulls, sample_size)
    return floor.count(block.batch, worst_case, p <= greatest, np.array([next_cutoff]))


def _decide(
    parts: Partitions, plan: Plan, n: int, conclusion: Conclusion, nulls: NullSet | None = None
) -> LazyDiscoveries:
    decision, series = conclusion.decision, 1 if conclusion.method == "max" else 2
    settings, extract = _step_up_of(decision, n), functools.partial(plan.series, series)
    thresholds = find_thresholds(parts, extract, series, settings, decision.alpha)
    found = LazyDiscoveries(parts, plan, thresholds[0], settings, n)
    if nulls is not None and (size := nulls.smallest_sample):
        next_cutoff = decision.alpha * (found.n_rejected + 1) / (settings.n_total or 1)
        count = functools.partial(_count_at_floor, plan, thresholds[0].greatest, size, next_cutoff)
        SampleFloor(nulls, size).note(
            parts.reduce(count, operator.add), [n], conclusion.evidence.log
        )
    vars(found).update(
        conclusion.fields(np.array([n]), np.array([found.n_rejected])),
        procedure=decision.procedure,
        n_rejected_worst_case=thresholds[-1].n_rejected,
    )
    return found
