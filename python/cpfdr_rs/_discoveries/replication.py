"""The estimates of several studies, and the claims that they make."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._input.checks import as_ends, as_flag
from .._input.rounding import HalfWidths, RoundingCheck
from .._notes import NoteLog
from .._types import Floats, NanPolicy, RoundingName
from .by_study import ByStudy
from .claims import Claims, Directions
from .decide import Decision
from .estimates import Estimates
from .evidence import Finding
from .result import Discoveries
from .units import Units, cell_options, with_columns_of
from .wording import replication_hypothesis

# What a finding in one study means for the units. No selection of a study can be conditioned on.
FOR_THE_UNITS = {
    Finding.SHRUNKEN: Finding.SHRUNKEN,
    Finding.SHRUNKEN_BEYOND_REPAIR: Finding.SHRUNKEN_BEYOND_REPAIR,
    Finding.SELECTED: Finding.SELECTED_BEYOND_REPAIR,
    Finding.SELECTED_BEYOND_REPAIR: Finding.SELECTED_BEYOND_REPAIR,
}


def replicate(
    estimate: Any,
    se: Any,
    decision: Decision,
    log: NoteLog,
    *,
    independent_studies: bool,
    null: Any,
    at_least: int | None,
    same_sign: bool,
    df: Any,
    units: Any,
    rounding: RoundingName | HalfWidths | None,
    independent: bool,
    groups: Any,
    nan_policy: NanPolicy,
    workers: int | None,
    **of_evidence: Any,
) -> Discoveries:
    """`replication_test`. Tables add to the `Evidence`, and have found their own rounding: they
    give the half-widths of their cells, or None if all are exact."""
    are_independent = as_flag("independent_studies", independent_studies)
    beside = dict(zip(("se", "df", "lo", "hi"), (se, df, *as_ends("null", null)), strict=True))
    se, df, lo, hi = (with_columns_of(estimate, *named) for named in beside.items())
    estimates = Estimates(
        estimate,
        se,
        (lo, hi),
        df,
        method=decision.method,
        covariate=None,
        independent=independent,
        **cell_options(units, nan_policy, workers),
    )
    layout = Units(estimates.families, units, at_least, groups, nan_policy)
    layout.families.name_in(log)
    studies = ByStudy(layout)
    by_study = estimates.rearranged(studies.batch(estimates.families.values), studies.gather)
    if not isinstance(rounding, str):
        estimates.half_widths = _for_each(rounding, estimates.families.gather)
        by_study.half_widths = _for_each(estimates.half_widths, studies.gather)
    else:
        check = RoundingCheck(rounding, log)
        check.family_of = studies.family_of
        by_study.allow_for_rounding(check)
        estimates.half_widths = _for_each(by_study.half_widths, studies.scatter)
        of_evidence["doubt"] = check.doubt
    findings = _check_each_study(by_study, studies, is_subset=decision.is_subset)
    del by_study

    directions = _directions(estimates) if as_flag("same_sign", same_sign) else "any"
    p = _pvalues(estimates, directions, least=False)
    least = estimates.half_widths and _pvalues(estimates, directions, least=True)
    claims = Claims(layout, p, directions, are_independent, decision.is_subset, estimates, least)
    hypothesis = replication_hypothesis(
        layout.at_least, estimates.lo, estimates.hi, has_signs=directions == "both"
    )
    return claims.test(
        hypothesis, decision, log, findings, is_cautious=estimates.is_cautious, **of_evidence
    )


def _for_each(widths: HalfWidths | None, lay_out: Callable[[Floats], Floats]) -> HalfWidths | None:
    """Both columns in another layout. One value for all rows needs none."""
    if widths is None:
        return None
    of_estimates, of_se = (own if own.size == 1 else lay_out(own) for own in widths)
    return of_estimates.reshape(-1), of_se.reshape(-1)


def _check_each_study(
    by_study: Estimates, studies: ByStudy, *, is_subset: bool
) -> dict[int, Finding]:
    """The gravest finding in any study of each family that has one."""
    fewest = sys.maxsize if is_subset else studies.fewest_to_show_selection
    found = [(column, Finding(name)) for column, name in _core.effects_check(by_study, fewest)]
    found.sort(key=lambda pair: list(Finding).index(pair[1]))
    return {
        int(studies.family_of(np.array(column))): FOR_THE_UNITS[finding]
        for column, finding in found
        if finding in FOR_THE_UNITS
    }


def _directions(estimates: Estimates) -> Directions:
    has_lower, has_upper = np.isfinite(estimates.lo).any(), np.isfinite(estimates.hi).any()
    return "both" if has_lower and has_upper else "down" if has_lower else "up"


def _pvalues(estimates: Estimates, directions: Directions, *, least: bool) -> Floats:
    if directions != "both":
        return estimates.worst_case(least=least)
    p = np.empty(2 * len(estimates.families.values))
    _core.effects_one_sided(estimates, least, p)
    return p
