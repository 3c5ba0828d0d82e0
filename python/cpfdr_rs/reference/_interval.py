"""The test of estimates with normal errors, with its strata, its repairs and its caution."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from .._types import ArrayLike, Basis, Floats
from ._outcome import Outcome, conclude
from ._rounding import half_widths, pile_share, towards_worst_case
from ._window import cautious, find_window, null_fraction_bound, storey


def interval_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    alpha: float = 0.05,
    covariate: Any = "auto",
    independent: bool = False,
) -> Outcome:
    """Find the effects that lie outside an interval, in plain Python.

    It takes one family. The estimates may be rounded, tied or shrunken, but not selected by their
    results.

    Parameters
    ----------
    estimate : array_like
        The estimated effects, which are finite and have normal errors.
    se : array_like
        The standard errors, which broadcast against ``estimate``.
    null : (lo, hi)
        The null hypothesis is lo <= effect <= hi. Each end is a number or an array. For example,
        ``(-0.585, 0.585)`` asks for a 1.5-fold change in log2, ``(-inf, 0.02)`` for an effect above
        0.02, and ``(0, 0)`` for any effect.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    covariate : array_like, "auto" or None, default "auto"
        A number or a label for each row, which defines the strata. "auto" uses ``se`` if the null
        is more than a point.
    independent : bool, default False
        Whether to leave out the dependence adjustment.

    Returns
    -------
    result
        It has these attributes of `cpfdr_rs.Discoveries`: ``rejected``, ``adjusted``,
        ``constrained_pvalues``, ``worst_case_pvalues``, ``direction``, ``n_rejected``, ``method``
        and ``basis``.

    See Also
    --------
    cpfdr_rs.interval_test : The fast version, which also takes t errors.

    Examples
    --------
    >>> estimate = np.random.default_rng(0).normal([0] * 1900 + [5] * 100)
    >>> slow = cpfdr_rs.reference.interval_test(estimate, 1, null=(-1, 1))
    >>> slow.n_rejected == cpfdr_rs.interval_test(estimate, 1, null=(-1, 1)).n_rejected
    True
    """
    b, s, lo, hi = np.broadcast_arrays(*(np.asarray(own, float) for own in (estimate, se, *null)))
    direction = np.sign(np.nan_to_num(b - hi) / 2 - np.nan_to_num(lo - b) / 2)
    errors = rounding_errors(b, s)
    least, u = (treat_pvalues(b, s, (lo, hi), errors, end) for end in (np.min, np.max))
    if _crowd_zero(b, s, errors[0]):
        return conclude(u, u, direction, alpha, "max", "simulated")
    is_point = not (lo < hi).any()
    if isinstance(covariate, str):
        covariate = None if is_point else s
    strata = [rows for rows in _cut(covariate, len(u)) if len(rows) >= 64]
    if not strata:
        return conclude(u, u, direction, alpha, "max", "proved")

    p = u.copy()
    basis: Basis = "proved"
    for rows in strata:
        n, (cap, low, high, count) = len(rows), find_window(u[rows], least[rows])
        factor = density = (1 + count) / (high - low) / n
        if not independent:
            factor = cautious(density, 2 * float(np.mean(least[rows] > 0.5 + 1e-10)), n)
        if is_point:
            factor = max(factor, storey(u[rows]))
        pile = pile_share(b[rows], u[rows], cap)
        scaled = towards_worst_case(u[rows] * factor, u[rows], pile)
        p[rows] = np.where(u[rows] <= cap, np.minimum(scaled, 1), 1)
        if pile and not errors[0].any():
            basis = "simulated"
    if not is_point and null_fraction_bound(u, least, are_uniform=False) < 0.5:
        p, basis = np.maximum(p, storey(u) * u), "simulated"
    return conclude(p, u, direction, alpha, "adaptive", basis)


def rounding_errors(estimate: Floats, se: Floats) -> tuple[Floats, Floats]:
    """A standard error counts as rounded only beside rounded estimates."""
    of_estimate = half_widths(estimate)
    return of_estimate, half_widths(se, is_continuous=False) * of_estimate.any()


def treat_pvalues(
    estimate: Floats, se: Floats, null: tuple[Any, Any], errors: tuple[Floats, Floats], end: Any
) -> Floats:
    """The extreme over the rounding intervals that ``end``, ``np.min`` or ``np.max``, picks."""
    (lo, hi), (error, se_error) = null, errors
    with np.errstate(invalid="ignore"):
        nearest_to_middle = np.clip(np.add(lo, hi) / 2, estimate - error, estimate + error)
    pvalues = []
    for b in (estimate - error, nearest_to_middle, estimate + error):
        beyond_each_end = np.maximum(b - hi, lo - b), np.maximum(b - lo, hi - b)
        scales = np.array([se - se_error, se + se_error])
        pvalues.append(sum(end(stats.norm.sf(gap / scales), axis=0) for gap in beyond_each_end))
    return np.asarray(np.minimum(end(pvalues, axis=0), 1))


def _crowd_zero(estimate: Floats, se: Floats, error: Floats) -> bool:
    count, most = np.sum((np.abs(estimate) < 0.1 * se) & (error <= 0.15 * se)), 0.16 * len(se)
    return bool(len(se) >= 10 and count > most + 3 * np.sqrt(most))


def _cut(covariate: Any, n: int) -> list[Any]:
    """The rows of each stratum."""
    places = np.zeros(n) if covariate is None else np.asarray(covariate)
    if places.dtype.kind in "fiu":
        count = max(min(8, n // 1500, int(np.sqrt(n // 500))), 1)
        cuts = np.sort(places)[np.arange(1, count) * n // count - 1]
        # A large family is cut at the ends of the bins that share 16 leading bits, if none is full.
        bins, cut_bins = _leading_bits(places), _leading_bits(cuts)
        if n >= 2**20 and all(np.count_nonzero(bins == own) <= n // 10 for own in cut_bins):
            places, cuts = bins, cut_bins
        places = np.searchsorted(cuts, places)
    return [np.flatnonzero(places == place) for place in np.unique(places)]


def _leading_bits(values: Any) -> Any:
    leading = (values + 0.0).astype(float).view(np.int64) >> 48
    return np.where(leading < 0, leading ^ 0x7FFF, leading)
