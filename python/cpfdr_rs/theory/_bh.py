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
    """Find the least target FDR at which Benjamini-Hochberg has power in the limit of many tests.

    Parameters
    ----------
    null : continuous SciPy distribution
        The distribution of a true null's statistic. Large statistics count against it.
    alt : continuous SciPy distribution, or NormalMixture
        The distribution of a false null's statistic.
    pi : float
        The proportion of false nulls, between 0 and 1.

    Returns
    -------
    float
        The critical alpha. Below it the number of discoveries stays bounded, however many
        independent tests are made.

    See Also
    --------
    limiting_power : The power above the critical alpha.

    References
    ----------
    Zhiyi Chi, "On the performance of FDR control: constraints and a partial solution": equation
    (2.2).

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
    """Find the least positive FDR that can be had in the limit of many tests.

    The positive FDR (pFDR) is the FDR given that there is at least one discovery.

    Parameters
    ----------
    null : continuous SciPy distribution
        The distribution of a true null's statistic. Large statistics count against it.
    alt : continuous SciPy distribution, or NormalMixture
        The distribution of a false null's statistic.
    pi : float
        The proportion of false nulls, between 0 and 1.
    any_procedure : bool, default False
        Whether to find the floor for any procedure, and not only for Benjamini-Hochberg. The two
        agree if the likelihood ratio rises with the statistic, as it does in t, F and z tests.

    Returns
    -------
    float
        The least pFDR.

    References
    ----------
    Zhiyi Chi, "On the performance of FDR control: constraints and a partial solution": equation
    (2.2).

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
    """Find the power of Benjamini-Hochberg in the limit of many independent tests.

    Parameters
    ----------
    null : continuous SciPy distribution
        The distribution of a true null's statistic. Large statistics count against it.
    alt : continuous SciPy distribution, or NormalMixture
        The distribution of a false null's statistic.
    pi : float
        The proportion of false nulls, between 0 and 1.
    alpha : float
        The target false discovery rate, between 0 and 1.

    Returns
    -------
    float
        The share of the false nulls that are found. It is 0 below the critical alpha.

    See Also
    --------
    critical_alpha : The least alpha that has any power.
    bh_limits : The other limits of the procedure.

    Examples
    --------
    >>> null, alt = stats.t(10), stats.nct(10, 1)
    >>> cpfdr_rs.theory.limiting_power(null, alt, 0.05, alpha=0.1)
    0.0
    """
    return bh_limits(null, alt, pi, alpha).power


@dataclass(frozen=True)
class BhLimits:
    """The behaviour of Benjamini-Hochberg as the number n of tests grows.

    Attributes
    ----------
    threshold : float
        The largest p-value that is rejected.
    rejection_share : float
        The number R of discoveries, divided by n.
    power : float
        The share of the false nulls that are found.
    fdr, pfdr : float
        The FDR, and the FDR given that there is at least one discovery.
    slope : float
        The density of all the p-values at the threshold.
    lil_constant : float
        The constant in the law of the iterated logarithm: limsup abs(R - n rejection_share)/sqrt(n
        ln ln n). It is not a bound at any finite n, and is NaN below the critical alpha.
    """

    threshold: float
    rejection_share: float
    power: float
    fdr: float
    pfdr: float
    slope: float
    lil_constant: float


def bh_limits(null: Any, alt: Any, pi: float, alpha: float) -> BhLimits:
    """Find how Benjamini-Hochberg behaves in the limit of many independent tests.

    Parameters
    ----------
    null : continuous SciPy distribution
        The distribution of a true null's statistic. Large statistics count against it.
    alt : continuous SciPy distribution, or NormalMixture
        The distribution of a false null's statistic.
    pi : float
        The proportion of false nulls, between 0 and 1.
    alpha : float
        The target false discovery rate, between 0 and 1.

    Returns
    -------
    BhLimits
        The threshold, the power and the error rates. A threshold below 1e-300 is given as 0.

    References
    ----------
    Zhiyi Chi, "On the performance of FDR control: constraints and a partial solution": equations
    (2.8) and (2.9).

    Examples
    --------
    >>> round(cpfdr_rs.theory.bh_limits(stats.norm(), stats.norm(3), 0.1, alpha=0.1).fdr, 2)
    0.09
    """
    pair, pi, alpha = NullAltPair(null, alt), as_share("pi", pi), as_share("alpha", alpha)
    fdr, slope = (1 - pi) * alpha, mix(pi, 1, pair.tail_ratio)
    x = None
    if not (pair.is_concave and alpha * slope <= 1):
        x = pair.crossing(lambda p, power: alpha * mix(pi, p, power) / p - 1)
    if x is None:
        return BhLimits(0.0, 0.0, 0.0, fdr, max(fdr, (1 - pi) / slope), slope, math.nan)
    threshold, slope = float(pair.null_tail(x)), mix(pi, 1, float(pair.likelihood_ratio(x)))
    share, gap = threshold / alpha, 1 - alpha * slope
    constant = math.sqrt(2 * share * (1 - share)) / gap if gap > 0 else math.inf
    return BhLimits(threshold, share, float(pair.alt_tail(x)), fdr, fdr, slope, constant)


def rejection_count_pmf(null: Any, alt: Any, pi: float, alpha: float, k: ArrayLike) -> Any:
    """Find the limiting distribution of the number of discoveries, below the critical alpha.

    Parameters
    ----------
    null : continuous SciPy distribution
        The distribution of a true null's statistic. Large statistics count against it.
    alt : continuous SciPy distribution, or NormalMixture
        The distribution of a false null's statistic.
    pi : float
        The proportion of false nulls, between 0 and 1.
    alpha : float
        The target false discovery rate, between 0 and 1.
    k : int or array_like
        Numbers of discoveries.

    Returns
    -------
    float or numpy.ndarray
        The chance that Benjamini-Hochberg makes exactly ``k`` discoveries, in the limit of many
        independent tests.

    Raises
    ------
    ValueError
        If ``alpha`` is not below `critical_alpha`.

    References
    ----------
    Zhiyi Chi, "On the performance of FDR control: constraints and a partial solution": equation
    (2.5).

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
