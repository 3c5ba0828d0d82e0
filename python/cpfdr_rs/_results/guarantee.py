"""Puts into words what a result guarantees, and on what assumptions."""

from __future__ import annotations

from collections.abc import Sequence

from .._core import Justification, Rule, StrataBy, Verdict
from .._procedures.step_up import PROCEDURES, Dependence
from .._types import Basis, MethodName, ProcedureName
from .question import Options, Question

SIMULATED = "supported by simulation, and not proved,"
# These run from the weakest to the strongest. A result states that of its weakest family.
JUSTIFICATIONS = {
    Justification.SELECTED_ROWS: f"{SIMULATED} for selected rows",
    Justification.SHRUNKEN_ESTIMATES: f"{SIMULATED} for shrunken estimates",
    Justification.MISFIT: f"{SIMULATED} where few hypotheses can be null",
    Justification.FINITE_DF: f"{SIMULATED} for finite df",
    Justification.TIED_DATA: f"{SIMULATED} for tied data",
    Justification.ROUNDED_DATA: f"{SIMULATED} for rounded data",
    Justification.DISCRETE_NULLS: f"{SIMULATED} for discrete nulls",
    Justification.COUNTS: f"{SIMULATED} for counts",
    Justification.CORRELATED_STUDIES: f"{SIMULATED} for correlated studies",
    Justification.SOME_STUDIES: f"{SIMULATED} between one study and all",
    Justification.SAMPLED_NULLS: f"{SIMULATED} for nulls known from samples",
    Justification.DEPENDENCE_ADJUSTMENT: f"{SIMULATED} for the dependence adjustment",
    Justification.PROOF_WITH_CONSTANT: "based on a proof in which one constant is simulated",
    Justification.PROOF: "proved",
}
LIMITS_OF_PRDS = 'Correlated two-sided tests need not be PRDS, and "by" holds under any dependence.'


def basis_of(verdicts: Sequence[Verdict], question: Question) -> Basis:
    """What the guarantee of these families rests on."""
    if verdicts and question.doubt:
        return "none"
    are_proved = all(verdict.justification == Justification.PROOF for verdict in verdicts)
    return "proved" if are_proved and not (verdicts and question.caveat) else "simulated"


def qualifier_of(method: MethodName, procedure: ProcedureName) -> str:
    """The words to append to a claim of control that holds only asymptotically, if any."""
    is_asymptotic = method in ("sequential", "global") or PROCEDURES[procedure].is_asymptotic
    return " in the limit of many tests" if is_asymptotic else ""


def listed(clauses: Sequence[str]) -> str:
    """The clauses may hold commas, so semicolons separate them."""
    return f"{'; '.join(clauses[:-1])}; and {clauses[-1]}"


def list_assumptions(
    verdicts: Sequence[Verdict], question: Question, options: Options, method: MethodName
) -> list[str]:
    """The clauses that the guarantee needs. ``method`` is the one that was really used."""
    rules = {verdict.rule for verdict in verdicts}
    dependence = PROCEDURES[options.procedure].dependence
    assumptions = []
    if Rule.LINEAR_PROGRAMS in rules:
        assumptions.append("the tests are independent draws from one mixture")
    elif _any_is_constrained(verdicts) or dependence is Dependence.NONE:
        assumptions.append("the tests are independent")
    elif dependence is Dependence.POSITIVE:
        assumptions.append("the tests are independent or positively dependent (PRDS)")

    if options.is_subset:
        assumptions.append(f"the rows are among {options.n_total:,} tests in all")
    elif Rule.SELECTED in rules:
        assumptions.append("any rows that are missing were cut at one threshold")
    else:
        assumptions.append("no test was filtered out by its result")

    strata = {verdict.strata_by for verdict in verdicts}
    if StrataBy.COVARIATE in strata:
        errors = "every estimate" if _covers_signs(verdicts, options) else "a true null"
        covariate = question.covariate_name or "the covariate"
        assumptions.append(f"{covariate} is independent of the standardised error of {errors}")
    elif StrataBy.STANDARD_ERROR in strata and question.has_t_errors:
        assumptions.append("the standard errors that set the strata are as exact as their df say")

    null_model = question.null_model
    if Rule.SHRUNKEN in rules or question.may_be_shrunken:
        null_model = null_model.replace("are unshrunken", "are at most shrunken towards 0")
    assumptions += [*question.other_assumptions, null_model]
    if method == "sequential":
        assumptions.append(f"the share of true nulls is above {options.alpha:g}")
    return assumptions


def state_guarantee(
    verdicts: Sequence[Verdict],
    question: Question,
    options: Options,
    method: MethodName,
    assumptions: Sequence[str],
    n_families: int,
) -> str:
    """The sentences that say what is guaranteed. ``method`` is the one that was really used."""
    if question.doubt:
        return f"There is no FDR guarantee: {question.doubt}."
    if not verdicts:
        return "Nothing was tested, so there is no false discovery."
    subject = "The FDR within each family" if n_families > 1 else "The FDR"
    if question.caveat:
        target = f"is meant to be at most {options.alpha:g}"
        return f"{subject} {target} (simulated, not proved): {question.caveat}."

    procedure, bound = PROCEDURES[options.procedure], f"is at most {options.alpha:g}"
    if method == "sequential":
        bound += ", plus terms that shrink as the numbers of tests and discoveries grow,"
    else:
        bound += qualifier_of(method, options.procedure)
    weakest = min((verdict.justification for verdict in verdicts), key=list(JUSTIFICATIONS).index)
    sentences = [
        f"{subject} {bound} if {listed(assumptions)}.",
        f"This guarantee is {JUSTIFICATIONS[weakest]}.",
    ]

    allows_prds = procedure.dependence is Dependence.POSITIVE and not _any_is_constrained(verdicts)
    if _covers_signs(verdicts, options):
        start = "If they are independent, a" if allows_prds else "A"
        sentences.append(f"{start} discovery with the wrong sign counts as false.")
    if allows_prds:
        sentences.append(LIMITS_OF_PRDS)
    return " ".join(sentences)


def _any_is_constrained(verdicts: Sequence[Verdict]) -> bool:
    return any(verdict.is_constrained for verdict in verdicts)


def _covers_signs(verdicts: Sequence[Verdict], options: Options) -> bool:
    """Whether the guarantee also holds if a discovery with the wrong sign counts as false."""
    has_proof = not PROCEDURES[options.procedure].estimates_null_proportion
    return has_proof and all(verdict.covers_signs for verdict in verdicts)
