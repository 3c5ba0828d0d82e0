from typing import Any, Protocol, TypeAlias, final, type_check_only

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Design: TypeAlias = tuple[float, float, float, int, int]

__all__ = [
    "MAX_NULLS",
    "MAX_OBSERVATIONS",
    "VERSION",
    "BadNull",
    "Diagnostics",
    "Method",
    "Nulls",
    "adaptive_design",
    "adaptive_knots",
    "adjust",
    "available_cpus",
    "default_epsilon",
    "default_point_bound",
    "mixture_pvalues",
    "normal_cdf_in_place",
    "pvalues",
    "solve",
]

VERSION: str
MAX_NULLS: int
MAX_OBSERVATIONS: int

@type_check_only
class Layout(Protocol):
    values: _Floats
    offsets: NDArray[np.uintp]
    workers: int

class BadNull(ValueError): ...

@final
class Nulls:
    def __new__(cls, specs: list[Any], alternative: str, center: float) -> Nulls: ...

@final
class Method:
    def __new__(
        cls,
        name: str,
        solver: str = "sweep",
        min_null_fraction: float = 0.0,
        margins: tuple[float | None, float, int | None, Any] | None = None,
        design: _Design | None = None,
    ) -> Method: ...

@final
class Diagnostics:
    @property
    def infeasible(self) -> int: ...
    @property
    def worst_gap(self) -> float: ...
    @property
    def solves(self) -> int: ...
    @property
    def pivots(self) -> int: ...
    @property
    def separations(self) -> int: ...
    @property
    def restarts(self) -> int: ...
    @property
    def fallbacks(self) -> int: ...

def available_cpus() -> int: ...
def adaptive_design() -> _Design: ...
def adaptive_knots(n: int, design: _Design) -> list[int]: ...
def default_epsilon(n: int) -> float: ...
def default_point_bound(count: int, n: int) -> float: ...
def normal_cdf_in_place(z: _Floats, portable: bool = False) -> None: ...
def pvalues(x: Layout, nulls: Nulls, method: Method, out: _Floats) -> Diagnostics: ...
def mixture_pvalues(x: Layout, nulls: Nulls, weights: _Floats, out: _Floats) -> None: ...
def solve(
    x: Layout, nulls: Nulls, method: Method, targets: _Floats, out: _Floats, weights: _Floats
) -> Diagnostics: ...
def adjust(
    p: Layout, procedure: str, lam: float, kappa: float, total: int | None, out: _Floats
) -> None: ...
