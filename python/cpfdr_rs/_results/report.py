"""The report: all that a result says about its test, as plain values that can be stored."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from .. import _core
from .._input.checks import count_workers
from .._notes import Entry, NoteLog
from .._pvalues.findings import families_where
from .._types import Basis, Bools, Floats, Indices, MethodName, ProcedureName
from . import guarantee, methods_text, wording
from .count_columns import CountColumns
from .question import Options, Question

# Counts are pointed out if they have more than this many times their stated variance.
WIDE_COUNTS = 1.5


class FamilyCounts(TypedDict):
    """The numbers of tests and of discoveries in each family. The families have ``labels``, or else
    lie in an array of some ``shape``."""

    labels: list[Any] | None
    # If the groups have several keys, their names. A stored result may lack this entry.
    key_names: list[Any] | None
    shape: tuple[int, ...]
    tested: Indices
    rejected: Indices


class FamilyReports(FamilyCounts):
    """The three lists have an entry for each distinct verdict. ``which`` has each family's index
    into those lists."""

    which: Indices
    method: list[MethodName]
    basis: list[Basis]
    fallback: list[str]


@dataclass(frozen=True, eq=False)
class Report:
    """Pickles store these fields by name. So none may be renamed, and a new one needs a default."""

    hypothesis: str
    alpha: float
    method: MethodName
    procedure: ProcedureName
    n_families: int
    n_tested: int
    n_rejected: int
    n_rejected_worst_case: int
    basis: Basis
    guarantee: str
    methods_text: str
    # Why some families got worst-case p-values, and which families those are.
    fallbacks: tuple[str, ...]
    assumptions: tuple[str, ...] = ()
    # What set the strata, if there are any.
    strata: str | None = None
    # This is None only for a result with several families from before release 0.3.0.
    families: FamilyReports | None = None
    # Each tuple holds the fields of an `Entry`.
    note_entries: tuple[tuple[Any, ...], ...] = ()
    # How many rows were not tested, by the reason.
    untested: dict[str, int] | None = None
    # How a results table was read: as facts for JSON, and as lines for the summary.
    table: dict[str, Any] | None = None
    table_lines: tuple[str, ...] = ()
    # For several tables, the facts of each, and how their rows were matched.
    matching: dict[str, Any] | None = None
    # Each family's observed inflation, or NaN. For counts it is filled in by `observed_inflation`.
    inflation: Floats | None = None
    # How the noise was widened, if it was. "bias" is None, or has a number for each family.
    noise: dict[str, Any] | None = None
    # The fields of `CountColumns`.
    count_columns: dict[str, Any] | None = None
    # The number of tests in each family, if the rows were only some of them.
    n_total: int | None = None

    # Only plots use the remaining fields. The null interval is kept if all the rows share it.
    interval: tuple[float, float] | None = None
    is_ratio: bool = False
    table_estimates: Floats | None = None
    rejected_by_worst_case: Bools | None = None
    # If there are only a few families, the index of each row's family, or -1.
    family_of_row: Any = None
    # For estimates whose noise was widened, the worst-case p-values before that.
    stated_pvalues: Floats | None = None
    # For the rows of ``count_columns``: the factors on their variances, and their decisions.
    variance_factors: Floats | None = None
    rejected_counts: Bools | None = None

    def observed_inflation(self) -> Floats | None:
        if self.inflation is None and self.count_columns is not None:
            counts = CountColumns(**self.count_columns).for_core(count_workers(None))
            vars(self)["inflation"] = np.array(counts.observed_inflation())
        return self.inflation

    def families_with_wide_counts(self) -> Indices:
        """The families with discoveries whose counts were taken to have no overdispersion, yet vary
        much more than that. Estimates get a warning instead, but for counts the check can take
        longer than the test, so it waits until the result is described."""
        families = self.families
        if self.count_columns is None or self.noise or families is None or not self.n_rejected:
            return np.empty(0, np.intp)
        can_tell = (families["tested"] >= _core.FEWEST_TO_ADAPT) & (families["rejected"] > 0)
        can_tell &= self.are_whole(families["tested"])
        inflation = np.asarray(self.observed_inflation())
        return np.flatnonzero(can_tell & (inflation > WIDE_COUNTS))

    def are_whole(self, sizes: Indices) -> Bools:
        """Whether each family has all the rows that were measured, so that it shows their bulk."""
        are_whole: Bools = sizes >= (self.n_total or 0)
        for entry in map(Entry._make, self.note_entries):
            if entry.kind == "selection":
                are_whole[slice(None) if entry.families is None else entry.families] = False
        return are_whole


def method_used(assessment: _core.BatchAssessment, options: Options) -> MethodName:
    """The method that was asked for, or "max" if every family fell back to worst-case p-values."""
    verdicts = assessment.verdicts
    has_fallen_back = verdicts and not any(verdict.is_constrained for verdict in verdicts)
    return "max" if has_fallen_back else options.method


def write_report(
    question: Question,
    options: Options,
    assessment: _core.BatchAssessment,
    log: NoteLog,
    counts: FamilyCounts,
    **details: Any,
) -> Report:
    """``details`` holds the fields of `Report` that only the caller knows."""
    verdicts, method = assessment.verdicts, method_used(assessment, options)
    n_families = len(counts["tested"])
    assumptions = guarantee.list_assumptions(verdicts, question, options, method)
    facts: dict[str, Any] = {
        "hypothesis": question.hypothesis,
        "alpha": options.alpha,
        "procedure": options.procedure,
        "n_families": n_families,
        "n_tested": int(counts["tested"].sum()),
        "n_rejected": int(counts["rejected"].sum()),
        "basis": guarantee.basis_of(verdicts, question),
    }
    sentences = [
        methods_text.outcome_sentence(facts, f"cpfdr_rs {_core.VERSION}"),
        *methods_text.untested_sentences(details.get("untested") or {}),
        *methods_text.method_sentences(assessment, question, options, log.entries),
        methods_text.control_sentences(facts, method, assumptions, question),
    ]
    rules = [verdict.rule for verdict in verdicts]
    fallbacks = [
        reason + log.where(families_where(assessment, [used == rule for used in rules]))
        for rule, reason in wording.FALLBACKS.items()
        if rule in rules
    ]
    return Report(
        **facts,
        method=method,
        guarantee=guarantee.state_guarantee(
            verdicts, question, options, method, assumptions, n_families
        ),
        methods_text=" ".join(sentences),
        fallbacks=tuple(fallbacks),
        assumptions=tuple(map(wording.as_sentence, filter(None, [*assumptions, question.caveat]))),
        strata=wording.describe_strata(verdicts, question),
        families={
            **counts,
            "which": assessment.verdict_indexes,
            "method": [method if verdict.is_constrained else "max" for verdict in verdicts],
            "basis": [guarantee.basis_of([verdict], question) for verdict in verdicts],
            "fallback": [wording.FALLBACKS.get(rule, "") for rule in rules],
        },
        n_total=options.n_total,
        note_entries=tuple(map(tuple, log.entries)),
        **details,
    )
