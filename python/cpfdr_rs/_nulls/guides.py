"""Scores to cut curves at, which depend on the nulls alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._types import Alternative, Floats
from .laws import REFUSALS, Law, quantiles

# The guides reach this many times the nulls' spread from their middle. Scores further out, and
# wherever a cdf is not smooth, are evaluated directly.
REACH = 1e4
# Their spacing, as a share of the spread or, further out, of the distance from the middle.
SPACING = 1 / 128


def guides_for(laws: Sequence[Law], alternative: Alternative, center: float) -> Floats:
    """Increasing finite scores. There are none if a cdf refuses the search for its quantiles."""
    try:
        bulk = quantiles(list(laws), np.linspace(0.01, 0.99, 99))[1]
    except REFUSALS:
        return np.empty(0)
    steps = np.arange(-np.arcsinh(REACH), np.arcsinh(REACH), SPACING)
    x = np.concatenate([bulk, bulk[49] + (bulk[83] - bulk[15]) / 2 * np.sinh(steps)])
    scores = {"less": x, "greater": -x}.get(alternative)
    if scores is None:
        scores = np.append(-np.abs(x - center), 0)
    return np.unique(scores[np.abs(scores) < 1e300] + 0.0)
