"""The one place that turns what the core's checks found into refusals, warnings and notes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._core import Finding
from .._input.families import Batch
from .._notes import NoteLog
from .._types import Indices
from .._warnings import (
    FilteredTableWarning,
    InfeasibleWarning,
    LostPowerWarning,
    NullFitWarning,
    UncertifiedWarning,
)

# The p-values are documented as exact to this relative error.
STATED_ACCURACY = 1e-8
# Fewer rows than this, in several small families, may well all have clear effects.
FEWEST_TO_POOL = 64

ROWS_LOOK_SELECTED = (
    "the rows seem to have been selected by their results, since those that are far from"
    " significant are missing"
)
SELECTED = (
    f"{ROWS_LOOK_SELECTED}. Each worst-case p-value was made conditional on that selection, which"
    " costs power. If rows were left out, give them too. If the table is complete, pass its"
    " number of rows as {}"
)
POSSIBLY_SELECTED = (
    "no estimate lies near 0. In case such rows were left out, each worst-case p-value was made"
    " conditional on that selection"
)
ESTIMATES_CROWD_ZERO = (
    "too many estimates lie within a tenth of a standard error of 0, as when they are shrunken or"
    " their standard errors are too large"
)
SHRUNKEN = (
    f"{ESTIMATES_CROWD_ZERO}, so worst-case p-values were used. Unshrunken estimates may find more"
)
PILE = "many rows share one value, as discrete data do, so the p-values were made more conservative"
MISFIT = (
    "the data allow a share of true nulls of at most {bound:g}: either most hypotheses are false,"
    " or the nulls do not fit the data. As a precaution, the p-values were made more conservative"
)
WIDER_ERRORS = (
    "the bulk of the estimates is clearly wider than their standard errors allow: either many"
    " effects are real, or the standard errors are too small and many discoveries are false"
)
WIDER_COUNTS = (
    "the counts vary much more than counting noise allows. If the cause is overdispersion, and not"
    " real differences between the rows, many discoveries may be false: pass"
    ' `overdispersion="estimate"`'
)
GRID_TOO_COARSE = (
    "no discovery is left once the p-values of 0 are repaired, because their grid is too coarse for"
    " so many tests: use more permutations, or save more digits"
)
N_TOTAL_IN_A_TEST = "`n_total`"
N_TOTAL_ELSEWHERE = "`n_total` to composite_test"


def families_where(assessment: _core.BatchAssessment, by_verdict: Sequence[bool]) -> Indices:
    """The indexes of the families whose verdict is marked in ``by_verdict``."""
    return np.flatnonzero(np.array(by_verdict)[assessment.verdict_indexes])


def act_on_assessment(
    assessment: _core.BatchAssessment, log: NoteLog, *, checks_fit: bool = True, **context: Any
) -> None:
    """Refuses what cannot be repaired, and notes each repair that the core has made.

    ``checks_fit`` says whether to warn of nulls that do not fit. ``context`` holds the
    keyword arguments of `act_on_findings`.
    """
    act_on_diagnostics(assessment.diagnostics, log)
    verdicts = assessment.verdicts
    findings = [verdict.finding for verdict in verdicts]
    families = {
        finding: families_where(assessment, [found == finding for found in findings])
        for finding in set(findings) - {Finding.NOTHING}
    }
    if families:
        act_on_findings(families, log, **context)
    if any(has_pile := [verdict.has_pile for verdict in verdicts]):
        log.add("ties", PILE, families_where(assessment, has_pile))
    if checks_fit and any(is_misfit := [verdict.is_misfit for verdict in verdicts]):
        # One message serves all these families, so it gives the largest of their bounds.
        misfits = families_where(assessment, is_misfit)
        bound = np.ceil(100 * np.take(assessment.null_fraction_bounds, misfits).max()) / 100
        log.add("null_fit", MISFIT.format(bound=bound), misfits, NullFitWarning)


def act_on_findings(
    families: Mapping[Finding, Iterable[int]],
    log: NoteLog,
    *,
    is_known_unshrunken: bool = False,
    n_total_option: str = N_TOTAL_IN_A_TEST,
) -> None:
    """Refuses or notes each finding. ``families`` has the indexes of the families with each one.

    ``is_known_unshrunken`` says that a table's p-values have ruled out shrinkage, and
    ``n_total_option`` is the name by which a refusal tells the user to pass ``n_total``.
    """

    def with_finding(*findings: Finding) -> list[int]:
        return [family for finding in findings for family in families.get(finding, ())]

    if selected := with_finding(Finding.SELECTED_BEYOND_REPAIR):
        raise ValueError(
            f"{ROWS_LOOK_SELECTED}{log.where(selected)}. The FDR cannot be controlled over such a"
            " list. Give the other rows too, or pass the total number of tests as"
            f" {n_total_option}."
            " If the list is complete, pass its number of rows (with groups, that of the largest)"
        )
    if (shrunken := with_finding(Finding.SHRUNKEN_BEYOND_REPAIR)) and not is_known_unshrunken:
        raise ValueError(
            f"{ESTIMATES_CROWD_ZERO}{log.where(shrunken)}. An estimate near 0 counts against this"
            " null, so shrinkage would make false discoveries. Give the unshrunken estimates and"
            " their standard errors, and leave out any rows that have no data"
        )
    log.add("shrinkage", SHRUNKEN, with_finding(Finding.SHRUNKEN) + shrunken, LostPowerWarning)
    repaired = with_finding(Finding.SELECTED)
    log.add("selection", SELECTED.format(n_total_option), repaired, FilteredTableWarning)
    log.add("selection", POSSIBLY_SELECTED, with_finding(Finding.POSSIBLY_SELECTED))


def warn_of_wider_errors(families: Any, n_if_estimated: int | None, log: NoteLog) -> None:
    """``n_if_estimated`` is the number of discoveries that would be left, if it is known."""
    message = WIDER_ERRORS
    if n_if_estimated is not None:
        message += f'. With `inflation="estimate"`, the discoveries would number {n_if_estimated}'
    log.add("inflation", message, families, NullFitWarning)


def refuse_selection_across_small_families(p: Batch, log: NoteLog) -> None:
    """Families that are each too small to show a selection can still show one together."""
    if len(p.offsets) == 2 or not (is_small := p.sizes < _core.FEWEST_TO_SHOW_SELECTION).any():
        return
    pooled = Batch.of_one_family(p.values[np.repeat(is_small, p.sizes)])
    if _core.selected_families(pooled, FEWEST_TO_POOL):
        act_on_findings({Finding.SELECTED_BEYOND_REPAIR: np.flatnonzero(is_small)}, log)


def warn_if_zeros_left_nothing(log: NoteLog, n_rejected: Indices) -> None:
    """Warns of each family that had p-values of 0, and has no discovery after their repair."""
    for entry in [entry for entry in log.entries if entry.kind == "zero_pvalues"]:
        families = np.arange(len(n_rejected)) if entry.families is None else entry.families
        without_discoveries = families[n_rejected[families] == 0]
        log.add("zero_pvalues", GRID_TOO_COARSE, without_discoveries, LostPowerWarning)


def act_on_diagnostics(diagnostics: _core.Diagnostics, log: NoteLog) -> None:
    """Warns of whatever the solver could not do."""
    if diagnostics.infeasible:
        log.add(
            "solver",
            f"the data contradict min_null_fraction: {diagnostics.infeasible} observations, the"
            " most extreme among them, have infeasible constraints and get the p-value 1",
            warning=InfeasibleWarning,
        )
    if diagnostics.worst_gap > STATED_ACCURACY:
        log.add(
            "solver",
            "some linear programs could not be solved exactly: their results are conservative,"
            f" by a share of at most {diagnostics.worst_gap:.1g} of their value",
            warning=UncertifiedWarning,
        )


def act_on_pvalues(assessment: _core.BatchAssessment, log: NoteLog) -> None:
    """For the functions that return p-values. Only the tests check that the nulls fit, so a misfit
    gives no warning here."""
    act_on_assessment(assessment, log, checks_fit=False, n_total_option=N_TOTAL_ELSEWHERE)
