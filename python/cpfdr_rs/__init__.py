"""False discovery rate control for composite null hypotheses, by constrained p-values."""

import importlib as _importlib
from types import ModuleType as _ModuleType

from . import _core
from ._composite import composite_test
from ._discoveries import Discoveries
from ._interval import interval_test
from ._laws import Normal
from ._local_fdr import local_fdr
from ._margins import Margins
from ._multivariate import MultivariateResult, multivariate_test
from ._nulls import Empirical, Envelope, envelopes
from ._procedure_m import ProcedureMResult, RejectionInterval, procedure_m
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
from ._warnings import (
    CenterWarning,
    ConservativeNullWarning,
    CpfdrWarning,
    DoubleAdaptationWarning,
    HumpWarning,
    InfeasibleWarning,
    NullFitWarning,
    SampleFloorWarning,
    SmallExponentWarning,
    TiedPvaluesWarning,
    UncertifiedWarning,
)
from ._weights import estimate_weights

__version__: str = _core.VERSION

__all__ = [
    "CenterWarning",
    "ConservativeNullWarning",
    "CpfdrWarning",
    "Discoveries",
    "DoubleAdaptationWarning",
    "Empirical",
    "Envelope",
    "HumpWarning",
    "InfeasibleWarning",
    "Margins",
    "MultivariateResult",
    "Normal",
    "NullFitWarning",
    "ProcedureMResult",
    "RejectionInterval",
    "SampleFloorWarning",
    "SmallExponentWarning",
    "Solution",
    "StepUpResult",
    "TiedPvaluesWarning",
    "UncertifiedWarning",
    "adaptive_pvals",
    "composite_test",
    "envelopes",
    "estimate_weights",
    "global_pvals",
    "interval_test",
    "local_fdr",
    "max_pvals",
    "mixture_pvals",
    "multivariate_test",
    "procedure_m",
    "sequential_pvals",
    "solve_pvals",
    "step_up",
]


def __getattr__(name: str) -> _ModuleType:
    # Most submodules import SciPy, which is slow, so they load on first use.
    if name in ("compat", "plot", "reference", "simulate", "theory"):
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
