"""Maximum-likelihood weights of the nulls, by Newton steps that SciPy's least squares solve."""

from __future__ import annotations

import numpy as np

from .._input.checks import refuse_any
from .._input.families import Families
from .._nulls.columns import NullsLike, columns_of
from .._types import ArrayLike, Floats, NanPolicy
from .densities import distributions_with_densities, log_densities, support_grid

# The weights are optimal once the gradient meets the Karush-Kuhn-Tucker conditions to within this.
OPTIMALITY = 1e-9
# Newton's method is taken to have failed after this many steps.
MOST_STEPS = 500
# This limits the iterations of each non-negative least squares solve. It was tuned.
NNLS_STEPS_PER_NULL = 100
# Singular values below this share of the largest are dropped, as when nulls nearly coincide.
SINGULAR_VALUE_CUTOFF = 1e-12
# Gains in the mean log-likelihood are too small to check below the first, and to pursue below the
# second, because of rounding.
LEAST_CHECKED_GAIN, LEAST_GAIN = 1e-12, 1e-15
# One step may lower the mixture's density at any point by this share at most, so it stays positive.
LARGEST_FALL = 0.9
# Armijo's condition: a step must achieve this share of the gain that its slope predicts.
SUFFICIENT_GAIN = 0.1
# The factors on the log barrier, in turn. The last one bounds the loss in mean log-likelihood.
BARRIER_WEIGHTS = 10.0 ** -np.arange(1, 11)
NO_CONVERGENCE = "the weights did not converge: remove nulls that nearly repeat others"


def estimate_weights(
    x: ArrayLike, nulls: NullsLike, *, signed: bool = False, nan_policy: NanPolicy = "raise"
) -> Floats:
    """Estimate the shares of the nulls by maximum likelihood.

    **The estimate is in general biased**, because false nulls pull the weights towards the nulls
    nearest them. P-values from these weights have no FDR guarantee.

    Parameters
    ----------
    x : array_like
        The statistics, one for each hypothesis.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have. Each needs a ``pdf`` or a ``pmf``,
        as SciPy's distributions and `Normal` have.
    signed : bool, default False
        Whether to allow negative weights, so long as the mixture's density is nowhere negative.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", missing statistics are left out.

    Returns
    -------
    numpy.ndarray
        One weight for each null. They sum to 1.

    Raises
    ------
    InputError
        If a statistic is infinite, or is impossible under every null.
    RuntimeError
        If the weights do not converge, as when some nulls nearly repeat others.

    See Also
    --------
    mixture_pvals : Computes p-values from known weights.

    Notes
    -----
    The estimate is consistent only if there are no false nulls, or if the alternative's density is
    rho times that of the null mixture, with rho averaging 1 under every null.

    References
    ----------
    Zhiyi Chi, "FDR control for multiple hypothesis testing on composite nulls": equation (5.1).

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
    """From log densities, each density over the largest in its row. Rows of zeros are dropped."""
    logs = logs[logs.max(axis=1) > -np.inf]
    densities: Floats = np.exp(logs - logs.max(axis=1, keepdims=True))
    return densities


def _on_simplex(densities: Floats) -> Floats:
    """The best non-negative weights, by Yong Wang's constrained Newton method."""
    from scipy.optimize import nnls

    n, n_nulls = densities.shape
    weights = np.full(n_nulls, 1 / n_nulls)
    for _ in range(MOST_STEPS):
        scaled = densities / (densities @ weights)[:, None]
        gradient = scaled.mean(axis=0)
        if gradient.max() <= 1 + OPTIMALITY and (gradient[weights > 0] >= 1 - OPTIMALITY).all():
            return weights
        triangle = np.linalg.qr((scaled - 2) / np.sqrt(n), mode="r")
        system = np.vstack([triangle, np.ones(n_nulls)])
        target, _ = nnls(system, np.eye(len(system))[-1], maxiter=NNLS_STEPS_PER_NULL * n_nulls)
        step = target / target.sum() - weights
        weights = weights + _step_length(scaled @ step, np.full(n, 1 / n)) * step
    raise RuntimeError(NO_CONVERGENCE)


def _signed(densities: Floats, on_grid: Floats) -> Floats:
    """The best weights of any sign, by Newton's method on the plane where they sum to 1.

    A shrinking log barrier keeps the mixture's density positive at the points of the grid.
    """
    from scipy.linalg import lstsq, null_space

    rows, (n, n_nulls) = np.vstack([densities, on_grid]), densities.shape
    plane = null_space(np.ones((1, n_nulls)))
    weights = np.full(n_nulls, 1 / n_nulls)
    for barrier in BARRIER_WEIGHTS if n_nulls > 1 else ():
        shares = np.repeat([1 / n, barrier / len(on_grid)], [n, len(on_grid)])
        roots = np.sqrt(shares)
        for _ in range(MOST_STEPS):
            scaled = rows / (rows @ weights)[:, None]
            system = roots[:, None] * (scaled @ plane)
            step = plane @ lstsq(system, roots, cond=SINGULAR_VALUE_CUTOFF)[0]
            changes = scaled @ step
            trial = weights + _step_length(changes, shares) * step
            # Where a grid point's density is down to rounding error, no step can do better.
            if shares @ changes <= LEAST_GAIN or not (rows @ trial > 0).all():
                break
            weights = trial
        else:
            raise RuntimeError(NO_CONVERGENCE)
    return np.asarray(weights / weights.sum())


def _step_length(changes: Floats, shares: Floats) -> float:
    """Halves a step until it raises the log-likelihood enough. ``changes`` has the relative change
    that a full step makes to each row's density, and ``shares`` has the weights of the rows."""
    length = min(1.0, LARGEST_FALL / max(-float(changes.min()), LARGEST_FALL))
    gain = shares @ changes
    # A gain as small as rounding cannot be checked, but so near the optimum a full step is right.
    if gain > LEAST_CHECKED_GAIN:
        while shares @ np.log1p(length * changes) < SUFFICIENT_GAIN * length * gain:
            length /= 2
    return length
