"""The rows by which a table is judged. They are chosen by rank, so their order is of no account."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Bools, Floats, Indices
from .rounding import Limits
from .rows import Rows

BULK, TAIL = 3000, 300
# A smaller statistic has much the same p-value under any test.
TELLING = 0.75
FEWEST_TELLING = 5
# A p-value tells only if its rounding leaves it within this factor.
COARSEST = 2
# Some tools correct their smallest p-values, so a reading need fit only this share of the rows.
MOST = 0.75


@dataclass(frozen=True)
class Sample:
    """Rows from all over the range of the statistic, and more from its tail."""

    rows: Indices
    is_bulk: Bools
    estimate: Floats
    statistic: Floats
    size: Limits
    se: Limits
    t: Limits

    @classmethod
    def of(cls, table: Rows) -> Sample:
        rows = table.judged()
        rows = rows[(table.se[rows] > 0) & (table.se[rows] < np.inf)]
        statistic = np.abs(table.estimate[rows] / table.se[rows])
        order, ranks = np.lexsort([table.estimate[rows], -statistic]), np.arange(len(rows))
        is_bulk = ranks % (len(rows) // BULK + 1) == 0
        is_taken = is_bulk | (ranks < TAIL)
        rows, statistic = rows[order[is_taken]], statistic[order[is_taken]]
        return cls(rows, is_bulk[is_taken], table.estimate[rows], statistic, *table.limits(rows))

    def own(self, df: Floats) -> Floats:
        """From one df for all, or one for each row of the table."""
        return df[self.rows] if df.ndim else df

    def telling(self, p: Limits) -> Bools:
        """The rows that can tell one test from another, as a p-value of 0.00 cannot."""
        is_telling: Bools = (self.statistic > TELLING) & (p[1] < COARSEST * p[0])
        return is_telling

    def is_enough_for(self, p: Limits) -> bool:
        return len(np.unique(p[0][self.telling(p) & self.is_bulk])) >= FEWEST_TELLING

    def against_zero(self, df: Any, slack: float) -> Limits:
        """Those of our own two-sided p-value, if the statistic may be off by a share ``slack``."""
        from scipy.special import stdtr

        return 2 * stdtr(df, -self.t[1] * (1 + slack)), 2 * stdtr(df, -self.t[0] * (1 - slack))

    def tests_zero(self, p: Limits, df: Any, slack: float) -> bool:
        """Whether most of ``p`` are those of our own test against zero."""
        low, high = self.against_zero(df, slack)
        counts = self.telling(p) | ((self.statistic > TELLING) & ((p[1] < low) | (p[0] > high)))
        return are_mostly_within(p, (low, high), counts & self.is_bulk)


def are_mostly_within(p: Limits, expected: Limits, rows: Bools) -> bool:
    agree = (expected[0] <= p[1]) & (expected[1] >= p[0])
    return bool(np.count_nonzero(agree & rows) >= max(MOST * np.count_nonzero(rows), 1))
