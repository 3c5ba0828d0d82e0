"""P-values for statistics that each have a null law of their own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from .. import _core
from .._input.checks import as_number, require_choice
from .._input.covariate import Adaptation
from .._input.families import Families
from .._input.rounding import RoundingCheck, half_widths
from .._notes import NoteLog
from .._nulls.by_row import ByRow, RowLaws, parameters_of
from .._types import Alternative, Floats
from .hazards import note_selection, refuse_selection, report

UNGUARDED = Adaptation(None, are_labels=False, may_use_se=False, is_cautious=False)


def worst_case_of(tails: Floats) -> tuple[Floats, Any]:
    """The p-values and the sides of rows whose tails are laid out as the core has them."""
    p, sides = np.empty(len(tails)), np.empty(len(tails), dtype=np.int8)
    _core.tails_worst_case(tails, p, sides)
    return p, sides


class RowStatistics:
    """``options`` are those of `Families`. With no ``rounding``, the statistics are exact."""

    def __init__(
        self,
        x: Any,
        nulls: ByRow,
        alternative: Alternative,
        center: float,
        beside: Mapping[str, Any],
        rounding: RoundingCheck | None,
        log: NoteLog,
        **options: Any,
    ) -> None:
        require_choice("alternative", alternative, get_args(Alternative))
        if as_number("center", center) != 0:
            raise ValueError("ByRow has no use for center: each row's law has its own two tails")
        self.alternative = alternative
        self.families = Families("x", x, beside={**parameters_of(nulls), **beside}, **options)
        self.families.name_in(log)
        self.laws, self._log = RowLaws(nulls, self.families), log
        widths: Floats | float = 0.0
        self._rounded = None
        rounding = None if self.laws.is_discrete else rounding
        if rounding and (found := rounding.find(self.families, "continuous", "statistics")):
            widths = half_widths(found, self.families)
            self._rounded = widths, worst_case_of(self._find_tails(-widths))[0]
        self._tails = self._find_tails(widths)
        self.worst_case, self.sides = worst_case_of(self._tails)

    def _find_tails(self, inwards: Floats | float) -> Floats:
        """Each tail that is tested, with the statistics moved so far away from its extreme."""
        tails = np.full((len(self.families.values), 2, 2), np.nan)
        for upper, untested_by in ((False, "greater"), (True, "less")):
            if self.alternative != untested_by:
                shift = -inwards if upper else inwards
                self.laws.write_atoms(tails[:, int(upper)], upper=upper, shift=shift)
        return tails

    def assess(
        self, how: Adaptation | None, *, is_subset: bool = False
    ) -> tuple[Floats, Mapping[str, Any]]:
        """The adaptive p-values, or with no ``how`` the worst-case ones, and the findings.

        It makes ``worst_case`` conditional on any selection, unless the rows are a known subset.
        """
        p = np.empty_like(self.worst_case)
        pvalues = self.worst_case, p, is_subset
        if not self.laws.is_discrete:
            findings = _core.continuous_assess(self.families, self._rounded, how, pvalues)
        elif how is None or how.covariate is None:
            counts = self.families.holding(self.laws.counts)
            findings = _core.discrete_assess(counts, self._tails, self.laws, how, pvalues)
        else:
            raise ValueError("a discrete ByRow takes no covariate: use groups, or leave it out")
        report(findings["diagnostics"], self._log)
        return p, findings

    def adaptive_pvalues(self) -> Floats:
        """They have no caution, and are in the user's layout."""
        p, findings = self.assess(UNGUARDED)
        found = np.array([own["finding"] for own in findings["verdicts"]])[list(findings["which"])]
        refuse_selection(
            self._log, np.flatnonzero(found == "SelectedBeyondRepair"), "composite_test"
        )
        note_selection(self._log, np.flatnonzero(found == "Selected"))
        restored: Floats = self.families.restore(p)
        return restored
