"""What a result promises, and on what assumptions."""

from __future__ import annotations

import functools
from dataclasses import dataclass

from .._procedures.step_up import PROCEDURES, Dependence
from .._types import Basis, MethodName, ProcedureName
from .evidence import Evidence, Grounds, Model, Rule, StrataBy, Verdict

WEAKEST_FIRST: tuple[Basis, ...] = ("none", "simulated", "proved")
GROUNDS: dict[Grounds, tuple[Basis, str]] = {
    Grounds.SELECTED_ROWS: ("simulated", "simulated, not proved, for selected rows"),
    Grounds.SHRUNKEN_ESTIMATES: ("simulated", "simulated, not proved, for shrunken estimates"),
    Grounds.MISFIT: ("simulated", "simulated, not proved, where few hypotheses can be null"),
    Grounds.FINITE_DF: ("simulated", "simulated, not proved, for finite df"),
    Grounds.TIED_DATA: ("simulated", "simulated, not proved, for tied data"),
    Grounds.ROUNDED_DATA: ("simulated", "simulated, not proved, for rounded data"),
    Grounds.DISCRETE_NULLS: ("simulated", "simulated, not proved, for discrete nulls"),
    Grounds.COUNTS: ("simulated", "simulated, not proved, for counts"),
    Grounds.CORRELATED_CELLS: ("simulated", "simulated, not proved, for correlated studies"),
    Grounds.SOME_STUDIES: ("simulated", "simulated, not proved, between one study and all"),
    Grounds.SAMPLED_NULLS: ("simulated", "simulated, not proved, for nulls known from samples"),
    Grounds.CAUTION: ("simulated", "simulated, not proved, for the caution against correlation"),
    Grounds.PROOF_WITH_CONSTANT: ("simulated", "proved, with a constant found by simulation"),
    Grounds.PROOF: ("proved", "proved"),
}
FROM_THE_NULLS = "every true null's statistic comes from one of the nulls given"
ASSUMPTIONS = {
    Model.GIVEN_NULLS: FROM_THE_NULLS,
    Model.SAMPLED_NULLS: f"{FROM_THE_NULLS}, whose samples are independent of the data",
    Model.NORMAL_ERRORS: (
        "the estimates are unshrunken, with normal errors and known standard errors"
    ),
    Model.T_ERRORS: "the estimates are unshrunken, with t errors",
    Model.BINOMIAL: "each count is binomial, with no overdispersion",
    Model.TWO_BINOMIALS: "each row's two counts are independent binomials, with no overdispersion",
    Model.POISSON: "each count is Poisson, with no overdispersion",
    Model.TWO_POISSONS: "each row's two counts are independent Poissons, with no overdispersion",
    Model.ROW_LAWS: "every true null has its row's {law} law, whose parameters are known",
    Model.VALID_PVALUES: "each p-value is valid",
    Model.CONVEX_PVALUES: "each true null's p-value is uniform, or has a density that never falls",
}
DEPENDENCE = {
    Dependence.ANY: [],
    Dependence.POSITIVE: ["the tests are independent or positively dependent (PRDS)"],
    Dependence.NONE: ["the tests are independent"],
}
OF_PRDS = 'Correlated two-sided tests need not be PRDS, and "by" holds under any dependence.'


@dataclass(frozen=True)
class Promise:
    """``method`` is the one really used."""

    evidence: Evidence
    alpha: float
    method: MethodName
    procedure: ProcedureName
    n_total: int | None

    @property
    def basis(self) -> Basis:
        bases = map(self.basis_of, self.evidence.verdicts)
        return min(bases, key=WEAKEST_FIRST.index, default="proved")

    def basis_of(self, verdict: Verdict) -> Basis:
        if self.evidence.doubt:
            return "none"
        return "simulated" if self.evidence.caveat else GROUNDS[verdict.grounds][0]

    @property
    def assumptions(self) -> tuple[str, ...]:
        clauses = [*self._conditions, *filter(None, [self.evidence.caveat])]
        # The name of a tool, such as edgeR, keeps its small first letter.
        return tuple(
            f"{clause[0].upper() if clause.split()[0].islower() else clause[0]}{clause[1:]}."
            for clause in clauses
        )

    @property
    def guarantee(self) -> str:
        evidence, procedure = self.evidence, PROCEDURES[self.procedure]
        if evidence.doubt:
            return f"There is no FDR guarantee: {evidence.doubt}."
        if not evidence.verdicts:
            return "Nothing was tested, so there is no false discovery."
        scope = " within each family" * (len(evidence.which) > 1)
        if evidence.caveat:
            return (
                f"The FDR{scope} is meant to be at most {self.alpha:g} (simulated, not proved):"
                f" {evidence.caveat}."
            )
        bound = f"The FDR{scope} is at most {self.alpha:g}"
        if self.method == "sequential":
            bound += ", plus terms that vanish as the tests and the discoveries grow many,"
        elif self.method == "global" or procedure.is_asymptotic:
            bound += " in the limit of many tests"
        *first, last = self._conditions
        listed = f"{', '.join(first)} and {last}" if first else last
        grounds = min((verdict.grounds for verdict in evidence.verdicts), key=list(Grounds).index)
        sentences = [f"{bound} if {listed} ({GROUNDS[grounds][1]})."]
        needs_prds = not self._learns and procedure.dependence is Dependence.POSITIVE
        if self._covers_signs:
            start = "If they are independent, a" if needs_prds else "A"
            sentences.append(f"{start} discovery with the wrong sign counts as false.")
        return " ".join(sentences + [OF_PRDS] * needs_prds)

    @property
    def _learns(self) -> bool:
        return any(verdict.learns for verdict in self.evidence.verdicts)

    @property
    def _covers_signs(self) -> bool:
        verdicts = self.evidence.verdicts
        return not PROCEDURES[self.procedure].adapts and all(own.covers_signs for own in verdicts)

    @functools.cached_property
    def _conditions(self) -> list[str]:
        evidence = self.evidence
        verdicts = list(evidence.verdicts)
        conditions = list(DEPENDENCE[PROCEDURES[self.procedure].dependence])
        if self._learns:
            has_programs = any(verdict.rule is Rule.CONSTRAINTS for verdict in verdicts)
            conditions = ["the tests are independent" + " draws from one mixture" * has_programs]
        if self.n_total is not None:
            conditions.append(f"the rows are among {self.n_total} tests in all")
        elif any(verdict.rule is Rule.SELECTED for verdict in verdicts):
            conditions.append("any rows that are missing were cut at one threshold")
        else:
            conditions.append("no test was filtered out by its result")
        conditions += self._of_strata(verdicts, covers_signs=self._covers_signs)
        conditions += evidence.conditions
        assumption = ASSUMPTIONS[evidence.model].format(law=evidence.law)
        if any(verdict.rule is Rule.SHRUNKEN for verdict in verdicts):
            assumption = assumption.replace("are unshrunken", "are at most shrunken towards 0")
        conditions.append(assumption)
        if self.method == "sequential":
            conditions.append(f"the share of true nulls is above {self.alpha:g}")
        return conditions

    def _of_strata(self, verdicts: list[Verdict], *, covers_signs: bool) -> list[str]:
        used = {verdict.strata_by for verdict in verdicts}
        error = "any estimate's error" if covers_signs else "a true null's error"
        if StrataBy.COVARIATE in used:
            return [f"{self.evidence.covariate_name or 'the covariate'} says nothing of {error}"]
        if StrataBy.STANDARD_ERROR in used and self.evidence.model is Model.T_ERRORS:
            return ["the standard errors that set the strata are as exact as their df say"]
        return []
