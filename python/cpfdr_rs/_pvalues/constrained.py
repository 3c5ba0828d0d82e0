"""P-values for composite nulls."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from .. import _core
from .._input.checks import as_weights, weights_in_order_of
from .._input.expressions import LAYOUT_OPTIONS, as_expression, is_expression
from .._input.families import Families
from .._input.rounding import RoundingCheck
from .._input.signatures import Expression, keeps_labels, keeps_labels_or_expression
from .._notes import NoteLog
from .._nulls.by_row import ByRow
from .._nulls.columns import Nulls, NullsLike, snapshot, unwrap_nulls
from .._nulls.null_set import NullSet
from .._types import (
    Alternative,
    ArrayLike,
    Floats,
    NanPolicy,
    RoundingName,
    SolverName,
)
from .by_row import RowStatistics
from .findings import act_on_diagnostics, act_on_pvalues
from .method import Margins, core_method
from .statistics import RepairedStatistics, repair_statistics

PvalueFunction = TypeVar("PvalueFunction", bound=Callable[..., Any])


def _also_takes_an_expression(function: PvalueFunction) -> PvalueFunction:
    """Makes a function of statistics and nulls return a Polars expression if it is given one."""

    @functools.wraps(function)
    def either(x: Any, nulls: NullsLike, **options: Any) -> Any:
        if not is_expression(x):
            return function(x, nulls, **options)
        if isinstance(nulls, ByRow):
            raise TypeError(
                "x is a Polars expression, and a query may filter or reorder its rows, so they"
                " cannot be paired with the parameters of a ByRow: pass the column itself, as"
                " frame['x']"
            )
        layout = {name: options.pop(name) for name in options.keys() & LAYOUT_OPTIONS}
        # The query runs later, and perhaps many times, so the nulls are copied now.
        kept = nulls if isinstance(nulls, Nulls) else snapshot(nulls)
        return as_expression(functools.partial(either, nulls=kept, **options), ("x", x), **layout)

    return cast(PvalueFunction, either)


@keeps_labels_or_expression
@_also_takes_an_expression
def sequential_pvals(
    x: ArrayLike | Expression,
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
) -> Any:
    """Compute Chi's sequential constrained p-values, for the Benjamini-Hochberg procedure.

    Each is the largest tail probability under any mixture of the nulls that the less extreme
    observations do not rule out. It is not a p-value for one test alone. "Sequential" refers to
    that order, and does not make it safe to look at growing data again and again.

    The statistics are taken as they are, with no check or repair. For rounded statistics, or rows
    that may have been selected by their results, use `composite_test`.

    Parameters
    ----------
    x : array_like or polars.Expr
        The statistics, one for each hypothesis. Given a Polars expression, the function returns
        one, in which a null stays null.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have. Each is a SciPy distribution, an
        object with a ``cdf`` method (and perhaps ``sf`` or ``ccdf``), a vectorised cdf, a `Normal`,
        an `Empirical` or an `Envelope`. For many calls with the same nulls, wrap them in `Nulls`.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    min_null_fraction : float, default 0.0
        A known lower bound on the proportion of true nulls. Where the data contradict it, the
        p-value is 1.
    margins : Margins, optional
        How far the data may stray from a mixture of the nulls before they rule it out. The default
        is Chi's.
    solver : {"sweep", "highs"}, default "sweep"
        How the linear programs are solved. HiGHS is a much slower second opinion.
    groups : array_like, optional
        A label for each row, or several keys as a frame, a struct or a list of columns. With an
        expression, give the names of columns, or expressions. Each group is a separate family, so
        give `step_up` the same groups.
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
    numpy.ndarray, or a pandas object or Polars expression like ``x``
        The p-values, in the order and shape of ``x``. They are exact to 1e-8 relative.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".

    Warns
    -----
    InfeasibleWarning
        If the data contradict ``min_null_fraction``.

    See Also
    --------
    step_up : Turns p-values into discoveries.
    composite_test : Goes from statistics to discoveries, and checks the input.
    global_pvals : Chi's p-values that are constrained by all the data.

    Notes
    -----
    For independent data, and alpha below the proportion of true nulls, Benjamini-Hochberg on these
    p-values is proved to have an FDR of at most alpha + E[1{R > 0}/max(R, 1)] + r_n. Here R is the
    number of rejections, and r_n vanishes as the number of tests grows. The nulls must describe the
    bulk of the data. Correlation inflates the FDR.

    References
    ----------
    Zhiyi Chi, "Multiple hypothesis testing on composite nulls using constrained p-values": section
    4.2 and Theorem 4.1. In its preprint, see equations (3.1) and (3.2), and (4.1) for r_n. The
    author's R routine is ``lp.sequen.pval``.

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


