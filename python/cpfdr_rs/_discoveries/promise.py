"""What a result promises. It starts from nothing, and has only what the evidence earns."""

from __future__ import annotations

from dataclasses import dataclass

from .._procedures.step_up import PROCEDURES, Dependence
from .._types import Basis, MethodName, ProcedureName
from .evidence import Evidence, Grounds, Model, Rule, StrataBy, Verdict

WEAKEST_FIRST: tuple[Basis, ...] = ("none", "simulated", "proved")
GROUNDS: dict[Grounds, tuple[Basis, str]] = {
    Grounds.FINITE_DF: ("simulated", "simulated, not proved, for finite df"),
    Grounds.TIED_DATA: ("simulated", "simulated, not proved, for tied data"),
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
UNDISTORTED = "the estimates are neither shrunken nor coarsely rounded"
ASSUMPTIONS = {
    Model.GIVEN_NULLS: FROM_THE_NULLS,
    Model.SAMPLED_NULLS: f"{FROM_THE_NULLS}, whose samples are independent of the data",
    Model.NORMAL_ERRORS: f"{UNDISTORTED}, with normal errors and known standard errors",
    Model.T_ERRORS: f"{UNDISTORTED}, with t errors",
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

    @property
    def basis(self) -> Basis:
        bases = map(self.basis_of, self.evidence.verdicts)
        return min(bases, key=WEAKEST_FIRST.index, default="none")

    def basis_of(self, verdict: Verdict) -> Basis:
        if self._objection_to(verdict):
            return "none"
        return "simulated" if self.evidence.caveat else GROUNDS[verdict.grounds][0]

    @property
    def guarantee(self) -> str:
        verdicts = self.evidence.verdicts
        earned = [verdict for verdict in verdicts if not self._objection_to(verdict)]
        objections = dict.fromkeys(filter(None, map(self._objection_to, verdicts)))
        if earned and not objections:
            return self._terms(earned, " within each family" * (len(self.evidence.which) > 1))
        reasons = "; ".join(objections) or "nothing was tested"
        if not earned:
            return f"There is no FDR guarantee: {reasons}."
        where = self.evidence.where(lambda verdict: verdict not in earned)
        others = self._terms(earned, " within each other family")
        return f"There is no FDR guarantee{where}: {reasons}. {others}"

    def _objection_to(self, verdict: Verdict) -> str | None:
        if self.evidence.doubt:
            return self.evidence.doubt
        if verdict.learns and PROCEDURES[self.procedure].adapts:
            return f"{self.procedure} adapts a second time on {self.method} p-values"
        if verdict.grounds in GROUNDS:
            return None
        if verdict.grounds is Grounds.MISFIT:
            return "the nulls do not fit the data, unless most hypotheses are false"
        if verdict.rule is Rule.HUMP:
            return "the data do not look as their errors would make them"
        return "the data are tied, and the nulls are continuous"

    def _terms(self, verdicts: list[Verdict], scope: str) -> str:
        if caveat := self.evidence.caveat:
            return (
                f"The FDR{scope} is meant to be at most {self.alpha:g} (simulated, not proved):"
                f" {caveat}."
            )
        procedure = PROCEDURES[self.procedure]
        learns = any(verdict.learns for verdict in verdicts)
        covers_signs = not procedure.adapts and all(own.covers_signs for own in verdicts)
        bound = f"The FDR{scope} is at most {self.alpha:g}"
        conditions = [
            *(_independence(verdicts) if learns else DEPENDENCE[procedure.dependence]),
            *self._of_strata(verdicts, covers_signs=covers_signs),
            *self.evidence.conditions,
            ASSUMPTIONS[self.evidence.model].format(law=self.evidence.law),
        ]
        if self.method == "sequential":
            bound += ", plus terms that vanish as the tests and the discoveries grow many,"
            conditions.append(f"the share of true nulls is above {self.alpha:g}")
        elif self.method == "global" or procedure.is_asymptotic:
            bound += " in the limit of many tests"
        *first, last = conditions
        listed = f"{', '.join(first)} and {last}" if first else last
        grounds = min((verdict.grounds for verdict in verdicts), key=list(Grounds).index)
        sentences = [f"{bound} if {listed} ({GROUNDS[grounds][1]})."]
        needs_prds = not learns and procedure.dependence is Dependence.POSITIVE
        if covers_signs:
            start = "If they are independent, a" if needs_prds else "A"
            sentences.append(f"{start} discovery with the wrong sign counts as false.")
        return " ".join(sentences + [OF_PRDS] * needs_prds)

    def _of_strata(self, verdicts: list[Verdict], *, covers_signs: bool) -> list[str]:
        used = {verdict.strata_by for verdict in verdicts}
        error = "any estimate's error" if covers_signs else "a true null's error"
        if StrataBy.COVARIATE in used:
            return [f"{self.evidence.covariate_name or 'the covariate'} says nothing of {error}"]
        if StrataBy.STANDARD_ERROR in used and self.evidence.model is Model.T_ERRORS:
            return ["the standard errors that set the strata are as exact as their df say"]
        return []


def _independence(verdicts: list[Verdict]) -> list[str]:
    has_programs = any(verdict.rule is Rule.CONSTRAINTS for verdict in verdicts)
    draws = " draws from one mixture" if has_programs else ""
    return [f"the tests are independent{draws}", "none was filtered out by its result"]
