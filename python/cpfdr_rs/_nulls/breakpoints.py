"""Breakpoints for the interpolants of the tail probabilities. They depend on the nulls alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._types import Alternative, Floats
from .distributions import DOMAIN_ERRORS, NEAR_OVERFLOW, Distribution, quantiles

# The breakpoints extend this many times the nulls' spread from their median. Tail probabilities
# further out, and wherever a cdf is not smooth, are evaluated directly.
EXTENT = 1e4
# The gap between breakpoints, as a share of the spread or, further out, of the distance from the
# median.
SPACING = 1 / 128


def breakpoints_for(
    nulls: Sequence[Distribution], alternative: Alternative, center: float
) -> Floats:
    """Increasing finite scores. There are none if a cdf fails in the search for its quantiles."""
    try:
        percentiles = quantiles(list(nulls), np.linspace(0.01, 0.99, 99))[1]
    except DOMAIN_ERRORS:
        return np.empty(0)
    # A normal's 16th and 84th percentiles lie one standard deviation from its median.
    median, spread = percentiles[49], (percentiles[83] - percentiles[15]) / 2
    steps = np.arange(-np.arcsinh(EXTENT), np.arcsinh(EXTENT), SPACING)
    x = np.concatenate([percentiles, median + spread * np.sinh(steps)])
    scores = {"less": x, "greater": -x}.get(alternative)
    if scores is None:
        scores = np.append(-np.abs(x - center), 0)
    # Adding 0.0 turns -0.0 into 0.0.
    return np.unique(scores[np.abs(scores) < NEAR_OVERFLOW] + 0.0)
