"""Describes a test in a few sentences for the methods section of a paper.

`docs/papers.md` has the full reference for each citation.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._core import BatchAssessment, Rule, Verdict
from .._notes import Entry, NoteKind
from .._procedures.step_up import PROCEDURES, Dependence
from .._types import MethodName
from .guarantee import listed, qualifier_of
from .question import Options, Question
from .wording import as_sentence, describe_strata, why_untested

CHI = 'Chi, "Multiple hypothesis testing on composite nulls using constrained p-values"'
GAO_AND_ROQUAIN = "(compare Gao and Roquain, 2026)"
# What each kind of note says was found or done. The other kinds do not bear on the discoveries.
FINDINGS: dict[NoteKind, str] = {
    "rounding": "each rounded value got the largest p-value of any value that rounds to it",
    "zero_pvalues": "the p-values lay on a grid that allowed 0, so each was raised by one step",
    "ties": "many tests shared one value, so the p-values were moved towards the worst case",
    "shrinkage": "the estimates looked shrunken, so no proportion of true nulls was estimated",
    "selection": "the tests looked selected by their results, and the p-values allow for that",
    "null_fit": "few tests fitted the null, so the p-values were raised to Storey's estimate times"
    " the worst case",
    "coarse_cdf": "a null distribution was coarsely tabulated, so its tails were raised",
    "inflation": "the estimates varied more than their standard errors allow, which either many"
    " weak effects or understated errors could explain",
}
WIDER_COUNTS_IN_A_PAPER = (
    "However, the counts varied more than counting noise allows{}. The cause may be overdispersion"
    " or real differences between the tests."
)
CONTROL_BY_BASIS = {
    "proved": "is proved",
    "simulated": "is supported by simulation, and not proved,",
}


def outcome_sentence(facts: Mapping[str, Any], software: str) -> str:
    """What was tested and found. ``facts`` has the fields of a `Report`."""
    n_families = facts["n_families"]
    scope = f" within each of {n_families:,} families" if n_families > 1 else ""
    return (
        f"Each null hypothesis was that {facts['hypothesis']}. Using {software}, we rejected"
        f" {facts['n_rejected']:,} of {facts['n_tested']:,} such hypotheses at a false discovery"
        f" rate (FDR) of {facts['alpha']:g}{scope}."
    )


def untested_sentences(untested: Mapping[str, int]) -> list[str]:
    return [
        f"A further {count:,} of the rows went untested, because {why_untested(reason, count)}."
        for reason, count in untested.items()
    ]


def method_sentences(
    assessment: BatchAssessment, question: Question, options: Options, entries: Iterable[Entry]
) -> list[str]:
    """The procedure, the p-values that it was run on, and the repairs of the input."""
    sizes = np.bincount(assessment.verdict_indexes).tolist()
    counts: Counter[str] = Counter()
    for verdict, n_families in zip(assessment.verdicts, sizes, strict=True):
        counts[_describe_pvalues(verdict, question, options)] += n_families
    computed = [f"We computed {kind}." for kind in counts]
    if len(counts) > 1:
        computed = [
            f"In {count:,} of the {sum(sizes):,} families, we computed {kind}."
            for kind, count in counts.items()
        ]
    procedure = PROCEDURES[options.procedure]
    sentences = [*question.preparation, *computed]
    is_constrained = any(verdict.is_constrained for verdict in assessment.verdicts)
    if options.method == "adaptive" and is_constrained:
        sentences.append(
            "As a precaution against correlation between the tests, we kept the p-values nearer"
            " to their worst case wherever correlation could have made true nulls look scarce."
            if options.adjusts_for_dependence
            else "We made no adjustment for dependence between the tests."
        )
    sentences.append(f"We then applied the {procedure.title} procedure ({procedure.citation}).")
    if procedure.dependence is Dependence.ANY and not is_constrained:
        sentences.append("That procedure allows any dependence between the tests.")
    if options.is_subset:
        sentences.append(
            f"The correction was for {options.n_total:,} tests in all, and those that were not"
            " supplied counted as p-values of 1."
        )
    kinds_found = {entry.kind for entry in entries}
    scope = "in at least one family, " if sum(sizes) > 1 else ""
    return sentences + [
        as_sentence(scope + finding) for kind, finding in FINDINGS.items() if kind in kinds_found
    ]


def control_sentences(
    facts: Mapping[str, Any], method: MethodName, assumptions: Sequence[str], question: Question
) -> str:
    """What is guaranteed. ``method`` is the one that was really used."""
    if facts["basis"] not in CONTROL_BY_BASIS:
        return f"Control of the FDR is not guaranteed, because {question.doubt}."
    limit = qualifier_of(method, facts["procedure"])
    control = (
        f"Control of the FDR{limit} {CONTROL_BY_BASIS[facts['basis']]} under these assumptions:"
        f" {listed(assumptions)}."
    )
    return f"{control} No proof applies, because {question.caveat}." if question.caveat else control


def _describe_pvalues(verdict: Verdict, question: Question, options: Options) -> str:
    worst_case = question.worst_case_name
    if verdict.rule == Rule.SELECTED:
        return f"{worst_case}, conditional on the selection of the tests"
    if not verdict.is_constrained:
        return worst_case if options.method == "max" else f"{worst_case}, and used them unchanged"
    if options.method != "adaptive":
        return f"{options.method} constrained p-values ({CHI})"
    strata = describe_strata([verdict], question)
    where = f" within strata defined by {strata}" if strata else ""
    if verdict.rule == Rule.LINEAR_PROGRAMS:
        return f"constrained p-values{where}, by linear programs (adapted from {CHI})"
    words = (
        f"{worst_case}. From the large ones we made a Storey-type estimate of the proportion of"
        f" true nulls{where} {GAO_AND_ROQUAIN}, and we multiplied the small ones by it"
    )
    if verdict.rule == Rule.GATED_WINDOW:
        words += ". The estimate counted only the tests that could have reached the threshold"
    return words
