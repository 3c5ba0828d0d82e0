"""The test of estimates with normal errors, with its strata, repairs and dependence adjustment."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from .._types import ArrayLike, Basis, Floats, NoiseWidth
from ._noise import NoisyRows, Search, cover_all_shapes, fit_one_factor, line
from ._outcome import Outcome, run_bh
from ._rounding import (
    FEWEST_TO_CHECK,
    half_widths,
    half_widths_of_errors,
    pile_share,
    towards_worst_case,
)
from ._window import (
    FEWEST_TO_ADAPT,
    adjusted_for_dependence,
    density_above_half,
    find_window,
    is_misfit,
    storey,
)

# No effect puts more than 8% of its estimates within this many standard errors of 0.
NEAR_ZERO = 0.1
# So the estimates look shrunken if twice that share lie there, plus so many standard deviations.
MOST_NEAR_ZERO, DEVIATIONS = 0.16, 3
# Rounding to 0 from further than this many standard errors away would crowd 0 by itself.
COARSEST_NEAR_ZERO = 0.15
# Each stratum costs some power, so there are at most the first number, each with at least the
# second number of rows, and no more than the square root of n over the third.
MOST_STRATA, LEAST_STRATUM, SQUARE_PER_STRATUM = 8, 1500, 500
# From this size on, cuts are moved to the ends of fixed bins, which saves the core some passes.
LARGE_FAMILY = 2**20
# The cuts are not moved if one of their bins holds more than one in this many of the rows.
FEWEST_BINS = 10


def interval_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    inflation: NoiseWidth = "none",
    bias: bool = False,
    negative_controls: ArrayLike | None = None,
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
    inflation : {"none", "estimate"} or float, default "none"
        A factor on the variance, or whether to estimate one. The estimates must then not be
        rounded.
    bias : bool, default False
        Whether to estimate an error that all the estimates share.
    negative_controls : array_like of bool, optional
        Marks the rows from which the noise is estimated. They are left out of the result.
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
    b, s, lo, hi = np.broadcast_arrays(*(np.asarray(arg, float) for arg in (estimate, se, *null)))
    is_fitted = bias or inflation == "estimate" or negative_controls is not None
    if is_fitted or inflation != "none":
        b, s, lo, hi = _calibrated(b, s, (lo, hi), inflation, bias, negative_controls)
    direction = np.sign(np.nan_to_num(b - hi) / 2 - np.nan_to_num(lo - b) / 2)
    errors = rounding_errors(b, s)
    least, u = (treat_pvalues(b, s, (lo, hi), errors, end) for end in (np.min, np.max))
    basis: Basis = "simulated" if is_fitted else "proved"
    if not is_fitted and _look_shrunken(b, s, errors[0]):
        return run_bh(u, u, direction, alpha, "max", "simulated")
    is_point = not (lo < hi).any()
    if isinstance(covariate, str):
        covariate = None if is_point else s
    strata = [rows for rows in _strata(covariate, len(u)) if len(rows) >= FEWEST_TO_ADAPT]
    if not strata:
        return run_bh(u, u, direction, alpha, "max", basis)

    p = u.copy()
    for rows in strata:
        n, (cap, low, high, count) = len(rows), find_window(u[rows], least[rows])
        factor = (1 + count) / (high - low) / n
        if not independent:
            factor = adjusted_for_dependence(factor, density_above_half(least[rows]), n)
        if is_point:
            factor = max(factor, storey(u[rows]))
        pile = pile_share(b[rows], u[rows], cap)
        scaled = towards_worst_case(u[rows] * factor, u[rows], pile)
        p[rows] = np.where(u[rows] <= cap, np.minimum(scaled, 1), 1)
        if pile and not errors[0].any():
            basis = "simulated"
    if not is_point and is_misfit(u):
        p, basis = np.maximum(p, storey(u) * u), "simulated"
    return run_bh(p, u, direction, alpha, "adaptive", basis)


def _calibrated(
    estimate: Floats,
    se: Floats,
    null: tuple[Floats, Floats],
    inflation: Any,
    bias: bool,
    controls: Any,
) -> Any:
    """The estimates that are not controls, with their widened standard errors and their null."""
    (lo, hi), is_control = null, np.broadcast_to(False if controls is None else controls, len(se))
    anchors = np.clip(0, lo, hi)
    shifts, is_point, has_controls = estimate - anchors, lo == hi, bool(is_control.any())

    def residuals(shift: float, excess: Floats) -> tuple[Floats, Floats, Floats]:
        precision = 1 / (se * np.sqrt(1 + excess))
        tail = stats.norm.cdf((shifts - shift) * precision)
        return tail, tail, precision

    limits = (0, 0) if has_controls else (np.max(lo - anchors), np.min(hi - anchors))
    rows = NoisyRows(se**-2, shifts, residuals, (-np.inf, np.inf) if bias else limits)
    search = Search(rows, is_control == has_controls, are_controls=has_controls)
    if inflation == "estimate" or (has_controls and inflation == "none"):
        fit = cover_all_shapes if has_controls or is_point.all() else fit_one_factor
        excess_at, trial = fit(search)
        excess = excess_at(rows.size)
    else:
        known = 0 if inflation == "none" else inflation - 1
        excess, trial = np.full(len(se), known), search.trial(line(0), known, search.first_shift())
    shift = bias * trial.shift
    widened = np.sqrt(se**2 * (1 + excess) + (trial.shift_variance if bias else 0))
    ends = (
        lo + np.where(is_point, shift, min(shift, 0)),
        hi + np.where(is_point, shift, max(shift, 0)),
    )
    return (column[~is_control] for column in (estimate, widened, *ends))


def rounding_errors(estimate: Floats, se: Floats) -> tuple[Floats, Floats]:
    """The half-widths of the rounding intervals of both columns."""
    of_estimate = half_widths(estimate)
    return of_estimate, half_widths_of_errors(se, are_estimates_rounded=bool(of_estimate.any()))


def treat_pvalues(
    estimate: Floats, se: Floats, null: tuple[Any, Any], errors: tuple[Floats, Floats], end: Any
) -> Floats:
    """The worst-case p-values, which are those of limma's ``treat``. ``end`` is ``np.min`` or
    ``np.max``, and picks the least or the greatest p-value over the rounding intervals."""
    (lo, hi), (error, se_error) = null, errors
    with np.errstate(invalid="ignore"):
        nearest_to_middle = np.clip(np.add(lo, hi) / 2, estimate - error, estimate + error)
    pvalues = []
    for b in (estimate - error, nearest_to_middle, estimate + error):
        beyond_each_end = np.maximum(b - hi, lo - b), np.maximum(b - lo, hi - b)
        scales = np.array([se - se_error, se + se_error])
        pvalues.append(sum(end(stats.norm.sf(gap / scales), axis=0) for gap in beyond_each_end))
    return np.asarray(np.minimum(end(pvalues, axis=0), 1))


def _look_shrunken(estimate: Floats, se: Floats, error: Floats) -> bool:
    count = np.sum((np.abs(estimate) < NEAR_ZERO * se) & (error <= COARSEST_NEAR_ZERO * se))
    most = MOST_NEAR_ZERO * len(se)
    return bool(len(se) >= FEWEST_TO_CHECK and count > most + DEVIATIONS * np.sqrt(most))


def _strata(covariate: Any, n: int) -> list[Any]:
    """The indexes of the rows in each stratum."""
    keys = np.zeros(n) if covariate is None else np.asarray(covariate)
    if keys.dtype.kind in "fiu":
        count = max(min(MOST_STRATA, n // LEAST_STRATUM, int(np.sqrt(n // SQUARE_PER_STRATUM))), 1)
        cuts = np.sort(keys)[np.arange(1, count) * n // count - 1]
        bins, cut_bins = _leading_bits(keys), _leading_bits(cuts)
        if n >= LARGE_FAMILY and all(np.sum(bins == cut) <= n // FEWEST_BINS for cut in cut_bins):
            keys, cuts = bins, cut_bins
        keys = np.searchsorted(cuts, keys)
    return [np.flatnonzero(keys == key) for key in np.unique(keys)]


def _leading_bits(values: Any) -> Any:
    """Each float's fixed bin: its first 16 bits, as an integer that sorts as the floats do."""
    leading = (values + 0.0).astype(float).view(np.int64) >> 48
    return np.where(leading < 0, leading ^ 0x7FFF, leading)
