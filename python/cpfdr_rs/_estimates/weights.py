"""Maximum-likelihood weights of the nulls, by Newton steps that SciPy's least squares solve."""

from __future__ import annotations

import numpy as np

from .._input.checks import refuse_any
from .._input.families import Families
from .._nulls.columns import NullsLike, columns_of
from .._types import ArrayLike, Floats, NanPolicy
from .densities import distributions_with_densities, log_densities, support_grid

OPTIMALITY = 1e-9
MOST_STEPS = 500
NO_CONVERGENCE = "the weights did not converge: remove nulls that nearly repeat others"
# The weights of the grid's log barrier, in turn. The last bounds the loss in mean log-likelihood.
BARRIER_WEIGHTS = 10.0 ** -np.arange(1, 11)


def estimate_weights(
    x: ArrayLike, nulls: NullsLike, *, signed: bool = False, nan_policy: NanPolicy = "raise"
) -> Floats:
    """The mixture of the nulls under which ``x`` is most likely. **It is in general biased.**

    False nulls pull the weights towards the nulls nearest them. The estimate is consistent only
    if there are none, or if the alternative's density is rho times the null mixture's, with
    rho averaging 1 under every null. P-values from these weights have no FDR guarantee.

    Parameters
    ----------
    nulls
        As for `sequential_pvals`, but each needs a ``pdf`` or a ``pmf``.
    signed : bool
        Allow negative weights, so long as the mixture's density is nowhere negative.

    Returns
    -------
    One weight for each null. They sum to 1.

    References
    ----------
    Chi, "FDR control for multiple hypothesis testing on composite nulls", equation (5.1).

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 3000 + [-2] * 1000)
    >>> cpfdr_rs.estimate_weights(x, [stats.norm(0), stats.norm(-2)]).round(2).tolist()
    [0.75, 0.25]
    """
    families = Families("x", x, nan_policy=nan_policy, takes_axis=False)
    refuse_any("x", families.original, np.isinf(families.original), "finite")
    distributions = distributions_with_densities(columns_of(nulls))
    if not families.values.size:
        raise ValueError("x is empty: weights cannot be estimated from no data")
    logs = log_densities(distributions, families.values)
    impossible = families.unlabelled(logs.max(axis=1) == -np.inf, False)
    refuse_any("x", families.original, impossible, "possible under some null")
    if not signed:
        return _on_simplex(_relative(logs))
    return _signed(
        _relative(logs), _relative(log_densities(distributions, support_grid(distributions)))
    )


def _relative(logs: Floats) -> Floats:
    """Densities over the largest in their row. Rows that are all zero are dropped."""
    logs = logs[logs.max(axis=1) > -np.inf]
    densities: Floats = np.exp(logs - logs.max(axis=1, keepdims=True))
    return densities


def _on_simplex(densities: Floats) -> Floats:
    """Yong Wang's constrained Newton method."""
    from scipy.optimize import nnls

    n, width = densities.shape
    weights = np.full(width, 1 / width)
    for _ in range(MOST_STEPS):
        scaled = densities / (densities @ weights)[:, None]
        gradient = scaled.mean(axis=0)
        if gradient.max() <= 1 + OPTIMALITY and (gradient[weights > 0] >= 1 - OPTIMALITY).all():
            return weights
        triangle = np.linalg.qr((scaled - 2) / np.sqrt(n), mode="r")
        system = np.vstack([triangle, np.ones(width)])
        target, _ = nnls(system, np.eye(len(system))[-1], maxiter=100 * width)
        step = target / target.sum() - weights
        weights = weights + _step_length(scaled @ step, np.full(n, 1 / n)) * step
    raise RuntimeError(NO_CONVERGENCE)


def _signed(densities: Floats, on_grid: Floats) -> Floats:
    """Newton's method on the plane sum(c) = 1, with a log barrier that fades on the grid."""
    from scipy.linalg import lstsq, null_space

    rows, (n, width) = np.vstack([densities, on_grid]), densities.shape
    plane = null_space(np.ones((1, width)))
    weights = np.full(width, 1 / width)
    for barrier in BARRIER_WEIGHTS if width > 1 else ():
        shares = np.repeat([1 / n, barrier / len(on_grid)], [n, len(on_grid)])
        roots = np.sqrt(shares)
        for _ in range(MOST_STEPS):
            scaled = rows / (rows @ weights)[:, None]
            step = plane @ lstsq(roots[:, None] * (scaled @ plane), roots, cond=1e-12)[0]
            changes = scaled @ step
            trial = weights + _step_length(changes, shares) * step
            # Where a grid point's density is down to rounding error, no step can do better.
            if shares @ changes <= 1e-15 or not (rows @ trial > 0).all():
                break
            weights = trial
        else:
            raise RuntimeError(NO_CONVERGENCE)
    return np.asarray(weights / weights.sum())


def _step_length(changes: Floats, shares: Floats) -> float:
    """Halves a step, given each row's relative change, until it raises the log-likelihood."""
    length = min(1.0, 0.9 / max(-float(changes.min()), 0.9))
    gain = shares @ changes
    # A gain of rounding size cannot be checked, and by then a full step is right.
    while gain > 1e-12 and shares @ np.log1p(length * changes) < 0.1 * length * gain:
        length /= 2
    return length
