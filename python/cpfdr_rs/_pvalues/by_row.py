"""P-values for statistics that each have a different null distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from .. import _core
from .._input.checks import as_number, require_choice
from .._input.families import Families
from .._input.rounding import RoundingCheck
from .._nulls.by_row import ByRow, RowDistributions, parameters_of
from .._types import Alternative, Floats, Tested


class RowStatistics:
    """Statistics with a `ByRow` null. ``other_columns`` and ``layout`` go to `Families`."""

    def __init__(
        self,
        x: Any,
        nulls: ByRow,
        alternative: Alternative,
        center: float,
        other_columns: Mapping[str, Any],
        **layout: Any,
    ) -> None:
        require_choice("alternative", alternative, get_args(Alternative))
        if as_number("center", center) != 0:
            raise ValueError("ByRow has no use for center: it uses both tails of each row's null")
        self._alternative, self._has_covariate = alternative, bool(other_columns)
        self.families = Families(
            "x", x, other_columns={**parameters_of(nulls), **other_columns}, **layout
        )
        self.distributions = RowDistributions(nulls, self.families)

    def worst_case(self, inwards: Floats | float = 0.0) -> Floats:
        """The p-values, after each statistic is made less extreme by the distance ``inwards``."""
        return _core.worst_case_of_tails(self._tails(inwards))

    def test(
        self, options: _core.AdaptiveOptions | None, rounding: RoundingCheck, *, is_subset: bool
    ) -> Tested:
        """The constrained p-values are adaptive or, with no ``options``, the worst-case ones."""
        batch, rows = self.families.batch, self.distributions
        if rows.is_discrete:
            if self._has_covariate:
                raise ValueError("a discrete ByRow takes no covariate: use groups, or leave it out")
            counts, null = batch.with_values(rows.counts), (rows.masses, rows.chances_at_least)
            return _core.test_discrete_rows(counts, self._tails(), *null, options, is_subset)
        roundings = rounding.find(batch, _core.ColumnKind.CONTINUOUS, "statistics")
        if roundings is None:
            return _core.test_continuous_rows(batch, self._tails(), None, options, is_subset)
        widths = roundings.half_widths(batch)
        rounded = widths, self.worst_case(-widths)
        return _core.test_continuous_rows(batch, self._tails(widths), rounded, options, is_subset)

    def _tails(self, inwards: Floats | float = 0.0) -> Floats:
        """For each row in turn: its lower tail without its atom and with it, and then its upper
        tail likewise. A tail that is not tested is NaN."""
        tails = np.full((len(self.families.values), 2, 2), np.nan)
        if self._alternative != "greater":
            self.distributions.write_tails(tails[:, 0], upper=False, shift=inwards)
        if self._alternative != "less":
            self.distributions.write_tails(tails[:, 1], upper=True, shift=-inwards)
        return tails.reshape(-1)
