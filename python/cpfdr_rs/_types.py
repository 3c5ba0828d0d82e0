"""Type aliases shared by the package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from ._core import BatchAssessment

    Floats: TypeAlias = NDArray[np.float64]
    Bools: TypeAlias = NDArray[np.bool_]
    Indices: TypeAlias = NDArray[np.intp]
    # What the core returns from a test: the constrained p-values, the worst-case p-values, the side
    # on which each row would lie if it were a discovery, and the assessment of the families.
    Tested: TypeAlias = tuple[Floats, Floats, NDArray[np.int8], BatchAssessment]
else:
    # NumPy does not load numpy.typing itself, and only type checkers need it.
    ArrayLike = Tested = object
    Floats = Bools = Indices = np.ndarray

Alternative: TypeAlias = Literal["less", "greater", "two-sided"]
Basis: TypeAlias = Literal["proved", "simulated", "none"]
MethodName: TypeAlias = Literal["adaptive", "max", "sequential", "global"]
NanPolicy: TypeAlias = Literal["raise", "omit"]
NoiseWidth: TypeAlias = Literal["none", "estimate"] | float
ProcedureName: TypeAlias = Literal["bh", "by", "sts", "f1", "f2", "f3"]
RoundingName: TypeAlias = Literal["auto", "none"]
SolverName: TypeAlias = Literal["sweep", "highs"]

__all__ = [
    "Alternative",
    "ArrayLike",
    "Basis",
    "Bools",
    "Floats",
    "Indices",
    "MethodName",
    "NanPolicy",
    "NoiseWidth",
    "ProcedureName",
    "RoundingName",
    "SolverName",
    "Tested",
]
