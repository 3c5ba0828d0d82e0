"""Order statistics of partitioned values, found by counting them in ever narrower bins."""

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
INPUT_CHANGED = (
    "the input changed from one pass to the next: give random numbers a seed, or persist them"
)
# A range has from `FEWEST_BINS` to `MOST_BINS` bins. Within those limits, all the ranges of one
# pass share `BINS_IN_A_PASS`, which bounds the size of what each partition sends back.
MOST_BINS, BINS_IN_A_PASS, FEWEST_BINS = 1 << 16, 1 << 19, 1 << 6

# A function that gets several series of values from one partition, such as one for each stratum.
Extract = Callable[[Partition], Sequence[Floats]]


class Range(NamedTuple):
    """A range of floats, with its ends coded by `to_bits`, and the number of values below it."""

    first: int
    last: int
    below: int = 0

    def shift(self, bins: int) -> int:
        """The base-2 logarithm of the width of a bin, if the range is cut into so many ``bins``."""
        return max((self.last - self.first).bit_length() - bins.bit_length() + 1, 0)

    def bin_range(self, index: int, bins: int, below: int) -> Range:
        first = self.first + (index << self.shift(bins))
        return Range(first, min(first + (1 << self.shift(bins)) - 1, self.last), below)


def to_bits(value: float) -> int:
    """Codes a float as an unsigned integer, so that the integers sort as the floats do."""
    bits = int(np.float64(value).view(np.uint64))
    return bits ^ (ALL_BITS if bits & SIGN else SIGN)


def to_float(bits: int) -> float:
    return float(np.uint64(bits ^ (SIGN if bits & SIGN else ALL_BITS)).view(np.float64))


ALL_FLOATS = Range(0, ALL_BITS)


@dataclass(frozen=True)
class Histogram:
    """For one series: the counts in the bins of each range, and each range's extreme values."""

    counts: Any
    extremes: Any

    @classmethod
    def of(cls, values: Floats, ranges: Sequence[Range], bins: int = MOST_BINS) -> Histogram:
        shifted = [(each.first, each.last, each.shift(bins)) for each in ranges]
        counts, extremes = _core.count_in_ranges(values, shifted, bins)
        return cls(counts.reshape(len(ranges), bins), extremes.reshape(len(ranges), 2))

    def merge(self, other: Histogram) -> Histogram:
        both = np.stack([self.extremes, other.extremes])
        return Histogram(
            self.counts + other.counts, np.column_stack([both[..., 0].min(0), both[..., 1].max(0)])
        )


def count(
    parts: Partitions, extract: Extract, ranges: Sequence[Sequence[Range]]
) -> list[Histogram]:
    """One pass, which counts each series of values in the bins of that series' ``ranges``."""
    share = BINS_IN_A_PASS // max(sum(map(len, ranges)), 1)
    bins = min(max(1 << share.bit_length() >> 1, FEWEST_BINS), MOST_BINS)
    return parts.reduce(functools.partial(_histograms, extract, ranges, bins), _merge_each)


def _histograms(
    extract: Extract, ranges: Sequence[Sequence[Range]], bins: int, columns: Partition
) -> list[Histogram]:
    return [
        Histogram.of(values, of_series, bins)
        for values, of_series in zip(extract(columns), ranges, strict=True)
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
    """For each position in each sorted series, counting from 0: the value there, the number of
    values below that value, and the number at or below it.

    Without ``needs_values``, the search may stop at any number that has the same values at or below
    it as the order statistic has.
    """
    found: list[dict[int, tuple[float, int, int]]] = [{} for _ in positions]
    pending = [dict.fromkeys(wanted, ALL_FLOATS) for wanted in positions]
    while any(pending):
        ranges = [sorted(set(range_of.values())) for range_of in pending]
        histograms, first_pass = first_pass or count(parts, extract, ranges), None
        for done, range_of, rows, histogram in zip(found, pending, ranges, histograms, strict=True):
            for position, within in list(range_of.items()):
                row = rows.index(within)
                narrow, n_up_to = _narrow(
                    within, histogram.counts[row], histogram.extremes[row], position
                )
                range_of[position] = narrow
                if narrow.first == narrow.last or (not needs_values and n_up_to == position + 1):
                    done[position] = (to_float(range_of.pop(position).last), narrow.below, n_up_to)
    return [[done[at] for at in wanted] for done, wanted in zip(found, positions, strict=True)]


def _narrow(within: Range, counts: Any, extremes: Any, position: int) -> tuple[Range, int]:
    """The bin that holds the position, and the number of values up to the end of that bin."""
    cumulative = within.below + np.cumsum(counts, dtype=np.int64)
    index = int(np.searchsorted(cumulative, position, side="right"))
    if index == len(counts):
        raise ValueError(INPUT_CHANGED)
    bin_range = within.bin_range(index, len(counts), int(cumulative[index]) - int(counts[index]))
    first, last = max(bin_range.first, int(extremes[0])), min(bin_range.last, int(extremes[1]))
    return Range(first, last, bin_range.below), int(cumulative[index])
