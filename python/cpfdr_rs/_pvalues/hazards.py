"""Warnings about p-values, which tests give too."""

from __future__ import annotations

from .. import _core
from .._warnings import InfeasibleWarning, TiedPvaluesWarning, UncertifiedWarning, warn

NOTABLE_GAP = 1e-8
TIED = "many values are tied where no null has an atom, as in discrete or coarsely rounded data"


def warn_of_ties(families: str, *, falls_back: bool = True) -> None:
    remedy = "using worst-case p-values" if falls_back else 'use method="max"'
    warn(f"{TIED}{families}: {remedy}", TiedPvaluesWarning)


def report(diagnostics: _core.Diagnostics) -> None:
    """Warn of whatever the solver could not do."""
    if diagnostics.infeasible:
        warn(
            f"the data contradict min_null_fraction: {diagnostics.infeasible} observations, the"
            " most extreme among them, have infeasible constraints and get the p-value 1",
            InfeasibleWarning,
        )
    if diagnostics.worst_gap > NOTABLE_GAP:
        warn(
            "some linear programs could not be solved exactly: their results are conservative,"
            f" by a share of at most {diagnostics.worst_gap:.1g} of their value",
            UncertifiedWarning,
        )
