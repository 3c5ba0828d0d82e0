"""False discovery rate control for composite null hypotheses, by constrained p-values."""

import importlib as _importlib
from types import ModuleType as _ModuleType

from . import _core
from ._laws import Normal
from ._margins import Margins
from ._nulls import Empirical, Envelope, envelopes
from ._pvalues import (
    Solution,
    adaptive_pvals,
    global_pvals,
    max_pvals,
    mixture_pvals,
    sequential_pvals,
    solve_pvals,
)
from ._step_up import StepUpResult, step_up
from ._warnings import CenterWarning, CpfdrWarning, InfeasibleWarning, UncertifiedWarning

__version__: str = _core.VERSION

__all__ = [
    "CenterWarning",
    "CpfdrWarning",
    "Empirical",
    "Envelope",
    "InfeasibleWarning",
    "Margins",
    "Normal",
    "Solution",
    "StepUpResult",
    "UncertifiedWarning",
    "adaptive_pvals",
    "envelopes",
    "global_pvals",
    "max_pvals",
    "mixture_pvals",
    "sequential_pvals",
    "solve_pvals",
    "step_up",
]


def __getattr__(name: str) -> _ModuleType:
    # Most submodules import SciPy, which is slow, so they load on first use.
    if name in ("compat", "plot", "reference", "simulate", "theory"):
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
