"""Plots that show whether the noise is as wide as its model says."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from scipy import special

from .._results.count_columns import CountColumns
from .._results.discoveries import Discoveries
from .._types import Floats
from ._style import COLOURS, GREY, add_legend, thinned

INCHES = (5.6, 5.0)
# The funnel's limits are this many standard deviations beyond the ends of the null.
DEVIATIONS = 1.96
# Its widened limits follow the median factor in each of so many groups of rows, by size.
SIZE_GROUPS = 40
# Effects far out would squash the bulk, so the QQ plot ends at this multiple of its range.
TALLEST = 4


def calibration(result: Discoveries, *, ax: Axes | None = None) -> Axes:
    """Draw the data beside the noise that the test assumed.

    For estimates this is a QQ plot of the worst-case p-values, as two-sided normal scores. The bulk
    should not rise above the diagonal. For counts it is a funnel plot, in which most rows should
    lie between the limits. If the noise was widened, both its stated and its widened form are
    drawn. The rows of all families are drawn together.

    Parameters
    ----------
    result : Discoveries
        The result of `cpfdr_rs.interval_test`, `cpfdr_rs.table_test`, `cpfdr_rs.proportion_test` or
        `cpfdr_rs.rate_test`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If the result is of another test, is lazy, or was stored by release 0.3.0 or an earlier one.

    Examples
    --------
    >>> z = np.random.default_rng(0).normal([0] * 1900 + [6] * 100, 1.4)
    >>> found = cpfdr_rs.interval_test(z, 1, null=(0, 0), inflation="estimate")
    >>> cpfdr_rs.plot.calibration(found).figure.savefig("calibration.png")
    """
    inflation = result._report.observed_inflation() if isinstance(result, Discoveries) else None
    if inflation is None:
        raise ValueError(
            "calibration needs a result of interval_test, table_test, proportion_test or rate_test,"
            " made in memory by this release"
        )
    ax = ax or pyplot.subplots(figsize=INCHES, layout="constrained")[1]
    draw = _draw_quantiles if result._report.count_columns is None else _draw_funnel
    entries = draw(ax, result)
    if len(inflation) == 1 and not np.isnan(inflation[0]):
        ax.set_title(f"observed inflation: {inflation[0]:.3g}", fontsize=10)
    ax.spines[["top", "right"]].set_visible(False)
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 5}
    add_legend(ax, entries, ncols=2, fontsize=8, frameon=False, **below)
    return ax


def _draw_quantiles(ax: Axes, result: Discoveries) -> list[tuple[Any, str]]:
    stated, used = result._report.stated_pvalues, result.worst_case_pvalues
    series = [(used, "with the stated standard errors", COLOURS[0])]
    if stated is not None:
        series = [(stated, series[0][1], GREY), (used, "with the widened noise", COLOURS[0])]
    entries: list[tuple[Any, str]] = []
    widest = tallest = 1.0
    for pvalues, words, colour in series:
        p = np.sort(np.ravel(pvalues))[: result.n_tested]
        expected, observed = (
            -special.ndtri(np.maximum(values / 2, np.finfo(float).tiny))
            for values in ((np.arange(len(p)) + 0.5) / max(len(p), 1), p)
        )
        kept = thinned(expected, observed)
        points = ax.scatter(
            expected[kept], observed[kept], s=9, color=colour, linewidths=0, rasterized=True
        )
        entries.append((points, words))
        widest, tallest = expected.max(initial=widest), observed.max(initial=tallest)
    entries.append((ax.axline((0, 0), slope=1, color="black", linewidth=0.8), "uniform p-values"))
    ax.set(xlim=(0, 1.05 * widest), ylim=(0, 1.05 * np.clip(tallest, widest, TALLEST * widest)))
    ax.set(xlabel="expected |z|", ylabel="observed |z|, from the worst-case p-value")
    return entries


def _draw_funnel(ax: Axes, result: Discoveries) -> list[tuple[Any, str]]:
    report: Any = result._report
    columns, rejected = CountColumns(**report.count_columns), report.rejected_counts
    sizes, values, titles = _funnel_points(columns)
    ax.set(
        xscale="log",
        yscale="log" if report.is_ratio else "linear",
        xlabel=titles[0],
        ylabel=titles[1],
    )
    entries: list[tuple[Any, str]] = []
    for rows, words, colour in (
        (~rejected, "not discoveries", GREY),
        (rejected, "discoveries", COLOURS[1]),
    ):
        x, y = sizes[rows], values[rows]
        kept = thinned(np.log(x), np.log(y) if report.is_ratio else y)
        points = ax.scatter(x[kept], y[kept], s=9, color=colour, linewidths=0, rasterized=True)
        entries.append((points, f"{words}: {rows.sum():,}"))
    if report.interval is None or not len(sizes):
        return entries
    low, high = ax.get_ylim()
    grid = np.geomspace(sizes.min(), sizes.max(), 200)
    curves: list[tuple[Floats, str, Any]] = [
        (np.ones(1), "as stated", {"color": "black", "linestyle": "--"})
    ]
    if report.noise is not None:
        factors = _typical_factors(
            grid, sizes, np.broadcast_to(report.variance_factors, sizes.shape)
        )
        curves.append((factors, "widened", {"color": COLOURS[0]}))
    for factors, words, style in curves:
        distances = DEVIATIONS * np.sqrt(factors / grid)
        lines = [
            ax.plot(grid, _limit(columns, end, sign * distances), linewidth=1, **style)[0]
            for end, sign in zip(report.interval, (-1, 1), strict=True)
            if np.isfinite(end)
        ]
        entries += [(line, f"approximate 95% limits, {words}") for line in lines[:1]]
    ax.set_ylim(low, high)
    return entries


def _funnel_points(columns: CountColumns) -> tuple[Floats, Floats, tuple[str, str]]:
    """Each row's size and observed value, and the titles of both axes."""
    counts, size = np.broadcast_arrays(columns.counts, columns.size)
    if columns.control is None:
        return (
            size,
            counts / size,
            ("exposure", "rate") if columns.is_rate else ("trials", "proportion"),
        )
    # About half a count is added to each cell, which keeps the ratio finite.
    others, other_size = columns.control
    if columns.is_rate:
        share = size / (size + other_size)
        precision = (counts + others + 1) * share * (1 - share)
        ratio = (counts + share) / size / ((others + 1 - share) / other_size)
        return precision, ratio, ("precision, 1/variance of the log ratio", "rate ratio")
    share = (counts + others + 0.5) / (size + other_size + 1)
    precision = share * (1 - share) / (1 / size + 1 / other_size)
    odds, other_odds = ((x + 0.5) / (n - x + 0.5) for x, n in ((counts, size), columns.control))
    return precision, odds / other_odds, ("precision, 1/variance of the log ratio", "odds ratio")


def _typical_factors(grid: Floats, sizes: Floats, factors: Floats) -> Floats:
    groups = np.array_split(np.argsort(sizes), min(SIZE_GROUPS, len(sizes)))
    # The ends are added, so that the curve reaches the smallest and the largest rows.
    groups = [groups[0][:1], *groups, groups[-1][-1:]]
    knots, medians = np.log([[np.median(of[rows]) for rows in groups] for of in (sizes, factors)])
    typical: Floats = np.exp(np.interp(np.log(grid), knots, medians))
    return typical


def _limit(columns: CountColumns, end: float, distances: Floats) -> Any:
    """Moves an end of the null on the scale on which a row of size 1 has the variance 1."""
    if columns.control is not None:
        return end * np.exp(distances)
    if columns.is_rate:
        return np.maximum(np.sqrt(end) + distances / 2, 0) ** 2
    return np.sin(np.clip(np.arcsin(np.sqrt(end)) + distances / 2, 0, np.pi / 2)) ** 2
