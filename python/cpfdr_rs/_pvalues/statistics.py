"""Statistics and their shared nulls, both repaired and ready for the core."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core
from .._core import ColumnKind, NullKind
from .._input.families import Batch, Families
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._nulls.null_set import NullSet
from .._types import Floats
from .method import core_method


class RepairedStatistics(NamedTuple):
    """Statistics with their nulls. A rounded statistic has been moved to the least extreme end of
    its rounding interval."""

    batch: Batch
    nulls: NullSet
    kind: NullKind = NullKind.CROSSING
    # For rounded statistics: the half-widths of their rounding intervals, and the worst-case
    # p-values at the most extreme ends of those intervals.
    rounded: tuple[Floats, Floats] | None = None

    def for_core(self) -> _core.Statistics:
        return _core.Statistics(self.batch, self.nulls.core, self.kind, self.rounded)

    def worst_case(self) -> Floats:
        return self.for_core().pvalues(core_method("max"))[0]

    def allowing_for(
        self, roundings: _core.Roundings | None, column: ColumnKind
    ) -> RepairedStatistics:
        """The same statistics, repaired for their rounding."""
        if roundings is None:
            return self
        x, widths = self.batch, roundings.half_widths(self.batch)
        if column == ColumnKind.PVALUES:
            return self._replace(batch=x.with_values(np.minimum(x.values + widths, 1)))
        most_extreme, least_extreme = self.nulls.core.interval_ends(x.values, widths)
        least_pvalues = RepairedStatistics(x.with_values(most_extreme), self.nulls).worst_case()
        return self._replace(batch=x.with_values(least_extreme), rounded=(widths, least_pvalues))


def may_be_rounded(nulls: NullSet, kind: NullKind) -> bool:
    """If every null is discrete, statistics with few digits are exact and not rounded."""
    return kind != NullKind.DISCRETE or nulls.has_continuous_null


def repair_statistics(
    families: Families, nulls: NullSet, rounding: RoundingCheck, log: NoteLog, *, adapts: bool
) -> RepairedStatistics:
    """Repairs coarse cdfs and rounded statistics. Adaptive p-values also need to know whether the
    nulls are ordered, and ``adapts`` says whether those p-values are wanted."""
    examination = nulls.examine_on(families)
    needs_order = adapts and families.batch.largest_size >= _core.FEWEST_TO_ADAPT
    kind = nulls.kind(examination, needs_order=needs_order)
    statistics = RepairedStatistics(families.batch, nulls.repaired(examination.repairs, log), kind)
    if not may_be_rounded(nulls, kind):
        return statistics
    column = ColumnKind.PVALUES if nulls.is_for_pvalues() else ColumnKind.CONTINUOUS
    if roundings := rounding.find(families.batch, column, "statistics"):
        with statistics.nulls.locating_errors(families):
            return statistics.allowing_for(roundings, column)
    return statistics
