"""One warning class for each statistical hazard."""

import os
import sys
import warnings
from types import FrameType


class CpfdrWarning(UserWarning):
    """The base of every warning that this package gives."""


class InfeasibleWarning(CpfdrWarning):
    """The data contradict ``min_null_fraction``, so the most extreme p-values are 1."""


class UncertifiedWarning(CpfdrWarning):
    """Some p-values are upper bounds that could not be shown to be exact."""


class CenterWarning(CpfdrWarning):
    """The centre of a two-sided test is far from every null."""


def warn(message: str, category: type[CpfdrWarning]) -> None:
    """Warn, blaming the nearest caller outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
