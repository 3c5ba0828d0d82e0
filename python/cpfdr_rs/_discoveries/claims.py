"""From the p-values of several studies' cells to a result for each unit."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .. import _core
from .._input.covariate import Adaptation
from .._notes import NoteLog
from .._types import Floats
from .decide import Conclusion, Decision, decide
from .estimates import Estimates
from .evidence import Evidence, Finding, Model, verdicts_in
from .result import Discoveries
from .units import Units

Directions = Literal["any", "down", "up", "both"]


@dataclass(frozen=True)
class Claims:
    """The core reads these. ``p`` has each cell's worst-case p-value in each direction."""

    units: Units
    p: Floats
    directions: Directions
    are_independent: bool
    is_subset: bool
    estimates: Estimates | None = None
    # For rounded estimates, the least that each of ``p`` can be.
    least: Floats | None = None

    @property
    def offsets(self) -> Any:
        return self.units.cells.offsets

    @property
    def at_least(self) -> int:
        return self.units.at_least

    def test(
        self,
        hypothesis: str,
        decision: Decision,
        log: NoteLog,
        of_studies: Mapping[int, Finding],
        *,
        is_cautious: bool,
        conditions: tuple[str, ...] = (),
        **of_evidence: Any,
    ) -> Discoveries:
        """``of_studies`` has what the checks of the single studies found, by the index of the
        family. ``conditions`` and ``of_evidence`` go to `Evidence`."""
        families = self.units.families
        how = Adaptation(None, False, False, is_cautious) if decision.method == "adaptive" else None
        constrained, worst_case = np.empty_like(families.values), np.empty_like(families.values)
        by_start = {int(families.offsets[at]): own.value for at, own in of_studies.items()}
        findings = _core.studies_assess(
            self, families, self.units.places, how, by_start, (constrained, worst_case)
        )
        of_families = verdicts_in(findings)
        learns = any(verdict.learns for verdict in of_families["verdicts"])
        evidence = Evidence(
            hypothesis,
            self._model(learns=learns),
            is_cautious,
            log,
            conditions=(*self._conditions(learns=learns), *conditions),
            **of_families,
            **of_evidence,
        )
        too_few = families.n_screened_out
        found = decide(
            families,
            Conclusion(evidence, decision),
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
