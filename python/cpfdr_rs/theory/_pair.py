"""The distribution of a false null's p-value."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from .._nulls.distributions import Normal, quantiles
from .._nulls.recognise import one_distribution
from .._types import Floats
from ._tail_ratio import is_noncentral, log_tail_ratio

# Smaller p-values are near underflow, and are treated as 0.
SMALLEST_P = 1e-300
# Roots are found to about the precision of a float.
ROOT_TOLERANCE = 1e-14
# The grid of statistics has these quantiles of both distributions: some even on the normal scale,
# and some even in probability. Their numbers were tuned.
GRID_QUANTILES = np.append(special.ndtr(np.linspace(-6, 6, 201)), np.linspace(0, 1, 1001)[1:-1])
# It also has the statistics with these p-values, which cover the null's far tail.
FAR_PVALUES = np.geomspace(SMALLEST_P, 1e-3, 600)


class NullAltPair:
    """A null and an alternative, with a fine grid of statistics whose p-values rise to 1."""

    def __init__(self, null: Any, alt: Any) -> None:
        self.null, self.alt = _as_scipy(null), _as_scipy(alt)
        self._distributions = [one_distribution("null", null), one_distribution("alt", alt)]
        if any(member.is_discrete for member in self._distributions):
            raise TypeError("null and alt must be continuous, so that null p-values are uniform")
        self._inverse = getattr(self.null, "isf", None) or getattr(self.null, "iccdf", None)
        if self._inverse is None or not hasattr(self.alt, "logpdf"):
            raise TypeError("null and alt must be SciPy distributions, or alt a NormalMixture")

    def statistic(self, p: Any) -> Any:
        return _quietly(self._inverse, p)

    def null_tail(self, x: Any) -> Any:
        """The p-value of a statistic."""
        return _quietly(getattr(self.null, "sf", None) or self.null.ccdf, x)

    def alt_tail(self, x: Any) -> Any:
        return _quietly(getattr(self.alt, "sf", None) or self.alt.ccdf, x)

    def likelihood_ratio(self, x: Any) -> Any:
        """The density of a false null's p-value, at the p-value of ``x``."""
        return _quietly(lambda v: np.exp(self.alt.logpdf(v) - self.null.logpdf(v)), x)

    def cdf(self, p: Any) -> Any:
        """The chance that a false null's p-value is at most ``p``."""
        # Far out, SciPy's quantiles and noncentral tails can be wrong by any factor. The ratio of
        # the two tails at one statistic changes slowly, and for a concave cdf it is bounded.
        ratio = _quietly(lambda x: self.alt_tail(x) / self.null_tail(x), self.statistic(p))
        # The ratio is infinite only where the null's tail has underflowed, and so p counts as 0.
        bound = self.tail_ratio if self.is_concave else np.inf
        return p * np.minimum(np.nan_to_num(ratio, posinf=0), bound)

    @cached_property
    def tail_ratio(self) -> float:
        """The limit of the likelihood ratio in the upper tail: the p-value's density at 0."""
        return float(_quietly(np.exp, log_tail_ratio(self.null, self.alt)))

    @cached_property
    def is_concave(self) -> bool:
        """Whether the p-value's cdf is known to be concave, as it is for t and F tests. That spares
        the use of their far tails, which SciPy does not compute reliably."""
        return is_noncentral(self.null, self.alt) and self.tail_ratio >= 1

    @cached_property
    def grid(self) -> tuple[Floats, Floats, Floats]:
        """Decreasing statistics, with their upper tails under the null and the alternative."""
        under_alt = _quietly(lambda q: quantiles(self._distributions[1:], q)[1], GRID_QUANTILES)
        under_null = self.statistic(np.concatenate([FAR_PVALUES, GRID_QUANTILES]))
        x = np.unique(np.concatenate([under_null, under_alt]))[::-1]
        x = np.append(x[np.isfinite(x)], -np.inf)
        p, power = self.null_tail(x), self.alt_tail(x)
        usable = (p >= SMALLEST_P) & np.isfinite(power)
        return x[usable], p[usable], power[usable]

    def supremum(self, ratio: Callable[[Any], Any]) -> float:
        """The least upper bound of a ratio that tends to `tail_ratio` in the upper tail."""
        if self.tail_ratio == math.inf or self.is_concave:
            return self.tail_ratio
        x = self.grid[0][:-1]
        values = np.nan_to_num(_quietly(ratio, x), posinf=np.inf)
        peak = int(values.argmax())
        low, high = x[min(peak + 1, len(x) - 1)], x[max(peak - 1, 0)]
        refined = optimize.minimize_scalar(
            lambda share: -_quietly(ratio, low + share * (high - low)), bounds=(0, 1)
        )
        return float(np.nanmax([self.tail_ratio, 1, values[peak], -refined.fun]))

    @cached_property
    def largest_density(self) -> float:
        """The supremum of the likelihood ratio, which may grow without bound in either tail."""
        if not self.is_concave and log_tail_ratio(self.null, self.alt, upper=False) == math.inf:
            return math.inf
        return self.supremum(self.likelihood_ratio)

    def crossing(self, excess: Callable[[Any, Any], Any], *, largest_p: bool = True) -> Any:
        """The statistic with the largest p-value at which ``excess(null tail, alt tail)`` is at
        least 0, or None if the grid has none. Without ``largest_p``, it has the least p-value."""
        x, p, power = self.grid
        inside = np.flatnonzero(excess(p, power) >= 0)
        if not inside.size:
            return None
        last, step = (inside[-1], 1) if largest_p else (inside[0], -1)
        if not 0 <= last + step < len(x) or np.isinf(x[[last, last + step]]).any():
            return x[last]
        low, high = sorted(x[[last, last + step]].tolist())
        return optimize.brentq(
            lambda v: excess(self.null_tail(v), self.alt_tail(v)),
            low,
            high,
            xtol=ROOT_TOLERANCE * (high - low),
        )


def _as_scipy(given: Any) -> Any:
    return stats.norm(given.loc, given.scale) if isinstance(given, Normal) else given


def _quietly(function: Any, argument: Any) -> Any:
    """Calls a function with NumPy's warnings off. Far tails overflow, and callers drop them."""
    with np.errstate(all="ignore"):
        return function(argument)
