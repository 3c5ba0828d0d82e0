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
from .._input.families import Families
from .._nulls.copies import require_unchanged
from .._nulls.null_set import NullSet
from .._pvalues.method import core_method
from .._types import Floats
from ._partitions import Columns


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

    def traits(self) -> Any:
        """Whatever must be merged over all blocks to tell what the nulls are like."""
        return None


class TestBlock(Block):
    """One that is more than p-values."""

    rows: Statistics | Estimates

    @abc.abstractmethod
    def sides(self) -> Any:
        """The side on which each row would lie if it were rejected."""

    @abc.abstractmethod
    def scores(self) -> Floats:
        """What the linear programs rank."""


class PvalueBlock(Block):
    def __init__(self, columns: Columns, **options: Any) -> None:
        self.families = Families("p", columns["p"], **options)
        as_probabilities("p", self.families.original)

    def worst_case(self) -> Floats:
        return self.families.values


class EstimateBlock(TestBlock):
    def __init__(self, columns: Columns, **options: Any) -> None:
        estimate, se, lo, hi, df = (columns[name] for name in ("estimate", "se", "lo", "hi", "df"))
        self.rows = self._estimates = Estimates(
            estimate, se, (lo, hi), df, covariate=columns["covariate"], **options
        )
        self.families, self.strata = self._estimates.families, self._estimates.strata
        self._has_own_se = bool(np.ndim(se))

    def worst_case(self) -> Floats:
        return self._estimates.worst_case()

    def sides(self) -> Any:
        return self._estimates.sides()

    def scores(self) -> Floats:
        return self.worst_case()

    def covariate(self) -> Floats | None:
        is_by_se = self.strata.is_automatic and self._has_own_se
        return self._estimates.se if is_by_se else super().covariate()

    def wished_strata(self) -> StrataBy:
        return StrataBy.STANDARD_ERROR if self.strata.is_automatic else super().wished_strata()

    def traits(self) -> _core.Shapes:
        return _core.Shapes.of(self._estimates)


class StatisticBlock(TestBlock):
    def __init__(
        self,
        columns: Columns,
        nulls: tuple[Any, Any, float],
        fingerprint: list[float] | None = None,
        **options: Any,
    ) -> None:
        self.strata, self._nulls = Covariate(columns["covariate"]), NullSet.of(*nulls, warns=False)
        if fingerprint is not None:
            require_unchanged(self._nulls.columns, fingerprint)
        self.families = Families("x", columns["x"], beside=self.strata.beside, **options)
        self.rows = Statistics(self.families.values, self._nulls.core)

    def worst_case(self) -> Floats:
        p = np.empty_like(self.families.values)
        with self._nulls.naming_faults(self.families):
            _core.pvalues(self.families, self._nulls.core, "crossing", core_method("max"), p)
        return p

    def sides(self) -> Any:
        return self._oriented()[1]

    def traits(self) -> _core.Probes | None:
        return _core.Probes.of(self.families) if self._nulls.opaque_laws else None

    def scores(self) -> Floats:
        return self._oriented()[0]

    def _oriented(self) -> tuple[Floats, Any]:
        x = self.families.values
        scores, sides = np.empty_like(x), np.empty(len(x), dtype=np.int8)
        self._nulls.core.orient(x, scores, sides)
        return scores, sides
