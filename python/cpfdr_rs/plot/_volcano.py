"""The volcano plot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from .._input.checks import as_count, refuse_any
from .._input.containers import as_floats, is_missing, is_pandas, library_of
from .._input.keys import readable
from .._input.labels import require_aligned
from .._procedures.step_up import step_up
from .._results.discoveries import Discoveries
from .._types import ArrayLike, Bools, Floats
from ._style import COLOURS, GREY, add_legend, printable, thinned

# For each direction: its name, its colour, and a paler colour for the discoveries that worst-case
# p-values would have missed.
SIDES = {
    1: ("up", COLOURS[1], "#F2B27E"),
    -1: ("down", COLOURS[0], "#8CC4E8"),
    0: ("discoveries", COLOURS[2], "#8FD9C0"),
}
TICKS = (0, 1, 2, 5, 10, 20, 50, 100, 200, 300)
# A p-value of 0 is drawn at the first of these, and a logarithm is capped at the second, so that
# both stay within the range of a float.
SMALLEST_P, LARGEST_LOG = 1e-308, 700
PANEL_INCHES, MOST_COLUMNS = (5.6, 4.6), 3
NAME_POINTS, LONGEST_NAME = 7, 20
# Names outside the axes start this share of their width away.
OUTSIDE_GAP = 0.04


def volcano(
    result: Discoveries,
    estimate: ArrayLike | None,
    *,
    labels: Any = None,
    top: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """Draw each estimate against its worst-case p-value, and mark the discoveries.

    Effects above and below the interval have different colours, which are paler for the discoveries
    that worst-case p-values would have missed. The vertical axis has a square-root scale, so that a
    few tiny p-values do not squash the rest.

    Parameters
    ----------
    result : Discoveries
        The result of a test of estimates or of counts.
    estimate : array_like or None
        The estimates, on the scale of the test's ``null``. For counts they are the proportions,
        rates or ratios. None takes the estimates that `cpfdr_rs.table_test` read. An estimate that
        is off the axis, like a ratio of 0, is drawn at its edge.
    labels : array_like, optional
        A name for each row. By default a pandas index that holds text is used.
    top : int, default 10
        How many of the discoveries with the smallest p-values are named in each panel.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made, in which up to 24 families get a panel
        each.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on, or the first panel.

    Examples
    --------
    >>> estimate = np.random.default_rng(0).normal([0] * 1900 + [4] * 100)
    >>> ax = cpfdr_rs.plot.volcano(cpfdr_rs.interval_test(estimate, 1, null=(-1, 1)), estimate)
    >>> ax.figure.savefig("volcano.png")
    """
    points = _Points.of(result, estimate, labels, as_count("top", top))
    families, codes = result._report.families, result._report.family_of_row
    if ax is not None or codes is None or families is None:
        ax = ax or pyplot.subplots(figsize=PANEL_INCHES, layout="constrained")[1]
        points.draw(ax, ~np.isnan(points.heights))
        return ax
    titles = readable(families["labels"], families.get("key_names"))
    titles = titles or [f"family {index}" for index in range(len(families["tested"]))]
    across = 2 if len(titles) == 4 else min(len(titles), MOST_COLUMNS)
    down = math.ceil(len(titles) / across)
    size = PANEL_INCHES[0] * across, PANEL_INCHES[1] * down
    figure = pyplot.figure(figsize=size, layout="constrained")
    for index, title in enumerate(titles):
        panel = figure.add_subplot(down, across, index + 1)
        panel.set_title(printable(title), parse_math=False)
        points.draw(panel, codes.ravel() == index)
    return figure.axes[0]


@dataclass(frozen=True)
class _Points:
    """All that a volcano plot draws, in flat arrays. ``heights`` are -log10 of the p-values."""

    result: Discoveries
    x: Floats
    heights: Floats
    rejected: Bools
    by_worst_case: Bools
    labels: Any
    top: int

    @classmethod
    def of(cls, result: Discoveries, estimate: Any, labels: Any, top: int) -> _Points:
        estimate = result._report.table_estimates if estimate is None else estimate
        if estimate is None:
            raise TypeError("volcano needs the estimates, unless the result is from table_test")
        require_aligned({"result": result.rejected, "estimate": estimate, "labels": labels})
        x, p = as_floats("estimate", estimate), np.asarray(result.worst_case_pvalues)
        for name, shape in {"estimate": x.shape, "labels": _shape_of(labels, p.shape)}.items():
            if shape != p.shape:
                raise ValueError(f"{name} has the shape {shape}, but the result has {p.shape}")
        # A table's ratios were tested as logarithms. If the caller gave the ratios, the logarithms
        # are drawn instead, so that the axis has the scale of the null interval.
        logs = result._report.table_estimates
        if logs is not None and np.allclose(x, np.exp(logs.clip(max=LARGEST_LOG)), equal_nan=True):
            x = logs
        if result._report.is_ratio:
            refuse_any("estimate", x, x < 0, "a ratio, and not its logarithm")
        x = _within_the_axis(x, result)
        by_worst_case = result._report.rejected_by_worst_case
        if by_worst_case is None:
            by_worst_case = step_up(p.ravel(), result.alpha, nan_policy="omit").rejected
        if labels is None and p.ndim == 1 and is_pandas(result.rejected):
            index = result.rejected.index
            labels = index if index.inferred_type in ("string", "categorical") else None
        if labels is not None and library_of(labels) != "polars":
            labels = np.asarray(labels, dtype=object).ravel()
        heights = -np.log10(np.maximum(p, SMALLEST_P))
        rejected = np.ravel(result.rejected)
        return cls(result, x.ravel(), heights.ravel(), rejected, by_worst_case.ravel(), labels, top)

    def draw(self, ax: Axes, rows: Bools) -> None:
        result, direction = self.result, np.ravel(self.result.direction)
        name = result._report.table["estimate"] if result._report.table else "estimate"
        ax.set_xlabel(printable(name), parse_math=False)
        ax.set_ylabel("-log10 worst-case p-value (square-root scale)")
        if result._report.is_ratio:
            ax.set_xscale("log")
        others = rows & ~self.rejected
        entries = [(self._scatter(ax, others, GREY), f"not discoveries: {others.sum():,}")]
        for sign, (side, colour, paler) in SIDES.items():
            found = rows & self.rejected & (direction == sign)
            if found.any():
                handle = self._scatter(ax, found & self.by_worst_case, colour)
                entries.append((handle, f"{side}: {found.sum():,}"))
            if (missed := found & ~self.by_worst_case).any():
                handle = self._scatter(ax, missed, paler)
                entries.append((handle, f"of which worst case misses: {missed.sum():,}"))
        ends = [end for end in result._report.interval or () if np.isfinite(end)]
        lines = [ax.axvline(end, color="black", linewidth=0.8, linestyle="--") for end in ends]
        entries[1:1] = [(line, "threshold") for line in lines[:1]]
        # On a linear axis, a few tiny p-values would squash the region where decisions are made.
        ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
        highest = 1.1 * np.max(self.heights[rows], initial=1)
        ax.set_yticks([tick for tick in TICKS if tick == 0 or highest / 150 < tick <= highest])
        ax.set_ylim(0, highest)
        ax.spines[["top", "right"]].set_visible(False)
        if (limits := _range_of_values(result)) is not None:
            ax.autoscale_view(scaley=False)
            ax.set_xlim(*np.clip(ax.get_xlim(), *limits))
        if self.labels is not None:
            self._name_top_hits(ax, np.flatnonzero(rows & self.rejected))
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 5}
        style = {"fontsize": 7, "markerscale": 2, "frameon": False, "columnspacing": 0.8}
        add_legend(ax, entries, ncols=3, handletextpad=0.3, **below, **style)

    def _scatter(self, ax: Axes, rows: Bools, colour: str) -> Any:
        """Draws the marked ``rows``, and thins them first if there are very many."""
        rows = rows & np.isfinite(self.x)
        x, y = self.x[rows], self.heights[rows]
        kept = thinned(np.log(x) if self.result._report.is_ratio else x, np.sqrt(y))
        style: Any = {"s": 9, "linewidths": 0, "clip_on": _range_of_values(self.result) is None}
        return ax.scatter(x[kept], y[kept], color=colour, rasterized=True, **style)

    def _name_top_hits(self, ax: Axes, found: Any) -> None:
        """The names stand in a column at each side, clear of the points and of each other."""
        hits = found[np.lexsort([-np.abs(self.x[found]), -self.heights[found]])[: self.top]]
        names = {int(row): self.labels[int(row)] for row in hits}
        names = {
            row: _shortened(printable(name)) for row, name in names.items() if not is_missing(name)
        }
        if not names:
            return
        width, height = (0.75 * 72 * inches for inches in PANEL_INCHES)
        # An axis of proportions or rates cannot be stretched, so the names then stand outside it.
        is_right, left, right = dict.fromkeys(names, True), 0.0, -OUTSIDE_GAP
        if _range_of_values(self.result) is None:
            is_right, left, right = self._make_room(ax, names, width)
        for side, edge in ((False, left), (True, 1 - right)):
            rows = [row for row in names if is_right[row] == side]
            ideal = np.sqrt(self.heights[rows] / ax.get_ylim()[1])
            for row, y in zip(rows, _spaced(ideal, 1.4 * NAME_POINTS / height), strict=True):
                ax.annotate(
                    names[row],
                    (self.x[row], self.heights[row]),
                    (edge, y),
                    textcoords="axes fraction",
                    ha="left" if side else "right",
                    va="center",
                    fontsize=NAME_POINTS,
                    parse_math=False,
                    arrowprops={
                        "arrowstyle": "-",
                        "lw": 0.3,
                        "color": GREY,
                        "relpos": (1 - side, 0.5),
                    },
                )

    def _make_room(
        self, ax: Axes, names: dict[int, str], width: float
    ) -> tuple[dict[int, bool], float, float]:
        """Stretches the axis. Returns each name's side, and the shares of the axis that are
        free."""
        ax.autoscale_view(scaley=False)
        scale = ax.xaxis.get_transform()
        low, high = scale.transform(np.array(ax.get_xlim()))
        is_right = {row: scale.transform(self.x[[row]])[0] > (low + high) / 2 for row in names}
        longest = [
            max((len(names[row]) + 2 for row in names if is_right[row] == side), default=0)
            for side in (False, True)
        ]
        left, right = (0.62 * NAME_POINTS * letters / width for letters in longest)
        span = (high - low) / (1 - left - right)
        ax.set_xlim(*scale.inverted().transform(np.array([low - left * span, high + right * span])))
        return is_right, left, right


def _range_of_values(result: Discoveries) -> tuple[float, float] | None:
    """The possible values, if they are proportions or rates."""
    columns = result._report.count_columns
    if columns is None or result._report.is_ratio:
        return None
    return 0, np.inf if columns["is_rate"] else 1


def _within_the_axis(x: Floats, result: Discoveries) -> Floats:
    """Moves estimates that cannot be drawn, such as infinite ones, to just beyond all the other
    points and the interval."""
    with np.errstate(divide="ignore"):
        positions, ends = (
            np.log(np.clip(values, 0, None)) if result._report.is_ratio else values
            for values in (x, np.array(result._report.interval or ()))
        )
    shown = np.concatenate([positions[np.isfinite(positions)], ends[np.isfinite(ends)]])
    if not shown.size:
        return x
    edges = np.array([shown.min(), shown.max()]) + np.array([-0.1, 0.1]) * (np.ptp(shown) or 1)
    low, high = np.exp(edges) if result._report.is_ratio else edges
    return x.clip(low, high)


def _shape_of(labels: Any, default: tuple[int, ...]) -> tuple[int, ...]:
    return default if labels is None else np.shape(labels)


def _shortened(name: str) -> str:
    return (
        name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "\N{HORIZONTAL ELLIPSIS}"
    )


def _spaced(heights: Floats, gap: float) -> Floats:
    """Moves decreasing ``heights``, between 0 and 1, until they are ``gap`` apart."""
    steps = min(gap, 1 / (len(heights) + 1)) * np.arange(len(heights))
    raised = np.minimum.accumulate(heights + steps)
    spaced: Floats = np.maximum(raised, steps.max(initial=0) + gap) - steps
    return spaced
