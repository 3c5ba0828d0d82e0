"""The limits of Benjamini-Hochberg (BH)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import stats

from .._input.checks import as_checked, as_share
from .._types import ArrayLike, Floats
from ._pair import NullAltPair

Values = TypeVar("Values", float, Floats)


def critical_alpha(null: Any, alt: Any, pi: float) -> float:
    """The level below which BH makes only a bounded number of rejections, however many tests.

    Examples
    --------
    >>> null, alt = stats.t(10), stats.nct(10, 1)
    >>> round(cpfdr_rs.theory.critical_alpha(null, alt, 0.05), 3)
    0.512
    """
    pair = NullAltPair(null, alt)
    steepest = pair.supremum(lambda x: pair.alt_tail(x) / pair.null_tail(x))
    return 1 / mix(as_share("pi", pi), 1, steepest)


def pfdr_floor(null: Any, alt: Any, pi: float, *, any_procedure: bool = False) -> float:
    """The least pFDR that BH can have in the limit or, with ``any_procedure``, that any can.

    The two agree if the likelihood ratio rises with the statistic, as in t, F and z tests.

    Examples
    --------
    >>> null, alt = stats.t(10), stats.nct(10, 1)
    >>> round(cpfdr_rs.theory.pfdr_floor(null, alt, 0.05), 3)
    0.486
    """
    pi = as_share("pi", pi)
    if any_procedure:
        return (1 - pi) / mix(pi, 1, NullAltPair(null, alt).largest_density)
    return (1 - pi) * critical_alpha(null, alt, pi)


def limiting_power(null: Any, alt: Any, pi: float, alpha: float) -> float:
    """The share of the false nulls that BH finds in the limit: 0 below the critical level.

    Examples
    --------
    >>> null, alt = stats.t(10), stats.nct(10, 1)
    >>> cpfdr_rs.theory.limiting_power(null, alt, 0.05, alpha=0.1)
    0.0
    """
    return bh_limits(null, alt, pi, alpha).power


@dataclass(frozen=True)
class BhLimits:
    """BH as the number n of tests grows. R is its number of rejections.

    Attributes
    ----------
    threshold : the largest rejected p-value
    rejection_share : R/n
    power, fdr, pfdr : the pFDR is the FDR given that anything is rejected
    slope : the density of all the p-values at the threshold
    lil_constant : limsup abs(R - n rejection_share)/sqrt(n ln ln n), which is no bound at a
        finite n. It is NaN below the critical level
    """

    threshold: float
    rejection_share: float
    power: float
    fdr: float
    pfdr: float
    slope: float
    lil_constant: float


def bh_limits(null: Any, alt: Any, pi: float, alpha: float) -> BhLimits:
    """Every limit of BH at ``alpha``. A threshold below 1e-300 is given as 0.

    Examples
    --------
    >>> round(cpfdr_rs.theory.bh_limits(stats.norm(), stats.norm(3), 0.1, alpha=0.1).fdr, 2)
    0.09
    """
    pair, pi, alpha = NullAltPair(null, alt), as_share("pi", pi), as_share("alpha", alpha)
    fdr, slope = (1 - pi) * alpha, mix(pi, 1, pair.tail_ratio)
    x = None
    if not (pair.is_concave and alpha * slope <= 1):
        x = pair.last_crossing(lambda p, power: alpha * mix(pi, p, power) / p - 1)
    if x is None:
        return BhLimits(0.0, 0.0, 0.0, fdr, max(fdr, (1 - pi) / slope), slope, math.nan)
    threshold, slope = float(pair.null_tail(x)), mix(pi, 1, float(pair.likelihood_ratio(x)))
    share, gap = threshold / alpha, 1 - alpha * slope
    constant = math.sqrt(2 * share * (1 - share)) / gap if gap > 0 else math.inf
    return BhLimits(threshold, share, float(pair.alt_tail(x)), fdr, fdr, slope, constant)


def rejection_count_pmf(null: Any, alt: Any, pi: float, alpha: float, k: ArrayLike) -> Any:
    """The limiting chance that BH makes exactly ``k`` rejections, below the critical level.

    Examples
    --------
    >>> null, alt = stats.t(10), stats.nct(10, 1)
    >>> cpfdr_rs.theory.rejection_count_pmf(null, alt, 0.05, 0.3, [0, 1]).round(2).tolist()
    [0.41, 0.14]
    """
    counts = as_checked(
        "k", k, "whole numbers", lambda v: (v >= 0) & (v < np.inf) & (v == np.floor(v))
    )
    critical = critical_alpha(null, alt, pi)
    if as_share("alpha", alpha) >= critical:
        raise ValueError(f"alpha is {alpha}, which is not below the critical level {critical:.4g}")
    rate = alpha * mix(pi, 1, NullAltPair(null, alt).tail_ratio)
    return (1 - rate) * stats.poisson.pmf(counts, counts * rate)


def mix(pi: float, under_null: Any, under_alt: Values) -> Values:
    """The mean of a quantity over all the tests, of which the share ``pi`` are false nulls."""
    mixed: Values = (1 - pi) * under_null + pi * under_alt
    return mixed
