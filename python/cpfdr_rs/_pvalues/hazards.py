"""Notes about p-values, which both the functions for p-values and the tests make."""

from __future__ import annotations

from typing import Any

from .. import _core
from .._notes import NoteLog
from .._warnings import FilteredTableWarning, InfeasibleWarning, UncertifiedWarning

NOTABLE_GAP = 1e-8
LOOK_SELECTED = (
    "the rows seem to have been selected by their results, since large p-values or small values are"
    " missing"
)
SELECTED = (
    f"{LOOK_SELECTED}. Each worst-case p-value was made conditional on that selection, which costs"
    " power: if rows were left out, give them too"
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
            " was left out, that total is the number of rows"
        )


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
