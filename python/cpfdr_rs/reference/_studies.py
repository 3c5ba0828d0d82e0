"""The tests of several studies, claim by claim."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from .._types import ArrayLike, Basis, Floats
from ._gated import moved_down
from ._outcome import Outcome, conclude
from ._window import EDGES, cautious, find_window


def replication_test(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    independent_studies: bool,
    null: tuple[float, float] = (0, 0),
    at_least: int | None = None,
    same_sign: bool = True,
    alpha: float = 0.05,
    independent: bool = False,
) -> Outcome:
    """`cpfdr_rs.replication_test` for one wide family of sound estimates with normal errors.

    A cell may be NaN, but every unit must have enough others.

    Examples
    --------
    >>> estimate = [[2.0, 1.5], [2.0, -1.5], [2.0, 0.1], [-1.0, -3.0]]
    >>> cpfdr_rs.reference.replication_test(estimate, 0.25, independent_studies=True).n_rejected
    2
    """
    b, s, (lo, hi) = np.asarray(estimate, float), np.asarray(se, float), null
    sides = {-1: stats.norm.cdf((b - lo) / s), 1: stats.norm.sf((b - hi) / s)}
    if same_sign:
        claims = {sign: sides[sign] for sign, end in ((-1, lo), (1, hi)) if np.isfinite(end)}
    else:
        near, far = np.maximum(b - hi, lo - b), np.maximum(b - lo, hi - b)
        claims = {0: np.minimum(stats.norm.sf(near / s) + stats.norm.sf(far / s), 1)}
    return _test(claims, independent_studies, at_least, alpha, independent)


def conjunction_test(
    p: ArrayLike,
    *,
    independent_studies: bool,
    at_least: int | None = None,
    alpha: float = 0.05,
    independent: bool = False,
) -> Outcome:
    """`cpfdr_rs.conjunction_test` for one wide family of sound, continuous p-values.

    Examples
    --------
    >>> p = [[1e-4, 1e-3], [1e-4, 0.6]]
    >>> cpfdr_rs.reference.conjunction_test(p, independent_studies=True).n_rejected
    1
    """
    return _test({0: np.asarray(p, float)}, independent_studies, at_least, alpha, independent)


def _test(
    claims: dict[int, Any], are_independent: bool, at_least: int | None, alpha: float, is_sure: bool
) -> Outcome:
    """``claims`` has the cells' p-values for each sign."""
    ordered = np.sort(list(claims.values()), axis=2)
    sizes, r = np.isfinite(ordered[0]).sum(axis=1), at_least or ordered.shape[2]
    u, sides = ordered[:, :, r - 1].min(axis=0), ordered[:, :, r - 1].argmin(axis=0)
    sides = np.array(list(claims))[sides]
    worst_case = np.minimum(u * (sizes - r + 1) * len(claims), 1)
    if (r > 1 and not are_independent) or (r == 1 and sizes.sum() * len(claims) < 64):
        return conclude(worst_case, worst_case, sides, alpha, "max", "proved")

    tau = 1 if r == 1 else 0.05 if r < 4 else 0.2
    values = ordered[:, :, r - 1 :]
    gates = np.broadcast_to(ordered[:, :, [r - 2]] if r > 1 else 0, values.shape)
    enters = (gates <= tau) & np.isfinite(values)
    p = np.where(u <= tau, _gated(u, values[enters], gates[enters], is_cautious=not is_sure), 1)
    is_proved = are_independent and (r == 1 or (sizes == r).all())
    basis: Basis = "proved" if is_proved else "simulated"
    return conclude(p, worst_case, sides, alpha, "adaptive", basis)


def _gated(u: Floats, values: Floats, gates: Floats, *, is_cautious: bool) -> Floats:
    if not len(values):
        return np.ones(len(u))
    least = EDGES[EDGES >= 0.05][0]
    cap, low, high = find_window(values)[:3] if len(values) >= 64 else (least, least, 0.5)
    inside = np.sort(moved_down(gates[(values > low) & (values <= high)]))
    factor = density = (1 + len(inside)) / (high - low) / len(values)
    if is_cautious:
        factor = cautious(density, 2 * float(np.mean(values > 0.5)), len(values))
    false_ones = u * (1 + np.searchsorted(inside, u, side="right")) / (high - low)
    p = np.minimum(false_ones * factor / density / len(u), 1)
    return np.where((u <= cap) & (u * factor < 1), p, 1)
