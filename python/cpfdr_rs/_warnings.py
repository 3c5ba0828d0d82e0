"""The warnings: power was lost, or the data cannot settle a doubt about the user's model."""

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
    """The center of a two-sided test is far from every null."""


class SharedNullsWarning(CpfdrWarning):
    """There are as many nulls as statistics, which suggests that `ByRow` was meant."""


class NullFitWarning(CpfdrWarning):
    """Either most hypotheses are false, or the nulls do not fit the data."""


class LostPowerWarning(CpfdrWarning):
    """A repair of the input cost much power, which better input would give back."""


class SampleFloorWarning(CpfdrWarning):
    """A null's sample is too small to give p-values as low as discoveries need."""


class SmallExponentWarning(CpfdrWarning):
    """Procedure M was given c <= 1, for which it does not control the FDR."""


class TableAssumptionWarning(CpfdrWarning):
    """A table was read on an assumption that only its owner can confirm, or has nothing to test."""


class FilteredTableWarning(CpfdrWarning):
    """A table, or a list of p-values, seems to have been cut down to its significant rows."""


def warn(message: str, category: type[CpfdrWarning]) -> None:
    """Issues a warning that points at the nearest caller outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    stacklevel = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, stacklevel = frame.f_back, stacklevel + 1
    warnings.warn(message, category, stacklevel=stacklevel)
