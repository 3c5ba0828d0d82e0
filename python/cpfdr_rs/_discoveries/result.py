"""The result of a whole test. Its fields are a stored format: a new one needs a default."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._input.containers import import_pandas
from .._types import Basis, Bools, Floats, MethodName, ProcedureName
from .statement import Statement

ROW_FIELDS = ("rejected", "adjusted", "constrained_pvalues", "worst_case_pvalues", "direction")


@dataclass(frozen=True, eq=False, repr=False)
class Discoveries(Statement):
    """The outcome of a whole test, such as `interval_test`. Print it for a summary.

    The first five attributes have the shape and the pandas labels of the input. Rows that were
    left out have NaN, and are not rejected.

    Attributes
    ----------
    rejected, adjusted : the decisions, and the least alpha that rejects each row
    constrained_pvalues : what the step-up ran on. They are not p-values for single tests
    worst_case_pvalues : each row's largest p-value under any null
    direction : -1 or 1, the side on which a rejected row lies, else 0. The guarantee says
        whether it covers a wrong sign
    n_rejected, n_tested : totals over all families
    alpha : the target FDR, which holds within each family
    method : the method really used: "max" if every family fell back to it. See `by_group`
    null_fraction_bound : the largest share of nulls that the data allow. It is a dict with
        ``groups``, an array with ``axis``, and None but from `composite_test`
        with no discrete `ByRow`
    guarantee : what is promised, and on what assumptions
    basis : "proved" or "simulated": what that rests on, in the weakest family. It is "none" only
        if a check that would have fired was switched off
    assumptions : what the guarantee rests on and the data cannot confirm, as short sentences
    notes : a `Note` for each repair that was made and each warning that was given, by family
    supporting : from the tests of several studies, and else None. It has the input's shape, and
        marks each discovery's cells whose p-value is at most the greatest that made any discovery
    bounds : from ``table_test(..., bounds=True)``, and else None: how large each effect is at least
    """

    rejected: Bools
    adjusted: Floats
    constrained_pvalues: Floats
    worst_case_pvalues: Floats
    direction: np.ndarray[Any, np.dtype[np.int8]]
    n_rejected: int
    n_tested: int
    alpha: float
    method: MethodName
    null_fraction_bound: Any
    guarantee: str
    supporting: Any = field(default=None, kw_only=True)
    bounds: Any = field(default=None, kw_only=True)
    _hypothesis: str = field(kw_only=True)
    _procedure: ProcedureName = field(kw_only=True)
    _n_families: int = field(kw_only=True)
    _n_worst_case: int = field(kw_only=True)
    _fallbacks: tuple[str, ...] = field(kw_only=True)
    _by_worst_case: Bools | None = field(default=None, kw_only=True)
    # What was made of a results table.
    _notes: tuple[str, ...] = field(default=(), kw_only=True)
    _table: dict[str, Any] | None = field(default=None, kw_only=True)
    _estimate: Floats | None = field(default=None, kw_only=True)
    _ends: tuple[float, float] | None = field(default=None, kw_only=True)
    _is_ratio: bool = field(default=False, kw_only=True)
    # How many rows had no data, by the reason.
    _untested: dict[str, int] | None = field(default=None, kw_only=True)
    _basis: Basis | None = field(default=None, kw_only=True)
    _methods_text: str | None = field(default=None, kw_only=True)
    _families: dict[str, Any] | None = field(default=None, kw_only=True)
    _note_entries: tuple[tuple[Any, ...], ...] = field(default=(), kw_only=True)
    _assumptions: tuple[str, ...] = field(default=(), kw_only=True)
    _strata: str | None = field(default=None, kw_only=True)
    # Each row's place among a few families, or -1.
    _family_of_row: Any = field(default=None, kw_only=True)

    @property
    def procedure(self) -> ProcedureName:
        """The step-up procedure."""
        return self._procedure

    @property
    def n_rejected_worst_case(self) -> int:
        """How many discoveries the worst-case p-values would have made."""
        return self._n_worst_case

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each hypothesis."""
        pandas = import_pandas("to_frame")
        shape = self.rejected.shape
        axes = getattr(self.rejected, "axes", None) or [pandas.RangeIndex(n) for n in shape]
        index = axes[0]
        if len(shape) > 1:
            places = np.indices(shape).reshape(len(shape), -1)
            index = pandas.MultiIndex.from_arrays(
                [
                    axis.get_level_values(level).take(own)
                    for axis, own in zip(axes, places, strict=True)
                    for level in range(axis.nlevels)
                ]
            )
        return pandas.DataFrame({name: np.ravel(getattr(self, name)) for name in ROW_FIELDS}, index)
