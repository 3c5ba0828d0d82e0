"""Results whose counts are numbers, and whose arrays are lazy."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .. import _core
from .._results.report import Report
from .._results.reported import Reported
from ._partitions import Partition, Partitions
from ._plan import PvaluePipeline
from ._ranks import Threshold, adjusted_lazily


class LazyColumns:
    """The columns that every lazy result has. Each is a Dask collection like the input."""

    def __init__(
        self,
        parts: Partitions,
        pipeline: PvaluePipeline,
        threshold: Threshold,
        procedure: _core.Procedure,
    ) -> None:
        self._parts, self._recipe = parts, pipeline
        self._threshold, self._procedure = threshold, procedure

    def _column(self, name: str) -> Any:
        return functools.partial(_column, self._recipe, self._threshold.greatest, name)

    @functools.cached_property
    def rejected(self) -> Any:
        return self._parts.lazily(self._column("rejected"), bool, "rejected")

    @functools.cached_property
    def adjusted(self) -> Any:
        """The only column that moves data between partitions, namely the discoveries' p-values."""
        pvalues = self._column("constrained_pvalues")
        return adjusted_lazily(self._parts, pvalues, self._threshold, self._procedure)


class LazyStepUp(LazyColumns):
    """Like `cpfdr_rs.StepUpResult`, but ``adjusted`` is NaN where a row is not rejected."""

    def __init__(self, n_tested: int, *columns: Any) -> None:
        super().__init__(*columns)
        self.n_rejected, self.n_tested = self._threshold.n_rejected, n_tested

    def __repr__(self) -> str:
        return f"{self.n_rejected} discoveries among {self.n_tested} tests"


class LazyDiscoveries(Reported, LazyColumns):
    """Like `cpfdr_rs.Discoveries`, but ``adjusted`` is NaN where a row is not rejected."""

    def __init__(self, report: Report, null_fraction_bound: float | None, *columns: Any) -> None:
        super().__init__(*columns)
        self._report, self.null_fraction_bound = report, null_fraction_bound

    @functools.cached_property
    def constrained_pvalues(self) -> Any:
        return self._parts.lazily(self._column("constrained_pvalues"), float, "constrained_pvalues")

    @functools.cached_property
    def worst_case_pvalues(self) -> Any:
        return self._parts.lazily(self._column("worst_case_pvalues"), float, "worst_case_pvalues")

    @functools.cached_property
    def direction(self) -> Any:
        return self._parts.lazily(self._column("direction"), np.int8, "direction")


def _column(pipeline: PvaluePipeline, greatest: float, name: str, columns: Partition) -> Any:
    block = pipeline.load(columns)
    p, worst_case = pipeline.pvalues(block)
    if name.endswith("pvalues"):
        return block.families.unlabelled(p if name == "constrained_pvalues" else worst_case)
    return block.families.unlabelled(
        p <= greatest if name == "rejected" else block.rows.directions() * (p <= greatest), 0
    )
