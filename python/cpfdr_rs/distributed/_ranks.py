"""Benjamini-Hochberg on partitioned p-values. Only those near or under its line are ever moved."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from .. import _core
from .._types import Floats
from ._order import UNSTEADY, Extract, Range, count, to_bits, to_float
from ._partitions import Partition, Partitions

# About so many p-values are ranked in one task.
BUCKET = 1 << 21

# Distinct increasing p-values, and how often each occurs.
Piece = tuple[Floats, Any]


@dataclass(frozen=True)
class OccupiedBins:
    """The occupied cells of a histogram of p-values: their ends, and the counts through each."""

    lows: Floats
    highs: Floats
    through: Any

    def buckets(self, start: int, end: int, most: int) -> list[tuple[float, float, int]]:
        """Runs of the cells from ``start`` to ``end``: their ends, and the count below each."""
        below = np.append(np.uint64(0), self.through).astype(np.int64)
        size = max(BUCKET, (below[end] - below[start]) // most + 1)
        cuts = [
            start,
            *start + 1 + np.flatnonzero(np.diff((below[start:end] - below[start]) // size)),
            end,
        ]
        return [
            (self.lows[a], self.highs[b - 1], int(below[a]))
            for a, b in itertools.pairwise(cuts)
            if a < b
        ]


@dataclass(frozen=True)
class Threshold:
    n_rejected: int
    greatest: float
    cells: OccupiedBins


def find_thresholds(
    parts: Partitions, extract: Extract, series: int, procedure: _core.Procedure, alpha: float
) -> list[Threshold]:
    """One pass counts the p-values in cells. A second ranks the cells that it leaves in doubt."""
    within = Range(to_bits(0.0), to_bits(alpha))
    all_cells = [
        _cells(within, found.counts[0]) for found in count(parts, extract, [[within]] * series)
    ]
    sure, doubtful = [], []
    for cells in all_cells:
        start, end = (
            int(np.count_nonzero(procedure.adjust_ranked(p, cells.through) <= alpha))
            for p in (cells.highs, cells.lows)
        )
        sure.append(
            (int(cells.through[start - 1]), float(cells.highs[start - 1])) if start else (0, -1.0)
        )
        doubtful.append(cells.buckets(start, end, len(parts)))
    flat = [(index, *bucket) for index, buckets in enumerate(doubtful) for bucket in buckets]
    pieces = _pieces(parts, extract, flat)
    lasts = compute(
        *(
            delayed(_last_rejected)(below, procedure, alpha, *own)
            for (*_, below), own in zip(flat, pieces, strict=True)
        )
    )
    for (index, *_), last in zip(flat, lasts, strict=True):
        sure[index] = max(sure[index], last)
    return [Threshold(*found, cells) for found, cells in zip(sure, all_cells, strict=True)]


def adjusted_lazily(
    parts: Partitions,
    pvalues: Callable[[Partition], Floats],
    threshold: Threshold,
    procedure: _core.Procedure,
) -> Any:
    """The discoveries' adjusted p-values, and NaN for every other row."""
    cells, greatest = threshold.cells, threshold.greatest
    buckets = cells.buckets(0, int(np.searchsorted(cells.lows, greatest, side="right")), len(parts))
    flat = [(0, low, min(high, greatest), below) for low, high, below in buckets]
    pieces = _pieces(parts, lambda columns: [pvalues(columns)], flat)
    if not parts.can_gather:
        steps = [
            delayed(_steps)(below, procedure, *own)
            for (*_, below), own in zip(flat, pieces, strict=True)
        ]
        look_up = functools.partial(_look_up, pvalues, greatest)
        return parts.lazily(look_up, float, "adjusted", delayed(_one_staircase)(*steps))
    task = delayed(_adjust_pieces, nout=len(parts) + 1)
    answers = [
        list(task(below, procedure, *own)) for (*_, below), own in zip(flat, pieces, strict=True)
    ]
    floors = delayed(_least_from_each_on)(*(own[-1] for own in answers))
    extras = [(floors, *(own[index] for own in answers)) for index in range(len(parts))]
    return parts.gathered(functools.partial(_assemble, pvalues, greatest), extras)


