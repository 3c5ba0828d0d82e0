"""Widens the standard error of each row whose p-value would otherwise be below the table's."""

from __future__ import annotations

import numpy as np

from .._hypotheses.estimates import Estimates
from .._results.question import Options
from .._types import Bools, Floats
from .precision import MOST_DIGITS
from .pvalue_column import PvalueColumn
from .rows import Rows

ROWS_AT_ONCE = 1 << 20
# Rounding alone widens many rows by less than this factor, and they are not counted.
NOTABLE_FACTOR = 1.001


def widen(rows: Rows, df: Floats, column: PvalueColumn, values: Floats) -> Bools:
    """Changes ``rows.se``, and marks the rows that grew notably. ``values`` is the whole column."""
    from scipy.special import ndtri, stdtrit

    has_grown = np.zeros(len(values), dtype=bool)
    for start in range(0, len(values), ROWS_AT_ONCE):
        part = slice(start, start + ROWS_AT_ONCE)
        at = start + np.flatnonzero(rows.is_tested[part])
        stated = column.as_pvalues(values[at])
        ours = _wald_pvalues(rows.estimate[at] / rows.se[at], df[at] if df.ndim else df)
        is_below = ours < stated * (1 - 0.5 * 10.0**-MOST_DIGITS)
        at, ours, stated = at[is_below], ours[is_below], stated[is_below]
        least = column.ranges(values[at])[0].clip(max=1 - 10.0**-MOST_DIGITS)
        # A p-value that was rounded up to 1 must not make the standard error infinite.
        at, tail = at[ours < least], np.minimum(stated, (1 + least) / 2)[ours < least] / 2
        is_normal = not df.ndim and df == np.inf
        t = ndtri(tail) if is_normal else stdtrit(df[at] if df.ndim else df, tail)
        widened = np.fmax(np.abs(rows.estimate[at] / t), rows.se[at])
        has_grown[at], rows.se[at] = widened > NOTABLE_FACTOR * rows.se[at], widened
    return has_grown


def _wald_pvalues(t: Floats, df: Floats) -> Floats:
    options = Options(0.05, "max", "bh", None, adjusts_for_dependence=False)
    estimates = Estimates(t, 1, (0, 0), df, options, nan_policy="raise", workers=None)
    return estimates.for_core().worst_case()
