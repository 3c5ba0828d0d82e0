"""One linear program for each p-value."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import linprog

from .._input.checks import as_positions, as_vector
from .._pvalues.method import Margins, core_method
from .._types import Alternative, ArrayLike, Floats
from .._warnings import InfeasibleWarning, warn
from ._constraints import Constraints, adaptive_constraints, chi_constraints
from ._rounding import half_widths, pile_share, towards_worst_case
from ._tails import NullTails
from ._window import FEWEST_TO_ADAPT, are_ordered, find_window, storey

# HiGHS has absolute tolerances and drops tiny entries, so linear programs are scaled by this.
MAGNITUDE = 1e3
# These are the tightest tolerances that HiGHS accepts.
OPTIONS: Any = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "presolve": False,
}
# `linprog` returns this status if no weights meet the constraints.
INFEASIBLE_STATUS = 2


def sequential_pvals(
    x: ArrayLike,
    nulls: Any,
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    min_null_fraction: float = 0.0,
    margins: Margins | None = None,
    subset: ArrayLike | None = None,
) -> Floats:
    """Compute Chi's sequential p-values in plain Python, with one linear program for each.

    Parameters
    ----------
    x : array_like
        The statistics, one for each hypothesis.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have: SciPy distributions, vectorised
        cdfs, `cpfdr_rs.Normal`, `cpfdr_rs.Empirical` or `cpfdr_rs.Envelope`, in any mix.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    min_null_fraction : float, default 0.0
        A known lower bound on the proportion of true nulls. Where the data contradict it, the
        p-value is 1.
    margins : cpfdr_rs.Margins, optional
        How far the data may stray from a mixture of the nulls before they rule it out. The default
        is Chi's.
    subset : array_like of int, optional
        The positions of the observations to solve for, counted from 0. By default all are solved.

    Returns
    -------
    numpy.ndarray
        The p-values, at the positions ``subset`` if that is given.

    See Also
    --------
    cpfdr_rs.sequential_pvals : The fast version.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> slow = cpfdr_rs.reference.sequential_pvals(x, nulls, subset=[-1])
    >>> np.allclose(slow, cpfdr_rs.sequential_pvals(x, nulls)[-1], atol=0)
    True
    """
    tails = NullTails(nulls, alternative, center)
    build = _chi_builder(tails, min_null_fraction, margins)
    return _solve_each(x, subset, tails, build, min_null_fraction, nested=True)


def global_pvals(
    x: ArrayLike,
    nulls: Any,
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    min_null_fraction: float = 0.0,
    margins: Margins | None = None,
    subset: ArrayLike | None = None,
) -> Floats:
    """Compute Chi's global p-values in plain Python, with one linear program for each.

    Parameters
    ----------
    x : array_like
        The statistics, one for each hypothesis.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have: SciPy distributions, vectorised
        cdfs, `cpfdr_rs.Normal`, `cpfdr_rs.Empirical` or `cpfdr_rs.Envelope`, in any mix.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    min_null_fraction : float, default 0.0
        A known lower bound on the proportion of true nulls. Where the data contradict it, the
        p-value is 1.
    margins : cpfdr_rs.Margins, optional
        How far the data may stray from a mixture of the nulls before they rule it out. The default
        is Chi's.
    subset : array_like of int, optional
        The positions of the observations to solve for, counted from 0. By default all are solved.

    Returns
    -------
    numpy.ndarray
        The p-values, at the positions ``subset`` if that is given.

    See Also
    --------
    cpfdr_rs.global_pvals : The fast version.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> slow = cpfdr_rs.reference.global_pvals(x, nulls, subset=[-1])
    >>> np.allclose(slow, cpfdr_rs.global_pvals(x, nulls)[-1], atol=0)
    True
    """
    tails = NullTails(nulls, alternative, center)
    build = _chi_builder(tails, min_null_fraction, margins)
    return _solve_each(x, subset, tails, build, min_null_fraction, nested=False)


def adaptive_pvals(
    x: ArrayLike,
    nulls: Any,
    *,
    alternative: Alternative = "less",
    center: float = 0.0,
    subset: ArrayLike | None = None,
) -> Floats:
    """Compute adaptive p-values in plain Python.

    The statistics may be rounded or tied, but not selected by their results.

    Parameters
    ----------
    x : array_like
        The statistics, one for each hypothesis.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have: SciPy distributions, vectorised
        cdfs, `cpfdr_rs.Normal`, `cpfdr_rs.Empirical` or `cpfdr_rs.Envelope`, in any mix.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Which statistics count against the null: small ones, large ones, or those far from
        ``center``.
    center : float, default 0.0
        The point from which a two-sided test measures distance.
    subset : array_like of int, optional
        The positions of the observations to solve for, counted from 0. By default all are solved.

    Returns
    -------
    numpy.ndarray
        The p-values, at the positions ``subset`` if that is given.

    See Also
    --------
    cpfdr_rs.adaptive_pvals : The fast version.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> slow = cpfdr_rs.reference.adaptive_pvals(x, nulls, subset=[-1])
    >>> np.allclose(slow, cpfdr_rs.adaptive_pvals(x, nulls)[-1], atol=0)
    True
    """
    tails = NullTails(nulls, alternative, center)
    values = as_vector("x", x, "a number", lambda v: ~np.isnan(v))
    scores = tails.scores(values)
    chosen = slice(None) if subset is None else as_positions("subset", subset, len(scores))
    if not scores.size:
        return np.empty(0)
    has_atoms = tails.has_atom_among(scores)
    errors = 0 if has_atoms and not tails.has_samples else half_widths(values)
    least_extreme = np.minimum(scores + errors, 0 if alternative == "two-sided" else np.inf)
    least, u = (tails.objective(ends).max(axis=1) for ends in (scores - errors, least_extreme))
    if len(u) < FEWEST_TO_ADAPT:
        return np.asarray(u[chosen])
    cap, low, high, count = find_window(u, least)
    is_continuous = not (has_atoms or tails.has_samples)
    if is_continuous and are_ordered(tails):
        factor = (1 + count) / (high - low) / len(u)
        if tails.objective(least_extreme[:1]).size == 1:
            factor = max(factor, storey(u))
        p = np.where(u <= cap, np.minimum(u * factor, 1), 1)[chosen]
    else:
        constraints = adaptive_constraints(tails, least_extreme)
        p = _solve_at(least_extreme[chosen], tails, constraints, 0.0, nested=True)
    pile = pile_share(least_extreme, u, cap) if is_continuous else 0.0
    return towards_worst_case(p, u[chosen], pile)


def _chi_builder(
    tails: NullTails, least: float, margins: Margins | None
) -> Callable[[Floats], Constraints]:
    core_method("sequential", "sweep", least, margins)  # Only to check the arguments.
    return lambda scores: chi_constraints(tails, scores, margins or Margins())


def _solve_each(
    x: Any,
    subset: Any,
    tails: NullTails,
    build: Callable[[Floats], Constraints],
    least_sum: float,
    *,
    nested: bool,
) -> Floats:
    scores = tails.scores(as_vector("x", x, "a number", lambda v: ~np.isnan(v)))
    targets = scores if subset is None else scores[as_positions("subset", subset, len(scores))]
    if not targets.size:
        return np.empty(0)
    return _solve_at(targets, tails, build(scores), least_sum, nested=nested)


def _solve_at(
    targets: Floats, tails: NullTails, constraints: Constraints, least_sum: float, *, nested: bool
) -> Floats:
    """The p-value at each target score. If ``nested``, a constraint applies only to the scores up
    to its `Constraints.last_score`, and otherwise it applies to all."""
    optima = []
    for t, objective in zip(targets, tails.objective(targets), strict=True):
        matrix = constraints.matrix[constraints.last_score >= t] if nested else constraints.matrix
        optima.append(maximize(objective, matrix, least_sum, constraints.most_sum))
    if None in optima:
        warn("the data contradict min_null_fraction: some p-values are set to 1", InfeasibleWarning)
    return np.array([1.0 if optimum is None else min(optimum, 1.0) for optimum in optima])


def maximize(objective: Floats, matrix: Floats, least_sum: float, most_sum: float) -> float | None:
    """The largest ``objective @ c`` over weights c >= 0 with ``matrix @ c <= 1``, whose sum lies
    from ``least_sum`` to ``most_sum``. It is None if there are no such weights."""
    ones, scale = np.ones(len(objective)), objective.max() or 1.0
    arguments: Any = {
        "c": -objective / scale * MAGNITUDE,
        "A_ub": np.vstack([matrix, ones, -ones]) * MAGNITUDE,
        "b_ub": np.concatenate([np.ones(len(matrix)), [most_sum, -least_sum]]) * MAGNITUDE,
    }
    # At such tight tolerances the simplex method can fail where the interior-point method succeeds.
    for method in ("highs-ds", "highs-ipm"):
        result = linprog(**arguments, method=method, options=OPTIONS)
        if result.status == INFEASIBLE_STATUS:
            return None
        if result.success:
            return float(objective @ np.clip(np.asarray(result.x), 0, None))
    raise RuntimeError(f"linprog failed: {result.message}")
