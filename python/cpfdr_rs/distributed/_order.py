"""Order statistics of partitioned values, found by refining counts."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._types import Floats
from ._partitions import Partition, Partitions

SIGN, ALL_BITS = 1 << 63, (1 << 64) - 1
UNSTEADY = (
    "the input changed from one pass to the next: give random numbers a seed, or persist them"
)
# Cells in one range, and in all the ranges of one pass.
MOST_CELLS, CELLS_IN_A_PASS, FEWEST_CELLS = 1 << 16, 1 << 19, 1 << 6

# Several series of values from one partition, such as one for each stratum.
Extract = Callable[[Partition], Sequence[Floats]]


class Range(NamedTuple):
    """Integers that sort as the floats do, and how many values lie below the first."""

    first: int
    last: int
    below: int = 0

    def shift(self, cells: int) -> int:
        return max((self.last - self.first).bit_length() - cells.bit_length() + 1, 0)

    def cell(self, index: int, cells: int, below: int) -> Range:
        first = self.first + (index << self.shift(cells))
        return Range(first, min(first + (1 << self.shift(cells)) - 1, self.last), below)


def to_bits(value: float) -> int:
    bits = int(np.float64(value).view(np.uint64))
    return bits ^ (ALL_BITS if bits & SIGN else SIGN)


def to_float(bits: int) -> float:
    return float(np.uint64(bits ^ (SIGN if bits & SIGN else ALL_BITS)).view(np.float64))


EVERYTHING = Range(0, ALL_BITS)


@dataclass(frozen=True)
class Histogram:
    """For one series: a row of counts for each range, and the least and greatest value in each."""

    counts: Any
    extremes: Any

    @classmethod
    def of(cls, values: Floats, ranges: Sequence[Range], cells: int = MOST_CELLS) -> Histogram:
        shifted = [(each.first, each.last, each.shift(cells)) for each in ranges]
        counts, extremes = _core.count_in_ranges(values, shifted, cells)
        return cls(counts.reshape(len(ranges), cells), extremes.reshape(len(ranges), 2))

    def merge(self, other: Histogram) -> Histogram:
        both = np.stack([self.extremes, other.extremes])
        return Histogram(
            self.counts + other.counts, np.column_stack([both[..., 0].min(0), both[..., 1].max(0)])
        )


def count(
    parts: Partitions, extract: Extract, ranges: Sequence[Sequence[Range]]
) -> list[Histogram]:
    share = CELLS_IN_A_PASS // max(sum(map(len, ranges)), 1)
    cells = min(max(1 << share.bit_length() >> 1, FEWEST_CELLS), MOST_CELLS)
    return parts.reduce(functools.partial(_histograms, extract, ranges, cells), _merge_each)


def _histograms(
    extract: Extract, ranges: Sequence[Sequence[Range]], cells: int, columns: Partition
) -> list[Histogram]:
    return [
        Histogram.of(values, own, cells)
        for values, own in zip(extract(columns), ranges, strict=True)
    ]


def _merge_each(some: list[Histogram], others: list[Histogram]) -> list[Histogram]:
    return [one.merge(other) for one, other in zip(some, others, strict=True)]


def order_statistics(
    parts: Partitions,
    extract: Extract,
    positions: Sequence[Sequence[int]],
    *,
    first_pass: list[Histogram] | None = None,
    needs_values: bool = True,
) -> list[list[tuple[float, int, int]]]:
    """For each position, from 0, in each series: its value, and the counts below and through it.

    Unless it ``needs_values``, any number that has the same values at or below it will do.
    """
    found: list[dict[int, tuple[float, int, int]]] = [{} for _ in positions]
    left = [dict.fromkeys(own, EVERYTHING) for own in positions]
    while any(left):
        ranges = [sorted(set(own.values())) for own in left]
        histograms, first_pass = first_pass or count(parts, extract, ranges), None
        for done, open_, own_ranges, histogram in zip(found, left, ranges, histograms, strict=True):
            for position, within in list(open_.items()):
                row = own_ranges.index(within)
                cell, through = _narrow(
                    within, histogram.counts[row], histogram.extremes[row], position
                )
                open_[position] = cell
                if cell.first == cell.last or (not needs_values and through == position + 1):
                    done[position] = (to_float(open_.pop(position).last), cell.below, through)
    return [
        [done[position] for position in own] for done, own in zip(found, positions, strict=True)
    ]


def _narrow(within: Range, counts: Any, extremes: Any, position: int) -> tuple[Range, int]:
    """The cell that holds the position, and the count through it."""
    through = within.below + np.cumsum(counts, dtype=np.int64)
    index = int(np.searchsorted(through, position, side="right"))
    if index == len(counts):
        raise ValueError(UNSTEADY)
    cell = within.cell(index, len(counts), int(through[index]) - int(counts[index]))
    first, last = max(cell.first, int(extremes[0])), min(cell.last, int(extremes[1]))
    return Range(first, last, cell.below), int(through[index])
