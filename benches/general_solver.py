"""Sequential p-values as a careful user would get them from a general solver.

One HiGHS model is kept warm from the largest score down, and gets only the rows that are violated.
"""

from typing import Any

import highspy
import numpy as np
from cpfdr_rs import Margins
from cpfdr_rs.reference._constraints import chi_constraints
from cpfdr_rs.reference._tails import NullTails

# HiGHS has absolute tolerances, so rows and objectives are scaled up to this size.
MAGNITUDE = 1e3
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 100_000,
}


class GrowingProgram:
    """Maximises over weights with ``matrix @ weights <= 1``, adding rows as they are violated."""

    def __init__(self, matrix: np.ndarray, least_sum: float, most_sum: float) -> None:
        self.matrix, width = matrix, matrix.shape[1]
        self.added: list[int] = []
        self._columns = np.arange(width, dtype=np.int32)
        self._highs = highspy.Highs()
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(width, np.zeros(width), np.full(width, np.inf))
        self._add(least_sum, most_sum, np.ones(width))

    def _add(self, least: float, most: float, row: np.ndarray) -> None:
        self._highs.addRow(
            MAGNITUDE * least, MAGNITUDE * most, len(row), self._columns, MAGNITUDE * row
        )

    def maximize(
        self, gains: np.ndarray, rows: int | None = None
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The weights, and the duals of the added rows, under the first ``rows`` of the matrix."""
        scale = gains.max() or 1.0
        self._highs.changeColsCost(len(gains), self._columns, -MAGNITUDE * (gains / scale))
        while True:
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            solution = self._highs.getSolution()
            weights = np.maximum(solution.col_value, 0)
            loads = self.matrix[:rows] @ weights
            if loads.max(initial=0) <= 1 + 1e-11 or loads.argmax() in self.added:
                return weights, scale * np.maximum(-np.array(solution.row_dual[1:]), 0)
            self.added.append(int(loads.argmax()))
            self._add(-np.inf, 1, self.matrix[self.added[-1]])


def warm_highs_sequential(x: np.ndarray, nulls: list[Any]) -> np.ndarray:
    tails = NullTails(nulls, "less", 0)
    rows, gains = chi_constraints(tails, x, Margins()), tails.objective(x)
    order = np.argsort(-rows.last_score)
    live = np.searchsorted(-rows.last_score[order], -x, side="right")
    program, p = GrowingProgram(rows.matrix[order], 0, 1), np.empty(len(x))
    for index in np.argsort(-x):
        weights, _ = program.maximize(gains[index], live[index])
        p[index] = gains[index] @ weights
    return p
