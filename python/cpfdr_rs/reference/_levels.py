"""Scores, and each null's probability of a score at most t."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from scipy import stats

from .._input.checks import require_choice
from .._nulls.columns import unwrap_nulls
from .._nulls.distributions import Normal
from .._nulls.kinds import Empirical, Envelope
from .._types import Alternative, Floats


class Levels:
    def __init__(self, nulls: Any, alternative: Alternative, center: float) -> None:
        require_choice("alternative", alternative, get_args(Alternative))
        nulls = unwrap_nulls(nulls)
        if isinstance(nulls, Mapping):
            nulls = list(nulls.values())
        self.nulls = list(nulls) if isinstance(nulls, list | tuple | np.ndarray) else [nulls]
        if not self.nulls:
            raise ValueError("nulls is empty: give at least one null distribution")
        self.alternative, self.center = alternative, center

    @property
    def are_known(self) -> bool:
        return not any(isinstance(null, Empirical | Envelope) for null in self.nulls)

    @property
    def has_samples(self) -> bool:
        return any(isinstance(null, Empirical) for null in self.nulls)

    def has_atom_among(self, t: Floats) -> bool:
        t = t[np.isfinite(t)]
        jumps = self.objective(t) - self.objective(t - 1e-12 * np.maximum(np.abs(t), 1))
        return bool((jumps > 1e-6).any())

    def scores(self, x: Floats) -> Floats:
        if self.alternative == "two-sided":
            return -np.abs(x - self.center)
        return x if self.alternative == "less" else -x

    def objective(self, t: Floats) -> Floats:
        """A row for each score, and a column for each null."""
        return np.hstack([self._bounds(null, t)[1] for null in self.nulls])

    def spans(self, t: Floats, starts: Any, ends: Any) -> Floats:
        """The mass credited to each null from ``t[starts]`` to ``t[ends]``.

        The index -1 is the start of the line, and ``len(t)`` is its end.
        """
        columns = []
        for null in self.nulls:
            lower, upper = (
                np.vstack([side, np.ones_like(side[:1]), np.zeros_like(side[:1])])
                for side in self._bounds(null, t)
            )
            if isinstance(null, Empirical):
                q = lower[ends] - lower[starts]
                columns.append(q - 2 * np.sqrt(q * (1 - q) / (len(null.sample) + 1)))
            else:
                columns.append(lower[ends] - upper[starts])
        return np.hstack(columns).clip(min=0)

    def _bounds(self, null: Any, t: Floats) -> tuple[Floats, Floats]:
        if isinstance(null, Empirical):
            sample = np.sort(self.scores(null.sample))
            count = np.searchsorted(sample, t, side="right")[:, None]
            return count / (len(sample) + 1), (count + 1) / (len(sample) + 1)
        if isinstance(null, Envelope):
            return self._level(null.lower, null.upper, t), self._level(null.upper, null.lower, t)
        level = self._level(null, null, t)
        return level, level

    def _level(self, left: Any, right: Any, t: Floats) -> Floats:
        if self.alternative == "less":
            return _tail(left, t, upper=False)
        if self.alternative == "greater":
            return _tail(right, -t, upper=True)
        both = _tail(left, self.center + t, upper=False) + _tail(right, self.center - t, upper=True)
        return np.minimum(both, 1)


def _tail(null: Any, x: Floats, *, upper: bool) -> Floats:
    """P(X >= x) or P(X <= x), with a column for each member of ``null``."""
    if isinstance(null, Normal):
        null = stats.norm(null.loc, null.scale)
    cdf = getattr(null, "cdf", null)
    if hasattr(null, "support"):
        x = x.reshape(-1, *[1] * np.ndim(null.support()[0]))
    if any(base.__name__ == "DiscreteDistribution" for base in type(null).__mro__):
        x = np.ceil(x) - 1 if upper else np.floor(x)
    elif isinstance(getattr(null, "dist", None), stats.rv_discrete):
        return _discrete_tail(null, x, upper=upper)
    elif upper:
        x = np.where(np.isinf(x), x, np.nextafter(x, -np.inf))
    sf = getattr(null, "sf", None) or getattr(null, "ccdf", None) or (lambda v: 1 - cdf(v))
    return np.reshape(sf(x) if upper else cdf(x), (len(x), -1))


def _discrete_tail(frozen: Any, x: Floats, *, upper: bool) -> Floats:
    """SciPy subtracts ``loc`` from x, which can round it off its atom."""
    count = frozen.dist.numargs
    loc = frozen.args[count] if len(frozen.args) > count else frozen.kwds.get("loc", 0)
    distribution = frozen.dist(*frozen.args[:count], **{**frozen.kwds, "loc": 0})
    atoms, x = getattr(frozen.dist, "xk", None), x.reshape(len(x), *(x.shape[1:] or [1]))
    nearest = np.rint(x - loc) if atoms is None else atoms[np.abs(x - loc - atoms).argmin(1), None]
    k = np.where(nearest + loc == x, nearest, x - loc)
    return np.reshape(
        distribution.sf(k) + distribution.pmf(k) if upper else distribution.cdf(k), (len(x), -1)
    )
