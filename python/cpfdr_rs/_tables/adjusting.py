"""A table's own column of p-values."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._input.checks import as_checked, as_probabilities
from .._input.families import Families
from .._input.rounding import RoundingCheck
from .._notes import NoteLog, families_with_notes, notes_of
from .._procedures.step_up import core_procedure
from .._pvalues.findings import (
    act_on_findings,
    refuse_selection_across_small_families,
    warn_if_zeros_left_nothing,
)
from .._results import wording
from .._types import Floats, ProcedureName, RoundingName


class Adjusted(NamedTuple):
    """The columns to add, a summary in words, and facts for JSON."""

    columns: dict[str, Any]
    text: str
    facts: dict[str, Any]


def adjust_column(
    values: Floats,
    procedure: ProcedureName,
    alpha: float,
    *,
    n_total: int | None,
    groups: Any,
    is_neg_log10: bool,
    rounding: RoundingName,
) -> Adjusted:
    """`step_up`, after the repair of p-values of 0. A list of hits is refused."""
    step_up, log = core_procedure(procedure, n_total=n_total), NoteLog()
    families = Families("p", values, nan_policy="omit", workers=None, groups=groups)
    families.register_with(log)
    if is_neg_log10:
        as_checked("p", values, "at least 0, as -log10 p is", lambda logs: ~(logs < 0))
        # Only an infinite logarithm stands for 0. Any other that underflows is still positive.
        least = np.where(families.values < np.inf, np.finfo(float).smallest_subnormal, 0)
        given = families.batch.with_values(np.maximum(10**-families.values, least))
    else:
        as_probabilities("p", values)
        given = families.batch
    if n_total is None:
        act_on_findings({_core.Finding.SELECTED_BEYOND_REPAIR: _core.selected_families(given)}, log)
        refuse_selection_across_small_families(given, log)
    p = RoundingCheck(rounding, log).repaired_pvalues(given)
    adjusted = step_up.adjust(given.with_values(p))
    rejected = adjusted <= alpha
    columns = {
        "adjusted": families.restore(adjusted),
        "rejected": families.restore(rejected, False),
    }
    if is_neg_log10:
        logs = families.values.copy()
        is_repaired = p != given.values
        logs[is_repaired] = 0 - np.log10(p[is_repaired])
        adjusted_logs = step_up.adjust(given.with_values(logs), neg_log10=True)
        columns["adjusted_neg_log10"] = families.restore(adjusted_logs)

    n_rejected = given.count_each(rejected)
    warn_if_zeros_left_nothing(log, n_rejected)
    by_group = wording.counts_by_label(families.group_labels, given.sizes, n_rejected)
    lines = [
        f"{n_rejected.sum()} discoveries among {len(p)} tests at FDR {alpha:g} ({procedure})",
        *wording.lines_for_families(by_group or {}, families_with_notes(log.entries)),
        *wording.lines_for_notes(log.entries),
    ]
    notes = [vars(note) for note in notes_of(log.entries, list(by_group) if by_group else None)]
    return Adjusted(
        columns, "\n".join(lines), {"procedure": procedure, "groups": by_group, "notes": notes}
    )
