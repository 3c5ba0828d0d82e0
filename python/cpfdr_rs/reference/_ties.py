"""What is made of ties: the lattice, the counts in buckets, and the rule that follows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Floats
from ._window import window_pvalues

ODD = np.uint64(0x9E3779B97F4A7C15)


def lies_on_lattice(u: Floats) -> bool:
    inside = u[(u >= 1 / 128) & (u < 1 / 2)]
    cells = np.floor(inside * 8192)
    members = [inside[cells == cell] for cell in np.unique(cells)]
    tied = sum(len(own) for own in members if len(own) > 1 and own.max() <= own.min() * (1 + 1e-9))
    return tied >= 8 and tied > len(inside) / 2


def count_in_buckets(scores: Floats) -> Any:
    bits = (scores + 0.0).view(np.uint64)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(32))) * ODD
    return np.bincount((bits >> np.uint64(56)).astype(int), minlength=256).astype(float)


def tie_more_often_than(chance: float, scores: Floats, u: Floats) -> bool:
    counts, n = count_in_buckets(scores[u >= 1 / 128]), len(u)
    excess = np.sum(counts * (counts - 1)) - counts.sum() * (counts.sum() - 1) / 256
    return bool(excess > chance * n**2 + 0.6 * n + 30)


def tied_share(scores: Floats, u: Floats) -> float:
    *others, most = np.sort(count_in_buckets(scores[u >= 1 / 128]))
    return float(most - np.mean(others)) / len(u) if tie_more_often_than(0, scores, u) else 0


def charged(p: Floats, u: Floats, share: float) -> Floats:
    return np.asarray(np.maximum(p, (1 - share) * p + share * u))


def of_continuous_nulls(
    scores: Floats, u: Floats, chosen: Any, programs: Callable[[], Floats], *, are_ordered: bool
) -> Floats:
    """The adaptive p-values of the ``chosen`` rows. ``programs`` solves for those rows."""
    if len(u) < 64 or tie_more_often_than(0.04, scores, u):
        return np.asarray(u[chosen])
    p = window_pvalues(u)[chosen] if are_ordered and not lies_on_lattice(u) else programs()
    return charged(p, u[chosen], tied_share(scores, u))
