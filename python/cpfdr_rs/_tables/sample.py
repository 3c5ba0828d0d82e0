"""The rows by which a table is judged. They are chosen by rank, so their order does not matter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Bools, Floats, Indices
from .precision import Ranges
from .rows import Rows

ROWS_FROM_BULK, ROWS_FROM_TAIL = 3000, 300
# A smaller statistic has much the same p-value under any test.
LEAST_INFORMATIVE_STATISTIC = 0.75
FEWEST_INFORMATIVE_ROWS = 5
# A p-value is informative only if its rounding leaves it within this factor.
COARSEST_FACTOR = 2
# Some tools correct their smallest p-values, so a reading need fit only this share of the rows.
SHARE_TO_FIT = 0.75


@dataclass(frozen=True)
class Sample:
    """Rows from all over the range of the statistic, which are the bulk, and more from its tail."""

    rows: Indices
    is_bulk: Bools
    estimate: Floats
    se: Floats
    # The absolute value of estimate/se, and what the precision of the table allows for it.
    statistic: Floats
    t: Ranges

    @classmethod
    def of(cls, table: Rows) -> Sample:
        rows = table.judged()
        rows = rows[(table.se[rows] > 0) & (table.se[rows] < np.inf)]
        statistic = np.abs(table.estimate[rows] / table.se[rows])
        order, ranks = np.lexsort([table.estimate[rows], -statistic]), np.arange(len(rows))
        is_bulk = ranks % (len(rows) // ROWS_FROM_BULK + 1) == 0
        is_taken = is_bulk | (ranks < ROWS_FROM_TAIL)
        rows, statistic = rows[order[is_taken]], statistic[order[is_taken]]
        estimate, se = table.estimate[rows], table.se[rows]
        return cls(rows, is_bulk[is_taken], estimate, se, statistic, table.statistic_ranges(rows))

    def df_of_rows(self, df: Floats) -> Floats:
        """``df`` has one value for all, or one for each row of the table."""
        return df[self.rows] if df.ndim else df

    def informative(self, p: Ranges) -> Bools:
        """The rows that can tell one test from another, as a p-value of 0.00 cannot."""
        is_large = self.statistic > LEAST_INFORMATIVE_STATISTIC
        return np.logical_and(is_large, p[1] < COARSEST_FACTOR * p[0])

    def is_enough_for(self, p: Ranges) -> bool:
        distinct = np.unique(p[0][self.informative(p) & self.is_bulk])
        return len(distinct) >= FEWEST_INFORMATIVE_ROWS

    def wald_pvalues(self, df: Any, slack: float) -> Ranges:
        """The two-sided p-values against zero, if the statistic may be off by a share ``slack``."""
        from scipy.special import stdtr

        return 2 * stdtr(df, -self.t[1] * (1 + slack)), 2 * stdtr(df, -self.t[0] * (1 - slack))

    def fits_wald_test(self, p: Ranges, df: Any, slack: float) -> bool:
        """Whether most of ``p`` are the two-sided p-values of estimate/se against zero."""
        low, high = self.wald_pvalues(df, slack)
        agrees = (low <= p[1]) & (high >= p[0])
        # Even a coarse p-value is informative if it disagrees.
        counts = self.informative(p) | ((self.statistic > LEAST_INFORMATIVE_STATISTIC) & ~agrees)
        return holds_for_most(agrees[counts & self.is_bulk])


def holds_for_most(flags: Bools) -> bool:
    return bool(np.count_nonzero(flags) >= max(SHARE_TO_FIT * len(flags), 1))


def rank_correlation(first: Floats, second: Floats) -> float:
    """Spearman's correlation over the finite values of ``first``. It is NaN for a constant."""

    def centred_ranks(values: Floats) -> Any:
        ordered = np.sort(values)
        below, through = np.searchsorted(ordered, values), np.searchsorted(ordered, values, "right")
        return below + through - float(len(values))

    x, y = (centred_ranks(values[np.isfinite(first)]) for values in (first, second))
    return float(x @ y / np.sqrt((x @ x) * (y @ y)))
