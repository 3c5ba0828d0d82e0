"""Benjamini-Hochberg (BH) on partitioned p-values.

Only p-values near or below BH's threshold are ever moved between partitions. They are sorted in
*buckets*, each of which is a run of the bins of a histogram. A *piece* is the part of a bucket that
comes from one partition.
"""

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
from ._order import INPUT_CHANGED, Extract, Range, count, to_bits, to_float
from ._partitions import Partition, Partitions

# A bucket has about this many p-values, which one task can sort in memory.
BUCKET = 1 << 21

# Distinct increasing p-values, and how often each occurs.
Piece = tuple[Floats, Any]


@dataclass(frozen=True)
class OccupiedBins:
    """The bins of a histogram of p-values that are not empty: their ends, and cumulative counts."""

    lows: Floats
    highs: Floats
    cumulative: Any

    def buckets(self, start: int, end: int, most: int) -> list[tuple[float, float, int]]:
        """Groups the bins from ``start`` to ``end`` into about ``most`` buckets or fewer. Each has
        its least and greatest p-value, and the number of p-values below it."""
        below = np.append(np.uint64(0), self.cumulative).astype(np.int64)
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
    """The number of discoveries, the greatest p-value among them, and the histogram of p-values."""

    n_rejected: int
    greatest: float
    bins: OccupiedBins


def find_thresholds(
    parts: Partitions, extract: Extract, series: int, procedure: _core.Procedure, alpha: float
) -> list[Threshold]:
    """The threshold of each of so many ``series``. One pass counts the p-values in bins, and a
    second ranks those in the bins that may hold the threshold."""
    within = Range(to_bits(0.0), to_bits(alpha))
    all_bins = [
        _occupied_bins(within, found.counts[0])
        for found in count(parts, extract, [[within]] * series)
    ]
    sure, doubtful = [], []
    for bins in all_bins:
        start, end = (
            int(np.count_nonzero(procedure.adjust_ranked(p, bins.cumulative) <= alpha))
            for p in (bins.highs, bins.lows)
        )
        sure.append(
            (int(bins.cumulative[start - 1]), float(bins.highs[start - 1])) if start else (0, -1.0)
        )
        doubtful.append(bins.buckets(start, end, len(parts)))
    flat = [(index, *bucket) for index, buckets in enumerate(doubtful) for bucket in buckets]
    pieces = _pieces(parts, extract, flat)
    lasts = compute(
        *(
            delayed(_last_rejected)(below, procedure, alpha, *bucket)
            for (*_, below), bucket in zip(flat, pieces, strict=True)
        )
    )
    for (index, *_), last in zip(flat, lasts, strict=True):
        sure[index] = max(sure[index], last)
    return [Threshold(*found, bins) for found, bins in zip(sure, all_bins, strict=True)]


def adjusted_lazily(
    parts: Partitions,
    pvalues: Callable[[Partition], Floats],
    threshold: Threshold,
    procedure: _core.Procedure,
) -> Any:
    """The discoveries' adjusted p-values, and NaN for every other row."""
    bins, greatest = threshold.bins, threshold.greatest
    buckets = bins.buckets(0, int(np.searchsorted(bins.lows, greatest, side="right")), len(parts))
    flat = [(0, low, min(high, greatest), below) for low, high, below in buckets]
    pieces = _pieces(parts, lambda columns: [pvalues(columns)], flat)
    if not parts.can_gather:
        steps = [
            delayed(_steps)(below, procedure, *bucket)
            for (*_, below), bucket in zip(flat, pieces, strict=True)
        ]
        look_up = functools.partial(_look_up, pvalues, greatest)
        return parts.lazily(look_up, float, "adjusted", delayed(_one_staircase)(*steps))
    task = delayed(_adjust_pieces, nout=len(parts) + 1)
    answers = [
        list(task(below, procedure, *bucket))
        for (*_, below), bucket in zip(flat, pieces, strict=True)
    ]
    floors = delayed(_least_from_each_on)(*(answer[-1] for answer in answers))
    extras = [(floors, *(answer[index] for answer in answers)) for index in range(len(parts))]
    return parts.gathered(functools.partial(_assemble, pvalues, greatest), extras)


def _occupied_bins(within: Range, counts: Any) -> OccupiedBins:
    occupied = np.flatnonzero(counts)
    bins = [within.bin_range(index, len(counts), 0) for index in occupied.tolist()]
    lows, highs = (np.array([to_float(bin_range[end]) for bin_range in bins]) for end in (0, 1))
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
    for index, of_series in itertools.groupby(buckets, lambda bucket: bucket[0]):
        _, lows, highs, _ = zip(*of_series, strict=True)
        p = series[index]
        distinct, counts = np.unique(p[(p >= lows[0]) & (p <= highs[-1])] + 0.0, return_counts=True)
        cuts = np.searchsorted(distinct, lows[1:])
        pieces += [
            (a.copy(), b.copy())
            for a, b in zip(np.split(distinct, cuts), np.split(counts, cuts), strict=True)
        ]
    return pieces


def _rank(below: int, pieces: Sequence[Piece]) -> tuple[Floats, Any, Any]:
    """A bucket's distinct p-values, their ranks in the family, and each given p-value's index among
    the distinct ones. ``below`` is the number of p-values below the bucket."""
    distinct, indexes = np.unique(np.concatenate([p for p, _ in pieces]), return_inverse=True)
    if not distinct.size:
        raise ValueError(INPUT_CHANGED)
    counts = np.bincount(indexes, np.concatenate([counts for _, counts in pieces]))
    return distinct, (below + np.cumsum(counts)).astype(np.uint64), indexes


def _last_rejected(
    below: int, procedure: _core.Procedure, alpha: float, *pieces: Piece
) -> tuple[int, float]:
    distinct, ranks, _ = _rank(below, pieces)
    found = np.count_nonzero(procedure.adjust_ranked(distinct, ranks) <= alpha)
    return (int(ranks[found - 1]), float(distinct[found - 1])) if found else (0, -1.0)


def _adjust_pieces(below: int, procedure: _core.Procedure, *pieces: Piece) -> list[Any]:
    """Each piece's adjusted p-values, as if no bucket came after this one, and then their least."""
    distinct, ranks, indexes = _rank(below, pieces)
    adjusted = procedure.adjust_ranked(distinct, ranks)
    ends = np.cumsum([len(p) for p, _ in pieces])[:-1]
    return [*(adjusted[of_piece] for of_piece in np.split(indexes, ends)), adjusted[0]]


def _least_from_each_on(*leasts: float) -> Floats:
    return np.minimum.accumulate(leasts[::-1])[::-1] if leasts else np.empty(0)


def _assemble(
    pvalues: Callable[[Partition], Floats],
    greatest: float,
    columns: Partition,
    floors: Floats,
    *answers: Floats,
) -> Floats:
    """One partition's adjusted p-values, from its ``answers`` for each bucket. Each is lowered to
    the least adjusted p-value of any later bucket, which ``floors`` has."""
    p = pvalues(columns)
    capped = [
        np.minimum(answer, floor)
        for answer, floor in zip(answers, [*floors[1:], 1.0], strict=False)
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
    """Joins the `_steps` of all buckets into one step function from p-values to adjusted ones."""
    ends, adjusted = (np.concatenate([[], *(step[side] for step in steps)]) for side in (0, 1))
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
