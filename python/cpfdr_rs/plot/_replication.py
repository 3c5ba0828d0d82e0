"""The plot of one study against another."""

from __future__ import annotations

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from .._input.containers import as_floats
from .._results.discoveries import Discoveries
from .._types import ArrayLike
from ._style import COLOURS, GREY, add_legend, printable, thinned


def replication(
    result: Discoveries,
    estimate: ArrayLike | None = None,
    *,
    studies: tuple[int, int] = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Draw the estimates of one study against those of another, and mark the discoveries.

    Parameters
    ----------
    result : Discoveries
        The result of `cpfdr_rs.table_replication_test` or `cpfdr_rs.replication_test`.
    estimate : array_like, optional
        The estimates, with a row for each unit and a column for each study. By default they are
        those that `cpfdr_rs.table_replication_test` matched and aligned.
    studies : (int, int), default (0, 1)
        The positions of the studies on the horizontal and the vertical axis.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> estimate = np.random.default_rng(0).normal([[0, 0]] * 1900 + [[4, 4]] * 100)
    >>> found = cpfdr_rs.replication_test(estimate, 1, independent_studies=True)
    >>> cpfdr_rs.plot.replication(found, estimate).figure.savefig("replication.png")
    """
    report, rejected = result._report, np.asarray(result.rejected)
    if estimate is None and report.matching is None:
        raise TypeError("give the estimates, unless the result is from table_replication_test")
    values = as_floats("estimate", report.table_estimates if estimate is None else estimate)
    if values.ndim != 2 or len(values) != len(rejected) or max(studies) >= values.shape[1]:
        raise ValueError(
            f"estimate must have a row for each of the {len(rejected)} units, and the columns"
            f" {studies}, but has the shape {values.shape}"
        )
    x, y = values[:, studies].T
    ax = ax or pyplot.subplots(figsize=(5, 5.4), layout="constrained")[1]
    entries = []
    for words, rows, colour in (
        ("not discoveries", ~rejected, GREY),
        ("discoveries", rejected, COLOURS[1]),
    ):
        rows = rows & np.isfinite(x) & np.isfinite(y)
        kept = thinned(x[rows], y[rows])
        dots = ax.scatter(x[rows][kept], y[rows][kept], 9, colour, linewidths=0, rasterized=True)
        entries.append((dots, f"{words}: {rows.sum():,}"))
    ax.axhline(0, color="black", linewidth=0.5)
    ax.axvline(0, color="black", linewidth=0.5)
    diagonal = ax.axline((0, 0), slope=1, color="black", linewidth=0.8, linestyle="--")
    for axis, index in zip((ax.xaxis, ax.yaxis), studies, strict=True):
        name = report.matching["tables"][index]["name"] if report.matching else f"study {index + 1}"
        axis.set_label_text(printable(f"estimate in {name}"), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    add_legend(
        ax, [*entries, (diagonal, "equal effects")], fontsize=7, markerscale=2, frameon=False
    )
    return ax
