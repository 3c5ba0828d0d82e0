"""Examines bare cdfs where the statistics lie, for atoms and for tails that end too early."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._types import Alternative, Bools, Floats
from .atoms import reach_of
from .laws import REFUSALS, CustomLaw
from .opaque import TailRepair, just_beside

# Two tails that overlap by more than this meet at an atom, and not only through rounding.
LEAST_ATOM = 1e-6
# A step function may by chance jump beside a few continuous statistics, but not beside this share.
NEARLY_ALL = 0.9

# For the lower tail, and for the upper.
Repairs = tuple[TailRepair, TailRepair]
NO_REPAIRS = TailRepair(), TailRepair()


class Examination(NamedTuple):
    """``repairs`` is by the index of each distribution that needs some."""

    has_atoms: bool
    repairs: dict[int, Repairs]


class _Jumps(NamedTuple):
    """For each point: whether the cdf jumps at it, just below it, just above it, or nowhere."""

    at: Bools
    below: Bools
    above: Bools
    is_flat: Bools
    # Neither tail is all but spent.
    is_inside: Bools

    def are_nearly_all(self, marks: Bools) -> bool:
        return bool((marks & self.is_inside).sum() > NEARLY_ALL * (self.is_inside & ~self.at).sum())


def examine(
    laws: Sequence[CustomLaw],
    probes: _core.Probes,
    alternative: Alternative,
    center: float,
    *,
    has_other_atoms: bool,
) -> Examination:
    """``laws`` are known only by their values. ``has_other_atoms`` speaks of the other nulls."""
    common = probes.common()
    x = np.unique(probes.samples() + common)
    x = x[np.isfinite(x)]
    if not x.size:
        return Examination(has_other_atoms, {})
    spacing = _spacing(x, are_tied=bool(common))
    try:
        jumps = [_find_jumps(law, x) for law in laws]
        repairs = [_of_missed_atoms(*pair, x, spacing) for pair in zip(laws, jumps, strict=True)]
        has_atoms = has_other_atoms or any(own.at.any() for own in jumps)
        has_atoms |= any(repair != NO_REPAIRS for repair in repairs)
        if not has_atoms:
            ends = _furthest_points(probes.extremes(), alternative, center)
            repairs = [_of_coarseness(*pair, ends) for pair in zip(laws, jumps, strict=True)]
    except REFUSALS:
        # A cdf takes no point beside the data, so atoms cannot be ruled out.
        return Examination(True, {})
    tails = [upper for upper in (False, True) if alternative != ("less" if upper else "greater")]
    needed = {
        index: pair
        for index, pair in enumerate(repairs)
        if any(pair[upper] != TailRepair() for upper in tails)
    }
    return Examination(has_atoms, needed)


def _spacing(x: Floats, *, are_tied: bool) -> float:
    """The least gap between the values of discrete statistics, or 0 for continuous ones."""
    if are_tied and len(x) > 1:
        return float(np.diff(x).min())
    return 1.0 if np.array_equal(x, np.rint(x)) else 0.0


def _of_missed_atoms(law: CustomLaw, jumps: _Jumps, x: Floats, spacing: float) -> Repairs:
    """For a discrete cdf that rounds its argument, and so does not jump at the statistics."""
    if jumps.are_nearly_all(jumps.below | jumps.above):
        sides = jumps.above.any(), jumps.below.any()
        return TailRepair(is_beside=bool(sides[0])), TailRepair(is_beside=bool(sides[1]))
    if spacing and jumps.are_nearly_all(jumps.is_flat):
        points = np.concatenate([x - 0.999 * spacing, x, x + spacing / 4])
        previous, here, after = law.tail(points, False).reshape(3, -1)
        # The cdf has the statistic's atom, from a jump between the previous value and this one.
        if jumps.are_nearly_all((previous < here) & (here == after)):
            steps = (x - x[0]) / spacing
            lattice = (float(x[0]), spacing) if np.allclose(steps, np.rint(steps)) else None
            upper = TailRepair(distance=0.999 * spacing, lattice=lattice)
            return TailRepair(lattice=lattice), upper
    return NO_REPAIRS


def _furthest_points(
    extremes: Sequence[float], alternative: Alternative, center: float
) -> dict[bool, float]:
    """How far out each tail is needed, by whether it is the upper one."""
    least, greatest = extremes
    if alternative == "two-sided":
        distance = max(center - least, greatest - center)
        return {False: center - distance, True: center + distance}
    return {False: least} if alternative == "less" else {True: greatest}


def _of_coarseness(law: CustomLaw, jumps: _Jumps, ends: dict[bool, float]) -> Repairs:
    """For a continuous distribution whose cdf is a step function, or stops short of 0 or 1."""
    has_steps = jumps.are_nearly_all(jumps.is_flat)
    tails: Any = law.tails
    repairs = list(NO_REPAIRS)
    for upper, end in ends.items():
        is_suspect = has_steps or law.tail(np.array([end]), upper)[0] == 0
        if is_suspect and (least := tails.least_tail(upper, end)):
            repairs[upper] = TailRepair(least=least, has_steps=has_steps or tails.is_interpolated)
    return repairs[0], repairs[1]


def _find_jumps(law: CustomLaw, x: Floats) -> _Jumps:
    near, far = reach_of(x), just_beside(x)
    points = np.concatenate([x - far, x - near, x + near, x + far])
    before, low, high, after = law.tail(points, False).reshape(4, -1)
    # A tail that fails here may hide an atom.
    at = ~(high - low <= LEAST_ATOM)
    # Unless the cdf is flat on both sides, the rise may only be a steep slope.
    if (unsure := at & ~((before == low) & (after == high))).any():
        both = law.tail(x[unsure], False, True) + law.tail(x[unsure], True, True)
        at[unsure] = ~(both - 1 <= LEAST_ATOM)
    is_inside = (after > LEAST_ATOM) & (before < 1 - LEAST_ATOM)
    below = (low - before > LEAST_ATOM) & (after == low)
    above = (after - high > LEAST_ATOM) & (before == high)
    return _Jumps(at, below, above, before == after, is_inside)
