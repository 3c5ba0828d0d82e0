"""P-values from a test that is not ours. They are no fault, but they cannot vouch for the table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Bools, Floats
from .degrees import MOST_COEFFICIENTS, most_covered
from .rounding import Limits, limits
from .sample import FEWEST_TELLING, Sample, are_mostly_within

# Larger p-values say little, and some tools clip one-sided ones at 1/2.
TELLING = 0.45

# A p-value from the signed estimate, the standard error and a threshold.
Test = Callable[[Floats, Floats, float], Any]


@dataclass(frozen=True)
class OtherTests:
    sample: Sample
    p: Limits
    df: Floats
    slack: float

    @property
    def _rows(self) -> Bools:
        is_telling: Bools = (self.p[0] < TELLING) & (self.p[1] < np.inf) & self.sample.is_bulk
        return is_telling

    def could_explain(self) -> bool:
        """Whether a one-sided test, or one against a threshold, gives the p-values."""
        tail = self._tail
        tests: list[Test] = [
            lambda b, se, end: 2 * tail((abs(b) - end) / se),
            lambda b, se, end: tail((abs(b) - end) / se) + tail((abs(b) + end) / se),
            lambda b, se, end: (
                sum(tail((abs(b) - end * at) / se) for at in np.linspace(-0.98, 0.98, 50)) / 25
            ),
            lambda b, se, end: tail((end - abs(b)) / se),
            lambda b, se, end: tail((b - end) / se),
            lambda b, se, end: tail((-b - end) / se),
        ]
        if np.count_nonzero(self._rows) < FEWEST_TELLING:
            # Only a test against a threshold leaves clear effects with large p-values.
            return bool(np.any(self.p[1][self.sample.statistic > 1] >= 0.5))
        return self._fits(lambda b, se, point: 2 * tail(abs(b - point) / se), self._point()) or any(
            self._fits(test, self._threshold(test)) for test in tests
        )

    def is_likelihood_ratio(self, statistic: Floats) -> bool:
        """Whether the p-values are the chi-squared tails of another column."""
        from scipy.special import chdtrc

        if not self._rows.any() or (statistic[self._rows] < 0).any():
            return False
        low, high = limits(statistic)
        typical = np.flatnonzero(self._rows)[np.count_nonzero(self._rows) * 3 // 4]
        counts = np.arange(1, MOST_COEFFICIENTS)
        nearest = counts[
            np.argsort(np.abs(chdtrc(counts, statistic[typical]) - self.p[0][typical]))
        ]
        return any(
            are_mostly_within(self.p, (chdtrc(k, high), chdtrc(k, low)), self._rows)
            for k in nearest[:3]
        )

    def _tail(self, t: Floats) -> Any:
        from scipy.special import stdtr

        return stdtr(self.df, -t)

    def _fits(self, test: Test, end: float) -> bool:
        sample, stretches = self.sample, (1 - self.slack, 1 + self.slack)
        corners = [
            test(np.sign(sample.estimate) * sample.size[b], sample.se[s] * stretches[s], end)
            for b in (0, 1)
            for s in (0, 1)
        ]
        expected = np.min(corners, axis=0), np.max(corners, axis=0)
        return are_mostly_within(self.p, expected, self._rows)

    def _middles(self) -> tuple[Floats, Floats, Floats]:
        return self.sample.estimate, np.mean(self.sample.se, axis=0), np.mean(self.p, axis=0)

    def _threshold(self, test: Test) -> float:
        """The threshold at which the test's p-values are too large for half of the rows."""
        (b, se, p), rows = self._middles(), self._rows

        def is_high(end: float) -> bool:
            return bool(np.mean((test(b, se, end) > p)[rows]) > 0.5)

        low, high = 0.0, float(np.quantile((np.abs(b) + 40 * se)[rows], 0.9))
        at_top = is_high(high)
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (low, middle) if is_high(middle) == at_top else (middle, high)
        return low

    def _point(self) -> float:
        """Each p-value puts a point null at one of two places, and most rows share the true one."""
        from scipy.special import stdtrit

        b, se, p = self._middles()
        rows, reach = self._rows & (p > 1e-200), se * stdtrit(self.df, p / 2)
        places, room = np.append((b + reach)[rows], (b - reach)[rows]), np.tile(se[rows], 2) / 20
        if not places.size:
            return 0
        start, end, _ = most_covered(places - room, places + room)
        is_near = np.abs(places - (start + end) / 2) <= room
        return float(np.median(places[is_near])) if is_near.any() else 0
