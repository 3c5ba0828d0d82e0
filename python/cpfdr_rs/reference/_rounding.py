"""Rounded numbers, each of which stands for all the numbers that round to it."""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np

from .._types import Floats

# With fewer rows than this, a sign of rounding or shrinkage may well be chance.
FEWEST_TO_CHECK = 10
# A float is read to this many digits, which forgives the error of a few arithmetic operations.
DIGITS_READ = 12
# Rounding to more significant digits than this is too fine to matter.
MOST_DIGITS = 6
# A value with more digits than this was not written as a short decimal.
MOST_DIGITS_IN_A_VALUE = 10
# A lattice is followed while its points are whole numbers of at most this many digits.
MOST_DIGITS_IN_A_LATTICE = 15
# A lattice with more points than this is too fine to matter.
MOST_LATTICE_POINTS = 2**16
# A gap is a whole number of steps if it is within this share of a step of a whole number.
LATTICE_TOLERANCE = 1e-3
# Values fill their grid if this share of their ties have a neighbour within so many steps.
LEAST_FILLED_SHARE, WIDEST_FILLED_GAP = 0.8, 2.5
# A run of this many neighbours on a grid shows that standard errors are rounded.
SHORTEST_RUN = 3
# Smaller worst-case p-values are mostly those of false nulls, whose ties do no harm.
SMALLEST_INFORMATIVE_PVALUE = 1 / 128
# A pile has at least this many rows, and at least the square root of its stratum's size.
FEWEST_IN_A_PILE = 8


def half_widths(column: Floats) -> Floats:
    """How far each exact estimate or statistic may lie from the given one, which must be in double
    precision."""
    widths, is_finite = np.zeros(len(column)), np.isfinite(column)
    values = column[is_finite]
    if len(column) >= FEWEST_TO_CHECK and len(set(values)) > 1:
        steps = _decimal_steps(values, is_continuous=True)
        has_many_ties = len(set(values)) <= len(column) // 2
        if has_many_ties and not _fill_their_grid(values, steps):
            steps = _lattice_steps(values)
            steps = steps if steps.any() else _gaps_to_neighbours(values)
        widths[is_finite] = steps / 2
    return widths


def half_widths_of_errors(se: Floats, *, are_estimates_rounded: bool) -> Floats:
    """The same for standard errors, which may truly have a few short values."""
    n_distinct = len(set(se))
    if len(se) < FEWEST_TO_CHECK or n_distinct == 1:
        return np.zeros(len(se))
    by_digits = _decimal_steps(se, is_continuous=False)
    if n_distinct > len(se) // 2:
        return by_digits / 2
    if not _has_a_run(np.unique(se)):
        return by_digits / 2 * are_estimates_rounded
    if _fill_their_grid(se, by_digits):
        return by_digits / 2
    steps = _lattice_steps(se)
    if steps.any():
        return np.maximum(steps, by_digits) / 2
    return np.minimum(_gaps_to_neighbours(se), se) / 2


def _has_a_run(points: Floats) -> bool:
    """Whether several of the increasing ``points`` in a row are consecutive multiples of a step."""
    runs = (points[start:][:SHORTEST_RUN] for start in range(len(points) - SHORTEST_RUN + 1))
    return any(
        _are_whole(run[0] / (step := run[1] - run[0]))
        and np.allclose(np.diff(run) / step, 1, 0, LATTICE_TOLERANCE)
        for run in runs
    )


def _decimal_steps(values: Floats, *, is_continuous: bool) -> Floats:
    """The step of each value's rounding, as its decimal digits show it, or 0 if they show none."""
    written = [Decimal(f"{value:.{DIGITS_READ - 1}e}").normalize() for value in values]
    nonzero = [number for number in written if number]
    digits = max(len(number.as_tuple().digits) for number in nonzero)
    last = min(int(number.as_tuple().exponent) for number in nonzero)
    leading = [number.adjusted() for number in nonzero]
    steps = np.zeros(len(values))
    if digits <= MOST_DIGITS:
        steps[values != 0] = [10.0 ** (exponent + 1 - digits) for exponent in leading]
    if digits <= MOST_DIGITS_IN_A_VALUE and max(leading) - last < MOST_DIGITS_IN_A_LATTICE:
        whole = [int(number.scaleb(-last)) for number in written]
        spacing = math.gcd(*(number - whole[0] for number in whole))
        has_few_points = max(whole) - min(whole) <= 10**MOST_DIGITS * spacing
        if min(leading) - last < MOST_DIGITS or has_few_points:
            steps = np.maximum(steps, (spacing if is_continuous else 1) * 10.0**last)
    return steps


def _fill_their_grid(values: Floats, steps: Floats) -> bool:
    """Whether most gaps between tied values are of one or two steps, weighted by the ties."""
    points, first, counts = np.unique(values, return_index=True, return_counts=True)
    mean_steps = (steps[first][1:] + steps[first][:-1]) / 2
    ties = np.minimum(counts[1:], counts[:-1]) - 1
    is_filled = np.diff(points) <= WIDEST_FILLED_GAP * mean_steps
    return bool(steps.any() and ties[is_filled].sum() >= LEAST_FILLED_SHARE * ties.sum())


def _are_whole(numbers: Floats) -> bool:
    return np.allclose(numbers, np.rint(numbers), 0, LATTICE_TOLERANCE)


def _lattice_steps(values: Floats) -> Floats:
    """For each value, the step of the lattice that the values fill, or 0 if they fill none."""
    gaps = np.diff(np.unique(values))
    in_steps, steps = gaps / gaps.min(), np.full(len(values), gaps.min())
    is_lattice = _are_whole(in_steps) and in_steps.sum() <= MOST_LATTICE_POINTS
    return steps if is_lattice and _fill_their_grid(values, steps) else np.zeros(len(values))


def _gaps_to_neighbours(values: Floats) -> Floats:
    """For each value, the gap to the further of its two neighbours."""
    points, indexes = np.unique(values, return_inverse=True)
    gaps = np.diff(points)
    further: Floats = np.maximum(np.append(0, gaps), np.append(gaps, 0))[indexes]
    return further


def pile_share(values: Floats, worst_case: Floats, cap: float) -> float:
    """The share of all rows that are in the largest pile above the cap, or 0 if there is none."""
    is_informative = worst_case > max(cap, SMALLEST_INFORMATIVE_PVALUE)
    counts = np.unique(values[is_informative], return_counts=True)[1]
    largest, n = counts.max(initial=0), len(values)
    return float(largest / n) if largest >= max(FEWEST_IN_A_PILE, math.sqrt(n)) else 0.0


def towards_worst_case(p: Floats, worst_case: Floats, share: float) -> Floats:
    return np.asarray(np.maximum(p, (1 - share) * p + share * worst_case))
