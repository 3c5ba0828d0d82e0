"""The result of a whole test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from scipy import stats

from .._types import Basis, Bools, Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each attribute has the meaning that it has in `cpfdr_rs.Discoveries`."""

    rejected: Bools
    adjusted: Floats
    constrained_pvalues: Floats
    worst_case_pvalues: Floats
    direction: Any
    n_rejected: int
    method: str
    basis: Basis


def run_bh(p: Floats, u: Floats, sides: Any, alpha: float, method: str, basis: Basis) -> Outcome:
    """Runs Benjamini-Hochberg on ``p``. The worst-case p-values are ``u``."""
    adjusted = stats.false_discovery_control(p)
    rejected = adjusted <= alpha
    return Outcome(rejected, adjusted, p, u, sides * rejected, int(rejected.sum()), method, basis)
