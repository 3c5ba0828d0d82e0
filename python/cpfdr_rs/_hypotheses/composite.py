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
from .._pvalues.by_row import RowStatistics
from .._pvalues.method import core_method
from .._pvalues.statistics import repair_statistics
from .._results.discoveries import Discoveries
from .._results.question import Options, Question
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

    Every method but "max" needs independent data, and nulls that describe their bulk. The result
    states its guarantee, and its ``notes`` list any repair of rounded, tied or selected statistics.

    Parameters
    ----------
    method : {"adaptive", "max", "sequential", "global"}
        See `adaptive_pvals`, `max_pvals`, `sequential_pvals` and `global_pvals`.
    procedure : str
        See `step_up`. Only "max" can take a procedure that estimates the share of true nulls.
    covariate : array_like, optional
        A number or a label for each row, which must say nothing of a true null's statistic. The
        adaptive method then learns within strata, and one step-up runs over all of them. Numbers
        are cut into up to 8 strata of at least 1,500 rows. "max" ignores it.
    independent : bool
        Correlation can mimic a mild shortage of nulls, so by default the adaptive method gives no
        credit for one. Pass True only if the tests are independent by design.
    rounding : {"auto", "none"}
        By default a rounded number stands for every number that rounds to it, and its p-value is
        the largest among those. "none" takes the numbers as exact.
    n_total : int, optional
        The rows of each family are only some of so many tests. Worst-case p-values are then used.
    groups : array_like, optional
        A label for each row. Each group is a family of its own, with FDR control within it.
    x, nulls, alternative, center, nan_policy, axis, workers
        As for `sequential_pvals`. With "adaptive" or "max", ``nulls`` may be a `ByRow`.

    Warns
    -----
    NullFitWarning
        If the data allow fewer than half of the hypotheses to be null.
    FilteredTableWarning
        If the rows seem to have been selected by their results, and ``n_total`` is not given.
    SampleFloorWarning
        If an `Empirical` null's sample is so small that it blocks discoveries.
    LostPowerWarning
        If the statistics are p-values on so coarse a grid that no discovery is possible.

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
    with null_set.locating_errors(families):
        tested = statistics.for_core().test(core_method(method), adaptive, options.is_subset)
    return make_discoveries(
        families,
        tested,
        composite_question(null_set, check),
        options,
        log,
        null_fraction_bound=families.per_family(tested[-1].null_fraction_bounds),
        statistics=statistics,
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
