"""The result of a whole test, and the step from constrained p-values to it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np

from ._checks import as_level, require_choice
from ._families import Families
from ._step_up import adjust
from ._types import Bools, Floats, MethodName, ProcedureName
from ._warnings import DoubleAdaptationWarning, warn

ROW_FIELDS = ("rejected", "adjusted", "constrained_pvalues", "worst_case_pvalues", "direction")


@dataclass(frozen=True, eq=False, repr=False)
class Discoveries:
    """The outcome of `composite_test` or `interval_test`. Print it for a summary.

    The first five attributes have the shape and the pandas labels of the input. Rows that were
    left out have NaN, and are not rejected.

    Attributes
    ----------
    rejected, adjusted : the decisions, and the least alpha that rejects each row
    constrained_pvalues : what the step-up ran on. They are not p-values for single tests
    worst_case_pvalues : each row's largest p-value under any null
    direction : -1 or 1, the side on which a rejected row lies, else 0. Sign errors are not covered
    n_rejected, n_tested : totals over all families
    alpha : the target FDR, which holds within each family
    method : the method really used: "max" if every family fell back to it
    null_fraction_bound : the largest share of nulls that the data allow. It is a dict with
        ``groups``, an array with ``axis``, and None from `interval_test`
    guarantee : what is promised, and on what assumptions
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
    _hypothesis: str = field(kw_only=True)
    _procedure: ProcedureName = field(kw_only=True)
    _n_families: int = field(kw_only=True)
    _n_worst_case: int = field(kw_only=True)
    _fallbacks: tuple[str, ...] = field(kw_only=True)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each hypothesis."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        shape = self.rejected.shape
        axes = getattr(self.rejected, "axes", None) or [pandas.RangeIndex(n) for n in shape]
        index = axes[0] if len(shape) == 1 else pandas.MultiIndex.from_product(axes)
        return pandas.DataFrame({name: np.ravel(getattr(self, name)) for name in ROW_FIELDS}, index)

    def __repr__(self) -> str:
        lines = [
            f"Null hypothesis: {self._hypothesis}",
            headline(
                self.n_rejected,
                self.n_tested,
                self.alpha,
                f"{self.method} p-values, {self._procedure}",
            ),
            f"Worst-case p-values (p_max) would have made {self._n_worst_case}",
            *(f"Fallback to worst-case p-values: {reason}" for reason in self._fallbacks),
            self.guarantee,
        ]
        return "\n".join(lines)


def headline(n_rejected: int, n_tested: int, alpha: float, how: str) -> str:
    return f"{n_rejected} discoveries among {n_tested} tests at FDR {alpha:g} ({how})"


@dataclass(frozen=True)
class Evidence:
    """What a test has found out, in the layout of its families."""

    constrained: Floats
    worst_case: Floats
    side_of: Callable[[Bools], Any]
    hypothesis: str
    # What the FDR bound needs of the data, and what, if anything, puts the case outside its proof.
    assumption: str
    unproved: str | None
    # For each reason, which families used worst-case p-values because of it.
    fallbacks: dict[str, Bools]
    null_fraction_bound: Any = None


def check_decision(alpha: float, method: MethodName, procedure: ProcedureName) -> float:
    """Checks the options of a test before any long work, and returns alpha."""
    require_choice("procedure", procedure, get_args(ProcedureName))
    alpha = as_level("alpha", alpha)
    if method != "max" and procedure not in ("bh", "by"):
        warn(
            f"procedure={procedure!r} adapts to the share of nulls, which {method} p-values have"
            ' done already, and the FDR can be several times alpha: use "bh"',
            DoubleAdaptationWarning,
        )
    return alpha


def decide(
    families: Families,
    evidence: Evidence,
    alpha: float,
    method: MethodName,
    procedure: ProcedureName,
) -> Discoveries:
    fell_back = np.zeros(len(families.sizes), dtype=bool)
    reasons = []
    for reason, affected in evidence.fallbacks.items():
        fell_back |= affected
        if affected.any():
            reasons.append(reason + families.describe(affected))
    if fell_back.size and fell_back.all():
        method = "max"

    adjusted = adjust(families.holding(evidence.constrained), procedure)
    rejected = adjusted <= alpha
    worst = (
        adjusted if method == "max" else adjust(families.holding(evidence.worst_case), procedure)
    )
    direction = np.zeros(len(rejected), dtype=np.int8)
    direction[rejected] = evidence.side_of(rejected)
    return Discoveries(
        families.restore(rejected, False),
        families.restore(adjusted),
        families.restore(evidence.constrained),
        families.restore(evidence.worst_case),
        families.restore(direction, 0),
        int(np.count_nonzero(rejected)),
        len(rejected),
        alpha,
        method,
        evidence.null_fraction_bound,
        _guarantee(evidence, alpha, method, procedure, len(fell_back) > 1),
        _hypothesis=evidence.hypothesis,
        _procedure=procedure,
        _n_families=len(fell_back),
        _n_worst_case=int(np.count_nonzero(worst <= alpha)),
        _fallbacks=tuple(reasons),
    )


def _guarantee(
    evidence: Evidence, alpha: float, method: MethodName, procedure: ProcedureName, is_many: bool
) -> str:
    if method != "max" and procedure not in ("bh", "by"):
        return f"There is no FDR guarantee for {procedure} on {method} p-values."
    bound = f"The FDR{' within each family' if is_many else ''} is at most {alpha:g}"
    if method == "sequential":
        bound += ", plus terms that vanish as the tests and the discoveries grow many,"
    elif method == "global" or procedure in ("f1", "f2", "f3"):
        bound += " in the limit of many tests"
    dependence = "the tests are independent and "
    if method == "max" and procedure == "bh":
        dependence = "the tests are independent or positively dependent and "
    elif method == "max" and procedure == "by":
        dependence = ""
    basis = "proved, with a constant found by simulation" if method == "adaptive" else "proved"
    if evidence.unproved and method != "max":
        basis = f"simulated, not proved, for {evidence.unproved}"
    return f"{bound} if {dependence}{evidence.assumption} ({basis})."
