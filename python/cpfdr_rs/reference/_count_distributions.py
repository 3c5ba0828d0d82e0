"""The null distributions of counts, each as a table of its whole support."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from .._types import Floats

# A table of a count with no upper limit goes this many variance factors beyond twice its mean or
# its count, which leaves out a negligible tail.
PADDING = 200
# The trials of a beta-binomial count are never more correlated than this.
GREATEST_CORRELATION = 0.999


class CountTable(NamedTuple):
    """A contingency table under one null. Its first cell is the observed count. As that count
    rises, each cell changes by its ``step``."""

    cells: Floats
    means: Floats
    steps: Any

    @classmethod
    def poisson(cls, x: float, mean: float) -> CountTable:
        return cls(np.array([x]), np.array([mean]), np.array([1]))

    @classmethod
    def binomial(cls, x: float, n: float, chance: float) -> CountTable:
        return cls(np.array([x, n - x]), n * np.array([chance, 1 - chance]), np.array([1, -1]))

    @classmethod
    def fisher(cls, x: float, n: float, y: float, m: float, odds_ratio: float) -> CountTable:
        """The means have the margins of the cells, and the odds ratio of the null."""
        cells, steps = np.array([x, n - x, y, m - y], float), np.array([1, -1, -1, 1])

        def imbalance(change: float) -> float:
            a, b, c, d = cells + change * steps
            return float(a * d - odds_ratio * b * c)

        limits = -min(x, m - y), min(n - x, y)
        change = optimize.brentq(imbalance, *limits, xtol=1e-14) if limits[0] < limits[1] else 0
        return cls(cells, cells + change * steps, steps)

    def variance(self) -> float:
        return 1 / np.sum(1 / self.means) if self.means.all() else 0

    def smallest_cell(self, step: int) -> Any:
        """The index of the cell with the least mean among those with this step, or None."""
        return min(np.flatnonzero(self.steps == step), key=self.means.__getitem__, default=None)

    def widened(self, excess: float) -> tuple[Floats, int, CountTable | None]:
        """The masses when the variance is 1 + ``excess`` times the table's, and the index of the
        observed one. The last value is None if they are no longer those of any table."""
        if excess < 1e-13 or not self.means.all():
            return (*self._masses(), self)
        rising, falling = self.smallest_cell(1), self.smallest_cell(-1)
        x, mean = int(self.cells[rising]), self.means[rising]
        if falling is None:
            counts = np.arange(2 * max(x, mean) + PADDING * (1 + excess))
            return stats.nbinom.pmf(counts, mean / excess, 1 / (1 + excess)), x, None
        n, wanted = x + int(self.cells[falling]), (1 + excess) * self.variance()
        chance = mean / n
        of_binomial = n * chance * (1 - chance)
        if wanted > of_binomial and n > 1:
            total = 1 / min((wanted / of_binomial - 1) / (n - 1), GREATEST_CORRELATION) - 1
            shapes = chance * total, (1 - chance) * total
            return stats.betabinom.pmf(np.arange(n + 1), n, *shapes), x, None
        if wanted >= of_binomial:
            table = CountTable.binomial(x, n, chance)
        else:
            # The cells outside the smallest margin grow until the variance is the wanted one.
            growth = (1 / self.variance() - 1 / of_binomial) / (1 / wanted - 1 / of_binomial) - 1
            added = growth * self.means * ~np.isin(np.arange(4), [rising, falling])
            table = CountTable(self.cells + added, self.means + added, self.steps)
        return (*table._masses(), table)

    def _masses(self) -> tuple[Floats, int]:
        """The cells are Poisson counts, conditional on the margins."""
        if not self.means.all():
            # The only possible count is the mean, which lies this far above the observed one.
            gap = round(self.means[0] - self.cells[0])
            return 1.0 * (np.arange(abs(gap) + 1) == max(gap, 0)), max(-gap, 0)
        rising, falling = self.smallest_cell(1), self.smallest_cell(-1)
        below = round(self.cells[rising])
        above = (
            self.cells[0] + 2 * self.means[0] + PADDING if falling is None else self.cells[falling]
        )
        cells = self.cells + np.arange(-below, round(above) + 1)[:, None] * self.steps
        logs = cells * np.log(self.means) - special.gammaln(cells + 1)
        return special.softmax(logs.sum(axis=1)), below
