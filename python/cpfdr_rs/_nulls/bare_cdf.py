"""The tails of a bare cdf, which is a null that is known only by evaluating its functions."""

from __future__ import annotations

import contextlib
import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from .atoms import ATOM_TOLERANCE, Tail, atom_tolerance, with_atoms
from .distributions import DOMAIN_ERRORS, Function, evaluate

# A jump this near a statistic, relative to max(|x|, 1), may be its atom. R's discrete cdfs jump
# 1e-7 early, and single precision has a relative error of 6e-8.
JUMP_TOLERANCE = 1e-6
# A tail that falls to 0 from less than this changes no decision, even among 2e9 tests.
NEGLIGIBLE_TAIL = 1e-12
# The search for the point where a tail leaves 0 starts at these relative distances, which run from
# the precision of a float to far beyond the data.
SEARCH_DISTANCES = np.geomspace(1e-15, 1e9, 193)
# Each round then shrinks the bracket 128-fold, so these rounds exhaust the precision of a float.
POINTS_IN_A_ROUND, MOST_ROUNDS = 129, 10
# The first corner of an interpolated table is looked for at these distances. They were tuned.
CORNER_DISTANCES = np.geomspace(1e-12, 1e3, 400)
# A tail is taken to be interpolated in a table if it leaves 0 with a slope that is constant to the
# first of these relative errors, and the slope then changes abruptly by the second.
STRAIGHT, BENT = 1e-5, 1e-2
# A first corner above this is taken to belong to a truly piecewise linear cdf, and not to a table.
COARSEST_TABLE = 0.02
# Below this, the slope of 1 - cdf is lost in rounding.
LEAST_TAIL_WITH_A_SLOPE = 1e-9


class BareCdfTails:
    """Both tails, as a function for `CustomDistribution`. It remembers signs of a coarse cdf."""

    def __init__(self, label: str, cdf: Function, given: Any) -> None:
        name, survival = f"{label}: its cdf", getattr(given, "sf", getattr(given, "ccdf", None))
        self._at_most: Tail = functools.partial(evaluate, name, cdf)
        self._above: Tail = lambda x: 1 - self._at_most(x)
        if survival:
            self._above = functools.partial(evaluate, name, survival)
        self._mass: Tail | None = None
        if hasattr(given, "pmf"):
            self._mass = functools.partial(evaluate, f"{label}: its pmf", given.pmf)
        # Whether a tail has been seen to be flat at an observation.
        self._was_flat = False
        # Whether a tail has been seen to run straight from 0 to the first entry of a table.
        self.is_interpolated = False
        # For each tail: a point at which it was 0, and its least positive value. The key is True
        # for the upper tail.
        self._zero_at: dict[bool, float] = {}
        self._least_tails: dict[bool, float] = {}

    def __call__(self, x: Floats, upper: bool, observed: bool) -> Floats:
        values = self._upper(x, observed) if upper else self._lower(x, observed)
        if observed and upper not in self._zero_at and not values.all():
            for point in x[(values == 0) & np.isfinite(x)][:1]:
                self._zero_at[upper] = float(point)
        return values

    def may_be_coarse(self) -> bool:
        """Whether the values so far show steps, or a tail that drops abruptly to 0."""
        zeros = list(self._zero_at.items())
        return self._was_flat or any(self.least_tail(upper, point) for upper, point in zeros)

    def least_tail(self, upper: bool, start: float) -> float:
        """The value from which a tail drops to 0, or 0 if it has no drop that matters."""
        if upper not in self._least_tails:
            least = 0.0
            with contextlib.suppress(*DOMAIN_ERRORS), np.errstate(all="ignore"):
                least = self._find_least_tail(upper, start)
            self._least_tails[upper] = least
        return self._least_tails[upper]

    def _find_least_tail(self, upper: bool, start: float) -> float:
        tail, distances = self._above if upper else self._at_most, SEARCH_DISTANCES
        offsets = np.concatenate([-distances[::-1], [0], distances]) * max(abs(start), 1)
        # The tail rises along these points, and along each finer grid between two of them.
        points, least = start + (-offsets if upper else offsets), 0.0
        for _ in range(MOST_ROUNDS):
            values = tail(points)
            first = int(np.argmax(values > 0))
            if not first or values[first - 1] != 0:
                return 0.0
            if values[first] < NEGLIGIBLE_TAIL:
                least = _first_entry_of_a_table(tail, points[first], -1 if upper else 1)
                self.is_interpolated |= least > 0
                break
            least = float(values[first])
            points = np.linspace(points[first - 1], points[first], POINTS_IN_A_ROUND)
        return least

    def _upper(self, x: Floats, observed: bool) -> Floats:
        if observed:
            values = self._with_atoms(self._above, x, -1)
        else:
            values = self._above(np.where(np.isinf(x), x, np.nextafter(x, -np.inf)))
        if self._mass is not None:
            masses = self._mass(x)
            values = np.where(masses > 0, self._above(x) + masses, values)
        return values

    def _lower(self, x: Floats, observed: bool) -> Floats:
        """If the cdf fails next to the data, as a table may, its value at the data is trusted."""
        if not observed:
            return self._at_most(x)
        try:
            values = self._with_atoms(self._at_most, x, 1)
        except DOMAIN_ERRORS:
            return self._at_most(x)
        failed = np.isnan(values)
        return np.where(failed, self._at_most(x), values) if failed.any() else values

    def _with_atoms(self, tail: Tail, x: Floats, inwards: int) -> Floats:
        values, is_flat = with_atoms(tail, x, inwards)
        self._was_flat |= is_flat
        return values


