"""What a procedure can achieve as the number of tests grows: limits to consult before a study.

Tests are upper-tail and independent. A share ``pi`` of the statistics comes from ``alt`` and the
rest from ``null``, which are continuous SciPy distributions; ``alt`` may be a `NormalMixture`.
Benjamini-Hochberg (BH) has power in the limit exactly if alpha is above `critical_alpha`.

The results are those of Zhiyi Chi, "On the performance of FDR control: constraints and a partial
solution" and "False discovery rate control with multivariate p-values". In the first, (2.2) is
the critical level of alpha with its pFDR floor, (2.5) is the distribution of the number of
rejections, and (2.8) and (2.9) are the limits above the critical level. Theorem 4.1 is for
Procedure M. Convergence can be slow.
"""

from .._nulls.mixture import NormalMixture
from ._bh import (
    BhLimits,
    bh_limits,
    critical_alpha,
    limiting_power,
    pfdr_floor,
    rejection_count_pmf,
)
from ._multivariate import (
    Split,
    best_split,
    joint_critical_alpha,
    joint_pfdr_floor,
    multivariate_power,
)
from ._procedure_m import ProcedureMLimits, procedure_m_limits

__all__ = [
    "BhLimits",
    "NormalMixture",
    "ProcedureMLimits",
    "Split",
    "best_split",
    "bh_limits",
    "critical_alpha",
    "joint_critical_alpha",
    "joint_pfdr_floor",
    "limiting_power",
    "multivariate_power",
    "pfdr_floor",
    "procedure_m_limits",
    "rejection_count_pmf",
]
