"""The limits of the multivariate procedures, for components that are independent.

``nulls`` and ``alts`` hold one distribution for each component.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import optimize

from .. import _core
from .._input.checks import as_share, require_choice
from .._procedures.multivariate import as_split
from .._types import ArrayLike, Floats
from ._bh import bh_limits, mix
from ._pair import ROOT_TOLERANCE, NullAltPair

# Boxes are searched at these values of -ln(s), where s is the share of the rows that is rejected.
# They run from nearly every row down to a share that is near underflow.
NEG_LOG_SHARES = np.geomspace(1e-6, 650, 400)
# They are tried so many at a time, the largest boxes first, since far tails can be slow to compute.
BOXES_AT_ONCE = 20
# A power of 0 is raised to this, so that its logarithm is finite.
LEAST_POWER = 1e-305
# The search for the best exponents starts this far from a corner. It and the tolerances were tuned.
START_OFFSET = 0.1
SEARCH_OPTIONS: Any = {"xatol": 1e-6, "fatol": 1e-12}


def _pairs(nulls: Sequence[Any], alts: Sequence[Any]) -> list[NullAltPair]:
    if not (isinstance(nulls, Sized) and isinstance(alts, Sized)):
        raise TypeError("nulls and alts must be lists, with a distribution for each component")
    if len(nulls) != len(alts) or not len(nulls):
        raise ValueError(
            f"each component needs a null and an alt, but there are {len(nulls)} nulls and"
            f" {len(alts)} alts"
        )
    return [NullAltPair(null, alt) for null, alt in zip(nulls, alts, strict=True)]


def joint_critical_alpha(nulls: Sequence[Any], alts: Sequence[Any], pi: float) -> float:
    """Find the least target FDR at which a test of several components can have power.

    Parameters
    ----------
    nulls : sequence of continuous SciPy distributions
        The distribution of each component of a true null's statistic. Large values count against
        it.
    alts : sequence of continuous SciPy distributions
        The distribution of each component of a false null's statistic. The components are
        independent.
    pi : float
        The proportion of false nulls, between 0 and 1.

    Returns
    -------
    float
        The critical alpha. Below it, no procedure on all the components has any power in the limit
        of many tests.

    References
    ----------
    Zhiyi Chi, "False discovery rate control with multivariate p-values".

    Examples
    --------
    >>> nulls, alts = [stats.t(10)] * 2, [stats.nct(10, 1)] * 2
    >>> round(cpfdr_rs.theory.joint_critical_alpha(nulls, alts, 0.05), 3)
    0.047
    """
    steepest = math.prod(pair.largest_density for pair in _pairs(nulls, alts))
    return float(1 / mix(as_share("pi", pi), 1, steepest))


def joint_pfdr_floor(nulls: Sequence[Any], alts: Sequence[Any], pi: float) -> float:
    """Find the least positive FDR of any procedure that tests several components.

    The positive FDR (pFDR) is the FDR given that there is at least one discovery.

    Parameters
    ----------
    nulls : sequence of continuous SciPy distributions
        The distribution of each component of a true null's statistic. Large values count against
        it.
    alts : sequence of continuous SciPy distributions
        The distribution of each component of a false null's statistic. The components are
        independent.
    pi : float
        The proportion of false nulls, between 0 and 1.

    Returns
    -------
    float
        The least pFDR.

    References
    ----------
    Zhiyi Chi, "False discovery rate control with multivariate p-values".

    Examples
    --------
    >>> nulls, alts = [stats.t(10)] * 2, [stats.nct(10, 1)] * 2
    >>> round(cpfdr_rs.theory.joint_pfdr_floor(nulls, alts, 0.05), 3)
    0.045
    """
    return joint_critical_alpha(nulls, alts, pi) * (1 - pi)


def multivariate_power(
    nulls: Sequence[Any],
    alts: Sequence[Any],
    pi: float,
    alpha: float,
    *,
    method: Literal["simultaneous", "sequential"] = "simultaneous",
    levels: ArrayLike | None = None,
    exponents: ArrayLike | None = None,
) -> float:
    """Find the power of `cpfdr_rs.multivariate_test` in the limit of many independent tests.

    Parameters
    ----------
    nulls : sequence of continuous SciPy distributions
        The distribution of each component of a true null's statistic. Large values count against
        it.
    alts : sequence of continuous SciPy distributions
        The distribution of each component of a false null's statistic. The components are
        independent.
    pi : float
        The proportion of false nulls, between 0 and 1.
    alpha : float
        The target false discovery rate, between 0 and 1.
    method : {"simultaneous", "sequential"}, default "simultaneous"
        The first rejects the rows in the largest box, with the sides ``levels * s**exponents``,
        that holds a share s of all rows. The second runs Benjamini-Hochberg on each column in turn,
        at that column's level, among the rows that are left.
    levels : array_like, optional
        A number in (0, 1] for each component, whose product is ``alpha``. The default is
        ``alpha**exponents``.
    exponents : array_like, optional
        A number in [0, 1] for each component, whose sum is 1. By default they are equal.

    Returns
    -------
    float
        The share of the false nulls that are found.

    See Also
    --------
    best_split : The levels and exponents that give the most power.

    Examples
    --------
    >>> nulls, alts = [stats.norm()] * 2, [stats.norm(1.5), stats.norm(1)]
    >>> round(cpfdr_rs.theory.multivariate_power(nulls, alts, 0.1, 0.1), 3)
    0.051
    """
    require_choice("method", method, ("simultaneous", "sequential"))
    pairs, pi, alpha = _pairs(nulls, alts), as_share("pi", pi), as_share("alpha", alpha)
    alphas, powers = _core.resolve_split(alpha, len(pairs), as_split(levels, exponents))
    if method == "simultaneous":
        return float(
            _power(pairs, _largest_box(pairs, pi, alpha, np.array(alphas), np.array(powers)))
        )
    power = 1.0
    for pair, step_alpha in zip(pairs, alphas, strict=True):
        if step_alpha < 1:
            power *= bh_limits(pair.null, pair.alt, pi, step_alpha).power
            pi = 1 - (1 - pi) * step_alpha
    return power


def _power(pairs: list[NullAltPair], box: Any) -> Any:
    return math.prod(pair.cdf(side) for pair, side in zip(pairs, box, strict=True))


def _largest_box(
    pairs: list[NullAltPair], pi: float, alpha: float, levels: Floats, exponents: Floats
) -> Any:
    """The sides of the largest box ``levels * s**exponents`` that holds a share s of the rows."""

    def box(neg_log_share: Any) -> Any:
        return (levels * np.exp(-np.multiply.outer(neg_log_share, exponents))).T

    def excess(neg_log_share: Any) -> Any:
        return mix(pi, alpha, _power(pairs, box(neg_log_share)) * np.exp(neg_log_share)) - 1

    neg_log_share = _first_root(excess)
    return np.zeros(len(pairs)) if neg_log_share is None else box(neg_log_share)


def _first_root(excess: Callable[[Any], Any]) -> float | None:
    """The least -ln(s) at which ``excess`` rises to 0, or None if it never does."""
    grid = np.append(0, NEG_LOG_SHARES)
    for start in range(0, len(NEG_LOG_SHARES), BOXES_AT_ONCE):
        past = np.flatnonzero(excess(grid[start + 1 : start + 1 + BOXES_AT_ONCE]) >= 0)
        if past.size:
            low, high = grid[start + past[0] :][:2]
            return float(optimize.brentq(excess, low, high, xtol=ROOT_TOLERANCE))
    return None


@dataclass(frozen=True, eq=False)
class Split:
    """The best limiting power of the multivariate procedures, and the settings that attain it.

    Attributes
    ----------
    power : float
        The share of the false nulls that are found.
    thresholds : numpy.ndarray
        The largest rejected p-value of each component.
    exponents : numpy.ndarray
        The ``exponents`` for ``method="simultaneous"``, with its default levels.
    sequential_levels : numpy.ndarray
        The ``levels`` for ``method="sequential"``.
    """

    power: float
    thresholds: Floats
    exponents: Floats
    sequential_levels: Floats


def best_split(nulls: Sequence[Any], alts: Sequence[Any], pi: float, alpha: float) -> Split:
    """Find the split of alpha among the components that gives the most power.

    Each component's likelihood ratio must rise with its statistic. Assume the alternative
    beforehand, because tuning on the data under test voids the guarantee on the FDR.

    Parameters
    ----------
    nulls : sequence of continuous SciPy distributions
        The distribution of each component of a true null's statistic. Large values count against
        it.
    alts : sequence of continuous SciPy distributions
        The distribution of each component of a false null's statistic. The components are
        independent.
    pi : float
        The proportion of false nulls, between 0 and 1.
    alpha : float
        The target false discovery rate, between 0 and 1.

    Returns
    -------
    Split
        The best limiting power, and the settings of `cpfdr_rs.multivariate_test` that attain it.

    Examples
    --------
    >>> nulls, alts = [stats.norm()] * 2, [stats.norm(1.5), stats.norm(1)]
    >>> round(cpfdr_rs.theory.best_split(nulls, alts, 0.1, 0.1).power, 3)
    0.069
    """
    pairs, pi, alpha = _pairs(nulls, alts), as_share("pi", pi), as_share("alpha", alpha)
    count = len(pairs)

    def box(exponents: Floats) -> Any:
        return _largest_box(pairs, pi, alpha, alpha**exponents, exponents)

    def shares(free: Floats) -> Floats:
        """Maps any vector to exponents that sum to 1, so that the search needs no constraints."""
        squares: Floats = free**2 / (free @ free)
        return squares

    def loss(free: Floats) -> float:
        return -math.log(max(_power(pairs, box(shares(free))), LEAST_POWER))

    start = min([np.ones(count), *np.eye(count)], key=loss)
    if count > 1 and box(shares(start)).all():
        nudged = start + START_OFFSET
        inside = optimize.minimize(loss, nudged, method="Nelder-Mead", options=SEARCH_OPTIONS).x
        start = min([start, inside], key=loss)
    exponents = shares(start)
    thresholds = box(exponents)
    if not thresholds.all():
        return Split(0.0, thresholds, exponents, alpha**exponents)

    levels, false_share = np.empty(count), pi
    for k, (pair, side) in enumerate(zip(pairs, thresholds, strict=True)):
        levels[k] = min(1, side / mix(false_share, side, pair.cdf(side)))
        false_share = 1 - (1 - false_share) * levels[k]
    return Split(float(_power(pairs, thresholds)), thresholds, exponents, levels)
