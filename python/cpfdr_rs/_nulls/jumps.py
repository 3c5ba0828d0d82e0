"""Whether the nulls jump where the statistics lie, as discrete data need, and not just beside."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._types import Alternative, Bools, Floats
from .atoms import REACH, reach_of
from .laws import REFUSALS, CustomLaw

# Two tails that overlap by more than this meet at an atom, and not only through rounding.
LEAST_ATOM = 1e-6
# R's discrete cdfs jump 1e-7 early, and single precision moves a value by a share of 6e-8.
JUST_BESIDE = 1e-6
# A step function may by chance jump beside a few continuous statistics, but not beside this share.
NEARLY_ALL = 0.9


class Atoms(NamedTuple):
    are_found: bool
    # Why the p-values cannot be trusted.
    doubt: str | None = None


class _Jumps(NamedTuple):
    """For each point: whether the law jumps at it, just below it, just above it, or nowhere."""

    at: Bools
    below: Bools
    above: Bools
    is_flat: Bools
    # Neither tail is all but spent.
    is_inside: Bools


def look_for_atoms(
    laws: Sequence[CustomLaw], probes: _core.Probes, alternative: Alternative, *, has_others: bool
) -> Atoms:
    """``laws`` are known only by their values. ``has_others`` says that another null has atoms."""
    common = probes.common()
    x = np.unique(probes.samples() + common)
    x = x[np.isfinite(x)]
    if not x.size:
        return Atoms(has_others)
    try:
        jumps = [_find_jumps(law, x) for law in laws]
    except REFUSALS:
        return Atoms(True)  # A cdf takes no point beside the data, so atoms cannot be ruled out.
    explained = np.full(len(x), has_others)
    for law, own in zip(laws, jumps, strict=True):
        beside = own.below | own.above
        if beside.sum() < NEARLY_ALL * (own.is_inside & ~own.at).sum():
            beside = np.zeros_like(beside)
        explained |= own.at | beside
        left_out = {"less": own.above, "greater": own.below}.get(alternative, beside) & beside
        if left_out.any():
            fault = "jumps just beside the statistics and not at them"
            return Atoms(True, f"{law.label} {fault}, so p-values lack their atoms")
    is_inside = np.any([own.is_inside for own in jumps], axis=0)
    is_impossible = np.all([own.is_flat for own in jumps], axis=0) & is_inside & ~explained
    doubt = None
    if common and is_impossible.sum() > NEARLY_ALL * is_inside.sum():
        doubt = "many statistics are tied where no null is seen to have an atom or a slope"
    return Atoms(bool(explained.any()), doubt)


def _find_jumps(law: CustomLaw, x: Floats) -> _Jumps:
    near = reach_of(x)
    far = near * (JUST_BESIDE / REACH)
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
