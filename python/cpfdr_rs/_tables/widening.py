"""Widens the standard error of each row whose p-value would otherwise be below the table's own."""

from __future__ import annotations

import numpy as np

from .._hypotheses.estimates import Estimates
from .._results.question import Options
from .._types import Bools, Floats
from .own_pvalues import OwnPvalues
from .rounding import MOST_DIGITS
from .rows import Rows

ROWS_AT_ONCE = 1 << 20
# Rounding alone widens many rows by less than this factor, and they are not counted.
NOTABLE = 1.001


def widen(rows: Rows, df: Floats, own: OwnPvalues, values: Floats, marks: Bools) -> None:
    """Changes ``rows.se``, and marks those that grew notably. ``values`` are those of ``own``."""
    from scipy.special import ndtri, stdtrit

    for start in range(0, len(values), ROWS_AT_ONCE):
        part = slice(start, start + ROWS_AT_ONCE)
        places = start + np.flatnonzero(rows.is_tested[part] & (rows.se[part] > 0))
        theirs = own.as_pvalues(values[places])
        ours = _against_zero(rows.estimate[places] / rows.se[places], df[places] if df.ndim else df)
        is_below = ours < theirs * (1 - 0.5 * 10.0**-MOST_DIGITS)
        places, ours, theirs = places[is_below], ours[is_below], theirs[is_below]
        least = own.limits(values[places])[0].clip(max=1 - 10.0**-MOST_DIGITS)
        # A p-value that was rounded up to 1 must not make the standard error infinite.
        places, tail = places[ours < least], np.minimum(theirs, (1 + least) / 2)[ours < least] / 2
        is_normal = not df.ndim and df == np.inf
        t = ndtri(tail) if is_normal else stdtrit(df[places] if df.ndim else df, tail)
        widened = np.fmax(np.abs(rows.estimate[places] / t), rows.se[places])
        marks[places] |= widened > NOTABLE * rows.se[places]
        rows.se[places] = widened


def _against_zero(t: Floats, df: Floats) -> Floats:
    options = Options(0.05, "max", "bh", None, adjusts_for_dependence=False)
    estimates = Estimates(t, 1, (0, 0), df, options, nan_policy="raise", workers=None)
    return estimates.for_core().worst_case()
