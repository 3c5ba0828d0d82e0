"""Estimates with standard errors, checked and laid out for the core."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._input.checks import as_flag, refuse_any, refuse_pair
from .._input.covariate import Covariate
from .._input.families import Batch, Families
from .._input.rounding import HalfWidths, RoundingCheck
from .._notes import NoteLog
from .._types import Floats, MethodName
from .decide import Conclusion, Decision, decide
from .evidence import Evidence, Finding, Model, verdicts_in
from .findings import act_on_findings
from .result import Discoveries
from .wording import interval_hypothesis


class Estimates:
    """``options`` are those of `Families`.

    With ``may_hide_se``, an infinite ``se`` marks a row with no data, in the interval's middle.
    With ``is_subset``, the rows are known to be only some of the tests.
    """

    # The numbers count as exact until this is set.
    half_widths: HalfWidths | None = None

    def __init__(
        self,
        estimate: Any,
        se: Any,
        ends: tuple[Any, Any],
        df: Any,
        *,
        method: MethodName,
        covariate: Any,
        independent: bool,
        is_within: bool = False,
        may_hide_se: bool = False,
        is_subset: bool = False,
        **options: Any,
    ) -> None:
        if ends[0] is None or ends[1] is None:
            raise ValueError("an end of the interval is None: for no end, give -inf or inf")
        self.is_within, self.is_subset = is_within, is_subset
        self.is_cautious = not as_flag("independent", independent)
        self.strata = strata = Covariate(covariate if method == "adaptive" else None)
        beside = {"se": se, "lo": ends[0], "hi": ends[1], "df": np.inf if df is None else df}
        self.families = Families("estimate", estimate, beside=beside | strata.beside, **options)
        columns = {name: self.families.others[name] for name in beside}
        _check_columns(**columns, is_within=is_within, may_hide_se=may_hide_se)
        self.se, self.lo, self.hi, self.df = map(self.families.take, beside)
        self.has_df_by_row = columns["df"].ndim > 0
        how = strata.adaptation(self.families, is_cautious=self.is_cautious)
        self.adaptation = how if method == "adaptive" else None

    @property
    def model(self) -> Model:
        return Model.NORMAL_ERRORS if np.isinf(self.df).all() else Model.T_ERRORS

    def allow_for_rounding(self, check: RoundingCheck) -> None:
        self.half_widths = check.of_estimates(self.families, self.se)

    def rearranged(self, families: Batch, gather: Callable[[Floats], Floats]) -> Estimates:
        """Some of the rows in other ``families``, for the core's checks alone."""

        def of_each_row(column: Floats) -> Floats:
            return column if len(column) == 1 else gather(column)

        other: Any = copy.copy(self)
        other.families = families
        other.se, other.lo, other.hi, other.df = map(
            of_each_row, (self.se, self.lo, self.hi, self.df)
        )
        other.half_widths = self.half_widths and tuple(map(of_each_row, self.half_widths))
        return other  # type: ignore[no-any-return]

    def worst_case(self, *, least: bool = False) -> Floats:
        """The greatest p-values over the rows' rounding intervals, or the ``least``."""
        p = np.empty_like(self.families.values)
        _core.effects_worst_case(self, least, p)
        return p

    def sides(self) -> Any:
        sides = np.empty(len(self.families.values), dtype=np.int8)
        _core.effects_sides(self, sides)
        return sides

    def test(self, decision: Decision, log: NoteLog, **of_evidence: Any) -> Discoveries:
        """``of_evidence`` holds further fields of `Evidence`."""
        families, worst_case = self.families, self.worst_case()
        constrained = np.empty_like(worst_case)
        findings = _core.effects_assess(self, self.adaptation, worst_case, constrained)
        evidence = Evidence(
            interval_hypothesis(self.lo, self.hi, is_within=self.is_within),
            self.model,
            self.is_cautious,
            log,
            **verdicts_in(findings),
            **of_evidence,
        )
        conclusion = Conclusion(evidence, decision)
        has_one_interval = len(self.lo) == len(self.hi) == 1
        ends = (float(self.lo[0]), float(self.hi[0])) if has_one_interval else None
        arrays = constrained, worst_case, self.sides()
        return decide(families, conclusion, *arrays, may_all_be_false=self.is_within, _ends=ends)

    def bounds(
        self, decision: Decision, log: NoteLog, step: float | None, *, at_ends: bool = False
    ) -> Floats:
        """``at_ends`` adds the ends of an interval that all rows share to the thresholds."""
        ends = [abs(own[0]) for own in (self.lo, self.hi) if at_ends and len(own) == 1]
        bounds = np.empty_like(self.families.values)
        found = _core.effect_bounds(
            self, self.adaptation, decision.step_up, decision.alpha, (step, ends), bounds
        )
        families = {own: np.flatnonzero([own.value in names for names in found]) for own in Finding}
        act_on_findings(families, log, is_known_unshrunken=False)
        restored: Floats = self.families.restore(bounds)
        return restored


def _check_columns(
    se: Floats, lo: Floats, hi: Floats, df: Floats, *, is_within: bool, may_hide_se: bool
) -> None:
    refuse_any(
        "se", se, se <= 0 if may_hide_se else (se <= 0) | (se == np.inf), "positive and finite"
    )
    refuse_any("df", df, df <= 0, "positive")
    refuse_any("lo", lo, lo == np.inf, "below infinity")
    refuse_any("hi", hi, hi == -np.inf, "above minus infinity")
    rule = "within needs lo < hi" if is_within else "null needs lo <= hi"
    refuse_pair(rule, lo >= hi if is_within else lo > hi, {"lo": lo, "hi": hi})
