"""SciPy's Poisson law, with the core's upper tail and masses where its own are wrong.

At a mean of 1e8, SciPy 1.17 gives 0.6 of a tail that lies 4.6 sd out.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from .. import _core
from .._input.families import Batch
from .._types import Floats

LARGE_MEAN = 1e5
_Stock: Any = type(stats.poisson)


class _Poisson(_Stock):  # type: ignore[misc]
    def _sf(self, x: Any, mu: Any) -> Any:
        return _mended(super()._sf, np.floor(x), mu, lambda lower, upper: upper[0])

    def _pmf(self, x: Any, mu: Any) -> Any:
        def mass(lower: Floats, upper: Floats) -> Any:
            return np.where(lower[1] < upper[1], lower[1] - lower[0], upper[1] - upper[0])

        return _mended(super()._pmf, x, mu, mass)


def _mended(stock: Any, x: Any, mu: Any, from_tails: Any) -> Any:
    """``from_tails`` gets the two tails, each without the atom and with it."""
    counts, means = np.broadcast_arrays(x, mu)
    values = np.array(stock(counts, means), dtype=float)
    rows = (means > LARGE_MEAN) & (np.maximum(counts, means) <= _core.MAX_COUNT) & (counts >= 0)
    if rows.any():
        events, rate = Batch.of_one_family(counts[rows].astype(float)), (np.ones(1), np.ones(1))
        poissons = _core.Counts(_core.Measure.RATE, events, means[rows].astype(float), rate, None)
        tails = poissons.tails().reshape(-1, 2, 2)
        values[rows] = from_tails(*tails.transpose(1, 2, 0))
    return values


POISSON = _Poisson(name="poisson")
