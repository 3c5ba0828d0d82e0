"""Upper tails of SciPy's discrete distributions, which some compute as 1 - cdf."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._types import Floats
from .laws import SATURATED

# Below this, an upper tail that is 1 - cdf has lost too many digits, and its masses are added up.
IMPRECISE = 1e-5
# They are added in runs that grow. A distribution with no greatest value gets only so many.
FIRST_RUN, MOST_AT_ONCE, MOST_UNBOUNDED = 32, 1 << 22, 4096


def has_own_survival_function(family: Any) -> bool:
    return type(family)._sf is not sys.modules["scipy.stats"].rv_discrete._sf


def chance_above(family: Any, x: Floats, parameters: dict[str, Any]) -> Floats:
    """P(X > x) at whole numbers. Each parameter has one value, or one for each of ``x``."""
    # SciPy's generic sums cannot take an empty array.
    above: Floats = family.sf(x, **parameters) if len(x) else x
    if has_own_survival_function(family):
        return above
    rows = np.flatnonzero((above < IMPRECISE) & np.isfinite(x))
    with np.errstate(invalid="ignore"):
        steps_left = np.broadcast_to(family.support(**parameters)[1] - x, above.shape)
    sums, first = np.zeros(len(rows)), 1
    while rows.size and (first < MOST_UNBOUNDED or np.isfinite(steps_left[rows]).all()):
        run = max(FIRST_RUN, min(first, MOST_AT_ONCE // len(rows)))
        masses = masses_at(family, x[rows, None] + np.arange(first, first + run), parameters, rows)
        sums, first = sums + masses.sum(axis=1), first + run
        is_whole = (masses[:, -1] <= SATURATED * sums) & (above[rows] - sums < IMPRECISE**2)
        is_whole |= steps_left[rows] < first
        above[rows[is_whole]] = sums[is_whole]
        rows, sums = rows[~is_whole], sums[~is_whole]
    # What has been summed is a floor, where rounding took 1 - cdf below it.
    above[rows] = np.maximum(above[rows], sums)
    return above


def masses_at(family: Any, points: Floats, parameters: dict[str, Any], rows: Any) -> Floats:
    """``points`` has a line for each of ``rows``."""
    chosen = {
        name: values[rows, None] if np.ndim(values) and family.name != "poisson_binom" else values
        for name, values in parameters.items()
    }
    masses: Floats = np.clip(family.pmf(points, **chosen), 0, 1)
    return masses
