"""Matplotlib figures. Each draws on ``ax``, or on a new figure, and returns the axes."""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("cpfdr_rs.plot needs Matplotlib: pip install 'cpfdr_rs[plot]'") from error

from ._calibration import calibration
from ._diagnostics import coefficients, discoveries, null_fit, rejection_intervals, step_up_curves
from ._replication import replication
from ._volcano import volcano

__all__ = [
    "calibration",
    "coefficients",
    "discoveries",
    "null_fit",
    "rejection_intervals",
    "replication",
    "step_up_curves",
    "volcano",
]
