"""The passes that fit the core's plan to a partitioned family, and apply it to each partition."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._notes import NoteLog
from .._pvalues.findings import act_on_diagnostics
from .._pvalues.method import core_method
from .._results.question import Options
from .._types import Floats
from ._blocks import Block
from ._census import Census, Checked, Load
from ._order import INPUT_CHANGED, Extract, order_statistics
from ._partitions import Partition, Partitions


class Knots(NamedTuple):
    """The size of a whole stratum, and each knot's score with the counts below it and up to it."""

    n: int
    order_statistics: list[tuple[float, int, int]]


@dataclass(frozen=True)
class PvaluePipeline:
    """Turns any partition into its p-values. With no plan ``fitted``, they are the worst case."""

    load: Load
    # The strata lie between these cuts of a numeric covariate, or else are these labels.
    cuts: tuple[float, ...] = ()
    stratum_of_label: dict[Any, int] | None = None
    fitted: tuple[_core.Plan, _core.Problem] | None = None

    def pvalues(self, block: Block) -> tuple[Floats, Floats]:
        """The constrained p-values, and the worst-case ones."""
        worst_case = block.worst_case()
        if self.fitted is None:
            return worst_case, worst_case
        plan, problem = self.fitted
        part = _core.Part(block.rows, worst_case, self._strata(block))
        constrained, diagnostics = plan.apply(problem, part)
        act_on_diagnostics(diagnostics, NoteLog())
        return constrained, worst_case

    def series(self, count: int, partition: Partition) -> list[Floats]:
        """The constrained p-values and, if ``count`` is 2, the worst-case p-values too."""
        return list(self.pvalues(self.load(partition))[:count])

    def scores_by_stratum(self, partition: Partition) -> list[Floats]:
        block = self.load(partition)
        scores, (indexes, count) = block.rows.scores(), self._strata(block)
        if indexes is None:
            return [scores]
        order = np.argsort(indexes, kind="stable")
        ends = np.searchsorted(indexes[order], np.arange(1, count + 1))
        return np.split(scores[order], ends)[:count]

    def summarise(self, problem: _core.Problem, partition: Partition) -> _core.Summary:
        block = self.load(partition)
        return self._part(block).summarise(problem, block.least_pvalues())

    def count_piles(
        self,
        problem: _core.Problem,
        whole: _core.Summary,
        candidates: _core.Piles | None,
        partition: Partition,
    ) -> _core.Piles:
        return self._part(self.load(partition)).count_piles(problem, whole, candidates)

    def _part(self, block: Block) -> _core.Part:
        return _core.Part(block.rows, block.worst_case(), self._strata(block))

    def _strata(self, block: Block) -> tuple[Any, int]:
        """The index of each row's stratum, unless there is only one, and the number of strata."""
        labels = self.stratum_of_label
        values = block.covariate() if self.cuts or labels is not None else None
        if values is None:
            return None, 1
        if labels is None:
            return _core.strata_between(list(self.cuts), values), len(self.cuts) + 1
        by_label = [labels.get(label, _core.NO_STRATUM) for label in block.strata.labels]
        return np.array(by_label, dtype=np.uint32)[values.astype(np.intp)], len(labels)


def fit(
    parts: Partitions,
    checked: Checked,
    model: _core.NullKind | _core.Screening,
    options: Options,
    nulls: _core.CoreNulls | None = None,
) -> tuple[PvaluePipeline, _core.BatchAssessment]:
    """Summarises the family and fits its plan.

    For statistics, ``model`` is the kind of the nulls, and ``nulls`` is given too. For estimates,
    ``model`` is the screening of the whole family.
    """
    load, census, finding, is_rounded = checked
    method, adjusts = core_method(options.method), options.adjusts_for_dependence
    problem = _core.Problem.of(census.n, model, method, adjusts, census.requested_strata, finding)
    pipeline, knots, bound, piles = PvaluePipeline(load), [], None, None
    if nulls is not None:
        knots = _find_knots(parts, pipeline.scores_by_stratum, [census.n])
        bound = _core.null_fraction_bound(nulls, knots[0])
    adapts = options.method == "adaptive" and finding == _core.Finding.NOTHING
    # For rounded statistics, the bound on the null proportion comes from the summary.
    if not (adapts or (nulls is not None and is_rounded)):
        return pipeline, _core.Plan.fit(problem, None, None, [], bound)[1]

    if problem.strata_by() != _core.StrataBy.NOTHING:
        pipeline = _with_strata(parts, pipeline, census)
    summary = parts.reduce(functools.partial(pipeline.summarise, problem), _core.Summary.merge)
    if summary.rows() != census.n:
        raise ValueError(INPUT_CHANGED)
    if summary.needs_piles():
        count = functools.partial(pipeline.count_piles, problem, summary)
        candidates = parts.reduce(functools.partial(count, None), _core.Piles.merge)
        piles = parts.reduce(functools.partial(count, candidates), _core.Piles.merge)
    if problem.may_need_knots() and summary.sizes() != [census.n]:
        knots = _find_knots(parts, pipeline.scores_by_stratum, summary.sizes())
    plan, assessment = _core.Plan.fit(problem, summary, piles, list(knots), bound)
    return dataclasses.replace(pipeline, fitted=(plan, problem)), assessment


def _find_knots(parts: Partitions, scores: Extract, sizes: list[int]) -> list[Knots]:
    design = _core.adaptive_design()
    positions = [[knot - 1 for knot in _core.adaptive_knots(n, design)] for n in sizes]
    return list(map(Knots, sizes, order_statistics(parts, scores, positions)))


def _with_strata(parts: Partitions, pipeline: PvaluePipeline, census: Census) -> PvaluePipeline:
    if census.labels is not None:
        large = (label for label, size in census.labels.items() if size >= _core.FEWEST_TO_ADAPT)
        return PvaluePipeline(
            pipeline.load, (), {label: index for index, label in enumerate(large)}
        )
    if census.numbers is None:
        return pipeline
    if (cuts := _core.cuts_from_counts(census.numbers.counts[0].tolist())) is not None:
        return PvaluePipeline(pipeline.load, tuple(cuts))
    load, positions = pipeline.load, [_core.cut_positions(census.n)]

    def covariate(partition: Partition) -> list[Any]:
        return [load(partition).covariate()]

    (found,) = order_statistics(
        parts, covariate, positions, first_pass=[census.numbers], needs_values=False
    )
    return PvaluePipeline(load, tuple(cut for cut, *_ in found))
