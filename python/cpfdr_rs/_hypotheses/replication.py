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
from .wording import replication_hypothesis

# What a finding in one study means for its units, from the least serious to the most. The p-values
# of units cannot be made conditional on the selection of a study.
FINDINGS_FOR_UNITS = {
    Finding.SHRUNKEN: Finding.SHRUNKEN,
    Finding.SELECTED: Finding.SELECTED_BEYOND_REPAIR,
    Finding.SHRUNKEN_BEYOND_REPAIR: Finding.SHRUNKEN_BEYOND_REPAIR,
    Finding.SELECTED_BEYOND_REPAIR: Finding.SELECTED_BEYOND_REPAIR,
}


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

    Give **unshrunken** estimates for **all** units, and not only the hits of one study. The result
    has a row for each unit, and its ``supporting`` marks the cells that made each discovery. FDR
    control is proved for all studies and for any one, with normal errors, and else simulated.

    Parameters
    ----------
    estimate, se : array_like
        A row for each unit, such as a gene, and a column for each study. ``se``, ``df`` and the
        ends of ``null`` broadcast, so that one value for each study will do. Columns pair by
        position, and names that show another order are refused.
    independent_studies : bool
        False if the studies share any samples, as contrasts with one control do. The method is
        then "max", unless ``at_least`` is 1.
    null : (lo, hi)
        The effects that do not count: lo <= effect <= hi.
    at_least : int, optional
        In how many studies. By default it is all, and with ``units`` it must be given.
    same_sign : bool
        Whether the effects must lie on one side, which ``direction`` then gives.
    units : array_like, optional
        For long input: the unit of each estimate. The result's rows are then pandas Series.
    method : {"adaptive", "max"}
        "max" is the r-th least of K p-values times K - r + 1, doubled for two signs. It holds for
        any dependence between the studies.
    nan_policy : {"raise", "omit"}
        "omit" leaves out a missing cell, and a unit that is left with too few.
    groups : array_like, optional
        A label for each row of the input. Each group of units is a family.
    independent, rounding, n_total, procedure, workers
        As for `composite_test`. ``independent`` and ``n_total`` speak of the units, and not of the
        studies. Each study has its own rounding.

    Raises
    ------
    ValueError
        If a study seems to hold only its hits, and ``n_total`` is not given.

    Warns
    -----
    LostPowerWarning
        If a study's estimates look shrunken. That family gets worst-case p-values.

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
    hypothesis = replication_hypothesis(layout.at_least, cells.lo, cells.hi, has_signs=has_signs)
    question = question_about_estimates(hypothesis, cells.has_t_errors, **context)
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
