"""P-values for statistics that each have a null law of their own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from .. import _core
from .._input.checks import as_number, require_choice
from .._input.covariate import Adaptation
from .._input.families import Families
from .._nulls.by_row import ByRow, RowLaws, parameters_of
from .._types import Alternative, Floats
from .hazards import report, warn_of_ties

UNGUARDED = Adaptation(None, are_labels=False, may_use_se=False, is_cautious=False)


def worst_case_of(tails: Floats) -> tuple[Floats, Any]:
    """The p-values and the sides of rows whose tails are laid out as the core has them."""
    p, sides = np.empty(len(tails)), np.empty(len(tails), dtype=np.int8)
    _core.tails_worst_case(tails, p, sides)
    return p, sides


class RowStatistics:
    """``options`` are those of `Families`."""

    def __init__(
        self,
        x: Any,
        nulls: ByRow,
        alternative: Alternative,
        center: float,
        beside: Mapping[str, Any],
        **options: Any,
    ) -> None:
        require_choice("alternative", alternative, get_args(Alternative))
        if as_number("center", center) != 0:
            raise ValueError("ByRow has no use for center: each row's law has its own two tails")
        self.alternative = alternative
        self.families = Families("x", x, beside={**parameters_of(nulls), **beside}, **options)
        self.laws = RowLaws(nulls, self.families)
        self._tails = np.full((len(self.families.values), 2, 2), np.nan)
        for upper, untested_by in ((False, "greater"), (True, "less")):
            if alternative != untested_by:
                self.laws.write_atoms(self._tails[:, int(upper)], upper=upper)
        self.worst_case, self.sides = worst_case_of(self._tails)

    def assess(self, how: Adaptation | None) -> tuple[Floats, Mapping[str, Any]]:
        """The adaptive p-values, or with no ``how`` the worst-case ones, and the findings."""
        p = self.worst_case.copy()
        if not self.laws.is_discrete:
            findings = _core.continuous_assess(self.families, how, p)
        elif how is None or how.covariate is None:
            findings = _core.discrete_assess(self.families, self._tails, self.laws.masses, how, p)
        else:
            raise ValueError("a discrete ByRow takes no covariate: use groups, or leave it out")
        report(findings["diagnostics"])
        return p, findings

    def pvalues(self, *, adapts: bool) -> Floats:
        """In the user's layout, and with no caution."""
        p = self.worst_case
        if adapts:
            p, findings = self.assess(UNGUARDED)
            is_tied = np.array([own["rule"] == "Tied" for own in findings["verdicts"]])
            if is_tied.any():
                warn_of_ties(self.families.describe(is_tied[list(findings["which"])]))
        restored: Floats = self.families.restore(p)
        return restored
