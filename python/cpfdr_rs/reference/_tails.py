"""Scores, and each null's tail probability: its chance of a score at most t."""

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

# An atom is a rise in a tail probability of more than this.
LEAST_ATOM = 1e-6
# The rise is measured over this share of the score.
ATOM_WIDTH = 1e-12
# The mass that a sample shows in a span is lowered by this many standard errors, to be safe.
SAMPLE_DEVIATIONS = 2


class NullTails:
    """The tail probabilities of all the nulls, under one alternative."""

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
    def are_exact(self) -> bool:
        return not any(isinstance(null, Empirical | Envelope) for null in self.nulls)

    @property
    def has_samples(self) -> bool:
        return any(isinstance(null, Empirical) for null in self.nulls)

    def has_atom_among(self, t: Floats) -> bool:
        t = t[np.isfinite(t)]
        jumps = self.objective(t) - self.objective(t - ATOM_WIDTH * np.maximum(np.abs(t), 1))
        return bool((jumps > LEAST_ATOM).any())

    def scores(self, x: Floats) -> Floats:
        if self.alternative == "two-sided":
            return -np.abs(x - self.center)
        return x if self.alternative == "less" else -x

    def objective(self, t: Floats) -> Floats:
        """The tail probabilities, with a row for each score and a column for each null.

        They are the objective of the linear programs. A sample or an envelope gives an upper bound.
        """
        return np.hstack([self._bounds(null, t)[1] for null in self.nulls])

    def spans(self, t: Floats, starts: Any, ends: Any) -> Floats:
        """The least probability that each null can have above ``t[starts]``, up to ``t[ends]``.

        The index -1 stands for minus infinity, and ``len(t)`` for infinity.
        """
        columns = []
        for null in self.nulls:
            lower, upper = (
                np.vstack([side, np.ones_like(side[:1]), np.zeros_like(side[:1])])
                for side in self._bounds(null, t)
            )
            if isinstance(null, Empirical):
                q = lower[ends] - lower[starts]
                standard_error = np.sqrt(q * (1 - q) / (len(null.sample) + 1))
                columns.append(q - SAMPLE_DEVIATIONS * standard_error)
            else:
                columns.append(lower[ends] - upper[starts])
        return np.hstack(columns).clip(min=0)

    def _bounds(self, null: Any, t: Floats) -> tuple[Floats, Floats]:
        """A lower and an upper bound on one null's tail probability at each score."""
        if isinstance(null, Empirical):
            sample = np.sort(self.scores(null.sample))
            count = np.searchsorted(sample, t, side="right")[:, None]
            return count / (len(sample) + 1), (count + 1) / (len(sample) + 1)
        if isinstance(null, Envelope):
            return self._tail_at(null.lower, null.upper, t), self._tail_at(
                null.upper, null.lower, t
            )
        tail = self._tail_at(null, null, t)
        return tail, tail

    def _tail_at(self, left: Any, right: Any, t: Floats) -> Floats:
        """The distribution ``left`` supplies the lower tail, and ``right`` the upper tail."""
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
    # SciPy's newer discrete distributions live on the integers. Their base class is not public.
    if any(base.__name__ == "DiscreteDistribution" for base in type(null).__mro__):
        x = np.ceil(x) - 1 if upper else np.floor(x)
    elif isinstance(getattr(null, "dist", None), stats.rv_discrete):
        return _discrete_tail(null, x, upper=upper)
    elif upper:
        x = np.where(np.isinf(x), x, np.nextafter(x, -np.inf))
    sf = getattr(null, "sf", None) or getattr(null, "ccdf", None) or (lambda v: 1 - cdf(v))
    return np.reshape(sf(x) if upper else cdf(x), (len(x), -1))


def _discrete_tail(frozen: Any, x: Floats, *, upper: bool) -> Floats:
    """SciPy subtracts ``loc`` from x, and rounding can then move x off its atom. This avoids it."""
    count = frozen.dist.numargs
    loc = frozen.args[count] if len(frozen.args) > count else frozen.kwds.get("loc", 0)
    at_zero = frozen.dist(*frozen.args[:count], **{**frozen.kwds, "loc": 0})
    # Only a distribution that was made from a list of values has ``xk``, which holds them.
    atoms, x = getattr(frozen.dist, "xk", None), x.reshape(len(x), *(x.shape[1:] or [1]))
    nearest = np.rint(x - loc) if atoms is None else atoms[np.abs(x - loc - atoms).argmin(1), None]
    k = np.where(nearest + loc == x, nearest, x - loc)
    return np.reshape(at_zero.sf(k) + at_zero.pmf(k) if upper else at_zero.cdf(k), (len(x), -1))
