"""Turns what the core's checks found into refusals, warnings and notes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._notes import NoteLog
from .._pvalues.hazards import note_selection, refuse_selection
from .._types import Indices
from .._warnings import LostPowerWarning, NullFitWarning
from .evidence import Evidence, Finding

CROWD_ZERO = (
    "too many estimates lie within a tenth of a standard error of 0, as when they are shrunken or"
    " their standard errors are too large"
)
SHRUNKEN = f"{CROWD_ZERO}, so worst-case p-values were used. Unshrunken estimates may find more"
POSSIBLY_SELECTED = (
    "no estimate lies near 0. In case such rows were left out, each worst-case p-value was made"
    " conditional on that selection"
)
PILE = (
    "many rows share one value, as discrete data do, so the p-values were moved towards the worst"
    " case by those rows' share"
)
GRID_TOO_COARSE = (
    "no discovery is left once the p-values of 0 are repaired, because their grid is too coarse for"
    " so many tests: use more permutations, or save more digits"
)
MISFIT = (
    "the data allow a share of true nulls of at most {bound:g}: either most hypotheses are false,"
    " or the nulls do not fit the data. In case they do not, no p-value was taken below its worst"
    " case times Storey's estimate of that share"
)


def act_on_findings(
    families_by_finding: Mapping[Finding, Indices], log: NoteLog, *, is_known_unshrunken: bool
) -> None:
    """Refuses what cannot be repaired, and notes each repair that the core has made."""
    found = {finding: families_by_finding.get(finding, np.empty(0, np.intp)) for finding in Finding}
    refuse_selection(log, found[Finding.SELECTED_BEYOND_REPAIR])
    shrunken = found[Finding.SHRUNKEN_BEYOND_REPAIR]
    if len(shrunken) and not is_known_unshrunken:
        raise ValueError(
            f"{CROWD_ZERO}{log.where(shrunken)}. An estimate near 0 counts against this null, so"
            " shrinkage would make false discoveries. Give the unshrunken estimates with their own"
            " standard errors, and leave out any rows that have no data"
        )
    log.add("shrinkage", SHRUNKEN, np.append(found[Finding.SHRUNKEN], shrunken), LostPowerWarning)
    note_selection(log, found[Finding.SELECTED])
    log.add("selection", POSSIBLY_SELECTED, found[Finding.POSSIBLY_SELECTED])


def act_on_evidence(evidence: Evidence) -> None:
    """The same for the findings of a whole test, and for its piles and its misfits."""
    log, verdicts = evidence.log, evidence.verdicts
    if findings := {verdict.finding for verdict in verdicts} - {Finding.NOTHING}:
        by_verdict = np.array([verdict.finding for verdict in verdicts])
        families = {own: np.flatnonzero((by_verdict == own)[evidence.which]) for own in findings}
        act_on_findings(families, log, is_known_unshrunken=evidence.is_known_unshrunken)
    log.add("ties", PILE, evidence.families_with(lambda verdict: verdict.has_pile))
    if len(misfits := evidence.families_with(lambda verdict: verdict.is_misfit)):
        # One message serves all these families, so it gives the weakest of their bounds.
        bound = np.ceil(100 * np.take(evidence.bounds, misfits).max()) / 100
        log.add("null_fit", MISFIT.format(bound=bound), misfits, NullFitWarning)


def warn_if_zeros_left_nothing(log: NoteLog, n_rejected: Indices) -> None:
    """``n_rejected`` is by family. A p-value of 0 would have been a discovery before its repair."""
    for entry in [entry for entry in log.entries if entry.kind == "zero_pvalues"]:
        families = np.arange(len(n_rejected)) if entry.families is None else entry.families
        log.add(
            "zero_pvalues", GRID_TOO_COARSE, families[n_rejected[families] == 0], LostPowerWarning
        )
