"""One partition of each kind of test, checked and laid out as the in-memory functions do it."""

from __future__ import annotations

import abc
from typing import Any

import numpy as np

from .. import _core
from .._core import ColumnKind, StrataBy
from .._hypotheses.estimates import Estimates
from .._input.checks import as_probabilities
from .._input.covariate import Covariate
from .._input.families import Batch, Families
from .._input.rounding import RoundingsOfEstimates, half_widths_of_estimates
from .._nulls.jumps import Repairs
from .._nulls.null_set import NullSet
from .._pvalues.statistics import RepairedStatistics
from .._results.question import Options
from .._types import Floats, NanPolicy
from ._partitions import Partition

# One large p-value rules out a selection, and there is usually one among the first so many rows.
FIRST_LOOK = 256


class Block(abc.ABC):
    """The rows of one partition. ``rows`` is their form for the core."""

    families: Families
    rows: Any
    strata = Covariate(None)

    @abc.abstractmethod
    def worst_case(self) -> Floats:
        """The p-values, with every repair that has been found so far."""

    def least_pvalues(self) -> Floats | None:
        """The least worst-case p-values over the rows' rounding intervals, if they have any."""
        return None

    def covariate(self) -> Floats | None:
        """Numbers, or each row's index among ``strata.labels``."""
        return self.strata.values(self.families)

    def requested_strata(self) -> StrataBy:
        return StrataBy.COVARIATE if self.strata.other_columns else StrataBy.NOTHING

    def surveys(self) -> dict[str, Any]:
        """What the checks of the family need from this block, by name. Each has ``merge``."""
        return {}


class PvalueBlock(Block):
    def __init__(self, partition: Partition, nan_policy: NanPolicy) -> None:
        self.families = Families("p", partition["p"], nan_policy=nan_policy)
        as_probabilities("p", self.families.original)

    def worst_case(self) -> Floats:
        return self.families.values


class EstimateBlock(Block):
    """``roundings`` and ``cut`` are those of the whole family, once its checks have found them."""

    rows: _core.Effects

    def __init__(
        self,
        partition: Partition,
        options: Options,
        nan_policy: NanPolicy,
        roundings: RoundingsOfEstimates = (None, None),
        cut: _core.Cut | None = None,
    ) -> None:
        estimate, se, lo, hi, df, covariate = (
            partition[name] for name in ("estimate", "se", "lo", "hi", "df", "covariate")
        )
        estimates = Estimates(estimate, se, (lo, hi), df, options, covariate, nan_policy=nan_policy)
        self.families, self.strata = estimates.families, estimates.strata
        estimates.half_widths = half_widths_of_estimates(roundings, estimates.batch, estimates.se)
        self.rows, self._cut, self._is_rounded = estimates.for_core(), cut, any(roundings)
        self._se_by_row = estimates.se if np.ndim(se) else None

    def worst_case(self) -> Floats:
        return self.rows.worst_case(cut=self._cut)

    def least_pvalues(self) -> Floats | None:
        return self.rows.worst_case(_core.PvalueEnd.LEAST) if self._is_rounded else None

    def covariate(self) -> Floats | None:
        return self._se_by_row if self.strata.is_automatic else super().covariate()

    def requested_strata(self) -> StrataBy:
        return StrataBy.STANDARD_ERROR if self.strata.is_automatic else super().requested_strata()

    def surveys(self) -> dict[str, Any]:
        se = np.empty(0) if self._se_by_row is None else self._se_by_row
        return {
            "screening": self.rows.screen(),
            "inflation": self.rows.survey_inflation(),
            "estimates": _core.RoundingSurvey.of(self.families.values, ColumnKind.CONTINUOUS),
            "se": _core.RoundingSurvey.of(se, ColumnKind.STANDARD_ERRORS),
        }


class StatisticBlock(Block):
    """``nulls`` holds the arguments ``nulls``, ``alternative`` and ``center``. The last three
    arguments are those of the whole family, once its checks have found them."""

    rows: _core.Statistics

    def __init__(
        self,
        partition: Partition,
        nulls: tuple[Any, Any, float],
        nan_policy: NanPolicy,
        column: ColumnKind,
        repairs: dict[int, Repairs] | None = None,
        roundings: _core.Roundings | None = None,
        cut: float | None = None,
    ) -> None:
        self.strata, self._column, self._cut = Covariate(partition["covariate"]), column, cut
        self._nulls = NullSet.of(*nulls, None).repaired(repairs or {})
        self.families = Families(
            "x", partition["x"], other_columns=self.strata.other_columns, nan_policy=nan_policy
        )
        with self._nulls.locating_errors(self.families):
            given = RepairedStatistics(self.families.batch, self._nulls)
            self.statistics = given.allowing_for(roundings, column)
        self.rows = self.statistics.for_core()

    def worst_case(self) -> Floats:
        with self._nulls.locating_errors(self.families):
            if self._cut is None:
                return self.statistics.worst_case()
            return self.rows.conditional_pvalues(self._cut)

    def least_pvalues(self) -> Floats | None:
        return self.statistics.rounded and self.statistics.rounded[1]

    def surveys(self) -> dict[str, Any]:
        first_rows = Batch.of_one_family(self.statistics.batch.values[:FIRST_LOOK])
        with self._nulls.locating_errors(self.families):
            large = _core.LargePvalues.of(RepairedStatistics(first_rows, self._nulls).worst_case())
        surveys = {
            "statistics": _core.RoundingSurvey.of(self.families.values, self._column),
            "large p-values": large
            if large.are_present()
            else _core.LargePvalues.of(self.worst_case()),
        }
        if self._nulls.bare_cdfs:
            surveys["probes"] = _core.Probes.of(self.families.batch)
        return surveys
