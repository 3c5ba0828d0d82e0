"""The argument ``rounding``: finds how columns were rounded, and notes the repair."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, get_args

import numpy as np

from .. import _core
from .._core import ColumnKind
from .._notes import NoteKind, NoteLog
from .._types import Floats, Indices, RoundingName
from .checks import require_choice
from .families import Batch

# The half-widths of the rounding intervals of the estimates, and of their standard errors.
HalfWidths = tuple[Floats, Floats]
# Any rounding of the estimates, and any rounding of their standard errors.
RoundingsOfEstimates = tuple[_core.Roundings | None, _core.Roundings | None]

ROUNDING_NAMES = get_args(RoundingName)
TAKEN_AS_EXACT = "the numbers look rounded, and the repair for rounding was switched off"


def half_widths_of_estimates(
    roundings: RoundingsOfEstimates, estimates: Batch, se: Floats
) -> HalfWidths | None:
    """The half-widths, or None if both columns are exact."""
    if not any(roundings):
        return None
    of_estimates, of_se = (
        np.zeros(1) if rounding is None else rounding.half_widths(estimates.with_values(column))
        for rounding, column in zip(roundings, (estimates.values, se), strict=True)
    )
    return of_estimates, of_se


class RoundingCheck:
    """Finds rounding, and notes its repair in the log.

    With ``option="none"`` it repairs nothing. If it finds rounding all the same, ``doubt`` then
    holds the reason why the result has no guarantee.
    """

    def __init__(self, option: RoundingName, log: NoteLog) -> None:
        require_choice("rounding", option, ROUNDING_NAMES)
        self._is_on, self._log = option == "auto", log
        self.doubt: str | None = None
        # Each of several studies is checked as a family. This maps those back to the test's
        # families.
        self.family_of: Callable[[Indices], Any] = lambda families: families

    def find(self, column: Batch, kind: ColumnKind, noun: str) -> _core.Roundings | None:
        """How the families of ``column`` were rounded, or None if there is nothing to repair.
        ``noun`` names the column in the note."""
        return self.accept(_core.Roundings.find(column, kind), kind, noun)

    def accept(
        self, roundings: _core.Roundings | None, kind: ColumnKind, noun: str
    ) -> _core.Roundings | None:
        """Notes ``roundings`` that were already found. Returns them if they are to be repaired."""
        if roundings is None:
            return None
        if not self._is_on:
            self.doubt = TAKEN_AS_EXACT
            return None
        by_note: dict[tuple[NoteKind, str], list[int]] = {}
        for (digits, step, has_zeros), indexes in roundings.describe():
            message = _rounding_message(noun, digits, step)
            if kind == ColumnKind.PVALUES:
                message = _grid_message(step, has_zeros=has_zeros)
            by_note.setdefault(("zero_pvalues" if has_zeros else "rounding", message), []).extend(
                indexes
            )
        for note, indexes in by_note.items():
            self._log.add(*note, self.family_of(np.array(indexes)))
        return roundings

    def of_estimates(
        self, estimates: Batch, se: Floats, se_noun: str = "standard errors"
    ) -> HalfWidths | None:
        """The half-widths, or None if there is nothing to repair."""
        of_estimates, of_se = self.find(estimates, ColumnKind.CONTINUOUS, "estimates"), None
        # One standard error that all rows share is taken as exact.
        if len(se) > 1:
            kind = ColumnKind.STANDARD_ERRORS
            found = _core.Roundings.find(estimates.with_values(se), kind, of_estimates)
            of_se = self.accept(found, kind, se_noun)
        return half_widths_of_estimates((of_estimates, of_se), estimates, se)

    def repaired_pvalues(self, p: Batch) -> Floats:
        """The p-values, each raised by one step in any family whose p-values lie on a grid that
        could give 0. For p-values, the core reports a whole step as the half-width."""
        grids = self.find(p, ColumnKind.PVALUES, "p-values")
        return p.values if grids is None else np.minimum(p.values + grids.half_widths(p), 1)


def _rounding_message(noun: str, digits: int | None, step: float | None) -> str:
    how = "have few distinct values, as if they were rounded"
    if digits is not None:
        how = f"are rounded to {digits} significant {'digits' if digits > 1 else 'digit'}"
    elif step is not None:
        how = f"are rounded in steps of {step:.3g}"
    return f"the {noun} {how}, which the p-values allow for"


def _grid_message(step: float | None, *, has_zeros: bool) -> str:
    found = "some p-values are exactly 0" if has_zeros else "the p-values lie on a grid"
    return (
        f"{found}, as when they are rounded or come from permutations, so the step of their grid,"
        f" {step:.3g}, was added to every p-value"
    )
