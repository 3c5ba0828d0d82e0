"""Type aliases shared by the package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Floats: TypeAlias = NDArray[np.float64]
    Bools: TypeAlias = NDArray[np.bool_]
    Indices: TypeAlias = NDArray[np.intp]
else:
    # NumPy does not load numpy.typing itself, and only type checkers need it.
    ArrayLike = object
    Floats = Bools = Indices = np.ndarray

Alternative: TypeAlias = Literal["less", "greater", "two-sided"]
Basis: TypeAlias = Literal["proved", "simulated", "none"]
MethodName: TypeAlias = Literal["adaptive", "max", "sequential", "global"]
NanPolicy: TypeAlias = Literal["raise", "omit"]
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
    "ProcedureName",
    "RoundingName",
    "SolverName",
]
