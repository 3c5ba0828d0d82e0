"""The test of statistics against a composite null, which is given as a list of distributions."""

from __future__ import annotations

from typing import Any, get_args

from .._input.covariate import Covariate
from .._input.families import Families
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._nulls.by_row import ByRow, name_of
from .._nulls.columns import NullsLike
from .._nulls.null_set import NullSet
from .._procedures.step_up import core_procedure
from .._pvalues.by_row import RowStatistics
from .._pvalues.method import core_method
from .._pvalues.statistics import repair_statistics
from .._results.discoveries import Discoveries
from .._results.question import Options, Question
from .._results.signatures import typed_like_its_input
from .._types import (
    Alternative,
    ArrayLike,
    MethodName,
    NanPolicy,
    ProcedureName,
    RoundingName,
)
from .run import check_options, make_discoveries
from .wording import by_row_hypothesis, composite_hypothesis


@typed_like_its_input
def composite_test(
    x: ArrayLike,
    nulls: NullsLike,
    *,
    alternative: Alternative,
    center: float = 0.0,
    alpha: float = 0.05,
    method: MethodName = "adaptive",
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
    """Find the statistics that came from none of the nulls, with the FDR held at ``alpha``.

    A true null's statistic may come from any of the nulls, in unknown proportions. The input is
    checked, and rounded, tied or selected statistics are repaired or refused. The result states its
    guarantee, and its ``notes`` list each repair.

    Parameters
    ----------
    x : array_like
        The statistics, one for each hypothesis.
    nulls : distribution, sequence or mapping of distributions, or ByRow
        The distributions that a true null's statistic may have. Each is a SciPy distribution, an
        object with a ``cdf`` method (and perhaps ``sf`` or ``ccdf``), a vectorised cdf, a `Normal`,
        an `Empirical` or an `Envelope`. For many calls with the same nulls, wrap them in `Nulls`. A
        `ByRow` gives each row a different distribution.
    alternative : {"less", "greater", "two-sided"}
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max", "sequential", "global"}, default "adaptive"
        The kind of p-value: that of `adaptive_pvals`, the worst case of `max_pvals`, or Chi's
        `sequential_pvals` or `global_pvals`. A `ByRow` needs one of the first two.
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
        The decisions and adjusted p-values, with the guarantee and a note of each repair.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If the rows seem to have been selected by their results in a way that cannot be repaired,
        and ``n_total`` is not given.

    Warns
    -----
    NullFitWarning
        If the data allow fewer than half of the hypotheses to be null.
    FilteredTableWarning
        If the rows seem to have been selected by their results. Their p-values are then made
        conditional on the selection.
    SampleFloorWarning
        If an `Empirical` null's sample is so small that it blocks discoveries.
    LostPowerWarning
        If the statistics are p-values on so coarse a grid that no discovery is possible.

    See Also
    --------
    interval_test : The test for estimates with standard errors.
    sequential_pvals : Chi's p-values alone, with no check or repair.

    Notes
    -----
    Every method but "max" needs independent data, and nulls that describe the bulk of the data.
    Under those assumptions the control of the FDR is proved for one continuous null and for ordered
    nulls, such as normals of one scale. For other nulls the adaptive method rests partly on
    simulation, and the result's ``basis`` says so.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> found = cpfdr_rs.composite_test(x, nulls, alternative="less")
    >>> found.n_rejected, found.n_rejected_worst_case
    (78, 58)
    """
    options = check_options(alpha, method, procedure, n_total, independent, get_args(MethodName))
    method, log = options.method, NoteLog()
    strata, check = Covariate(None if method == "max" else covariate), RoundingCheck(rounding, log)
    if strata.other_columns and method != "adaptive":
        raise ValueError(f'covariate is for method="adaptive", and {method!r} has no strata')
    layout: Any = {"groups": groups, "nan_policy": nan_policy, "axis": axis, "workers": workers}
    if isinstance(nulls, ByRow) and method in ("adaptive", "max"):
        rows = RowStatistics(x, nulls, alternative, center, strata.other_columns, **layout)
        return _test_by_row(rows, name_of(nulls), alternative, strata, check, options, log)

    families = Families("x", x, other_columns=strata.other_columns, **layout)
    families.register_with(log)
    null_set = NullSet.of(nulls, alternative, center, log).warn_if_one_per_row(families, log)
    statistics = repair_statistics(families, null_set, check, log, adapts=method == "adaptive")
    adaptive = strata.adaptive_options(families, options.adjusts_for_dependence)
    step_up = core_procedure(options.procedure, n_total=options.n_total)
    with null_set.locating_errors(families):
        tested, adjusted = statistics.for_core().test(
            core_method(method), adaptive, options.is_subset, step_up
        )
    return make_discoveries(
        families,
        tested,
        composite_question(null_set, check),
        options,
        log,
        null_fraction_bound=families.per_family(tested[-1].null_fraction_bounds),
        statistics=statistics,
        adjusted=adjusted,
    )


def composite_question(nulls: NullSet, rounding: RoundingCheck) -> Question:
    hypothesis = composite_hypothesis(len(nulls.columns), nulls.alternative, nulls.center)
    null_model = "every true null's statistic comes from one of the nulls given"
    if nulls.smallest_sample:
        null_model += ", whose samples are independent of the data"
    return Question(hypothesis, null_model, doubt=rounding.doubt)


def _test_by_row(
    rows: RowStatistics,
    name: str,
    alternative: Alternative,
    strata: Covariate,
    rounding: RoundingCheck,
    options: Options,
    log: NoteLog,
) -> Discoveries:
    """The test for a `ByRow` null, whose distribution has this ``name``."""
    families = rows.families
    families.register_with(log)
    adaptive = strata.adaptive_options(families, options.adjusts_for_dependence)
    tested = rows.test(
        adaptive if options.method == "adaptive" else None, rounding, is_subset=options.is_subset
    )
    null_model = f"every true null has its row's {name} distribution, whose parameters are known"
    question = Question(by_row_hypothesis(name, alternative), null_model, doubt=rounding.doubt)
    bound = None
    if not rows.distributions.is_discrete:
        bound = families.per_family(tested[-1].null_fraction_bounds)
    return make_discoveries(families, tested, question, options, log, null_fraction_bound=bound)
