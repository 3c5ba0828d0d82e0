"""From the p-values of several studies' cells to a result for each unit."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .. import _core
from .._input.covariate import Adaptation
from .._procedures.filtering import lacks_large_pvalues
from .._types import Floats, MethodName, ProcedureName
from .._warnings import FilteredTableWarning, warn
from .decide import Conclusion, decide
from .estimates import Estimates
from .evidence import Evidence, Model, verdicts_in
from .result import Discoveries
from .units import Units

Directions = Literal["any", "down", "up", "both"]
FILTERED = "the studies seem to be cut down to significant or large results"


@dataclass(frozen=True)
class Claims:
    """The core reads these. ``p`` has each cell's worst-case p-value in each direction."""

    units: Units
    p: Floats
    directions: Directions
    are_independent: bool
    estimates: Estimates | None = None

    @property
    def offsets(self) -> Any:
        return self.units.cells.offsets

    @property
    def at_least(self) -> int:
        return self.units.at_least

    def test(
        self,
        hypothesis: str,
        decision: tuple[float, MethodName, ProcedureName],
        *,
        is_cautious: bool,
        is_filtered: bool,
        doubt: str | None = None,
        caveat: str | None = None,
    ) -> Discoveries:
        """``doubt`` and ``caveat`` are those of `Evidence`."""
        families, (alpha, method, procedure) = self.units.families, decision
        how = Adaptation(None, False, False, is_cautious) if method == "adaptive" else None
        constrained, worst_case = np.empty_like(families.values), np.empty_like(families.values)
        arrays = constrained, worst_case
        findings = _core.studies_assess(self, families, self.units.places, how, *arrays)
        # Units that were kept for any one of their studies show that only in their own p-values.
        if is_filtered or lacks_large_pvalues(worst_case):
            method, doubt = "max", "; ".join(filter(None, [doubt, FILTERED]))
            findings = _core.studies_assess(self, families, self.units.places, None, *arrays)
            warn(
                f"{FILTERED}, which voids the FDR: give every unit, and not only the hits",
                FilteredTableWarning,
            )
        verdicts, which = verdicts_in(findings)
        learns = any(verdict.learns for verdict in verdicts)
        evidence = Evidence(
            hypothesis,
            self._model(learns=learns),
            is_cautious,
            verdicts,
            which,
            families.describe,
            doubt,
            caveat,
            conditions=self._conditions(learns=learns),
        )
        too_few = families.n_screened_out
        found = decide(
            families,
            Conclusion(evidence, alpha, method, procedure),
            constrained,
            worst_case,
            np.int8(0),
            _untested={"too few studies": too_few} if too_few else None,
        )
        return self._with_support(found)

    def _model(self, *, learns: bool) -> Model:
        if self.estimates is not None:
            return self.estimates.model
        return Model.CONVEX_PVALUES if learns else Model.VALID_PVALUES

    def _conditions(self, *, learns: bool) -> tuple[str, ...]:
        of_studies = ("the studies are independent of each other",)
        of_gaps = ("no study is missing from a unit because of its result",)
        return of_studies * (learns and self.are_independent) + of_gaps * self.units.may_lack_cells

    def _with_support(self, found: Discoveries) -> Discoveries:
        families, cells = self.units.families, self.units.cells
        rejected: Any = np.asarray(found.rejected)
        rows = np.flatnonzero(families.gather(rejected))
        offsets = np.searchsorted(rows, families.offsets.astype(np.intp)).astype(np.uintp)
        signs, is_supporting = np.empty(len(rows), np.int8), np.zeros(len(cells.values), bool)
        _core.studies_support(self, self.units.places[rows], offsets, signs, is_supporting)
        direction = np.zeros(len(families.values), np.int8)
        direction[rows] = signs
        return dataclasses.replace(
            found,
            direction=families.restore(direction, 0),
            supporting=cells.restore(is_supporting, False),
        )
