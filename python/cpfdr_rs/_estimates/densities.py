"""The nulls' densities, a grid over their support, and an estimate of the data's density."""

from __future__ import annotations

import numpy as np

from .._nulls.columns import Column
from .._nulls.distributions import Distribution, Normal, quantiles
from .._nulls.kinds import Empirical
from .._types import Floats

# The grid has this many quantiles, and as many evenly spaced points. The number was tuned.
GRID_POINTS = 2001
# The grid extends to the tail probability of a normal at this many standard deviations: 1e-9.
GRID_SDS = 6.0
# The data are binned before they are smoothed, in bins that are much narrower than the kernel.
BINS_PER_BANDWIDTH = 16
# The kernel is cut off at this many bandwidths, where it is negligible.
KERNEL_RADIUS = 6


def distributions_with_densities(columns: list[Column]) -> list[Distribution]:
    nulls = []
    for column in columns:
        if isinstance(column.distribution, Empirical) or column.upper is not None:
            raise TypeError(f"{column.label} is a sample or an envelope, which has no density")
        nulls.append(column.distribution)
    if len({null.is_discrete for null in nulls}) > 1:
        raise TypeError(
            "nulls mixes discrete and continuous distributions, whose densities cannot be compared"
        )
    return nulls


def log_densities(nulls: list[Distribution], x: Floats) -> Floats:
    """A matrix with a row for each point, and a column for each null."""
    return np.column_stack([null.log_density(x) for null in nulls])


def support_grid(nulls: list[Distribution]) -> Floats:
    """Quantiles of an equal mixture of the nulls and, if they are continuous, an even grid."""
    _, points = quantiles(nulls, Normal(0).cdf(np.linspace(-GRID_SDS, GRID_SDS, GRID_POINTS)))
    if not nulls[0].is_discrete:
        points = np.concatenate([points, np.linspace(points[0], points[-1], GRID_POINTS)])
    return np.unique(points)


def estimate_density(x: Floats, *, is_discrete: bool) -> Floats:
    """The density at each of the sorted ``x``: a relative frequency, or a kernel estimate."""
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
    # The bandwidth is that of Silverman's rule of thumb.
    step = 0.9 * spread * n**-0.2 / BINS_PER_BANDWIDTH

    # Gaps that are wider than the kernel are shortened, so that outliers need no extra bins.
    gaps = np.minimum(np.diff(x, prepend=x[0]) / step, (KERNEL_RADIUS + 1) * BINS_PER_BANDWIDTH)
    positions = np.cumsum(gaps)
    bins, share = positions.astype(np.intp), positions % 1
    size = bins[-1] + 2
    counts = np.bincount(bins, 1 - share, size) + np.bincount(bins + 1, share, size)
    smooth = gaussian_filter1d(counts, BINS_PER_BANDWIDTH, mode="constant", truncate=KERNEL_RADIUS)
    density: Floats = np.interp(positions, np.arange(size), smooth) / (n * step)
    return density
