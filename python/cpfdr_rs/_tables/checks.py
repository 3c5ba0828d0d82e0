"""Signs that a table does not mean what it was read to mean."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Floats
from .degrees import LEAST_DF, Limits, df_limits, most_covered
from .rounding import limits

# Larger p-values say little, and some tools clip one-sided ones at 1/2.
TELLING = 0.45
FEWEST_TELLING = 5
# Some tools correct their smallest p-values, so a reading need fit only this share of the rows.
MOST = 0.75
MOST_COEFFICIENTS = 100


@dataclass(frozen=True)
class Sample:
    """Rows with a telling p-value. Pairs hold the limits of rounded values."""

    sign: Floats
    size: Limits
    se: Limits
    p: Limits
    df: Floats
    other_statistic: Floats | None

    @property
    def t(self) -> Limits:
        return self.size[0] / self.se[1], self.size[1] / self.se[0]

    def tail(self, t: Floats) -> Any:
        from scipy.special import stdtr

        return stdtr(self.df, -t)

    def are_pvalues_explained(self, slack: float) -> bool:
        """Whether some usual test of the estimates gives the table's p-values."""
        tail = self.tail
        # Each is a p-value from the signed estimate, the standard error and a threshold.
        tests: list[Callable[[Floats, Floats, float], Any]] = [
            lambda b, se, end: 2 * tail((abs(b) - end) / se),
            lambda b, se, end: tail((abs(b) - end) / se) + tail((abs(b) + end) / se),
            lambda b, se, end: (
                sum(tail((abs(b) - end * at) / se) for at in np.linspace(-0.98, 0.98, 50)) / 25
            ),
            lambda b, se, end: tail((end - abs(b)) / se),
            lambda b, se, end: tail((b - end) / se),
            lambda b, se, end: tail((-b - end) / se),
        ]
        if len(self.sign) < FEWEST_TELLING or self._fits(tests[0], 0, slack):
            return True
        return self._is_likelihood_ratio() or any(
            self._fits(test, self._threshold(test), slack) for test in tests
        )

    def _fits(self, test: Callable[..., Any], end: float, slack: float) -> bool:
        stretches = (1 - slack, 1 + slack)
        corners = [
            test(self.sign * self.size[b], self.se[s] * stretches[s], end)
            for b in (0, 1)
            for s in (0, 1)
        ]
        return self._covers(np.min(corners, axis=0), np.max(corners, axis=0))

    def _covers(self, low: Floats, high: Floats) -> bool:
        return bool(np.mean((low <= self.p[1]) & (high >= self.p[0])) >= MOST)

    def _threshold(self, test: Callable[..., Any]) -> float:
        """The threshold at which the test's p-values are too large for half of the rows."""
        b, se, p = (np.mean(pair, axis=0) for pair in (self.size, self.se, self.p))

        def is_high(end: float) -> bool:
            return bool(np.mean(test(self.sign * b, se, end) > p) > 0.5)

        low, high = 0.0, float(np.quantile(b + 40 * se, 0.9))
        at_top = is_high(high)
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (low, middle) if is_high(middle) == at_top else (middle, high)
        return low

    def _is_likelihood_ratio(self) -> bool:
        from scipy.special import chdtrc

        if self.other_statistic is None:
            return False
        low, high = limits(self.other_statistic)
        return any(
            self._covers(chdtrc(k, high), chdtrc(k, low)) for k in range(1, MOST_COEFFICIENTS)
        )

    def fitting_df(self) -> float | None:
        """One df with which the estimates would give the p-values."""
        df, share = most_covered(*df_limits(self.t, self.p))
        return df if share >= MOST and 2 * LEAST_DF < df < 1e6 else None
