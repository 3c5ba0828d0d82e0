"""Tail probabilities that include the atom at an observation, even if rounding parts the two."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Floats
from .distributions import NEAR_OVERFLOW

Tail = Callable[[Floats], Floats]

# An observation x within this multiple of max(|x|, 1) of an atom is taken to lie on the atom.
ATOM_TOLERANCE = 1e-10
# For a declared atom, the tolerance is never more than this share of the gap between atoms.
LARGEST_ATOM_TOLERANCE = 1e-3
# An atom below this share of the tail probability changes no result that matters.
NEGLIGIBLE = 5e-9
# Above this probability, rounding alone can make a tail look flat within the tolerance.
NEARLY_ONE = 0.9999
# A smooth tail changes by less than this multiple of its estimated slope and noise. It was tuned.
SMOOTHNESS_FACTOR = 16


def atom_tolerance(x: Floats) -> Floats:
    """How far from each of ``x`` an atom may lie, and still count as lying at that point."""
    tolerance: Floats = ATOM_TOLERANCE * np.minimum(np.maximum(np.abs(x), 1), NEAR_OVERFLOW)
    return tolerance


def with_atoms(tail: Tail, x: Floats, inwards: int) -> tuple[Floats, bool]:
    """Evaluates ``tail`` at ``x``, and includes the nearest jump within the tolerance.

    ``inwards`` is the sign of the direction in which the tail grows. The second result says whether
    the tail is flat at some point away from 0 and 1, as a step function is.

    Nothing is known of the function but its values, and it may round its argument. The result at
    one point never depends on the other points.
    """
    ends = x + inwards * atom_tolerance(x)
    values, at_ends = tail(np.concatenate([x, ends])).reshape(2, -1)
    is_equal = at_ends == values
    is_flat = bool(is_equal.any() and (is_equal & (values > 0) & (values < NEARLY_ONE)).any())
    is_sure = at_ends <= values * (1 + NEGLIGIBLE)
    if not is_sure.all():
        values, unsure = values.copy(), np.flatnonzero(~is_sure)
        values[unsure] = _add_jumps(tail, x[unsure], ends[unsure], values[unsure], at_ends[unsure])
    return values, is_flat


def _add_jumps(tail: Tail, x: Floats, ends: Floats, values: Floats, at_ends: Floats) -> Floats:
    """The tail rises from ``values`` at ``x`` to ``at_ends`` at ``ends``. Returns the value after
    the rise where it is a jump, and the value before the rise where it is only a steep slope."""
    next_floats = np.where(np.isinf(x), x, np.nextafter(x, ends))
    quarters = [x * (1 - share) + ends * share for share in (0.25, 0.5, 0.75)]
    at_next, first, second, third = tail(np.concatenate([next_floats, *quarters])).reshape(4, -1)
    # A jump shows fully in the fourth difference, and the curvature of a steep tail hardly at all.
    is_smooth = np.abs(values + at_ends - 4 * (first + third) + 6 * second) <= NEGLIGIBLE * values
    threshold = values * (1 + NEGLIGIBLE)
    result = np.where(np.isnan(at_ends), np.nan, values)
    # Equal jumps can cancel in that difference, so a jump at the next float is looked for directly.
    rows = np.flatnonzero((~is_smooth | (at_next > threshold)) & (at_ends > threshold))
    if rows.size:
        ends = np.where(at_next > threshold, next_floats, ends)[rows]
        before, past = _neighbours_around(tail, x[rows], ends, threshold[rows])
        further = np.nextafter(past, np.copysign(np.inf, ends - x[rows]))
        behind = x[rows] - 4 * (past - x[rows])
        probes = np.concatenate([behind, before, past, further])
        lower, low, high, higher = tail(probes).reshape(4, -1)
        # A steep tail rises as much again over the next float, but a tail with an atom does not.
        is_jump = higher - high < (high - low) / 2
        # Near 0 the floats are so dense that a steep tail rises in steps of its last digit. A true
        # jump makes up most of the rise so far.
        is_jump &= high - low > (high - values[rows]) / 2
        # On a very fine lattice, another atom may be about as near on the other side of the point.
        # The jump then need not belong to the point.
        smooth_fall = SMOOTHNESS_FACTOR * (NEGLIGIBLE * low + (higher - high) + np.finfo(float).eps)
        is_atom = is_jump & ~(np.abs(low - lower) > smooth_fall)
        result[rows[is_atom]] = high[is_atom]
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
    """Turns the bits of floats into consecutive integers in the same order, and back again."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)


@dataclass(frozen=True)
class Support:
    """The atoms of a discrete distribution: ``loc`` plus ``points``, or plus the integers."""

    loc: float = 0.0
    points: Floats | None = None

    def around(self, x: Floats, observed: bool) -> tuple[Floats, Floats]:
        """The greatest atom at or below each of ``x``, and the greatest atom strictly below it.

        Both have ``loc`` subtracted. An ``observed`` point that is within the tolerance of an atom
        counts as lying on the atom.
        """
        if self.points is None:
            nearest = np.rint(x - self.loc)
            previous = nearest - 1
        else:
            index = np.searchsorted(self.points[:-1] / 2 + self.points[1:] / 2, x - self.loc)
            nearest, previous = self.points[index], np.append(-np.inf, self.points)[index]
        with np.errstate(invalid="ignore"):
            spacing = 1 if self.points is None else np.diff(self.points).min(initial=1)
            share = np.minimum(atom_tolerance(np.abs(x) + abs(self.loc)), LARGEST_ATOM_TOLERANCE)
            tolerance = share * spacing if observed else 0
            offset = x - (nearest + self.loc)
        at_or_below = np.where(offset < -tolerance, previous, nearest)
        return at_or_below, np.where(offset > tolerance, nearest, previous)
