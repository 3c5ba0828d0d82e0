"""The nulls' densities, a grid over their support, and an estimate of the data's density."""

from __future__ import annotations

import numpy as np

from .._nulls.columns import Column
from .._nulls.distributions import Distribution, Normal, quantiles
from .._nulls.kinds import Empirical
from .._types import Floats

GRID_POINTS = 2001
# The grid reaches this many normal standard deviations into each tail.
GRID_REACH = 6.0
BINS_PER_BANDWIDTH = 16
KERNEL_REACH = 6


def distributions_with_densities(columns: list[Column]) -> list[Distribution]:
    distributions = []
    for column in columns:
        if isinstance(column.distribution, Empirical) or column.upper is not None:
            raise TypeError(f"{column.label} is a sample or an envelope, which has no density")
        distributions.append(column.distribution)
    if len({distribution.is_discrete for distribution in distributions}) > 1:
        raise TypeError(
            "nulls mixes discrete and continuous distributions, so densities differ in kind"
        )
    return distributions


def log_densities(distributions: list[Distribution], x: Floats) -> Floats:
    """A row for each point, and a column for each law."""
    return np.column_stack([distribution.log_density(x) for distribution in distributions])


def support_grid(distributions: list[Distribution]) -> Floats:
    """Quantiles of the laws' average and, if they are continuous, evenly spaced points."""
    _, points = quantiles(
        distributions, Normal(0).cdf(np.linspace(-GRID_REACH, GRID_REACH, GRID_POINTS))
    )
    if not distributions[0].is_discrete:
        points = np.concatenate([points, np.linspace(points[0], points[-1], GRID_POINTS)])
    return np.unique(points)


def estimate_density(x: Floats, *, is_discrete: bool) -> Floats:
    """At each of the sorted ``x``: its share of the sample, or a Gaussian kernel estimate."""
    from scipy.ndimage import gaussian_filter1d

    n = len(x)
    if is_discrete:
        return (np.searchsorted(x, x, side="right") - np.searchsorted(x, x)) / n
    lower, upper = np.percentile(x, [25, 75])
    spread = min(float(x.std()), (upper - lower) / 1.34) or float(x.std())
    if x[0] == x[-1]:
        raise ValueError(
            "x has only one distinct value, so it has no kernel estimate: pass density"
        )
    step = 0.9 * spread * n**-0.2 / BINS_PER_BANDWIDTH  # Silverman's rule.

    # Gaps that no kernel bridges are closed, so that outliers cost no bins.
    gaps = np.minimum(np.diff(x, prepend=x[0]) / step, (KERNEL_REACH + 1) * BINS_PER_BANDWIDTH)
    places = np.cumsum(gaps)
    bins, share = places.astype(np.intp), places % 1
    size = bins[-1] + 2
    counts = np.bincount(bins, 1 - share, size) + np.bincount(bins + 1, share, size)
    smooth = gaussian_filter1d(counts, BINS_PER_BANDWIDTH, mode="constant", truncate=KERNEL_REACH)
    density: Floats = np.interp(places, np.arange(size), smooth) / (n * step)
    return density
