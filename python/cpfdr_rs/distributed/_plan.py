"""The passes that learn what each partition needs to know of the whole family."""

from __future__ import annotations

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._discoveries.evidence import Finding, Rule, StrataBy, Verdict
from .._notes import NoteLog
from .._pvalues.hazards import report
from .._pvalues.method import core_method
from .._types import Floats, MethodName
from ._blocks import Block, Knots, Part
from ._order import EVERYTHING, UNSTEADY, Extract, Histogram, order_statistics
from ._partitions import Columns, Partitions

# Makes a block of one partition's columns.
Load = Callable[..., Any]


@dataclass(frozen=True)
class Census:
    """What the first pass finds. See `Block` for the second and the third."""

    n: int
    traits: dict[str, Any]
    wished_strata: StrataBy
    labels: Counter[Any] | None
    numbers: Histogram | None

    @classmethod
    def of(cls, block: Block) -> Census:
        values, labels, numbers = block.covariate(), None, None
        if values is not None and block.strata.are_labels:
            sizes = np.bincount(values.astype(np.intp), minlength=len(block.strata.labels))
            labels = Counter(dict(zip(block.strata.labels, sizes.tolist(), strict=True)))
        elif values is not None:
            numbers = Histogram.of(values, [EVERYTHING])
        return cls(
            len(block.families.values), block.traits(), block.wished_strata(), labels, numbers
        )

    def merge(self, other: Census) -> Census:
        if not (self.n and other.n):
            return self if self.n else other
        if (self.labels is None) != (other.labels is None):
            raise TypeError("covariate holds numbers in some partitions, and labels in others")
        return Census(
            self.n + other.n,
            {name: trait.merge(other.traits[name]) for name, trait in self.traits.items()},
            self.wished_strata,
            self.labels and other.labels and self.labels + other.labels,
            self.numbers and other.numbers and self.numbers.merge(other.numbers),
        )


class Checked(NamedTuple):
    """A family after its checks. ``load`` makes blocks that have their repairs."""

    load: Load
    census: Census
    finding: Finding
    is_rounded: bool


@dataclass(frozen=True)
class Plan:
    """Turns any partition into its p-values. With nothing but ``load``, they are the worst case."""

    load: Load
    cuts: tuple[float, ...] = ()
    labels: dict[Any, int] | None = None
    core: _core.Plan | None = None

    def strata(self, block: Block) -> tuple[Any, int]:
        values = block.covariate() if self.cuts or self.labels is not None else None
        if values is None:
            return None, 1
        if self.labels is None:
            return _core.strata_between(list(self.cuts), values), len(self.cuts) + 1
        places = [self.labels.get(label, _core.NO_STRATUM) for label in block.strata.labels]
        return np.array(places, dtype=np.uint32)[values.astype(np.intp)], len(self.labels)

    def pvalues(self, block: Any) -> tuple[Floats, Floats]:
        """The constrained ones, and the worst-case ones."""
        worst_case = block.worst_case()
        if self.core is None:
            return worst_case, worst_case
        p = np.empty_like(worst_case)
        report(self.core.apply(Part(block.rows, *self.strata(block)), worst_case, p), NoteLog())
        return p, worst_case

    def series(self, count: int, columns: Columns) -> list[Floats]:
        """The first ``count`` of those, from a partition's columns."""
        return list(self.pvalues(self.load(columns))[:count])

    def scores_by_stratum(self, columns: Columns) -> list[Floats]:
        block = self.load(columns)
        scores = block.scores()
        return [scores[rows] for rows in self._members(block)]

    def summarise(self, setting: _core.Setting, columns: Columns) -> _core.FamilySummary:
        block = self.load(columns)
        part = Part(block.rows, *self.strata(block))
        return setting.summarise(part, block.worst_case(), block.least_pvalues())

    def count_piles(
        self,
        setting: _core.Setting,
        whole: _core.FamilySummary,
        candidates: _core.Piles | None,
        columns: Columns,
    ) -> _core.Piles:
        block = self.load(columns)
        part = Part(block.rows, *self.strata(block))
        return setting.count_piles(whole, part, block.worst_case(), candidates)

    def _members(self, block: Block) -> list[Any]:
        places, count = self.strata(block)
        if places is None:
            return [slice(None)]
        order = np.argsort(places, kind="stable")
        return np.split(order, np.searchsorted(places[order], np.arange(1, count + 1)))[:count]


def take_census(parts: Partitions, load: Load) -> Census:
    return parts.reduce(lambda columns: Census.of(load(columns)), Census.merge)


def fit(
    parts: Partitions,
    checked: Checked,
    nulls: str | _core.Shapes,
    method: MethodName,
    *,
    is_cautious: bool,
    whole: tuple[Knots, float] | None = None,
) -> tuple[Plan, _core.Plan]:
    """Makes the passes that the core asks for, and returns its plan too.

    Statistics give the knots of the ``whole`` family, and its bound on the null proportion.
    """
    load, census, finding, is_rounded = checked
    options = is_cautious, census.wished_strata.value, finding.value
    setting = _core.Setting.of(census.n, nulls, core_method(method), *options)
    plan, bound = Plan(load), whole[1] if whole else None
    learns = method != "max" and finding is Finding.NOTHING
    # The bound for rounded statistics comes from their summary.
    if not (learns or (whole and is_rounded)):
        return plan, setting.fit(None, bound)
    if StrataBy(setting.strata_by()) is not StrataBy.NOTHING:
        plan = _with_strata(parts, plan, census)
    summary = parts.reduce(functools.partial(plan.summarise, setting), _core.FamilySummary.merge)
    if summary.rows() != census.n:
        raise ValueError(UNSTEADY)
    if summary.may_have_piles():
        count = functools.partial(plan.count_piles, setting, summary)
        candidates = parts.reduce(functools.partial(count, None), _core.Piles.merge)
        summary = summary.with_piles(
            parts.reduce(functools.partial(count, candidates), _core.Piles.merge)
        )
    core = setting.fit(summary, bound)
    if Verdict.from_core(core.verdict()).rule is Rule.CONSTRAINTS:
        if whole and summary.sizes() == [census.n]:
            core = core.with_knots([whole[0]])
        else:
            core = core.with_knots(find_knots(parts, plan.scores_by_stratum, summary.sizes()))
    return dataclasses.replace(plan, core=core), core


def find_knots(parts: Partitions, extract: Extract, sizes: list[int]) -> list[Knots]:
    positions = [
        [knot - 1 for knot in _core.adaptive_knots(n, _core.adaptive_design())] for n in sizes
    ]
    return list(map(Knots, sizes, order_statistics(parts, extract, positions)))


def _with_strata(parts: Partitions, plan: Plan, census: Census) -> Plan:
    if census.labels is not None:
        large = (label for label, size in census.labels.items() if size >= _core.FEWEST_TO_ADAPT)
        return dataclasses.replace(plan, labels={label: place for place, label in enumerate(large)})
    if census.numbers is None:
        return plan
    if (ends := _core.cuts_from_counts(census.numbers.counts[0].tolist())) is not None:
        return dataclasses.replace(plan, cuts=tuple(ends))
    load, positions = plan.load, [_core.cut_positions(census.n)]

    def covariate(columns: Columns) -> list[Any]:
        return [load(columns).covariate()]

    (cuts,) = order_statistics(
        parts, covariate, positions, first_pass=[census.numbers], needs_values=False
    )
    return dataclasses.replace(plan, cuts=tuple(cut for cut, *_ in cuts))
