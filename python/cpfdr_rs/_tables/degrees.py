"""The degrees of freedom that turn a table's statistics into its p-values, or that it lacks."""

from __future__ import annotations

import math

import numpy as np

from .._types import Floats
from .precision import Ranges
from .sample import LEAST_INFORMATIVE_STATISTIC, Sample

# The search runs over this range.
LEAST_DF, MOST_DF = 0.25, 1e7
# From this df on, the errors are taken as normal.
AS_GOOD_AS_NORMAL = 1e5
# They are also taken as normal if the rounding allows that, and rules out any df below this.
NEARLY_NORMAL = 200
# A range of df whose ends differ by more than this factor is no measurement.
WIDEST_RANGE = 1.1
MOST_COEFFICIENTS = 100
# One df serves every row if it fits this share of them.
NEARLY_ALL = 0.995
# These three were tuned by `validation/rnaseq.py`. See `assumed_df`.
DEFAULT_DF, BASE_DF, DF_PER_SAMPLE = 8, 6, 1
# Below this mean count, the Poisson bound on a standard error is unreliable.
LEAST_MEAN_COUNT = 2
# The most precise genes could be flukes, so the bound comes from the one with this rank.
RANK_OF_BOUND = 3


def assumed_df(se: Floats, mean_counts: Floats | None) -> float:
    """The df for a tool that takes its estimated standard errors of log2 fold changes as known.

    With N samples in two equal groups, Poisson noise alone gives a gene the variance
    4/(N ln(2)^2 mean count). No gene has less, so each bounds N from below.
    """
    if mean_counts is None:
        return DEFAULT_DF
    bounds = (4 / (math.log(2) ** 2 * se**2 * mean_counts))[mean_counts >= LEAST_MEAN_COUNT]
    if len(bounds) < RANK_OF_BOUND:
        return BASE_DF
    return BASE_DF + DF_PER_SAMPLE * float(np.partition(bounds, -RANK_OF_BOUND)[-RANK_OF_BOUND])


def common_df(sample: Sample, p: Ranges) -> tuple[float, float]:
    """The one df that fits most rows, and their share. The tail's rows pin it down."""
    rows = (sample.statistic > LEAST_INFORMATIVE_STATISTIC) & (p[1] < np.inf)
    if not rows.any():
        return math.inf, 0
    # A standard error of 0.5 may be just that, and not one that was rounded to a digit.
    as_printed = sample.statistic * (1 - 1e-6), sample.statistic * (1 + 1e-6)
    for t in (as_printed, sample.t):
        low, high = _df_ranges((t[0][rows], t[1][rows]), (p[0][rows], p[1][rows]))
        start, end, share = _most_covered(low, high)
        if share >= NEARLY_ALL:
            break
    if share < 0.5:
        start = end = float(np.median(high))
    if start >= AS_GOOD_AS_NORMAL or (end >= AS_GOOD_AS_NORMAL and start >= NEARLY_NORMAL):
        return math.inf, share
    if end > WIDEST_RANGE * start:
        return start, share
    middle = (start + end) / 2
    return float(round(middle)) if start <= round(middle) <= end else middle, share


def df_by_row(common: float, t: Ranges, p: Ranges) -> Floats:
    """For each row, the df nearest to the common one that fits it."""
    df = np.clip(min(common, MOST_DF), *_df_ranges(t, p))
    return np.where(df >= AS_GOOD_AS_NORMAL, np.inf, df)


def count_coefficients(sample: Sample, p: Ranges, sizes: Floats) -> int:
    """By how much the df falls short of each row's sample size.

    In a large sample that hardly shows, and then it hardly matters.
    """
    low, high = _df_ranges(sample.t, p)
    fewest, most = ((sizes[sample.rows] - df).clip(2, MOST_COEFFICIENTS) for df in (high, low))
    is_known = ~np.isnan(fewest)
    return (
        round(sum(_most_covered(fewest[is_known], most[is_known])[:2]) / 2) if is_known.any() else 2
    )


def _df_ranges(t: Ranges, p: Ranges) -> Ranges:
    """The two-sided p-value falls as t or the df rises, which gives each row's range of df."""
    return _root(t[1], p[1]), _root(t[0], p[0])


def _root(t: Floats, p: Floats) -> Floats:
    """The df at which t has the two-sided p-value p, by bisection."""
    from scipy.special import stdtr

    low, high = np.full(len(t), np.log(LEAST_DF)), np.full(len(t), np.log(MOST_DF))
    for _ in range(32):
        middle = (low + high) / 2
        low, high = np.where(2 * stdtr(np.exp(middle), -t) >= p, [middle, high], [low, middle])
    root: Floats = np.exp(low)
    return root


def _most_covered(low: Floats, high: Floats) -> tuple[float, float, float]:
    """The ends of a stretch that lies in the greatest number of ranges, and their share."""
    starts, ends = np.sort(low), np.sort(high)
    covered = np.searchsorted(starts, starts, "right") - np.searchsorted(ends, starts)
    start = starts[covered.argmax()]
    end = ends[min(np.searchsorted(ends, start), len(ends) - 1)]
    return float(start), float(end), float(covered.max() / len(low))
