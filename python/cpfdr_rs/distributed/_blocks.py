"""One partition of each kind of test, checked and laid out as the in-memory functions do it."""

from __future__ import annotations

import abc
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._discoveries.estimates import Estimates
from .._discoveries.evidence import StrataBy
from .._input.checks import as_probabilities
from .._input.covariate import Covariate
from .._input.families import Batch, Families
from .._input.rounding import ColumnKind, half_widths_of_estimates
from .._nulls.jumps import Repairs
from .._nulls.null_set import NullSet
from .._pvalues.statistics import Widened, worst_case
from .._types import Floats
from ._partitions import Columns

# A large p-value settles the check for selection, and is usually among so many rows.
FIRST_LOOK = 256


class Knots(NamedTuple):
    """The size of a whole stratum, and each knot's score with the counts below and through it."""

    n: int
    order_statistics: list[tuple[float, int, int]]


class Statistics(NamedTuple):
    x: Floats
    nulls: _core.Nulls


class Part(NamedTuple):
    """A block as the core's plan takes it, with each row's place among the strata."""

    rows: Statistics | Estimates
    places: Any
    n_strata: int


class Block(abc.ABC):
    families: Families
    strata = Covariate(None)

    @abc.abstractmethod
    def worst_case(self) -> Floats:
        """The p-values."""

    def covariate(self) -> Floats | None:
        """Numbers, or each row's place among ``strata.labels``."""
        return self.strata.values(self.families)

    def wished_strata(self) -> StrataBy:
        return StrataBy.COVARIATE if self.strata.beside else StrataBy.NOTHING

    def traits(self) -> dict[str, Any]:
        """What the checks of the family need from this block, by name. Each value can be merged."""
        return {}


class TestBlock(Block):
    """One that is more than p-values."""

    rows: Statistics | Estimates

    @abc.abstractmethod
    def sides(self) -> Any:
        """The side on which each row would lie if it were rejected."""

    @abc.abstractmethod
    def least_pvalues(self) -> Floats | None:
        """The least worst-case p-values over the rows' rounding intervals, if they have any."""


class PvalueBlock(Block):
    def __init__(self, columns: Columns, **options: Any) -> None:
        self.families = Families("p", columns["p"], **options)
        as_probabilities("p", self.families.original)

    def worst_case(self) -> Floats:
        return self.families.values


class EstimateBlock(TestBlock):
    """``roundings`` and ``cut`` are those of the whole family, once they are known."""

    def __init__(
        self,
        columns: Columns,
        roundings: tuple[_core.Roundings, _core.Roundings | None] | None = None,
        cut: _core.Cut | None = None,
        **options: Any,
    ) -> None:
        estimate, se, lo, hi, df = (columns[name] for name in ("estimate", "se", "lo", "hi", "df"))
        self.rows = self._estimates = Estimates(
            estimate, se, (lo, hi), df, covariate=columns["covariate"], **options
        )
        self.families, self.strata = self._estimates.families, self._estimates.strata
        self._has_own_se, self._cut = bool(np.ndim(se)), cut
        if roundings is not None:
            widths = half_widths_of_estimates(roundings, self.families, self._estimates.se)
            self._estimates.half_widths = widths

    def worst_case(self) -> Floats:
        p = self._estimates.worst_case()
        if self._cut is not None:
            self._cut.condition(self._estimates, p)
        return p

    def least_pvalues(self) -> Floats | None:
        return self._estimates.half_widths and self._estimates.worst_case(least=True)

    def sides(self) -> Any:
        return self._estimates.sides()

    def covariate(self) -> Floats | None:
        is_by_se = self.strata.is_automatic and self._has_own_se
        return self._estimates.se if is_by_se else super().covariate()

    def wished_strata(self) -> StrataBy:
        return StrataBy.STANDARD_ERROR if self.strata.is_automatic else super().wished_strata()

    def traits(self) -> dict[str, Any]:
        se = self._estimates.se if self._has_own_se else np.empty(0)
        return {
            "screening": _core.Screening.of(self._estimates),
            "estimates": _core.RoundingSurvey.of(self.families.values, "continuous"),
            "se": _core.RoundingSurvey.of(se, "standard errors"),
        }


class StatisticBlock(TestBlock):
    """``repairs``, ``roundings`` and ``cut`` are those of the whole family, once they are known."""

    def __init__(
        self,
        columns: Columns,
        nulls: tuple[Any, Any, float],
        kind: ColumnKind,
        repairs: dict[int, Repairs] | None = None,
        roundings: _core.Roundings | None = None,
        cut: float | None = None,
        **options: Any,
    ) -> None:
        self.strata, self._kind, self._cut = Covariate(columns["covariate"]), kind, cut
        self.nulls = NullSet.of(*nulls, None).repaired(repairs or {})
        self.families = Families("x", columns["x"], beside=self.strata.beside, **options)
        with self.nulls.naming_faults(self.families):
            self.batch, self._rounded = Widened.of(self.families, self.nulls, kind, roundings)
        self.rows = Statistics(self.batch.values, self.nulls.core)

    def worst_case(self) -> Floats:
        with self.nulls.naming_faults(self.families):
            if self._cut is None:
                return worst_case(self.batch, self.nulls)
            p = np.empty_like(self.batch.values)
            _core.conditional_pvalues(self.batch.values, self.nulls.core, self._cut, p)
        return p

    def least_pvalues(self) -> Floats | None:
        return self._rounded and self._rounded[1]

    def sides(self) -> Any:
        return self._oriented()[1]

    def scores(self) -> Floats:
        """What the linear programs rank."""
        return self._oriented()[0]

    def traits(self) -> dict[str, Any]:
        survey = _core.RoundingSurvey.of(self.families.values, self._kind)
        traits = {"statistics": survey, "large": self._large_pvalues()}
        if self.nulls.opaque_laws:
            traits["probes"] = _core.Probes.of(self.families)
        return traits

    def _large_pvalues(self) -> _core.LargePvalues:
        first = self.batch.values[:FIRST_LOOK]
        head = Batch(first, np.array([0, len(first)], np.uintp), 1)
        with self.nulls.naming_faults(self.families):
            large = _core.LargePvalues.of(worst_case(head, self.nulls))
        return large if large.are_present() else _core.LargePvalues.of(self.worst_case())

    def _oriented(self) -> tuple[Floats, Any]:
        x = self.batch.values
        scores, sides = np.empty_like(x), np.empty(len(x), dtype=np.int8)
        self.nulls.core.orient(x, scores, sides)
        return scores, sides
