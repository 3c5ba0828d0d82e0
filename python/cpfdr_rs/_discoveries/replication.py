"""The estimates of several studies, and the claims that they make."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._input.checks import as_ends, as_flag
from .._input.containers import as_floats
from .._procedures.filtering import lacks_small_estimates
from .._types import Floats, MethodName, NanPolicy, ProcedureName
from .claims import Claims, Directions
from .decide import check_decision
from .estimates import Estimates
from .result import Discoveries
from .units import Units, cell_options, with_columns_of
from .wording import replication_hypothesis

# In standard errors.
FAR = 2


def replicate(
    estimate: Any,
    se: Any,
    *,
    independent_studies: bool,
    null: Any,
    at_least: int | None,
    same_sign: bool,
    df: Any,
    units: Any,
    alpha: float,
    method: MethodName,
    procedure: ProcedureName,
    independent: bool,
    groups: Any,
    nan_policy: NanPolicy,
    workers: int | None,
    doubt: str | None = None,
    caveat: str | None = None,
) -> Discoveries:
    """`replication_test`. The last two arguments are what a table adds to its `Evidence`."""
    alpha = check_decision(alpha, method, procedure)
    are_independent = as_flag("independent_studies", independent_studies)
    se, df, lo, hi = (with_columns_of(estimate, own) for own in (se, df, *as_ends("null", null)))
    estimates = Estimates(
        estimate,
        se,
        (lo, hi),
        df,
        method=method,
        covariate=None,
        independent=independent,
        **cell_options(units, nan_policy, workers),
    )
    layout = Units(estimates.families, units, at_least, groups, nan_policy)
    directions = _directions(estimates) if as_flag("same_sign", same_sign) else "any"
    claims = Claims(layout, _pvalues(estimates, directions), directions, are_independent, estimates)
    hypothesis = replication_hypothesis(
        layout.at_least, estimates.lo, estimates.hi, has_signs=directions == "both"
    )
    return claims.test(
        hypothesis,
        (alpha, method, procedure),
        is_cautious=estimates.is_cautious,
        is_filtered=_is_filtered(layout, estimates, se),
        doubt=doubt,
        caveat=caveat,
    )


def _directions(estimates: Estimates) -> Directions:
    has_lower, has_upper = np.isfinite(estimates.lo).any(), np.isfinite(estimates.hi).any()
    return "both" if has_lower and has_upper else "down" if has_lower else "up"


def _pvalues(estimates: Estimates, directions: Directions) -> Floats:
    if directions != "both":
        return estimates.worst_case()
    p = np.empty(2 * len(estimates.families.values))
    _core.effects_one_sided(estimates, p)
    return p


def _is_filtered(layout: Units, estimates: Estimates, se: Any) -> bool:
    """A gap around 0 is no sign of that if even the null effects are far from 0."""
    away = np.maximum(estimates.lo, -estimates.hi)
    if (away > 0).any() and np.median(away / estimates.se) > FAR:
        return False
    return layout.looks_filtered(lacks_small_estimates, layout.cells.original, as_floats("se", se))
