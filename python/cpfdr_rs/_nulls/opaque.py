"""The tails of a distribution that is known only through its functions."""

from __future__ import annotations

import contextlib
import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from .atoms import REACH, Tail, reach_of, with_atoms
from .laws import REFUSALS, Function, evaluate

# R's discrete cdfs jump 1e-7 early, and single precision moves a value by a share of 6e-8.
JUST_BESIDE = 1e-6
# A tail that falls to 0 from less than this changes no decision, even among 2e9 tests.
NEGLIGIBLE_TAIL = 1e-12
# The search for the least positive tail looks at so many points in each of at most so many rounds.
POINTS_IN_A_ROUND, MOST_ROUNDS = 129, 10
# A tail is taken to be interpolated in a table if it leaves 0 in a line that is straight to the
# first of these shares, and then at once changes its slope by the second.
STRAIGHT, BENT = 1e-5, 1e-2
# A first entry above this is no rounding of a table, but part of a piecewise linear distribution.
COARSEST_TABLE = 0.02
# Below this, the slope of 1 - cdf is lost in rounding.
LEAST_TAIL_WITH_A_SLOPE = 1e-9


class OpaqueTails:
    """Called with the arguments of `CustomLaw.tail`. It remembers signs of a coarse cdf."""

    def __init__(self, label: str, cdf: Function, given: Any) -> None:
        name, survival = f"{label}: its cdf", getattr(given, "sf", getattr(given, "ccdf", None))
        self._at_most: Tail = functools.partial(evaluate, name, cdf)
        self._above: Tail = lambda x: 1 - self._at_most(x)
        if survival:
            self._above = functools.partial(evaluate, name, survival)
        self._mass: Tail | None = None
        if hasattr(given, "pmf"):
            self._mass = functools.partial(evaluate, f"{label}: its pmf", given.pmf)
        # Whether it has been seen to have no slope at an observation.
        self._was_flat = False
        # Whether a tail has been seen to run straight from 0 to the first entry of a table.
        self.is_interpolated = False
        # These are by whether the tail is the upper one: a point at which it was 0, and its least
        # positive value.
        self._zero_at: dict[bool, float] = {}
        self._least_tails: dict[bool, float] = {}

    def __call__(self, x: Floats, upper: bool, observed: bool) -> Floats:
        values = self._upper(x, observed) if upper else self._lower(x, observed)
        if observed and upper not in self._zero_at and not values.all():
            for point in x[(values == 0) & np.isfinite(x)][:1]:
                self._zero_at[upper] = float(point)
        return values

    def may_be_coarse(self) -> bool:
        """Whether the values so far show steps, or a tail that stops short of 0."""
        zeros = list(self._zero_at.items())
        return self._was_flat or any(self.least_tail(upper, point) for upper, point in zeros)

    def least_tail(self, upper: bool, start: float) -> float:
        """The value from which a tail drops to 0, unless that is negligible or it never does."""
        if upper not in self._least_tails:
            least = 0.0
            with contextlib.suppress(*REFUSALS), np.errstate(all="ignore"):
                least = self._find_least_tail(upper, start)
            self._least_tails[upper] = least
        return self._least_tails[upper]

    def _find_least_tail(self, upper: bool, start: float) -> float:
        tail, distances = self._above if upper else self._at_most, np.geomspace(1e-15, 1e9, 193)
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
        """A cdf that takes no point beside the data, such as a table, is taken at its word."""
        if not observed:
            return self._at_most(x)
        try:
            values = self._with_atoms(self._at_most, x, 1)
        except REFUSALS:
            return self._at_most(x)
        failed = np.isnan(values)
        return np.where(failed, self._at_most(x), values) if failed.any() else values

    def _with_atoms(self, tail: Tail, x: Floats, outwards: int) -> Floats:
        values, is_flat = with_atoms(tail, x, outwards)
        self._was_flat |= is_flat
        return values


def _first_entry_of_a_table(tail: Tail, start: float, inwards: int) -> float:
    """The value at the first corner of a tail that leaves 0 in a straight line, or else 0."""
    points = start + inwards * np.geomspace(1e-12, 1e3, 400) * max(abs(start), 1)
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


def just_beside(x: Floats) -> Floats:
    """How far from each of ``x`` a jump that belongs to it may lie."""
    return reach_of(x) * (JUST_BESIDE / REACH)


class TailRepair(NamedTuple):
    """How to raise one tail of a coarse cdf, so that its p-values are valid."""

    # The atom of a statistic lies just beside it, or else up to this far from it.
    is_beside: bool = False
    distance: float = 0.0
    # A point of the lattice that holds the statistics, and its spacing, if the cdf jumps elsewhere.
    lattice: tuple[float, float] | None = None
    # The least positive value of the tail, which is its floor. Steps may each be low by as much.
    least: float = 0.0
    has_steps: bool = False


@dataclass(frozen=True)
class RepairedTails:
    """``repairs`` has one for the lower tail, and one for the upper."""

    tails: Any
    repairs: tuple[TailRepair, TailRepair]

    def __call__(self, x: Floats, upper: bool, observed: bool) -> Floats:
        repair = self.repairs[upper]
        if repair.lattice and not observed:
            # Between two statistics, the constraints need the tail that the statistics follow.
            origin, spacing = repair.lattice
            steps = (x - origin) / spacing
            x = origin + spacing * (np.ceil(steps - REACH) if upper else np.floor(steps + REACH))
        shift = np.maximum(2 * just_beside(x) * repair.is_beside, repair.distance)
        values = self.tails(x - shift if upper else x + shift, upper, observed)
        raised = np.minimum(np.maximum(values + repair.least * repair.has_steps, repair.least), 1)
        repaired: Floats = np.where(np.isfinite(x), raised, values)
        return repaired