@keeps_labels_or_expression
@_also_takes_an_expression
def global_pvals(
    x: ArrayLike | Expression,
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
) -> Any:
    """Compute Chi's global constrained p-values, for the Benjamini-Hochberg procedure.

    Each is the largest tail probability under any mixture of the nulls that the whole sample does
    not rule out. So it is never larger than the sequential p-value. It is not a p-value for one
    test alone.

    The statistics are taken as they are, with no check or repair. For rounded statistics, or rows
    that may have been selected by their results, use `composite_test`.

    Parameters
    ----------
    x : array_like or polars.Expr
        The statistics, one for each hypothesis. Given a Polars expression, the function returns
        one, in which a null stays null.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have. Each is a SciPy distribution, an
        object with a ``cdf`` method (and perhaps ``sf`` or ``ccdf``), a vectorised cdf, a `Normal`,
        an `Empirical` or an `Envelope`. For many calls with the same nulls, wrap them in `Nulls`.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    min_null_fraction : float, default 0.0
        A known lower bound on the proportion of true nulls. Where the data contradict it, the
        p-value is 1.
    margins : Margins, optional
        How far the data may stray from a mixture of the nulls before they rule it out. The default
        is Chi's.
    solver : {"sweep", "highs"}, default "sweep"
        How the linear programs are solved. HiGHS is a much slower second opinion.
    groups : array_like, optional
        A label for each row, or several keys as a frame, a struct or a list of columns. With an
        expression, give the names of columns, or expressions. Each group is a separate family, so
        give `step_up` the same groups.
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
    numpy.ndarray, or a pandas object or Polars expression like ``x``
        The p-values, in the order and shape of ``x``. They are exact to 1e-8 relative.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".

    Warns
    -----
    InfeasibleWarning
        If the data contradict ``min_null_fraction``.

    See Also
    --------
    step_up : Turns p-values into discoveries.
    sequential_pvals : Chi's p-values that have a bound on the FDR for any number of tests.

    Notes
    -----
    For independent data whose bulk the nulls describe, Benjamini-Hochberg on these p-values is
    proved to control the FDR only in the limit of many tests.

    References
    ----------
    Zhiyi Chi, "Multiple hypothesis testing on composite nulls using constrained p-values": Theorem
    4.2. In its preprint, see equations (3.3) and (3.4). The author's R routine is
    ``lp.global.pval``.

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


@keeps_labels_or_expression
@_also_takes_an_expression
def adaptive_pvals(
    x: ArrayLike | Expression,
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
) -> Any:
    """Compute adaptive constrained p-values, for the Benjamini-Hochberg procedure.

    They usually have more power than Chi's. For one continuous null, or several that are ordered,
    each is the worst-case p-value times an estimate of the null proportion, and a statistic that is
    far from extreme gets 1. For other nulls they come from linear programs. With fewer than 64
    observations they are the worst-case p-values. A later release may tune the values, under the
    same guarantee.

    Rounded, tied and selected statistics are repaired or refused. Unlike `composite_test`, this
    function does not adjust for dependence, and does not check that the nulls fit.

    Parameters
    ----------
    x : array_like or polars.Expr
        The statistics, one for each hypothesis. Given a Polars expression, the function returns
        one, in which a null stays null.
    nulls : distribution, sequence or mapping of distributions, or ByRow
        The distributions that a true null's statistic may have. Each is a SciPy distribution, an
        object with a ``cdf`` method (and perhaps ``sf`` or ``ccdf``), a vectorised cdf, a `Normal`,
        an `Empirical` or an `Envelope`. For many calls with the same nulls, wrap them in `Nulls`. A
        `ByRow` gives each row a different distribution.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    solver : {"sweep", "highs"}, default "sweep"
        How the linear programs are solved. HiGHS is a much slower second opinion.
    rounding : {"auto", "none"}, default "auto"
        By default the rounding of the input is detected, and a rounded number gets the largest
        p-value of any number that rounds to it. "none" takes every number as exact.
    groups : array_like, optional
        A label for each row, or several keys as a frame, a struct or a list of columns. With an
        expression, give the names of columns, or expressions. Each group is a separate family, so
        give `step_up` the same groups.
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
    numpy.ndarray, or a pandas object or Polars expression like ``x``
        The p-values, in the order and shape of ``x``.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If the rows seem to have been selected by their results in a way that cannot be repaired.

    Warns
    -----
    FilteredTableWarning
        If the rows seem to have been selected by their results. Their p-values are then made
        conditional on the selection.

    See Also
    --------
    step_up : Turns p-values into discoveries.
    composite_test : Goes from statistics to discoveries, and adjusts for dependence.

    Notes
    -----
    The data must be independent, and the nulls must describe their bulk. For one continuous null
    and for ordered nulls, Benjamini-Hochberg is then proved to have an FDR of at most alpha, for
    any number of tests. For other continuous nulls the proof has one constant that was found by
    simulation. For discrete and sampled nulls, the control is simulated.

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
    act_on_pvalues(assessment, log)
    return families.restore(pvalues)


