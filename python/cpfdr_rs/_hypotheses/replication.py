"""The partial conjunction test of estimates from several studies."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from .. import _core
from .._core import Directions, Finding, PvalueEnd
from .._input.checks import as_ends, as_flag, require_choice
from .._input.rounding import ROUNDING_NAMES, HalfWidths, RoundingCheck
from .._notes import NoteLog
from .._results.discoveries import Discoveries
from .._results.question import Options
from .._results.signatures import typed_like_a_column_of_its_input
from .._types import (
    ArrayLike,
    Floats,
    NanPolicy,
    ProcedureName,
    RoundingName,
)
from .by_study import ByStudy
from .estimates import Estimates, question_about_estimates
from .partial_conjunction import run_partial_conjunction
from .run import check_options
from .units import Units, cell_options, with_columns_of
from .wording import PARTIAL_CONJUNCTION, replication_hypothesis

# What a finding in one study means for its units, from the least serious to the most. The p-values
# of units cannot be made conditional on the selection of a study.
FINDINGS_FOR_UNITS = {
    Finding.SHRUNKEN: Finding.SHRUNKEN,
    Finding.SELECTED: Finding.SELECTED_BEYOND_REPAIR,
    Finding.SHRUNKEN_BEYOND_REPAIR: Finding.SHRUNKEN_BEYOND_REPAIR,
    Finding.SELECTED_BEYOND_REPAIR: Finding.SELECTED_BEYOND_REPAIR,
}


@typed_like_a_column_of_its_input
def replication_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    independent_studies: bool,
    null: tuple[ArrayLike, ArrayLike] = (0, 0),
    at_least: int | None = None,
    same_sign: bool = True,
    df: ArrayLike | None = None,
    units: Any = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: ProcedureName = "bh",
    independent: bool = False,
    rounding: RoundingName = "auto",
    n_total: int | None = None,
    groups: Any = None,
    nan_policy: NanPolicy = "raise",
    workers: int | None = None,
) -> Discoveries:
    """Find the units whose effect lies beyond an interval in at least so many studies.

    This is a partial conjunction test on estimates. A unit, such as a gene, has one estimate from
    each study. Give **unshrunken** estimates for **all** the units, and not only the hits of one
    study.

    Parameters
    ----------
    estimate : array_like
        The estimated effects, with a row for each unit and a column for each study. With ``units``,
        they are one long column.
    se : array_like
        The standard errors. They broadcast, so one value for each study will do. Columns are paired
        by position, and column names that show another order are refused.
    independent_studies : bool
        Pass False if the studies share any samples, as contrasts with one control do. Worst-case
        p-values are then used, unless ``at_least`` is 1.
    null : (lo, hi), default (0, 0)
        The effects that do not count are those with lo <= effect <= hi. Both ends broadcast.
    at_least : int, optional
        In how many studies a discovery must have an effect. The default is all of them. With
        ``units`` it must be given.
    same_sign : bool, default True
        Whether the effects must all lie on one side of the interval. The result's ``direction``
        then gives that side.
    df : array_like, optional
        The degrees of freedom of t errors, which broadcast. By default the errors are normal.
    units : array_like, optional
        For input in long form: the unit, such as the gene, of each value. It may be several keys,
        as ``groups`` may. The result's arrays are then pandas Series, indexed by unit.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "max" is the r-th smallest of a unit's K p-values times K - r + 1,
        where r is ``at_least``. It is doubled if signs are compared, and holds for any dependence
        between the studies. "adaptive" learns from all the units how conservative that is.
    procedure : {"bh", "by", "sts", "f1", "f2", "f3"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, Benjamini-Yekutieli, or another that `step_up`
        describes. The last four estimate the null proportion themselves, and so need
        ``method="max"``.
    independent : bool, default False
        Pass True only if the units are independent by design. By default the adaptive method is
        more cautious, in case they are correlated.
    rounding : {"auto", "none"}, default "auto"
        By default the rounding of each study is detected, and a rounded number gets the largest
        p-value of any number that rounds to it. "none" takes every number as exact.
    n_total : int, optional
        The number of units in each family, if only some of them are given. Worst-case p-values are
        then used.
    groups : array_like, optional
        A label for each row of the input, or several keys as a frame, a struct or a list of
        columns. Each group of units is a separate family, and the FDR is controlled within it.
    nan_policy : {"raise", "omit"}, default "raise"
        "omit" leaves out a missing value, and any unit that is left with too few studies.
    workers : int, optional
        The number of threads. The default is the environment variable ``CPFDR_NUM_THREADS``, or
        else the number of CPUs. Results never depend on it.

    Returns
    -------
    Discoveries
        A decision and an adjusted p-value for each unit. Its ``supporting`` marks the studies that
        made each discovery.

    Raises
    ------
    InputError
        If one value is invalid, or is missing and ``nan_policy`` is "raise".
    ValueError
        If a study seems to hold only its significant results, and ``n_total`` is not given, or if
        its estimates look shrunken and the null leaves out 0.

    Warns
    -----
    LostPowerWarning
        If a study's estimates look shrunken. That family gets worst-case p-values.

    See Also
    --------
    conjunction_test : The same question for p-values.

    Notes
    -----
    For independent units and studies with normal errors, the control of the FDR is proved if
    ``at_least`` is 1 or all. Otherwise the adaptive method's control is simulated. With
    ``same_sign``, a discovery with the wrong sign counts as false.

    Examples
    --------
    >>> estimate = [[2.0, 1.5], [2.0, -1.5], [2.0, 0.1], [-1.0, -3.0]]
    >>> found = cpfdr_rs.replication_test(estimate, 0.25, independent_studies=True)
    >>> found.direction.tolist()
    [1, 0, 0, -1]
    """
    require_choice("rounding", rounding, ROUNDING_NAMES)
    return replicate(
        estimate,
        se,
        check_options(alpha, method, procedure, n_total, independent),
        NoteLog(),
        independent_studies=independent_studies,
        null=null,
        at_least=at_least,
        same_sign=same_sign,
        df=df,
        rounding=rounding,
        units=units,
        groups=groups,
        nan_policy=nan_policy,
        workers=workers,
    )


def replicate(
    estimate: Any,
    se: Any,
    options: Options,
    log: NoteLog,
    *,
    independent_studies: bool,
    null: Any,
    at_least: int | None,
    same_sign: bool,
    df: Any,
    rounding: RoundingName | HalfWidths | None,
    nan_policy: NanPolicy,
    units: Any = None,
    groups: Any = None,
    workers: int | None = None,
    fold_change: float | None = None,
    **context: Any,
) -> Discoveries:
    """Does the work of `replication_test`, for arrays and for results tables.

    Tables find their rounding as they are read. So for them ``rounding`` holds the half-widths of
    the cells, or None if all are exact. ``context`` holds further fields of the `Question`.
    """
    are_independent = as_flag("independent_studies", independent_studies)
    other_columns = dict(
        zip(("se", "df", "lo", "hi"), (se, df, *as_ends("null", null)), strict=True)
    )
    se, df, lo, hi = (with_columns_of(estimate, *named) for named in other_columns.items())
    cells = Estimates(
        estimate, se, (lo, hi), df, options, **cell_options(units, nan_policy, workers)
    )
    layout = Units(cells.families, units, at_least, groups, nan_policy)
    layout.families.register_with(log)
    if isinstance(rounding, str):
        check = RoundingCheck(rounding, log)
        findings = _check_each_study(cells, ByStudy(layout), check)
        context["doubt"] = check.doubt
    else:
        cells.half_widths = _rearranged(rounding, cells.families.gather)
        findings = _check_each_study(cells, ByStudy(layout), None)

    effects = cells.for_core()
    directions = _directions(cells) if as_flag("same_sign", same_sign) else Directions.ANY
    has_signs = directions == Directions.BOTH
    pvalues_at = effects.one_sided if has_signs else effects.worst_case
    studies = _core.Studies(
        pvalues_at(PvalueEnd.GREATEST),
        directions,
        cells.families.batch.offsets,
        layout.at_least,
        are_independent,
        effects,
        cells.half_widths and pvalues_at(PvalueEnd.LEAST),
    )
    hypothesis = replication_hypothesis(
        layout.at_least, cells.lo, cells.hi, same_sign=has_signs, fold_change=fold_change
    )
    question = question_about_estimates(
        hypothesis, cells.has_t_errors, worst_case_name=PARTIAL_CONJUNCTION, **context
    )
    return run_partial_conjunction(
        layout, studies, findings, lambda _: question, options, log, are_independent=are_independent
    )


def _check_each_study(
    cells: Estimates, by_study: ByStudy, rounding: RoundingCheck | None
) -> dict[int, Finding]:
    """Returns the most serious finding in any study of each family that has one.

    With a ``rounding`` check, it first finds each study's rounding, and stores it in ``cells``.
    """
    estimate = by_study.batch(cells.families.values)
    half_widths = _rearranged(cells.half_widths, by_study.gather)
    if rounding is not None:
        rounding.family_of = by_study.family_of
        se = cells.se if len(cells.se) == 1 else by_study.gather(cells.se)
        half_widths = rounding.of_estimates(estimate, se)
        cells.half_widths = _rearranged(half_widths, by_study.scatter)
    fewest = by_study.fewest_to_show_selection
    found = cells.rearranged(estimate, by_study.gather, half_widths, fewest).check()
    # A later entry replaces an earlier one for the same family.
    return {
        int(by_study.family_of(np.array(column))): for_units
        for in_study, for_units in FINDINGS_FOR_UNITS.items()
        for column, finding in found
        if finding == in_study
    }


def _rearranged(
    widths: HalfWidths | None, rearrange: Callable[[Floats], Floats]
) -> HalfWidths | None:
    """Both columns of half-widths in another order. One value for all rows needs no rearranging."""
    if widths is None:
        return None
    of_estimates, of_se = (column if column.size == 1 else rearrange(column) for column in widths)
    return of_estimates.reshape(-1), of_se.reshape(-1)


def _directions(cells: Estimates) -> Directions:
    """The sides on which an effect can lie beyond the null interval."""
    has_lower_end, has_upper_end = np.isfinite(cells.lo).any(), np.isfinite(cells.hi).any()
    if has_lower_end and has_upper_end:
        return Directions.BOTH
    return Directions.DOWN if has_lower_end else Directions.UP
