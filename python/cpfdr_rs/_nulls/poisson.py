"""SciPy's Poisson distribution, with the core's upper tail and pmf where SciPy's are wrong.

At a mean of 1e8, SciPy 1.17 gives only 0.6 of the true tail at 4.6 standard deviations.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from .. import _core
from .._input.families import Batch
from .._types import Floats

# Above this mean, SciPy's values are not trusted, and the core's replace them.
LARGE_MEAN = 1e5
_ScipyPoisson: Any = type(stats.poisson)


class _Poisson(_ScipyPoisson):  # type: ignore[misc]
    def _sf(self, x: Any, mu: Any) -> Any:
        return _corrected(super()._sf, np.floor(x), mu, lambda lower, upper: upper[0])

    def _pmf(self, x: Any, mu: Any) -> Any:
        def mass(lower: Floats, upper: Floats) -> Any:
            return np.where(lower[1] < upper[1], lower[1] - lower[0], upper[1] - upper[0])

        return _corrected(super()._pmf, x, mu, mass)


def _corrected(scipy_method: Any, x: Any, mu: Any, from_tails: Any) -> Any:
    """The values of ``scipy_method``, recomputed by ``from_tails`` wherever the mean is large.

    That function gets the lower and the upper tail, each first without the atom and then with it.
    """
    counts, means = np.broadcast_arrays(x, mu)
    values = np.array(scipy_method(counts, means), dtype=float)
    rows = (means > LARGE_MEAN) & (np.maximum(counts, means) <= _core.MAX_COUNT) & (counts >= 0)
    if rows.any():
        events, rate = Batch.of_one_family(counts[rows].astype(float)), (np.ones(1), np.ones(1))
        poissons = _core.Counts(_core.Measure.RATE, events, means[rows].astype(float), rate, None)
        tails = poissons.tails().reshape(-1, 2, 2)
        values[rows] = from_tails(*tails.transpose(1, 2, 0))
    return values


POISSON = _Poisson(name="poisson")
