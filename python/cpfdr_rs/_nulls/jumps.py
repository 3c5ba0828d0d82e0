"""Examines bare cdfs where the statistics lie, for atoms and for tails that end too early."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._types import Alternative, Bools, Floats
from .atoms import atom_tolerance
from .bare_cdf import TailRepair, jump_tolerance
from .distributions import DOMAIN_ERRORS, CustomDistribution

# If P(X <= x) + P(X >= x) exceeds 1 by more than this, an atom is the cause, and not rounding.
LEAST_ATOM = 1e-6
# A step function may by chance jump beside a few continuous statistics, but not beside this share.
NEARLY_ALL = 0.9
# A step of this share of the spacing stops just short of the neighbouring value of the statistics.
NEARLY_ONE_STEP = 0.999

# The repair of the lower tail, and the repair of the upper tail.
Repairs = tuple[TailRepair, TailRepair]
NO_REPAIRS = TailRepair(), TailRepair()


class Examination(NamedTuple):
    """Whether any null has atoms, and the repairs of each bare cdf that needs any, by its index."""

    has_atoms: bool
    repairs: dict[int, Repairs]


class _Jumps(NamedTuple):
    """For each probe: whether the cdf jumps at it, just below it or just above it, or is flat."""

    at: Bools
    below: Bools
    above: Bools
    is_flat: Bools
    # Whether the cdf at the probe is clearly above 0 and clearly below 1.
    is_inside: Bools

    def are_nearly_all(self, marks: Bools) -> bool:
        """Whether ``marks`` covers nearly all the inside probes at which the cdf does not jump."""
        return bool((marks & self.is_inside).sum() > NEARLY_ALL * (self.is_inside & ~self.at).sum())


def examine(
    cdfs: Sequence[CustomDistribution],
    probes: _core.Probes,
    alternative: Alternative,
    center: float,
    *,
    has_other_atoms: bool,
) -> Examination:
    """Examines bare ``cdfs``. ``has_other_atoms`` says whether any other null has atoms."""
    common = probes.common()
    x = np.unique(probes.samples() + common)
    x = x[np.isfinite(x)]
    if not x.size:
        return Examination(has_other_atoms, {})
    spacing = _spacing(x, are_tied=bool(common))
    try:
        jumps = [_find_jumps(cdf, x) for cdf in cdfs]
        repairs = [
            _repairs_for_missed_atoms(*pair, x, spacing) for pair in zip(cdfs, jumps, strict=True)
        ]
        has_atoms = has_other_atoms or any(found.at.any() for found in jumps)
        has_atoms |= any(repair != NO_REPAIRS for repair in repairs)
        if not has_atoms:
            ends = _furthest_points(probes.extremes(), alternative, center)
            repairs = [
                _repairs_for_coarseness(*pair, ends) for pair in zip(cdfs, jumps, strict=True)
            ]
    except DOMAIN_ERRORS:
        # A cdf fails at points other than the data, so atoms cannot be ruled out.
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


def _repairs_for_missed_atoms(
    cdf: CustomDistribution, jumps: _Jumps, x: Floats, spacing: float
) -> Repairs:
    """Repairs a discrete cdf that rounds its argument, and so does not jump at the statistics."""
    if jumps.are_nearly_all(jumps.below | jumps.above):
        sides = jumps.above.any(), jumps.below.any()
        return TailRepair(is_beside=bool(sides[0])), TailRepair(is_beside=bool(sides[1]))
    if spacing and jumps.are_nearly_all(jumps.is_flat):
        points = np.concatenate([x - NEARLY_ONE_STEP * spacing, x, x + spacing / 4])
        previous, here, after = cdf.tail(points, False).reshape(3, -1)
        # The cdf jumps somewhere between the previous value and the statistic. That jump is the
        # statistic's atom, so the upper tail must be evaluated before it.
        if jumps.are_nearly_all((previous < here) & (here == after)):
            steps = (x - x[0]) / spacing
            lattice = (float(x[0]), spacing) if np.allclose(steps, np.rint(steps)) else None
            upper = TailRepair(distance=NEARLY_ONE_STEP * spacing, lattice=lattice)
            return TailRepair(lattice=lattice), upper
    return NO_REPAIRS


def _furthest_points(
    extremes: Sequence[float], alternative: Alternative, center: float
) -> dict[bool, float]:
    """The most extreme point at which each tail is needed. The key is True for the upper tail."""
    least, greatest = extremes
    if alternative == "two-sided":
        distance = max(center - least, greatest - center)
        return {False: center - distance, True: center + distance}
    return {False: least} if alternative == "less" else {True: greatest}


def _repairs_for_coarseness(
    cdf: CustomDistribution, jumps: _Jumps, ends: dict[bool, float]
) -> Repairs:
    """Repairs a continuous null whose cdf is a step function, or drops abruptly to 0 or 1."""
    has_steps = jumps.are_nearly_all(jumps.is_flat)
    tails: Any = cdf.tails
    repairs = list(NO_REPAIRS)
    for upper, end in ends.items():
        is_suspect = has_steps or cdf.tail(np.array([end]), upper)[0] == 0
        if is_suspect and (least := tails.least_tail(upper, end)):
            repairs[upper] = TailRepair(least=least, has_steps=has_steps or tails.is_interpolated)
    return repairs[0], repairs[1]


def _find_jumps(cdf: CustomDistribution, x: Floats) -> _Jumps:
    near, far = atom_tolerance(x), jump_tolerance(x)
    points = np.concatenate([x - far, x - near, x + near, x + far])
    before, low, high, after = cdf.tail(points, False).reshape(4, -1)
    # The comparison is negated so that a NaN, which may hide an atom, counts as a jump.
    at = ~(high - low <= LEAST_ATOM)
    # Unless the cdf is flat on both sides, the rise may only be a steep slope.
    if (unsure := at & ~((before == low) & (after == high))).any():
        both = cdf.tail(x[unsure], False, True) + cdf.tail(x[unsure], True, True)
        at[unsure] = ~(both - 1 <= LEAST_ATOM)
    is_inside = (after > LEAST_ATOM) & (before < 1 - LEAST_ATOM)
    below = (low - before > LEAST_ATOM) & (after == low)
    above = (after - high > LEAST_ATOM) & (before == high)
    return _Jumps(at, below, above, before == after, is_inside)
