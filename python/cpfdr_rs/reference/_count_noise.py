"""The excess variance of each count, from the fits of `_noise`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._types import Bools, Floats
from ._count_distributions import CountTable
from ._noise import NoisyRows, Search, cover_all_shapes

# The noise of a margin n adds this many times e^2/n to a constant excess e, up to e.
MARGIN_NOISE = 5


class CountRow(NamedTuple):
    # Given a value of the tested parameter, these return the row's table and its information.
    table: Callable[[float], CountTable]
    information: Callable[[float], float]
    # This is None for a count of events.
    effective_trials: float | None = None
    # With a control, the total of the events, or of the rarer outcome, in both arms.
    margin: float = np.inf


def excesses_of_margins(rows: list[CountRow], constant: float) -> Floats:
    return np.array(
        [constant * min(MARGIN_NOISE * constant / max(row.margin, 1), 1) for row in rows]
    )


def estimated_excesses(rows: list[CountRow], null: Any, limit: float, is_control: Bools) -> Floats:
    """``limit`` is the greatest possible value of the tested parameter."""
    (lo, hi), has_arms = (
        (np.broadcast_to(end, len(rows)) for end in null),
        np.isfinite(rows[0].margin),
    )
    anchors = np.clip(1, lo, hi) if has_arms else np.where(hi < limit, hi, lo)
    link, inverse = (special.logit, special.expit) if limit == 1 else (np.log, np.exp)
    with np.errstate(divide="ignore"):
        limits = np.max(link(lo) - link(anchors)), np.min(link(hi) - link(anchors))

    def tables(shift: float) -> list[CountTable]:
        values = inverse(link(anchors) + shift)
        return [row.table(value) for row, value in zip(rows, values, strict=True)]

    def residuals(shift: float, excesses: Floats) -> Any:
        def of_row(table: CountTable, excess: float) -> list[float]:
            masses, index, _ = table.widened(excess)
            below, through = (min(masses[:end].sum(), 1) for end in (index, index + 1))
            return [below, through, np.sqrt(table.variance() / (1 + excess))]

        return np.transpose([*map(of_row, tables(shift), excesses)])

    information = np.array(
        [row.information(value) for row, value in zip(rows, anchors, strict=True)]
    )
    has_controls = bool(is_control.any())
    noisy = NoisyRows(
        information,
        np.array(
            [table.steps @ np.log((table.cells + 0.5) / (table.means + 0.5)) for table in tables(0)]
        ),
        residuals,
        (0, 0) if has_controls and has_arms else limits,
        longest_move=1,
        is_at_boundary=np.array([not table.cells.all() for table in tables(0)]),
    )

    def fit(sizes: Floats) -> Any:
        used = (is_control == has_controls) & (information > 0)
        return cover_all_shapes(Search(noisy._replace(size=sizes), used, are_controls=has_controls))

    # The noise was fitted in the bulk, but is needed at the ends of the null.
    excess_at, trial = fit(information)
    growths = [
        max(
            [
                1,
                *(
                    row.table(end).variance() / (bulk.variance() or 1)
                    for end in ends
                    if 0 < end < limit
                ),
            ]
        )
        for row, bulk, *ends in zip(rows, tables(trial.shift), lo, hi, strict=True)
    ]
    excesses, constant = excess_at(information * growths), excess_at(0)
    if rows[0].effective_trials is not None and (has_arms or np.ndim(null[0]) or np.ndim(null[1])):
        trials = np.array([row.effective_trials for row in rows], float)
        excess_at = fit(trials)[0]
        excesses, constant = np.maximum(excesses, excess_at(trials)), max(constant, excess_at(0))
    return np.asarray(excesses + excesses_of_margins(rows, constant))
