"""Estimates with standard errors, checked and laid out for the core."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._input.checks import as_flag, refuse_any, refuse_pair, require_choice
from .._input.covariate import Covariate
from .._input.families import Families
from .._procedures.step_up import core_procedure
from .._pvalues.hazards import report
from .._types import Floats, MethodName, ProcedureName
from .decide import Conclusion, decide, warn_of_fallbacks
from .evidence import Evidence, Model, Rule, verdicts_in
from .result import Discoveries
from .wording import interval_hypothesis


class Estimates:
    """``options`` are those of `Families`.

    With ``may_hide_se``, an infinite ``se`` marks a row with no data, in the interval's middle.
    """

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
        **options: Any,
    ) -> None:
        require_choice("method", method, ("adaptive", "max"))
        if ends[0] is None or ends[1] is None:
            raise ValueError("an end of the interval is None: for no end, give -inf or inf")
        self.method, self.is_within = method, is_within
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

    def worst_case(self) -> Floats:
        p = np.empty_like(self.families.values)
        _core.effects_worst_case(self, p)
        return p

    def sides(self) -> Any:
        sides = np.empty(len(self.families.values), dtype=np.int8)
        _core.effects_sides(self, sides)
        return sides

    def test(
        self,
        alpha: float,
        procedure: ProcedureName,
        n_total: int | None = None,
        doubt: str | None = None,
        caveat: str | None = None,
        covariate_name: str | None = None,
    ) -> Discoveries:
        """The last three are those of `Evidence`."""
        families, worst_case = self.families, self.worst_case()
        constrained = worst_case.copy()
        findings = _core.effects_assess(self, self.adaptation, constrained)
        report(findings["diagnostics"])
        evidence = Evidence(
            interval_hypothesis(self.lo, self.hi, is_within=self.is_within),
            self.model,
            self.is_cautious,
            *verdicts_in(findings),
            families.describe,
            doubt,
            caveat,
            covariate_name=covariate_name,
        )
        conclusion = Conclusion(evidence, alpha, self.method, procedure)
        has_one_interval = len(self.lo) == len(self.hi) == 1
        ends = (float(self.lo[0]), float(self.hi[0])) if has_one_interval else None
        arrays = constrained, worst_case, self.sides()
        return decide(families, conclusion, *arrays, n_total=n_total, _ends=ends)

    def bounds(
        self,
        alpha: float,
        procedure: ProcedureName,
        step: float | None,
        n_total: int | None = None,
        *,
        at_ends: bool = False,
    ) -> Floats:
        """``at_ends`` adds the ends of an interval that all rows share to the thresholds."""
        ends = [abs(own[0]) for own in (self.lo, self.hi) if at_ends and len(own) == 1]
        bounds = np.empty_like(self.families.values)
        settings = core_procedure(procedure, n_total=n_total)
        rules = _core.effect_bounds(self, self.adaptation, settings, alpha, (step, ends), bounds)

        def where(rule: Rule) -> str | None:
            chosen = np.array([rule.value in own for own in rules], dtype=bool)
            return f", at some thresholds{self.families.describe(chosen)}" if chosen.any() else None

        warn_of_fallbacks(where)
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
