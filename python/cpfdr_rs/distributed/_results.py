"""Results whose counts are numbers, and whose arrays are lazy."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._discoveries.statement import Statement
from .._procedures.step_up import CoreProcedure
from ._partitions import Columns, Partitions
from ._plan import Plan
from ._ranks import Threshold, adjusted_lazily


class LazyStepUp:
    """Like `cpfdr_rs.StepUpResult`, but ``adjusted`` is NaN where a row is not rejected."""

    def __init__(
        self,
        parts: Partitions,
        plan: Plan,
        threshold: Threshold,
        procedure: CoreProcedure,
        n_tested: int,
    ) -> None:
        self._parts, self._procedure = parts, procedure
        self._plan, self._threshold = plan, threshold
        self.n_rejected, self.n_tested = threshold.n_rejected, n_tested

    def _column(self, name: str) -> Any:
        return functools.partial(_column, self._plan, self._threshold.greatest, name)

    @functools.cached_property
    def rejected(self) -> Any:
        return self._parts.lazily(self._column("rejected"), bool, "rejected")

    @functools.cached_property
    def adjusted(self) -> Any:
        """The one result that moves data between partitions: the discoveries' p-values."""
        pvalues = self._column("constrained_pvalues")
        return adjusted_lazily(self._parts, pvalues, self._threshold, self._procedure)

    def __repr__(self) -> str:
        return f"{self.n_rejected} discoveries among {self.n_tested} tests"


class LazyDiscoveries(Statement, LazyStepUp):
    """Like `cpfdr_rs.Discoveries`, but ``adjusted`` is NaN where a row is not rejected."""

    null_fraction_bound: float | None = None

    @functools.cached_property
    def constrained_pvalues(self) -> Any:
        return self._parts.lazily(self._column("constrained_pvalues"), float, "constrained_pvalues")

    @functools.cached_property
    def worst_case_pvalues(self) -> Any:
        return self._parts.lazily(self._column("worst_case_pvalues"), float, "worst_case_pvalues")

    @functools.cached_property
    def direction(self) -> Any:
        return self._parts.lazily(self._column("direction"), np.int8, "direction")


def _column(plan: Plan, greatest: float, name: str, columns: Columns) -> Any:
    block = plan.load(columns)
    p, worst_case = plan.pvalues(block)
    if name.endswith("pvalues"):
        return block.families.unlabelled(p if name == "constrained_pvalues" else worst_case)
    return block.families.unlabelled(
        p <= greatest if name == "rejected" else block.sides() * (p <= greatest), 0
    )