def _first_entry_of_a_table(tail: Tail, start: float, inwards: int) -> float:
    """The value at the first corner of a tail that leaves 0 in a straight line, or else 0."""
    points = start + inwards * CORNER_DISTANCES * max(abs(start), 1)
    values = tail(points)
    is_clear = values > LEAST_TAIL_WITH_A_SLOPE
    points, values = points[is_clear], values[is_clear]
    slopes = np.diff(values) / np.diff(points)
    changes = np.abs(slopes / slopes[:1] - 1)
    corner = int(np.argmax(changes > STRAIGHT)) if len(changes) else 0
    if corner < 2 or not (changes[corner : corner + 2] > BENT).any():
        return 0.0
    entry = float(values[0] + slopes[0] * (points[corner + 1] - points[0]))
    return entry if entry <= COARSEST_TABLE else 0.0


def jump_tolerance(x: Floats) -> Floats:
    """How far from each of ``x`` a jump may lie, and still be the atom of that statistic."""
    return atom_tolerance(x) * (JUMP_TOLERANCE / ATOM_TOLERANCE)


class TailRepair(NamedTuple):
    """How to raise one tail of a coarse cdf, so that its p-values are valid."""

    # Whether the jump for each statistic's atom is displaced by less than `jump_tolerance`.
    is_beside: bool = False
    # Otherwise, how far the jump may be displaced.
    distance: float = 0.0
    # If the statistics lie on a lattice and the cdf jumps elsewhere: one point, and the spacing.
    lattice: tuple[float, float] | None = None
    # The least positive value of the tail. No tail probability is taken to be lower.
    least: float = 0.0
    # Whether `least` is also added to every tail probability, as each step may be that much low.
    has_steps: bool = False


@dataclass(frozen=True)
class RepairedTails:
    """Wraps the function ``tails``, and applies the ``repairs`` of the lower and the upper tail."""

    tails: Any
    repairs: tuple[TailRepair, TailRepair]

    def __call__(self, x: Floats, upper: bool, observed: bool) -> Floats:
        repair = self.repairs[upper]
        if repair.lattice and not observed:
            # The constraints also use points between the statistics. Each is moved onto the
            # lattice, so that its tail probability is that of the statistics' distribution.
            origin, spacing = repair.lattice
            steps = (x - origin) / spacing
            whole = np.ceil(steps - ATOM_TOLERANCE) if upper else np.floor(steps + ATOM_TOLERANCE)
            x = origin + spacing * whole
        shift = np.maximum(2 * jump_tolerance(x) if repair.is_beside else 0.0, repair.distance)
        values = self.tails(x - shift if upper else x + shift, upper, observed)
        added = repair.least if repair.has_steps else 0.0
        raised = np.minimum(np.maximum(values + added, repair.least), 1)
        repaired: Floats = np.where(np.isfinite(x), raised, values)
        return repaired
