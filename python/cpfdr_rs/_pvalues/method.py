"""The margins of Chi's constraints, and the settings of a method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from .. import _core
from .._input.checks import as_count, as_number, as_vector, require_choice
from .._types import ArrayLike, MethodName, SolverName

SOLVERS = get_args(SolverName)
# The methods with default options are built once. Checking them would take a tenth of a small call.
_DEFAULT_METHODS = {name: _core.Method(name) for name in get_args(MethodName)}


@dataclass(frozen=True)
class Margins:
    """How far the data may stray from a mixture of the nulls before they rule it out.

    These are the settings of Chi's constraints, for `sequential_pvals` and `global_pvals`. Each
    default is Chi's, and n is the number of tests.

    Parameters
    ----------
    epsilon : float, default sqrt(ln(n)/n)
        The slack on every share of the sample. A smaller one weakens the bound on the FDR.
    beta : float, default 0.95
        A number in (0, 1], by which the bounds in the tail are divided.
    tail_count : int, default floor(n^(1/5))
        How many of the most extreme observations have gamma quantiles as their bounds.
    checkpoints : int or array_like, default floor(ln(n)^2)
        The ends of the intervals in which the null mass is bounded. Give a count of points to
        spread evenly over the scores, or the scores themselves. The score is x, -x or -abs(x -
        center), for "less", "greater" or "two-sided".

    Raises
    ------
    ValueError
        If a setting is out of its range.

    Examples
    --------
    >>> margins = cpfdr_rs.Margins(checkpoints=[-1, 0, 1])
    >>> cpfdr_rs.sequential_pvals([-2, 0], stats.norm(), margins=margins).round(3).tolist()
    [0.023, 0.5]
    """

    epsilon: float | None = None
    beta: float = 0.95
    tail_count: int | None = None
    checkpoints: ArrayLike | None = None

    def __post_init__(self) -> None:
        *_, checkpoints = settings = self._for_core()
        _core.Method("sequential", margins=settings)
        if isinstance(checkpoints, np.ndarray):
            object.__setattr__(self, "checkpoints", tuple(checkpoints.tolist()))

    def _for_core(self) -> tuple[float | None, float, int | None, Any]:
        checkpoints: Any = self.checkpoints
        if np.ndim(checkpoints):
            checkpoints = as_vector("checkpoints", checkpoints, "numbers", lambda t: ~np.isnan(t))
        elif checkpoints is not None:
            checkpoints = as_count("checkpoints", checkpoints)
        return (
            None if self.epsilon is None else as_number("epsilon", self.epsilon),
            as_number("beta", self.beta),
            None if self.tail_count is None else as_count("tail_count", self.tail_count),
            checkpoints,
        )


def core_method(
    method: MethodName,
    solver: SolverName = "sweep",
    min_null_fraction: float = 0.0,
    margins: Margins | None = None,
) -> _core.Method:
    require_choice("solver", solver, SOLVERS)
    has_defaults = (
        solver == "sweep"
        and margins is None
        and type(min_null_fraction) is float
        and min_null_fraction == 0
    )
    if has_defaults and isinstance(method, str) and method in _DEFAULT_METHODS:
        return _DEFAULT_METHODS[method]
    require_choice("method", method, get_args(MethodName))
    fraction = as_number("min_null_fraction", min_null_fraction)
    if not isinstance(margins, Margins | None):
        raise TypeError(f"margins must be a Margins or None, but is {margins!r:.80}")
    if method in ("adaptive", "max") and (fraction != 0 or margins is not None):
        raise ValueError(f"method={method!r} takes neither min_null_fraction nor margins")
    return _core.Method(method, solver, fraction, None if margins is None else margins._for_core())
