"""P-values for composite nulls."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._input.checks import as_positions, as_weights, weights_in_order_of
from .._input.containers import is_pandas
from .._input.families import Families
from .._input.labels import with_labels
from .._input.rounding import RoundingCheck
from .._input.signatures import keeps_labels
from .._notes import NoteLog
from .._nulls.by_row import ByRow
from .._nulls.columns import NullsLike, unwrap_nulls
from .._nulls.null_set import NullSet
from .._types import (
    Alternative,
    ArrayLike,
    Bools,
    Floats,
    MethodName,
    NanPolicy,
    RoundingName,
    SolverName,
)
from .by_row import RowStatistics
from .findings import N_TOTAL_ELSEWHERE, act_on_assessment, act_on_diagnostics
from .method import Margins, core_method
from .statistics import RepairedStatistics, repair_statistics


@keeps_labels
def sequential_pvals(
    x: ArrayLike,
    nulls: NullsLike,
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    min_null_fraction: float = 0.0,
    margins: Margins | None = None,
    solver: SolverName = "sweep",
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """Chi's sequential constrained p-values, to be passed to Benjamini-Hochberg (BH).

    Each is the largest tail probability of any mixture of the nulls that the less extreme
    observations do not rule out. It is not a p-value for one test alone. "Sequential" refers to
    that order, and does not make it safe to look at growing data again and again.

    The statistics are taken as they are, with no check or repair. For rounded statistics, or rows
    that may have been selected by their results, use `composite_test`.

    For independent data and alpha below the share of nulls, BH on these is proved to have an FDR
    of at most alpha + E[1{R > 0}/max(R, 1)] + r_n, where R counts the rejections and r_n vanishes
    as n grows. The nulls must describe the bulk of the data. Correlation inflates the FDR.

    Parameters
    ----------
    x : array_like
        The statistics.
    nulls : one null, or a sequence or mapping of them
        SciPy distributions, objects with ``cdf`` (and perhaps ``sf`` or ``ccdf``), vectorised
        cdfs, `Normal`, `Empirical` or `Envelope`, in any mix. For many calls, wrap them in `Nulls`.
    alternative : {"less", "greater", "two-sided"}
        Which statistics are extreme: small ones, large ones, or those far from ``center``.
    min_null_fraction : float
        A known lower bound on the share of true nulls. Where the data contradict it, the p-value
        is 1, with an `InfeasibleWarning`.
    margins : Margins, optional
    solver : {"sweep", "highs"}
        HiGHS is a much slower second opinion.
    groups : array_like, optional
        A label for each row. Each group is a family of its own: give `step_up` the same groups.
    nan_policy : {"raise", "omit"}
        With "omit", missing values are left out of n, and get NaN.
    axis : int, optional
        Each slice along this axis is a family of its own.
    workers : int, optional
        Threads: by default ``CPFDR_NUM_THREADS``, or every CPU. Results never depend on it.

    Returns
    -------
    float64, in the order and shape of ``x`` and with its pandas labels, exact to 1e-8 relative.

    References
    ----------
    Zhiyi Chi, "Multiple hypothesis testing on composite nulls using constrained p-values":
    section 4.2 and Theorem 4.1. In its preprint, equations (3.1) and (3.2), and (4.1) for r_n.
    The author's R routine is ``lp.sequen.pval``.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> cpfdr_rs.step_up(cpfdr_rs.sequential_pvals(x, nulls)).n_rejected
    73
    """
    method = core_method("sequential", solver, min_null_fraction, margins)
    families = Families("x", x, nan_policy=nan_policy, axis=axis, workers=workers, groups=groups)
    return _without_repairs(families, nulls, (alternative, center), method)


@keeps_labels
def global_pvals(
    x: ArrayLike,
    nulls: NullsLike,
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    min_null_fraction: float = 0.0,
    margins: Margins | None = None,
    solver: SolverName = "sweep",
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """Chi's global constrained p-values: as `sequential_pvals`, but constrained by all the data.

    They are never larger than the sequential ones. For independent data, BH on them is proved to
    control the FDR only in the limit of large n. The author's R routine is ``lp.global.pval``.

    References
    ----------
    As for `sequential_pvals`: Theorem 4.2 and, in the preprint, equations (3.3) and (3.4).

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> cpfdr_rs.step_up(cpfdr_rs.global_pvals(x, nulls)).n_rejected
    73
    """
    method = core_method("global", solver, min_null_fraction, margins)
    families = Families("x", x, nan_policy=nan_policy, axis=axis, workers=workers, groups=groups)
    return _without_repairs(families, nulls, (alternative, center), method)


@keeps_labels
def adaptive_pvals(
    x: ArrayLike,
    nulls: NullsLike,
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    solver: SolverName = "sweep",
    rounding: RoundingName = "auto",
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """The most powerful constrained p-values here, to be passed to Benjamini-Hochberg (BH).

    For one continuous null, or several that are ordered, they come from the stopped window, and
    BH on them is proved to have an FDR of at most alpha for independent data, at every n. Scores
    that are far from extreme get 1. For other nulls they come from linear programs, and the proof
    has one constant that was found by simulation. Either way the nulls must describe the bulk of
    the data. With fewer than 64 observations they are the worst-case p-values.

    Rounded, tied and selected statistics are repaired as in `composite_test`, which explains
    ``rounding``. Only that function adjusts for dependence, and checks that the nulls fit. A later
    release may tune the values, under the same guarantee. The arguments are those of
    `sequential_pvals`, and ``nulls`` may be a `ByRow`. With a discrete one, the control of the FDR
    is simulated.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> cpfdr_rs.step_up(cpfdr_rs.adaptive_pvals(x, nulls)).n_rejected
    78
    """
    method, log = core_method("adaptive", solver), NoteLog()
    check = RoundingCheck(rounding, log)
    layout: Any = {"nan_policy": nan_policy, "axis": axis, "workers": workers, "groups": groups}
    if isinstance(nulls, ByRow):
        rows = RowStatistics(x, nulls, alternative, center, {}, **layout)
        families = rows.families
        families.register_with(log)
        options = _core.AdaptiveOptions(adjusts_for_dependence=False)
        pvalues, *_, assessment = rows.test(options, check, is_subset=False)
    else:
        families = Families("x", x, **layout)
        families.register_with(log)
        null_set = NullSet.of(nulls, alternative, center, log).warn_if_one_per_row(families, log)
        statistics = repair_statistics(families, null_set, check, log, adapts=True)
        with statistics.nulls.locating_errors(families):
            pvalues, assessment = statistics.for_core().pvalues(method)
    _act_on(assessment, log)
    return families.restore(pvalues)


@keeps_labels
def max_pvals(
    x: ArrayLike,
    nulls: NullsLike,
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """Worst-case p-values: the largest tail probability under any of the nulls.

    Each is valid by itself, so BH on them is proved to control the FDR for independent or
    positively dependent (PRDS) data. The arguments are those of `sequential_pvals`, and ``nulls``
    may be a `ByRow`.

    Examples
    --------
    >>> cpfdr_rs.max_pvals([-2, -1], [stats.norm(0), stats.norm(-1)]).round(3).tolist()
    [0.159, 0.5]
    """
    layout: Any = {"nan_policy": nan_policy, "axis": axis, "workers": workers, "groups": groups}
    if isinstance(nulls, ByRow):
        rows = RowStatistics(x, nulls, alternative, center, {}, **layout)
        return rows.families.restore(rows.worst_case())
    families = Families("x", x, **layout)
    return _without_repairs(families, nulls, (alternative, center), core_method("max"))


@keeps_labels
def mixture_pvals(
    x: ArrayLike,
    nulls: NullsLike,
    weights: ArrayLike | Mapping[Any, float],
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """The oracle's p-values: tail probabilities under the mixture of the nulls.

    They are valid only if ``weights``, which sum to 1, are the true shares among the nulls. If
    the nulls have names, the weights may too. Other arguments are those of `sequential_pvals`.

    Examples
    --------
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> cpfdr_rs.mixture_pvals([-1], nulls, [0.9, 0.1]).round(3).tolist()
    [0.193]
    """
    families = Families("x", x, nan_policy=nan_policy, axis=axis, workers=workers)
    null_set = NullSet.of(nulls, alternative, center, NoteLog())
    shares = as_weights(weights_in_order_of(unwrap_nulls(nulls), weights), len(null_set.columns))

    def compute(repaired: NullSet) -> Floats:
        return RepairedStatistics(families.batch, repaired).for_core().mixture_pvalues(shares)

    return families.restore(null_set.compute_with_repairs(families, compute))


@dataclass(frozen=True, eq=False)
class Solution:
    """Constrained p-values with the weights that attain them.

    Attributes
    ----------
    pvalues : one for each chosen observation
    coefficients : a row for each chosen observation and a column for each null; NaN if infeasible
    feasible : whether any weights meet the observation's constraints
    """

    pvalues: Floats
    coefficients: Floats
    feasible: Bools


def solve_pvals(
    x: ArrayLike,
    nulls: NullsLike,
    *,
    method: MethodName = "sequential",
    subset: ArrayLike | None = None,
    alternative: Alternative = "less",
    center: float = 0.0,
    min_null_fraction: float = 0.0,
    margins: Margins | None = None,
    solver: SolverName = "sweep",
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> Solution:
    """The linear programs behind the p-values of one family, with their optimal weights.

    ``subset`` holds the positions in ``x`` to solve for; the constraints still come from all of
    ``x``. Optimal weights need not be unique, and are no estimate of the true ones. The other
    arguments are those of `sequential_pvals`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> cpfdr_rs.solve_pvals(x, nulls, subset=[-1]).coefficients.round(1).tolist()
    [[0.0, 0.4]]
    """
    settings = core_method(method, solver, min_null_fraction, margins)
    families = Families("x", x, nan_policy=nan_policy, workers=workers, takes_axis=False)
    log = NoteLog()
    null_set = NullSet.of(nulls, alternative, center, log).warn_if_one_per_row(families, log)
    chosen = slice(None) if subset is None else as_positions("subset", subset, families.shape[0])
    statistics = RepairedStatistics(families.batch, null_set)
    if method == "adaptive":
        check = RoundingCheck("auto", log)
        statistics = repair_statistics(families, null_set, check, log, adapts=True)
    targets = families.unlabelled(statistics.batch.values)[chosen]
    present = ~np.isnan(targets)

    def compute(repaired: NullSet) -> tuple[Floats, Floats, _core.Assessment]:
        return statistics._replace(nulls=repaired).for_core().solve(settings, targets[present])

    solved, weights, assessment = statistics.nulls.compute_with_repairs(families, compute)
    _act_on(assessment, log)

    weights = weights.reshape(len(solved), len(null_set.columns))
    pvalues, coefficients = solved, weights
    if not present.all():
        pvalues = np.full(len(targets), np.nan)
        coefficients = np.full((len(targets), weights.shape[1]), np.nan)
        pvalues[present], coefficients[present] = solved, weights
    labels: Any = x
    labels = labels.iloc[chosen] if is_pandas(labels) else None
    feasible = ~np.isnan(coefficients[:, 0])
    return Solution(with_labels(pvalues, labels), coefficients, with_labels(feasible, labels))


def _without_repairs(
    families: Families, nulls: NullsLike, question: tuple[Alternative, float], method: _core.Method
) -> Floats:
    """Worst-case, sequential or global p-values, with no repair of the statistics."""
    log = NoteLog()
    null_set = NullSet.of(nulls, *question, log).warn_if_one_per_row(families, log)
    pvalues, assessment = null_set.compute_with_repairs(
        families, lambda repaired: _core.Statistics(families.batch, repaired.core).pvalues(method)
    )
    act_on_diagnostics(assessment.diagnostics, log)
    return families.restore(pvalues)


def _act_on(assessment: _core.Assessment, log: NoteLog) -> None:
    """Only the tests check that the nulls fit, so a misfit gives no warning here."""
    act_on_assessment(assessment, log, checks_fit=False, n_total_option=N_TOTAL_ELSEWHERE)
