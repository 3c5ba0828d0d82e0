"""The degrees of freedom that turn a table's statistics into its p-values."""

from __future__ import annotations

import math

import numpy as np

from .._types import Floats
from .rounding import Limits
from .sample import TELLING, Sample

# The search runs over this range. From the next on, errors are taken as normal.
LEAST_DF, MOST_DF = 0.25, 1e7
AS_GOOD_AS_NORMAL = 1e5
# So are they if the rounding allows that, and rules out fewer df than these.
NEARLY_NORMAL = 200
# A range of df whose ends differ by more than this factor is no measurement.
WIDE = 1.1
MOST_COEFFICIENTS = 100
# One df serves every row if it fits this share of them.
NEARLY_ALL = 0.995


def common_df(sample: Sample, p: Limits) -> tuple[float, float]:
    """The one df that fits most rows, and their share. The tail's rows pin it down."""
    rows = (sample.statistic > TELLING) & (p[1] < np.inf)
    if not rows.any():
        return math.inf, 0
    # A standard error of 0.5 may be just that, and not one that was rounded to a digit.
    as_printed = sample.statistic * (1 - 1e-6), sample.statistic * (1 + 1e-6)
    for t in (as_printed, sample.t):
        low, high = df_limits((t[0][rows], t[1][rows]), (p[0][rows], p[1][rows]))
        start, end, share = most_covered(low, high)
        if share >= NEARLY_ALL:
            break
    if share < 0.5:
        start = end = float(np.median(high))
    if start >= AS_GOOD_AS_NORMAL or (end >= AS_GOOD_AS_NORMAL and start >= NEARLY_NORMAL):
        return math.inf, share
    if end > WIDE * start:
        return start, share
    middle = (start + end) / 2
    return float(round(middle)) if start <= round(middle) <= end else middle, share


def df_by_row(common: float, t: Limits, p: Limits) -> Floats:
    """For each row, the df nearest to the common one that fits it."""
    df = np.clip(min(common, MOST_DF), *df_limits(t, p))
    return np.where(df >= AS_GOOD_AS_NORMAL, np.inf, df)


def count_coefficients(sample: Sample, p: Limits, sizes: Floats) -> int:
    """By how much the df falls short of each row's sample size.

    In a large sample that hardly shows, and then it hardly matters.
    """
    low, high = df_limits(sample.t, p)
    fewest, most = ((sizes[sample.rows] - own).clip(2, MOST_COEFFICIENTS) for own in (high, low))
    is_known = ~np.isnan(fewest)
    return (
        round(sum(most_covered(fewest[is_known], most[is_known])[:2]) / 2) if is_known.any() else 2
    )


def df_limits(t: Limits, p: Limits) -> Limits:
    """The two-sided p-value falls as t or the df rises, which gives each row's range of df."""
    return _root(t[1], p[1]), _root(t[0], p[0])


def _root(t: Floats, p: Floats) -> Floats:
    from scipy.special import stdtr

    low, high = np.full(len(t), np.log(LEAST_DF)), np.full(len(t), np.log(MOST_DF))
    for _ in range(32):
        middle = (low + high) / 2
        low, high = np.where(2 * stdtr(np.exp(middle), -t) >= p, [middle, high], [low, middle])
    root: Floats = np.exp(low)
    return root


def most_covered(low: Floats, high: Floats) -> tuple[float, float, float]:
    """The ends of a stretch that lies in the greatest number of ranges, and their share."""
    starts, ends = np.sort(low), np.sort(high)
    covered = np.searchsorted(starts, starts, "right") - np.searchsorted(ends, starts)
    start = starts[covered.argmax()]
    end = ends[min(np.searchsorted(ends, start), len(ends) - 1)]
    return float(start), float(end), float(covered.max() / len(low))
