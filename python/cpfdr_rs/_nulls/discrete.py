"""Accurate upper tails for SciPy's discrete distributions, some of which only compute 1 - cdf."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._types import Floats
from .distributions import SATURATED

# Below this, 1 - cdf has lost too many digits, so the probabilities of the values are summed.
IMPRECISE = 1e-5
# The values are summed in runs that double in length, starting from this many.
FIRST_RUN = 32
# To limit the memory, runs stop growing when all the rows together have this many values.
MOST_AT_ONCE = 1 << 22
# If the distribution has no greatest value, the sum is given up after this many terms.
MOST_UNBOUNDED = 4096


def implements_survival_function(family: Any) -> bool:
    return type(family)._sf is not sys.modules["scipy.stats"].rv_discrete._sf


def chance_above(family: Any, x: Floats, parameters: dict[str, Any]) -> Floats:
    """P(X > x) at whole numbers x. Each parameter has one value, or a value for each of ``x``."""
    # SciPy's generic sums cannot take an empty array.
    above: Floats = family.sf(x, **parameters) if len(x) else x
    if implements_survival_function(family):
        return above
    rows = np.flatnonzero((above < IMPRECISE) & np.isfinite(x))
    with np.errstate(invalid="ignore"):
        steps_left = np.broadcast_to(family.support(**parameters)[1] - x, above.shape)
    sums, first = np.zeros(len(rows)), 1
    while rows.size and (first < MOST_UNBOUNDED or np.isfinite(steps_left[rows]).all()):
        run = max(FIRST_RUN, min(first, MOST_AT_ONCE // len(rows)))
        masses = masses_at(family, x[rows, None] + np.arange(first, first + run), parameters, rows)
        sums, first = sums + masses.sum(axis=1), first + run
        is_complete = (masses[:, -1] <= SATURATED * sums) & (above[rows] - sums < IMPRECISE**2)
        is_complete |= steps_left[rows] < first
        above[rows[is_complete]] = sums[is_complete]
        rows, sums = rows[~is_complete], sums[~is_complete]
    # An unfinished sum is still a lower bound, which rounding may have taken 1 - cdf below.
    above[rows] = np.maximum(above[rows], sums)
    return above


def masses_at(family: Any, points: Floats, parameters: dict[str, Any], rows: Any) -> Floats:
    """The pmf at ``points``, a matrix whose rows have the parameters at the indexes ``rows``."""
    chosen = {
        name: values[rows, None] if np.ndim(values) and family.name != "poisson_binom" else values
        for name, values in parameters.items()
    }
    masses: Floats = np.clip(family.pmf(points, **chosen), 0, 1)
    return masses
