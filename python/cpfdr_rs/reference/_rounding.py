"""Rounded numbers, each of which stands for all the numbers that round to it."""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np

from .._types import Floats


def half_widths(column: Floats, *, is_continuous: bool = True) -> Floats:
    """How far each exact value may lie from the given one, which must be in double precision.

    Estimates and statistics are continuous. Standard errors are not, and may truly be on a lattice.
    """
    widths, is_finite = np.zeros(len(column)), np.isfinite(column)
    values = column[is_finite]
    if len(column) >= 10 and len(set(values)) > 1:
        steps = _decimal_steps(values, is_continuous=is_continuous)
        has_many_ties = len(set(values)) <= len(column) // 2
        if (
            is_continuous
            and has_many_ties
            and not (steps.any() and _fill_their_grid(values, steps))
        ):
            steps = _gaps_to_neighbours(values)
        widths[is_finite] = steps / 2
    return widths


def _decimal_steps(values: Floats, *, is_continuous: bool) -> Floats:
    written = [Decimal(f"{value:.11e}").normalize() for value in values]
    nonzero = [number for number in written if number]
    digits = max(len(number.as_tuple().digits) for number in nonzero)
    last = min(int(number.as_tuple().exponent) for number in nonzero)
    leading = [number.adjusted() for number in nonzero]
    steps = np.zeros(len(values))
    if digits <= 6:
        steps[values != 0] = [10.0 ** (exponent + 1 - digits) for exponent in leading]
    if digits <= 10 and max(leading) - last < 15:
        whole = [int(number.scaleb(-last)) for number in written]
        spacing = math.gcd(*(number - whole[0] for number in whole))
        if min(leading) - last < 6 or max(whole) - min(whole) <= 10**6 * spacing:
            steps = np.maximum(steps, (spacing if is_continuous else 1) * 10.0**last)
    return steps


def _fill_their_grid(values: Floats, steps: Floats) -> bool:
    """Whether most gaps between tied values are of one or two steps, weighted by the ties."""
    points, first, counts = np.unique(values, return_index=True, return_counts=True)
    mean_steps = (steps[first][1:] + steps[first][:-1]) / 2
    ties = np.minimum(counts[1:], counts[:-1]) - 1
    return bool(ties[np.diff(points) <= 2.5 * mean_steps].sum() >= 0.8 * ties.sum())


def _gaps_to_neighbours(values: Floats) -> Floats:
    """The step of their lattice if they have one, and else the gap to the further neighbour."""
    points, indexes = np.unique(values, return_inverse=True)
    gaps = np.diff(points)
    in_steps = gaps / gaps.min()
    steps = np.full(len(values), gaps.min())
    is_lattice = in_steps.sum() <= 2**16 and np.allclose(in_steps, np.rint(in_steps), 0, 1e-3)
    if is_lattice and _fill_their_grid(values, steps):
        return steps
    further: Floats = np.maximum(np.append(0, gaps), np.append(gaps, 0))[indexes]
    return further


def pile_share(values: Floats, worst_case: Floats, cap: float) -> float:
    """The share of the commonest value among the rows above the cap, if it is common enough."""
    counts = np.unique(values[worst_case > max(cap, 1 / 128)], return_counts=True)[1]
    largest, n = counts.max(initial=0), len(values)
    return float(largest / n) if largest >= max(8, math.sqrt(n)) else 0.0


def towards_worst_case(p: Floats, worst_case: Floats, share: float) -> Floats:
    return np.asarray(np.maximum(p, (1 - share) * p + share * worst_case))
