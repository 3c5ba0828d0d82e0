"""What a test has found out, as facts. The values of the enums are the core's own names."""

from __future__ import annotations

import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._types import Bools, Indices


class Rule(enum.Enum):
    """How a family's p-values were made. The last three are fallbacks to the worst case."""

    WORST_CASE = "WorstCase"
    WINDOW = "Window"
    GATED = "Gated"
    CONSTRAINTS = "Constraints"
    TOO_SMALL = "TooSmall"
    TIED = "Tied"
    HUMP = "Hump"


class Grounds(enum.Enum):
    """Why the FDR is taken to be held, from the weakest to the strongest."""

    NOTHING = "Nothing"
    MISFIT = "Misfit"
    FINITE_DF = "FiniteDf"
    TIED_DATA = "TiedData"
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

    @classmethod
    def from_core(cls, named: Mapping[str, Any]) -> Verdict:
        return cls(
            Rule(named["rule"]),
            Grounds(named["grounds"]),
            StrataBy(named["strata_by"]),
            named["covers_signs"],
        )

    @property
    def learns(self) -> bool:
        return self.rule in (Rule.WINDOW, Rule.GATED, Rule.CONSTRAINTS)


@dataclass(frozen=True)
class Evidence:
    """All that a result's words rest on. With no verdicts, nothing is promised."""

    hypothesis: str
    model: Model
    is_cautious: bool
    # The distinct ones, and for each family the place of its own.
    verdicts: tuple[Verdict, ...] = ()
    which: Indices = field(default_factory=lambda: np.zeros(1, np.intp))
    # Words that say which families are meant.
    describe: Callable[[Bools], str] = lambda _: ""
    # Why the input, whatever its rule, earns no promise, or only a simulated one.
    doubt: str | None = None
    caveat: str | None = None
    # The name of the rows' own laws.
    law: str = ""
    # What else is assumed, and cannot be checked.
    conditions: tuple[str, ...] = ()
    covariate_name: str | None = None

    def where(self, holds: Callable[[Verdict], bool]) -> str | None:
        """Words for the families of which something holds, or None if there are none."""
        chosen = [holds(verdict) for verdict in self.verdicts]
        return self.describe(np.array(chosen)[self.which]) if any(chosen) else None


def verdicts_in(findings: Mapping[str, Any]) -> tuple[tuple[Verdict, ...], Indices]:
    which = np.frombuffer(findings["which"], np.uint8).astype(np.intp)
    return tuple(map(Verdict.from_core, findings["verdicts"])), which
