"""Statistics and their shared nulls, both repaired and ready for the core."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core
from .._input.families import Batch, Families
from .._input.rounding import ColumnKind, RoundingCheck, half_widths
from .._notes import NoteLog
from .._nulls.null_set import NullKind, NullSet
from .._types import Floats
from .method import core_method

# So many statistics are looked at to see whether they could be p-values at all.
FIRST_LOOK = 16


class Widened(NamedTuple):
    """Statistics that were each moved to the least extreme end of their rounding interval."""

    batch: Batch
    # The intervals' half-widths, and the worst-case p-values at their most extreme ends.
    rounded: tuple[Floats, Floats] | None = None

    @classmethod
    def of(
        cls, x: Batch, nulls: NullSet, kind: ColumnKind, roundings: _core.Roundings | None
    ) -> Widened:
        if roundings is None:
            return cls(x)
        widths = half_widths(roundings, x)
        if kind == "p-values":
            return cls(x.holding(np.minimum(x.values + widths, 1)))
        most_extreme, least_extreme = np.empty_like(widths), np.empty_like(widths)
        nulls.core.interval_ends(x.values, widths, most_extreme, least_extreme)
        return cls(x.holding(least_extreme), (widths, worst_case(x.holding(most_extreme), nulls)))


def worst_case(x: Batch, nulls: NullSet) -> Floats:
    p = np.empty_like(x.values)
    _core.pvalues(x, nulls.core, "crossing", core_method("max"), p)
    return p


def may_be_rounded(nulls: NullSet, kind: NullKind) -> bool:
    """Whole numbers are exact if every null is discrete."""
    return kind != "discrete" or nulls.has_continuous_law


class Statistics:
    """``adapts`` says whether adaptive p-values are wanted, which need the order of the nulls."""

    def __init__(
        self,
        families: Families,
        nulls: NullSet,
        rounding: RoundingCheck,
        log: NoteLog,
        *,
        adapts: bool,
    ) -> None:
        examination = nulls.examine_on(families)
        needs_order = adapts and families.largest_size >= _core.FEWEST_TO_ADAPT
        self.kind = nulls.kind(examination, needs_order=needs_order)
        self.nulls = nulls.repaired(examination.repairs, log)
        self.batch, self.rounded = Widened(families)
        if may_be_rounded(nulls, self.kind):
            first = families.values[:FIRST_LOOK].tolist()
            are_pvalues = all(0 <= x <= 1 for x in first) and nulls.is_for_pvalues()
            kind: ColumnKind = "p-values" if are_pvalues else "continuous"
            if roundings := rounding.find(families, kind, "statistics"):
                with self.nulls.naming_faults(families):
                    self.batch, self.rounded = Widened.of(families, self.nulls, kind, roundings)
