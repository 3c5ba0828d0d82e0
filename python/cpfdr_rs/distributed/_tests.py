"""The public functions."""

from __future__ import annotations

import dataclasses
import functools
import operator
from typing import Any, Literal

import numpy as np

from .. import _core
from .._discoveries.composite import count_stuck, question_of, warn_of_floor, warn_of_misfit
from .._discoveries.decide import Conclusion
from .._discoveries.evidence import Evidence, Model, Verdict
from .._discoveries.wording import interval_hypothesis
from .._input.checks import as_ends, as_flag, as_share, require_choice
from .._nulls.columns import NullsLike, plain, snapshot
from .._nulls.copies import fingerprint
from .._nulls.null_set import NullSet
from .._procedures.step_up import NOT_ADAPTIVE, core_procedure
from .._types import Alternative, NanPolicy
from ._blocks import EstimateBlock, PvalueBlock, StatisticBlock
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
    alpha = _check_options(alpha, "max", procedure)
    core_procedure(procedure, n_total=n_total)
    parts, plan = Partitions({"p": p}), Plan(functools.partial(PvalueBlock, nan_policy=nan_policy))
    n = take_census(parts, plan.load).n
    if n_total is not None and n_total < n:
        raise ValueError(f"n_total is {n_total}, but there are {n} p-values")
    settings = core_procedure(procedure, n_total=n_total or n)
    (threshold,) = find_thresholds(parts, functools.partial(plan.series, 1), 1, settings, alpha)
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
    alpha = _check_options(alpha, method, procedure)
    is_cautious = not as_flag("independent", independent)
    lo, hi = null if isinstance(null, tuple | list) and len(null) == 2 else as_ends("null", null)
    covariate = covariate if method == "adaptive" else None
    parts = Partitions(
        {"estimate": estimate, "se": se, "lo": lo, "hi": hi, "df": df, "covariate": covariate}
    )
    load = functools.partial(
        EstimateBlock, method=method, independent=independent, nan_policy=nan_policy
    )
    census = take_census(parts, load)
    plan, core, _ = fit(parts, load, census, census.traits, method, is_cautious=is_cautious)
    ends = (np.empty(0) if hasattr(end, "dask") else np.array([float(end)]) for end in (lo, hi))
    evidence = Evidence(
        interval_hypothesis(*ends, is_within=False),
        Model.T_ERRORS if census.traits.has_t_errors else Model.NORMAL_ERRORS,
        is_cautious,
        (Verdict.from_core(core.verdict()),),
    )
    return _decide(parts, plan, census.n, Conclusion(evidence, alpha, method, procedure))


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
    alpha = _check_options(alpha, method, procedure)
    is_cautious = not as_flag("independent", independent)
    # What a `Nulls` keeps would have to be made again in every task.
    nulls = snapshot(plain(nulls))
    null_set = NullSet.of(nulls, alternative, center)
    parts = Partitions({"x": x, "covariate": covariate if method == "adaptive" else None})
    load = functools.partial(
        StatisticBlock,
        nulls=(nulls, alternative, center),
        fingerprint=fingerprint(null_set.columns),
        nan_policy=nan_policy,
    )
    census = take_census(parts, load)
    nature = null_set.examine(lambda: census.traits, needs_order=method == "adaptive")
    plan, core, knots = fit(parts, load, census, nature.kind, method, is_cautious=is_cautious)
    if [stratum.n for stratum in knots] != [census.n]:
        knots = find_knots(parts, Plan(load).scores_by_stratum, [census.n])
    bound = _core.null_fraction_bound(null_set.core, knots[0])
    if method != "max":
        warn_of_misfit([bound], lambda _: "")
        core = core.heeding(bound)
        plan = dataclasses.replace(plan, core=core)
    verdicts = (Verdict.from_core(core.verdict()),)
    evidence = Evidence(*question_of(null_set), is_cautious, verdicts, doubt=nature.doubt)
    found = _decide(parts, plan, census.n, Conclusion(evidence, alpha, method, procedure))
    found.null_fraction_bound = bound
    if size := null_set.smallest_sample:
        stuck = functools.partial(_count_stuck, plan, found._threshold.greatest, size)
        warn_of_floor(parts.reduce(stuck, operator.add), size)
    return found


def _check_options(alpha: float, method: str, procedure: str) -> float:
    require_choice("on Dask, method", method, ("adaptive", "max"))
    require_choice("on Dask, procedure", procedure, NOT_ADAPTIVE)
    return as_share("alpha", alpha)


def _count_stuck(plan: Plan, greatest: float, sample_size: int, columns: Columns) -> int:
    p, worst_case = plan.series(2, columns)
    return count_stuck(worst_case, p <= greatest, sample_size)


def _decide(parts: Partitions, plan: Plan, n: int, conclusion: Conclusion) -> LazyDiscoveries:
    alpha, procedure = conclusion.promise.alpha, conclusion.promise.procedure
    settings, series = core_procedure(procedure, n_total=n), 1 if conclusion.method == "max" else 2
    extract = functools.partial(plan.series, series)
    thresholds = find_thresholds(parts, extract, series, settings, alpha)
    found = LazyDiscoveries(parts, plan, thresholds[0], settings, n)
    vars(found).update(
        conclusion.fields(np.array([n]), np.array([found.n_rejected])),
        procedure=procedure,
        n_rejected_worst_case=thresholds[-1].n_rejected,
    )
    return found
