"""The methods that a simulation knows by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._input.checks import require_choice
from .._procedures.procedure_m import procedure_m
from .._procedures.step_up import step_up
from .._pvalues.constrained import (
    adaptive_pvals,
    global_pvals,
    max_pvals,
    mixture_pvals,
    sequential_pvals,
)
from .._types import Bools, Floats, ProcedureName
from ._settings import Setting

METHODS = (
    "max",
    "storey",
    "conditional",
    "discarding",
    "sequential",
    "global",
    "adaptive",
    "oracle",
    "procedure_m",
)
_CONSTRAINED: dict[str, Callable[..., Floats]] = {
    "sequential": sequential_pvals,
    "global": global_pvals,
    "adaptive": adaptive_pvals,
}
# For each method that starts from worst-case p-values: the largest p-value that it keeps, by which
# it divides the rest, and its step-up procedure.
_ON_WORST_CASE: dict[str, tuple[float, ProcedureName]] = {
    "max": (1.0, "bh"),
    "storey": (1.0, "sts"),
    "conditional": (0.5, "bh"),
    "discarding": (0.5, "sts"),
}


def run_on_worst_case(name: str, worst_case: Floats, alpha: float) -> Bools:
    cutoff, procedure = _ON_WORST_CASE[name]
    kept = worst_case <= cutoff
    rejected = np.zeros_like(kept)
    rejected[kept] = step_up(
        worst_case[kept] / cutoff, alpha, procedure=procedure, workers=1
    ).rejected
    return rejected


def named_methods(names: list[str], setting: Setting, alpha: float) -> Callable[[Floats], Any]:
    for name in names:
        require_choice("each method", name, METHODS)
    options: Any = {"alternative": setting.alternative, "center": setting.center, "workers": 1}

    def decide(x: Floats) -> dict[str, Bools]:
        decisions = {}
        worst_case = max_pvals(x, setting.nulls, **options) if _ON_WORST_CASE.keys() & names else x
        for name in names:
            if name in _ON_WORST_CASE:
                decisions[name] = run_on_worst_case(name, worst_case, alpha)
                continue
            if name in _CONSTRAINED:
                p = _CONSTRAINED[name](x, setting.nulls, **options)
            else:
                p = mixture_pvals(x, setting.nulls, setting.weights, **options)
            if name == "procedure_m":
                # The checks are off, so that the FDR is measured even where it is too high.
                decisions[name] = procedure_m(p, alpha, check=False, workers=1).rejected
            else:
                decisions[name] = step_up(p, alpha, workers=1).rejected
        return decisions

    return decide
