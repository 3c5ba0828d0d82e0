"""The test of estimates with normal errors, with its strata, its guard and its caution."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from .._types import ArrayLike, Basis, Floats
from ._outcome import Outcome, conclude
from ._pvalues import adaptive_programs
from ._ties import charged, count_in_buckets, lies_on_lattice, tie_more_often_than, tied_share
from ._window import cautious, find_window


def interval_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    null: tuple[ArrayLike, ArrayLike],
    alpha: float = 0.05,
    covariate: Any = "auto",
    independent: bool = False,
) -> Outcome:
    """`cpfdr_rs.interval_test` for one family of finite estimates with normal errors.

    Examples
    --------
    >>> estimate = np.random.default_rng(0).normal([0] * 1900 + [5] * 100)
    >>> slow = cpfdr_rs.reference.interval_test(estimate, 1, null=(-1, 1))
    >>> slow.n_rejected == cpfdr_rs.interval_test(estimate, 1, null=(-1, 1)).n_rejected
    True
    """
    b, s, lo, hi = np.broadcast_arrays(*(np.asarray(own, float) for own in (estimate, se, *null)))
    direction = np.sign(np.nan_to_num(b - hi) / 2 - np.nan_to_num(lo - b) / 2)
    near, far = np.where(direction > 0, [b - hi, b - lo], [lo - b, hi - b])
    u = np.minimum(stats.norm.sf(near / s) + stats.norm.sf(far / s), 1)
    if isinstance(covariate, str):
        covariate = s if (lo < hi).any() else None
    strata = [rows for rows in _cut(covariate, len(u)) if len(rows) >= 64]

    p, method = u.copy(), "adaptive"
    basis: Basis = "proved"
    if tie_more_often_than(0.04, b, u):
        method, basis = "max", "none"
    elif not strata:
        method = "max"
    elif lies_on_lattice(u):
        basis = "simulated"
        for rows in strata:
            p[rows] = adaptive_programs(u[rows], stats.uniform())
    elif _is_distorted(b[np.concatenate(strata)], u[np.concatenate(strata)]):
        method, basis = "max", "none"
    else:
        for rows in strata:
            p[rows] = _guarded_window(u[rows], is_cautious=not independent)
    for rows in strata if method == "adaptive" else ():
        share = tied_share(b[rows], u[rows])
        p[rows] = charged(p[rows], u[rows], share)
        if share > 0.05 and np.mean(u[rows] <= 1 / 128) >= 1 / 128:
            basis = "simulated"
    return conclude(p, u, direction, alpha, method, basis)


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


def _guarded_window(u: Floats, *, is_cautious: bool) -> Floats:
    n, (cap, low, high, count) = len(u), find_window(u)
    factor = density = (1 + count) / (high - low) / n
    if is_cautious:
        factor = cautious(density, 2 * float(np.mean(u > 0.5)), n)
    if _has_hump(u, np.bincount(_bins(u), minlength=20), 4):
        factor = max(factor, 1)
    return np.where(u <= cap, np.minimum(u * factor, 1), 1)


def _bins(u: Floats) -> Any:
    return np.minimum(20 * u, 19).astype(int)


def _is_distorted(estimate: Floats, u: Floats) -> bool:
    """Whether there is a clear hump, and still one with a minority of tied rows left out."""
    buckets = np.array([count_in_buckets(estimate[_bins(u) == own]) for own in range(20)])
    usual = np.sort(buckets)[:, [128]]
    untied = np.where(buckets > usual + 4 * (np.sqrt(usual) + 1), usual, buckets).sum(axis=1)
    is_left = 2 * untied.sum() < len(u) or _has_hump(u, untied, 5)
    return _has_hump(u, buckets.sum(axis=1), 5) and bool(is_left)


def _has_hump(u: Floats, histogram: Any, deviations: float) -> bool:
    """Whether some run of bins above the window stands over both the window and a later run."""
    _, low, high, count = find_window(u)
    for width in (1, 2, 4):
        in_window = (1 + count) / (high - low) * width / 20 * histogram.sum() / len(u)
        for start in range(int(np.ceil(20 * high)), 16 - width):
            run = histogram[start : start + width].sum()
            for later_start in range(start + width, 21 - width):
                later = histogram[later_start : later_start + width].sum()
                is_clear = run - later > deviations * np.sqrt(run + later)
                if is_clear and run > 1.5 * max(later, in_window):
                    return True
    return False
