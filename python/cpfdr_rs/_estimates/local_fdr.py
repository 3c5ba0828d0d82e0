"""The conservative local FDR."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from .. import _core
from .._input.checks import refuse_any
from .._input.families import Batch, Families
from .._input.signatures import keeps_labels
from .._notes import NoteLog
from .._nulls.columns import NullsLike
from .._nulls.distributions import Distribution, evaluate_density
from .._nulls.null_set import NullSet
from .._pvalues.findings import act_on_diagnostics
from .._types import ArrayLike, Floats, NanPolicy
from .._warnings import NullFitWarning, warn
from .densities import distributions_with_densities, estimate_density, log_densities, support_grid

# A density ratio this large already forces a weight to about 0. Capping it there only loosens the
# constraint, which is safe.
LARGEST_RATIO = 1e9
# A density below this has lost digits to underflow.
SMALLEST_DENSITY = 1e-290


@keeps_labels
def local_fdr(
    x: ArrayLike,
    nulls: NullsLike,
    *,
    density: Any = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
    workers: int | None = None,
) -> Floats:
    """Estimate the largest chance of being null that the data allow each statistic.

    **This has no FDR guarantee.** It is min(1, max c.f(x)/h(x)), where f holds the nulls'
    densities, h is the density of the data, and the weights c range over the mixtures that the data
    allow.

    Parameters
    ----------
    x : array_like
        The statistics, one for each hypothesis.
    nulls : distribution, or sequence or mapping of distributions
        The distributions that a true null's statistic may have. Each needs a ``pdf`` or a ``pmf``,
        as SciPy's distributions and `Normal` have.
    density : callable or distribution, optional
        The true density h, which c.f must stay under even in the far tails. Without it, h is a
        Gaussian kernel estimate, and c meets the constraints of `global_pvals`.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a row with a missing value is not counted as a test. It gets NaN, and is never
        a discovery.
    axis : int, optional
        For input with several dimensions: each slice along this axis is a separate family.
    workers : int, optional
        The number of threads. The default is the environment variable ``CPFDR_NUM_THREADS``, or
        else the number of CPUs. Results never depend on it.

    Returns
    -------
    numpy.ndarray, or a pandas object like ``x``
        The conservative local FDR of each statistic.

    Raises
    ------
    InputError
        If a statistic is infinite, or is missing and ``nan_policy`` is "raise".

    Warns
    -----
    NullFitWarning
        If ``density`` leaves room for fewer than half of the hypotheses to be null.

    See Also
    --------
    composite_test : Makes discoveries with a guarantee.

    Notes
    -----
    Given the true h, the result is never below the true local FDR. With an estimated h it can be,
    above all in the tails, where a kernel estimate is poor.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal([0] * 1900 + [-4] * 100)
    >>> nulls = [stats.norm(0), stats.norm(-1)]
    >>> cpfdr_rs.local_fdr(x, nulls)[[0, -1]].round(1).tolist()
    [1.0, 0.3]
    """
    families = Families("x", x, nan_policy=nan_policy, axis=axis, workers=workers)
    refuse_any("x", families.original, np.isinf(families.original), "finite")
    null_set = NullSet.of(nulls, "less", 0.0, None)
    distributions = distributions_with_densities(null_set.columns)
    given = getattr(density, "pmf" if distributions[0].is_discrete else "pdf", density)
    constraints = None
    if density is not None:
        if not callable(given):
            raise TypeError(f"density must be a function or a distribution, but is {density!r:.80}")
        grid = support_grid(distributions)
        on_grid = _density_ratios(distributions, grid, evaluate_density("density", given, grid))
        constraints = np.minimum(on_grid, LARGEST_RATIO)
        _warn_if_nulls_cannot_fit(families, null_set, constraints)

    out = np.empty_like(families.values)
    for start, end in itertools.pairwise(families.batch.offsets.tolist()):
        if start == end:
            continue
        order = start + np.argsort(families.values[start:end])
        points = families.values[order]
        if density is None:
            data_density = estimate_density(points, is_discrete=distributions[0].is_discrete)
        else:
            data_density = evaluate_density("density", given, points)
        batch = Batch.of_one_family(points, families.batch.workers)
        with null_set.locating_errors(families):
            ratios = _density_ratios(distributions, points, data_density)
            local_fdrs, diagnostics = _core.Statistics(batch, null_set.core).local_fdr(
                ratios, constraints
            )
        act_on_diagnostics(diagnostics, NoteLog())
        out[order] = np.where(
            (data_density < SMALLEST_DENSITY) | (data_density == np.inf), 1, local_fdrs
        )
    restored: Floats = families.restore(out)
    return restored


def _warn_if_nulls_cannot_fit(families: Families, nulls: NullSet, constraints: Floats) -> None:
    statistics = _core.Statistics(families.batch, nulls.core)
    largest_sum, _ = statistics.local_fdr(np.ones(len(nulls.columns)), constraints)
    if largest_sum[0] < _core.LEAST_PLAUSIBLE_NULL_SHARE:
        warn(
            f"density allows a share of true nulls of at most {largest_sum[0]:.2g}. If it is an"
            " estimate, its tails are too thin and the local FDRs are too small: leave it out",
            NullFitWarning,
        )


def _density_ratios(
    distributions: list[Distribution], points: Floats, data_density: Floats
) -> Floats:
    """Each null's density over the data's density, for each of ``points`` in turn."""
    logs = (
        log_densities(distributions, points)
        - np.log(np.maximum(data_density, SMALLEST_DENSITY))[:, None]
    )
    ratios: Floats = np.exp(np.minimum(logs, -np.log(SMALLEST_DENSITY)))
    return ratios.reshape(-1)