def _cells(within: Range, counts: Any) -> OccupiedBins:
    occupied = np.flatnonzero(counts)
    cells = [within.cell(index, len(counts), 0) for index in occupied.tolist()]
    lows, highs = (np.array([to_float(cell[end]) for cell in cells]) for end in (0, 1))
    return OccupiedBins(lows, highs, np.cumsum(counts[occupied]))


def _pieces(
    parts: Partitions, extract: Extract, buckets: Sequence[tuple[int, float, float, int]]
) -> list[tuple[Any, ...]]:
    """For each bucket, its piece of each partition."""
    if not buckets:
        return []
    split = parts.each(functools.partial(_split, extract, buckets), outputs=len(buckets))
    return list(zip(*split, strict=True))


def _split(
    extract: Extract, buckets: Sequence[tuple[int, float, float, int]], columns: Partition
) -> list[Piece]:
    pieces = []
    series = extract(columns)
    for index, own in itertools.groupby(buckets, lambda bucket: bucket[0]):
        _, lows, highs, _ = zip(*own, strict=True)
        p = series[index]
        distinct, counts = np.unique(p[(p >= lows[0]) & (p <= highs[-1])] + 0.0, return_counts=True)
        cuts = np.searchsorted(distinct, lows[1:])
        pieces += [
            (a.copy(), b.copy())
            for a, b in zip(np.split(distinct, cuts), np.split(counts, cuts), strict=True)
        ]
    return pieces


def _rank(below: int, pieces: Sequence[Piece]) -> tuple[Floats, Any, Any]:
    distinct, places = np.unique(np.concatenate([p for p, _ in pieces]), return_inverse=True)
    if not distinct.size:
        raise ValueError(UNSTEADY)
    counts = np.bincount(places, np.concatenate([counts for _, counts in pieces]))
    return distinct, (below + np.cumsum(counts)).astype(np.uint64), places


def _last_rejected(
    below: int, procedure: _core.Procedure, alpha: float, *pieces: Piece
) -> tuple[int, float]:
    distinct, ranks, _ = _rank(below, pieces)
    found = np.count_nonzero(procedure.adjust_ranked(distinct, ranks) <= alpha)
    return (int(ranks[found - 1]), float(distinct[found - 1])) if found else (0, -1.0)


def _adjust_pieces(below: int, procedure: _core.Procedure, *pieces: Piece) -> list[Any]:
    """The adjusted values of each piece, were this the last bucket, and then the least of all."""
    distinct, ranks, places = _rank(below, pieces)
    adjusted = procedure.adjust_ranked(distinct, ranks)
    ends = np.cumsum([len(p) for p, _ in pieces])[:-1]
    return [*(adjusted[own] for own in np.split(places, ends)), adjusted[0]]


def _least_from_each_on(*leasts: float) -> Floats:
    return np.minimum.accumulate(leasts[::-1])[::-1] if leasts else np.empty(0)


def _assemble(
    pvalues: Callable[[Partition], Floats],
    greatest: float,
    columns: Partition,
    floors: Floats,
    *answers: Floats,
) -> Floats:
    p = pvalues(columns)
    capped = [
        np.minimum(own, floor) for own, floor in zip(answers, [*floors[1:], 1.0], strict=False)
    ]
    adjusted, rows = np.full(len(p), np.nan), p <= greatest
    adjusted[rows] = np.concatenate([[], *capped])[np.unique(p[rows], return_inverse=True)[1]]
    return adjusted


def _steps(below: int, procedure: _core.Procedure, *pieces: Piece) -> tuple[Floats, Floats]:
    """Each adjusted value in a bucket, with the greatest p-value that has it."""
    distinct, ranks, _ = _rank(below, pieces)
    adjusted = procedure.adjust_ranked(distinct, ranks)
    is_last = np.diff(adjusted, append=np.inf) > 0
    return distinct[is_last], adjusted[is_last]


def _one_staircase(*steps: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    ends, adjusted = (np.concatenate([[], *(own[side] for own in steps)]) for side in (0, 1))
    return ends, np.minimum.accumulate(adjusted[::-1])[::-1]


def _look_up(
    pvalues: Callable[[Partition], Floats],
    greatest: float,
    columns: Partition,
    steps: tuple[Floats, Floats],
) -> Floats:
    p, (ends, values) = pvalues(columns), steps
    adjusted, rows = np.full(len(p), np.nan), p <= greatest
    adjusted[rows] = values[np.searchsorted(ends, p[rows])]
    return adjusted
