"""Lazy results that were pickled by release 0.2.0, whose plans the core no longer reads."""

from __future__ import annotations

import functools
from typing import Any

from .._nulls.null_set import NullSet
from ._plan import Plan, fit, take_census
from ._ranks import Threshold, find_thresholds


def refit(result: Any) -> tuple[Plan, Threshold]:
    """A result's plan and threshold. An old plan is fitted again, to the columns that it holds."""
    parts, old, load = result._parts, vars(result._plan), result._plan.load
    if old.get("summary") is None and not old.get("knots"):
        return result._plan, result._threshold
    census = take_census(parts, load)
    nulls = census.traits
    if "nulls" in load.keywords:
        null_set = NullSet.of(*load.keywords["nulls"], warns=False)
        nulls = null_set.examine(lambda: census.traits, needs_order=True).kind
    plan, *_ = fit(parts, load, census, nulls, "adaptive", is_cautious=old["is_cautious"])
    pvalues = functools.partial(plan.series, 1)
    (threshold,) = find_thresholds(parts, pvalues, 1, result._procedure, result.alpha)
    if threshold.n_rejected != result.n_rejected:
        raise ValueError(
            f"this result of release 0.2.0 has {result.n_rejected} discoveries, but its columns now"
            f" give {threshold.n_rejected}: run the test again"
        )
    return plan, threshold
