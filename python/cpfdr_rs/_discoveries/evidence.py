"""What a test has found out, as facts. The values of the enums are the core's own names."""

from __future__ import annotations

import enum
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._notes import NoteLog
from .._types import Indices


class Rule(enum.Enum):
    """How a family's p-values were made. The last three are fallbacks to the worst case."""

    WORST_CASE = "WorstCase"
    WINDOW = "Window"
    GATED = "Gated"
    CONSTRAINTS = "Constraints"
    TOO_SMALL = "TooSmall"
    SHRUNKEN = "Shrunken"
    SELECTED = "Selected"


class Finding(enum.Enum):
    """What the checks found in a family's data, from the least grave to the most."""

    NOTHING = "Nothing"
    POSSIBLY_SELECTED = "PossiblySelected"
    SHRUNKEN = "Shrunken"
    SELECTED = "Selected"
    SHRUNKEN_BEYOND_REPAIR = "ShrunkenBeyondRepair"
    SELECTED_BEYOND_REPAIR = "SelectedBeyondRepair"


class Grounds(enum.Enum):
    """Why the FDR is taken to be held, from the weakest to the strongest."""

    SELECTED_ROWS = "SelectedRows"
    SHRUNKEN_ESTIMATES = "ShrunkenEstimates"
    MISFIT = "Misfit"
    FINITE_DF = "FiniteDf"
    TIED_DATA = "TiedData"
    ROUNDED_DATA = "RoundedData"
    DISCRETE_NULLS = "DiscreteNulls"
    COUNTS = "Counts"
    CORRELATED_CELLS = "CorrelatedCells"
    SOME_STUDIES = "SomeStudies"
    SAMPLED_NULLS = "SampledNulls"
    CAUTION = "Caution"
    PROOF_WITH_CONSTANT = "ProofWithConstant"
    PROOF = "Proof"


class StrataBy(enum.Enum):
    NOTHING = "Nothing"
    COVARIATE = "Covariate"
    STANDARD_ERROR = "StandardError"


class Model(enum.Enum):
    """What is assumed of the true nulls, and cannot be checked."""

    GIVEN_NULLS = enum.auto()
    SAMPLED_NULLS = enum.auto()
    NORMAL_ERRORS = enum.auto()
    T_ERRORS = enum.auto()
    BINOMIAL = enum.auto()
    TWO_BINOMIALS = enum.auto()
    POISSON = enum.auto()
    TWO_POISSONS = enum.auto()
    ROW_LAWS = enum.auto()
    VALID_PVALUES = enum.auto()
    CONVEX_PVALUES = enum.auto()


class Verdict(NamedTuple):
    """What the core's plan says of a family."""

    rule: Rule
    grounds: Grounds
    strata_by: StrataBy
    covers_signs: bool
    finding: Finding
    has_pile: bool
    is_misfit: bool

    @classmethod
    def from_core(cls, named: Mapping[str, Any]) -> Verdict:
        return cls(
            Rule(named["rule"]),
            Grounds(named["grounds"]),
            StrataBy(named["strata_by"]),
            named["covers_signs"],
            Finding(named["finding"]),
            named["has_pile"],
            named["is_misfit"],
        )

    @property
    def learns(self) -> bool:
        return self.rule in (Rule.WINDOW, Rule.GATED, Rule.CONSTRAINTS)


@dataclass(frozen=True)
class Evidence:
    """All that a result's words rest on."""

    hypothesis: str
    model: Model
    is_cautious: bool
    log: NoteLog
    # The distinct ones, and for each family the place of its own.
    verdicts: tuple[Verdict, ...] = ()
    which: Indices = field(default_factory=lambda: np.zeros(1, np.intp))
    # For each family, if any has one: an upper bound on its null proportion.
    bounds: Sequence[float] = ()
    # Which check the user switched off, if it would have fired. Nothing is then promised.
    doubt: str | None = None
    # Why the promise rests on simulation, whatever the rule.
    caveat: str | None = None
    # The name of the rows' own laws.
    law: str = ""
    # What else is assumed, and cannot be checked.
    conditions: tuple[str, ...] = ()
    covariate_name: str | None = None
    # Whether a table's own p-values have shown that its estimates are not shrunken.
    is_known_unshrunken: bool = False

    def families_with(self, holds: Callable[[Verdict], bool]) -> Indices:
        """The indexes of the families whose verdict meets a condition."""
        chosen = [holds(verdict) for verdict in self.verdicts]
        return np.flatnonzero(np.array(chosen)[self.which]) if any(chosen) else self.which[:0]

    def where(self, holds: Callable[[Verdict], bool]) -> str | None:
        """Words for those families, or None if there are none."""
        families = self.families_with(holds)
        return self.log.where(families) if len(families) else None


def verdicts_in(findings: Mapping[str, Any]) -> dict[str, Any]:
    """The fields ``verdicts``, ``which`` and ``bounds`` of `Evidence`."""
    which = np.frombuffer(findings["which"], np.uint8).astype(np.intp)
    verdicts = tuple(map(Verdict.from_core, findings["verdicts"]))
    return {"verdicts": verdicts, "which": which, "bounds": findings["null_fraction_bounds"]}
