"""Checks whether a null's sample is too small for the most extreme statistics to be discovered.

A sample of m values puts a floor of 1/(m + 1) under the worst-case p-values.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._input.families import Batch
from .._notes import NoteLog
from .._nulls.columns import Column
from .._nulls.kinds import Empirical
from .._nulls.null_set import NullSet
from .._pvalues.statistics import RepairedStatistics
from .._types import Bools, Floats, Indices
from .._warnings import SampleFloorWarning

# A number of statistics beyond a whole sample is unlikely if true nulls alone would give it with
# less than this chance.
UNLIKELY = 0.005


class SampleFloor:
    """The floor that the smallest sample among the nulls, of this ``size``, puts under p-values."""

    def __init__(self, nulls: NullSet, size: int) -> None:
        def is_smallest(column: Column) -> bool:
            return (
                isinstance(column.distribution, Empirical)
                and len(column.distribution.sample) == size
            )

        self._nulls, self._size = nulls, size
        self._label = next(filter(is_smallest, nulls.columns)).label
        self._others = [column for column in nulls.columns if not is_smallest(column)]

    def count(self, x: Batch, worst_case: Floats, rejected: Bools, next_cutoffs: Floats) -> Indices:
        """Three counts for each family: the statistics at the floor, those at the floor that were
        not rejected, and those unrejected ones that only this sample keeps from being rejected.

        ``next_cutoffs`` has the p-value that each family's next discovery would need.
        """
        is_at_floor = worst_case <= 1 / (self._size + 1)
        is_stuck = is_at_floor & ~rejected
        is_allowed = np.zeros_like(is_stuck)
        if self._others and (rows := np.flatnonzero(is_stuck)).size:
            stuck = Batch.of_one_family(x.values[rows], x.workers)
            families = np.searchsorted(x.offsets.astype(np.intp), rows, side="right") - 1
            p = RepairedStatistics(stuck, self._nulls.with_columns(self._others)).worst_case()
            is_allowed[rows] = p <= next_cutoffs[families]
        return np.array([x.count_each(marks) for marks in (is_at_floor, is_stuck, is_allowed)])

    def note(self, counts: Indices, sizes: Any, log: NoteLog) -> None:
        """Notes the floor from the results of `count`. It warns only where the floor blocks
        discoveries, and not where a statistic may be extreme by chance."""
        at_floor, stuck, allowed = counts
        families = np.flatnonzero(stuck)
        is_blocked = np.array(
            [allowed[at] or self._is_unlikely(sizes[at], at_floor[at]) for at in families], bool
        )
        message = (
            f"some statistics lie beyond the whole sample of {self._label}, yet are not rejected,"
            f" because its {self._size} values put a floor of about {1 / (self._size + 1):.2g}"
            " under their p-values"
        )
        log.add("sample_floor", message, families[~is_blocked])
        advice = ". A larger sample is likely to make discoveries of them"
        log.add("sample_floor", message + advice, families[is_blocked], SampleFloorWarning)

    def _is_unlikely(self, n: int, beyond: int) -> bool:
        """Whether chance would rarely put ``beyond`` of ``n`` statistics past the whole sample."""
        pooled = n + self._size
        log_chance = math.lgamma(n + 1) - math.lgamma(n + 1 - beyond)
        log_chance -= math.lgamma(pooled + 1) - math.lgamma(pooled + 1 - beyond)
        return log_chance < math.log(UNLIKELY)