@keeps_labels_or_expression
@_also_takes_an_expression
def max_pvals(
    x: ArrayLike | Expression,
    nulls: NullsLike,
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Any:
    """Compute worst-case p-values: the largest tail probability under any of the nulls.

    Each is valid by itself. The statistics are taken as they are, with no check or repair.

    Parameters
    ----------
    x : array_like or polars.Expr
        The statistics, one for each hypothesis. Given a Polars expression, the function returns
        one, in which a null stays null.
    nulls : distribution, sequence or mapping of distributions, or ByRow
        The distributions that a true null's statistic may have. Each is a SciPy distribution, an
        object with a ``cdf`` method (and perhaps ``sf`` or ``ccdf``), a vectorised cdf, a `Normal`,
        an `Empirical` or an `Envelope`. For many calls with the same nulls, wrap them in `Nulls`. A
        `ByRow` gives each row a different distribution.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    groups : array_like, optional
        A label for each row, or several keys as a frame, a struct or a list of columns. With an
        expression, give the names of columns, or expressions. Each group is a separate family, so
        give `step_up` the same groups.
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
    numpy.ndarray, or a pandas object or Polars expression like ``x``
        The p-values, in the order and shape of ``x``.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".

    See Also
    --------
    step_up : Turns p-values into discoveries.
    adaptive_pvals : Wins back power that the worst case loses.

    Notes
    -----
    Benjamini-Hochberg on these p-values is proved to control the FDR for independent or positively
    dependent (PRDS) data.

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
    """Compute the tail probabilities under a known mixture of the nulls.

    These are an oracle's p-values. They are valid only if ``weights`` are the true shares of the
    nulls, so they serve mainly as a benchmark in simulations.

    Parameters
    ----------
    x : array_like
        The statistics, one for each hypothesis.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have. Each is a SciPy distribution, an
        object with a ``cdf`` method (and perhaps ``sf`` or ``ccdf``), a vectorised cdf, a `Normal`,
        an `Empirical` or an `Envelope`. For many calls with the same nulls, wrap them in `Nulls`.
    weights : array_like or mapping
        The share of each null among the true nulls. They must sum to 1. If the nulls are a mapping,
        the weights may be one with the same keys.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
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
    numpy.ndarray, or a pandas object like ``x``
        The p-values, in the order and shape of ``x``.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".

    See Also
    --------
    adaptive_pvals : Needs no weights.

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
