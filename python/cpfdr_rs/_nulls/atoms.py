"""Tails that include the atom at an observation, even if rounding has moved one off the other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Floats

Tail = Callable[[Floats], Floats]

# An observation this near an atom, beside its own size or 1, is taken to lie on it.
REACH = 1e-10
# An atom below this share of the tail changes no result that matters.
NEGLIGIBLE = 5e-9
# Above this, rounding alone can make a tail flat within reach.
BULK = 0.9999


def reach_of(x: Floats) -> Floats:
    reach: Floats = REACH * np.minimum(np.maximum(np.abs(x), 1), 1e300)
    return reach


def with_atoms(tail: Tail, x: Floats, outwards: int) -> tuple[Floats, bool]:
    """``tail`` at ``x``, with the nearest jump within reach on the side where the tail grows, and
    whether the tail is flat at some point in its bulk, as a step function is.

    Nothing is known of the function but its values, and it may round its argument. Each result
    depends on its own point alone.
    """
    ends = x + outwards * reach_of(x)
    values, at_ends = tail(np.concatenate([x, ends])).reshape(2, -1)
    is_level = at_ends == values
    is_flat = bool(is_level.any() and (is_level & (values > 0) & (values < BULK)).any())
    is_sure = at_ends <= values * (1 + NEGLIGIBLE)
    if not is_sure.all():
        values, unsure = values.copy(), np.flatnonzero(~is_sure)
        values[unsure] = _settle(tail, x[unsure], ends[unsure], values[unsure], at_ends[unsure])
    return values, is_flat


def _settle(tail: Tail, x: Floats, ends: Floats, values: Floats, at_ends: Floats) -> Floats:
    """The same, where the tail grows within reach: it is either steep, or has a jump."""
    next_floats = np.where(np.isinf(x), x, np.nextafter(x, ends))
    quarters = [x * (1 - share) + ends * share for share in (0.25, 0.5, 0.75)]
    at_next, first, second, third = tail(np.concatenate([next_floats, *quarters])).reshape(4, -1)
    # A jump shows whole in the fourth difference, and the bend of a steep tail hardly at all.
    is_smooth = np.abs(values + at_ends - 4 * (first + third) + 6 * second) <= NEGLIGIBLE * values
    threshold = values * (1 + NEGLIGIBLE)
    result = np.where(np.isnan(at_ends), np.nan, values)
    # Several equal jumps cancel there, so one at the point itself is looked for directly.
    rows = np.flatnonzero((~is_smooth | (at_next > threshold)) & (at_ends > threshold))
    if rows.size:
        ends = np.where(at_next > threshold, next_floats, ends)[rows]
        before, past = _neighbours_around(tail, x[rows], ends, threshold[rows])
        further = np.nextafter(past, np.copysign(np.inf, ends - x[rows]))
        behind = x[rows] - 4 * (past - x[rows])
        probes = np.concatenate([behind, before, past, further])
        lower, low, high, higher = tail(probes).reshape(4, -1)
        # A steep tail rises as much again over the next float, and one with an atom does not.
        is_jump = higher - high < (high - low) / 2
        # Near 0 the floats are so dense that a steep tail rises in steps of its last digit. A true
        # jump makes up most of the rise so far.
        is_jump &= high - low > (high - values[rows]) / 2
        # On a very fine lattice, the point may be about as near to an atom on its other side.
        smooth_fall = 16 * (NEGLIGIBLE * low + (higher - high) + np.finfo(float).eps)
        is_own = is_jump & ~(np.abs(low - lower) > smooth_fall)
        result[rows[is_own]] = high[is_own]
    return result


def _neighbours_around(
    tail: Tail, near: Floats, far: Floats, threshold: Floats
) -> tuple[Floats, Floats]:
    """The two adjacent floats between which ``tail`` first exceeds ``threshold``."""
    low, high = _in_order(near.view(np.int64)), _in_order(far.view(np.int64))
    while (rows := np.flatnonzero((low < high - 1) | (high < low - 1))).size:
        middle = (low[rows] >> 1) + (high[rows] >> 1) + (low[rows] & high[rows] & 1)
        is_past = tail(_in_order(middle).view(np.float64)) > threshold[rows]
        low[rows[~is_past]], high[rows[is_past]] = middle[~is_past], middle[is_past]
    return _in_order(low).view(np.float64), _in_order(high).view(np.float64)


def _in_order(bits: Any) -> Any:
    """Turns the bits of floats into integers that count the floats from 0, and back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)


@dataclass(frozen=True)
class Support:
    """Where a discrete law's atoms are: at ``loc`` plus ``points``, or plus the integers."""

    loc: float = 0.0
    points: Floats | None = None

    def around(self, x: Floats, observed: bool) -> tuple[Floats, Floats]:
        """The greatest atom at or below each of ``x``, and the greatest below it, less ``loc``."""
        if self.points is None:
            nearest = np.rint(x - self.loc)
            previous = nearest - 1
        else:
            place = np.searchsorted(self.points[:-1] / 2 + self.points[1:] / 2, x - self.loc)
            nearest, previous = self.points[place], np.append(-np.inf, self.points)[place]
        with np.errstate(invalid="ignore"):
            spacing = 1 if self.points is None else np.diff(self.points).min(initial=1)
            reach = (
                np.minimum(reach_of(np.abs(x) + abs(self.loc)), 1e-3) * spacing if observed else 0
            )
            offset = x - (nearest + self.loc)
        return np.where(offset < -reach, previous, nearest), np.where(
            offset > reach, nearest, previous
        )
