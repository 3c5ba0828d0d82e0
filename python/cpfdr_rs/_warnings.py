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


class SharedNullsWarning(CpfdrWarning):
    """There are as many nulls as statistics, yet all rows share them. Was `ByRow` meant?"""


class NullFitWarning(CpfdrWarning):
    """Either most hypotheses are false, or the nulls do not fit the data."""


class HumpWarning(CpfdrWarning):
    """The estimates look shrunken or coarsely rounded, so worst-case p-values were used."""


class SampleFloorWarning(CpfdrWarning):
    """A null's sample is too small to give p-values as low as discoveries need."""


class DoubleAdaptationWarning(CpfdrWarning):
    """An adaptive step-up procedure was put on constrained p-values."""


class TiedPvaluesWarning(CpfdrWarning):
    """Many values are tied where the nulls have no atom, as in discrete or rounded data."""


class ConservativeNullWarning(CpfdrWarning):
    """A rejection interval of Procedure M reaches up to p = 1."""


class SmallExponentWarning(CpfdrWarning):
    """Procedure M was given c <= 1, for which it does not control the FDR."""


class SmallFamilyWarning(CpfdrWarning):
    """Procedure M was given so few p-values that chance alone can put its FDR above alpha."""


class TableMismatchWarning(CpfdrWarning):
    """A table's p-values do not follow from the estimates and standard errors as they were read."""


class TableAssumptionWarning(CpfdrWarning):
    """A table was read on an assumption that only its owner can confirm, or has nothing to test."""


class FilteredTableWarning(CpfdrWarning):
    """A table, or a list of p-values, seems to have been cut down to its significant rows."""


def warn(message: str, category: type[CpfdrWarning]) -> None:
    """Warn, blaming the nearest caller outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
