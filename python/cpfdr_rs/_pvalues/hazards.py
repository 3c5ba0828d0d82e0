"""Notes about p-values, which both the functions for p-values and the tests make."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._input.families import Batch
from .._notes import NoteLog
from .._warnings import FilteredTableWarning, InfeasibleWarning, UncertifiedWarning

NOTABLE_GAP = 1e-8
# Fewer rows than this, in several small families, may well all have clear effects.
FEWEST_TO_POOL = 64
LOOK_SELECTED = (
    "the rows seem to have been selected by their results, since those that are far from"
    " significant are missing"
)
SELECTED = (
    f"{LOOK_SELECTED}. Each worst-case p-value was made conditional on that selection, which costs"
    " power. If rows were left out, give them too. If none was, pass their number as n_total"
)


def note_selection(log: NoteLog, families: Any) -> None:
    log.add("selection", SELECTED, families, FilteredTableWarning)


def refuse_selection(log: NoteLog, families: Any, function: str | None = None) -> None:
    """Raises if there are any ``families``. ``function`` takes n_total, if the caller does not."""
    if len(families):
        option = f"n_total to {function}" if function else "n_total (--n-total on the command line)"
        raise ValueError(
            f"{LOOK_SELECTED}{log.where(families)}. The FDR cannot be controlled over such a list."
            f" Give the other rows too, or pass the total number of tests as {option}. If no row"
            " was left out, that total is the number of rows in the largest family"
        )


def refuse_selection_across_small_families(log: NoteLog, p: Batch) -> None:
    """Families that are each too small to show a selection can still show one together."""
    if len(p.offsets) == 2 or not (is_small := p.sizes < _core.FEWEST_TO_SHOW_SELECTION).any():
        return
    pooled = p.values[np.repeat(is_small, p.sizes)]
    as_one = Batch(pooled, np.array([0, len(pooled)], np.uintp), p.workers)
    if _core.families_without_large_pvalues(as_one, FEWEST_TO_POOL):
        refuse_selection(log, np.flatnonzero(is_small))


def report(diagnostics: _core.Diagnostics, log: NoteLog) -> None:
    """Warns of whatever the solver could not do."""
    if diagnostics.infeasible:
        log.add(
            "solver",
            f"the data contradict min_null_fraction: {diagnostics.infeasible} observations, the"
            " most extreme among them, have infeasible constraints and get the p-value 1",
            warning=InfeasibleWarning,
        )
    if diagnostics.worst_gap > NOTABLE_GAP:
        log.add(
            "solver",
            "some linear programs could not be solved exactly: their results are conservative,"
            f" by a share of at most {diagnostics.worst_gap:.1g} of their value",
            warning=UncertifiedWarning,
        )
