from typing import Any, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from ._discoveries.claims import Claims
from ._discoveries.count_columns import CountColumns
from ._discoveries.estimates import Estimates
from ._input.covariate import Adaptation
from ._input.families import Batch
from ._nulls.by_row import RowLaws
from ._procedures.step_up import CoreProcedure
from .distributed._blocks import Knots, Part

_Floats: TypeAlias = NDArray[np.float64]
_Sides: TypeAlias = NDArray[np.int8]
_Words: TypeAlias = NDArray[np.uint64]
_Work: TypeAlias = tuple[Diagnostics, list[int], list[int]]
_Rounded: TypeAlias = tuple[_Floats, _Floats] | None
_RowPvalues: TypeAlias = tuple[_Floats, _Floats, bool]
_Design: TypeAlias = tuple[float, float, float, int, int]
_Split: TypeAlias = tuple[list[float] | None, list[float] | None]

__all__ = [
    "EXTREME_SCALE",
    "FEWEST_TO_ADAPT",
    "FEWEST_TO_SHOW_SELECTION",
    "LEAST_PLAUSIBLE_NULL_SHARE",
    "MAX_COUNT",
    "MAX_NULLS",
    "MAX_OBSERVATIONS",
    "MAX_REFERENCE_POINTS",
    "NO_STRATUM",
    "VERSION",
    "BadNull",
    "Cut",
    "Diagnostics",
    "FamilySummary",
    "LargePvalues",
    "Method",
    "Nulls",
    "Piles",
    "Plan",
    "Probes",
    "RoundingSurvey",
    "Roundings",
    "Screening",
    "Setting",
    "Shapes",
    "adaptive_design",
    "adaptive_knots",
    "adjust",
    "adjust_ranked",
    "available_cpus",
    "composite",
    "conditional_pvalues",
    "continuous_assess",
    "count_in_ranges",
    "counts_assess",
    "counts_tails",
    "cut_positions",
    "cuts_from_counts",
    "default_epsilon",
    "default_point_bound",
    "discrete_assess",
    "effect_bounds",
    "effects_assess",
    "effects_check",
    "effects_one_sided",
    "effects_sides",
    "effects_worst_case",
    "families_without_large_pvalues",
    "local_fdr",
    "mark_rejected",
    "mixture_pvalues",
    "multivariate",
    "normal_cdf_in_place",
    "null_fraction_bound",
    "order_by_label",
    "procedure_m",
    "pvalues",
    "resolve_split",
    "solve",
    "strata_between",
    "studies_assess",
    "studies_support",
    "tails_worst_case",
]

VERSION: str
FEWEST_TO_ADAPT: int
FEWEST_TO_SHOW_SELECTION: int
LEAST_PLAUSIBLE_NULL_SHARE: float
NO_STRATUM: int
EXTREME_SCALE: float
MAX_COUNT: float
MAX_NULLS: int
MAX_REFERENCE_POINTS: int
MAX_OBSERVATIONS: int

class BadNull(ValueError): ...

@final
class Nulls:
    def __new__(
        cls, specs: list[Any], alternative: str, center: float, guides: _Floats | None = None
    ) -> Nulls: ...
    def are_smooth_at(self, x: _Floats) -> bool: ...
    def are_ordered(self) -> bool: ...
    def interval_ends(
        self, x: _Floats, half_widths: _Floats, most_extreme: _Floats, least_extreme: _Floats
    ) -> None: ...
    def orient(self, x: _Floats, scores: _Floats, sides: _Sides) -> None: ...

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
    def strode(self) -> int: ...
    @property
    def pivots(self) -> int: ...
    @property
    def separations(self) -> int: ...
    @property
    def restarts(self) -> int: ...
    @property
    def fallbacks(self) -> int: ...

@type_check_only
class _Findings(TypedDict):
    diagnostics: Diagnostics
    verdicts: list[dict[str, Any]]
    which: bytes
    null_fraction_bounds: list[float]

def available_cpus() -> int: ...
def adaptive_design() -> _Design: ...
def adaptive_knots(n: int, design: _Design) -> list[int]: ...
def default_epsilon(n: int) -> float: ...
def default_point_bound(count: int, n: int) -> float: ...
def normal_cdf_in_place(z: _Floats, portable: bool = False) -> None: ...
def pvalues(
    x: Batch, nulls: Nulls, kind: str, method: Method, out: _Floats, rounded: _Rounded = None
) -> _Work: ...
def mixture_pvalues(x: Batch, nulls: Nulls, weights: _Floats, out: _Floats) -> None: ...
def solve(
    statistics: tuple[Batch, _Rounded],
    nulls: Nulls,
    kind: str,
    method: Method,
    targets: _Floats,
    outputs: tuple[_Floats, _Floats],
) -> _Work: ...
def adjust(p: Batch, procedure: CoreProcedure, out: _Floats, neg_log10: bool = False) -> None: ...
def mark_rejected(
    p: Batch, procedure: CoreProcedure, alpha: float, rejected: NDArray[np.bool_]
) -> None: ...
def composite(
    statistics: tuple[Batch, _Rounded, bool],
    nulls: Nulls,
    kind: str,
    method: Method,
    how: Adaptation,
    outputs: tuple[_Floats, _Floats, _Sides],
) -> _Findings: ...
def local_fdr(
    x: Batch, nulls: Nulls, ratios: _Floats, grid: _Floats | None, out: _Floats
) -> Diagnostics: ...
def order_by_label(
    labels: NDArray[np.intp], sizes: NDArray[np.uintp], order: NDArray[np.uintp]
) -> None: ...
def effects_worst_case(estimates: Estimates, is_least: bool, out: _Floats) -> None: ...
def effects_one_sided(estimates: Estimates, is_least: bool, out: _Floats) -> None: ...
def effects_sides(estimates: Estimates, out: _Sides) -> None: ...
def effects_check(estimates: Estimates, fewest: int) -> list[tuple[int, str]]: ...
def families_without_large_pvalues(p: Batch, fewest: int = ...) -> list[int]: ...
def conditional_pvalues(x: _Floats, nulls: Nulls, cut: float, out: _Floats) -> None: ...
def effects_assess(
    estimates: Estimates, how: Adaptation | None, worst_case: _Floats, p: _Floats
) -> _Findings: ...
def effect_bounds(
    estimates: Estimates,
    how: Adaptation | None,
    procedure: CoreProcedure,
    alpha: float,
    grid: tuple[float | None, list[float]],
    out: _Floats,
) -> list[list[str]]: ...
def studies_assess(
    claims: Claims,
    families: Batch,
    units: NDArray[np.uintp],
    how: Adaptation | None,
    findings: dict[int, str],
    outputs: tuple[_Floats, _Floats],
) -> _Findings: ...
def studies_support(
    claims: Claims,
    discoveries: NDArray[np.uintp],
    offsets: NDArray[np.uintp],
    directions: _Sides,
    is_supporting: NDArray[np.bool_],
) -> None: ...
def counts_tails(columns: CountColumns, out: _Floats) -> None: ...
def tails_worst_case(tails: _Floats, p: _Floats, sides: _Sides) -> None: ...
def counts_assess(
    columns: CountColumns, tails: _Floats, how: Adaptation | None, pvalues: _RowPvalues
) -> _Findings: ...
def discrete_assess(
    x: Batch,
    tails: _Floats,
    laws: RowLaws,
    how: Adaptation | None,
    pvalues: _RowPvalues,
) -> _Findings: ...
def continuous_assess(
    x: Batch, rounded: _Rounded, how: Adaptation | None, pvalues: _RowPvalues
) -> _Findings: ...
def procedure_m(
    p: Batch, alpha: float, reference_points: _Floats, c: float, rejected: NDArray[np.bool_]
) -> list[tuple[list[tuple[float, float, float, int]], tuple[float, int] | None, bool, bool]]: ...
def multivariate(
    p: _Floats,
    alpha: float,
    split: _Split,
    is_sequential: bool,
    workers: int,
    rejected: NDArray[np.bool_],
) -> None: ...
def resolve_split(
    alpha: float, components: int, split: _Split
) -> tuple[list[float], list[float]]: ...

@final
class Shapes:
    def __new__(cls, state: bytes) -> Shapes: ...
    @property
    def has_t_errors(self) -> bool: ...

@final
class Probes:
    def __new__(cls, state: bytes) -> Probes: ...
    @staticmethod
    def of(x: Batch) -> Probes: ...
    def merge(self, other: Probes) -> Probes: ...
    def extremes(self) -> list[float]: ...
    def samples(self) -> list[float]: ...
    def common(self) -> list[float]: ...

@final
class Setting:
    def __new__(cls, state: bytes) -> Setting: ...
    @staticmethod
    def of(
        n: int,
        nulls: str | Shapes,
        method: Method,
        is_cautious: bool,
        wished_strata: str,
        finding: str,
    ) -> Setting: ...
    def strata_by(self) -> str: ...
    def summarise(self, part: Part, u: _Floats, least: _Floats | None) -> FamilySummary: ...
    def count_piles(
        self, whole: FamilySummary, part: Part, u: _Floats, candidates: Piles | None
    ) -> Piles: ...
    def fit(self, summary: FamilySummary | None, null_fraction_bound: float | None) -> Plan: ...

@final
class Piles:
    def __new__(cls, state: bytes) -> Piles: ...
    def merge(self, other: Piles) -> Piles: ...

@final
class Roundings:
    def __new__(cls, state: bytes) -> Roundings: ...
    @staticmethod
    def find(column: Batch, kind: str, beside: Roundings | None = None) -> Roundings | None: ...
    def half_widths(self, column: Batch, out: _Floats) -> None: ...
    def describe(self) -> list[tuple[tuple[int | None, float | None, bool], list[int]]]: ...

@final
class RoundingSurvey:
    def __new__(cls, state: bytes) -> RoundingSurvey: ...
    @staticmethod
    def of(values: _Floats, kind: str) -> RoundingSurvey: ...
    def merge(self, other: RoundingSurvey) -> RoundingSurvey: ...
    def roundings(self) -> Roundings | None: ...

@final
class LargePvalues:
    def __new__(cls, state: bytes) -> LargePvalues: ...
    @staticmethod
    def of(p: _Floats) -> LargePvalues: ...
    def merge(self, other: LargePvalues) -> LargePvalues: ...
    def are_present(self) -> bool: ...
    def finding(self) -> str: ...

@final
class Screening:
    def __new__(cls, state: bytes) -> Screening: ...
    @staticmethod
    def of(estimates: Estimates) -> Screening: ...
    def merge(self, other: Screening) -> Screening: ...
    def shapes(self) -> Shapes: ...
    def suggests_selection(self) -> bool: ...
    def finding(self, cut: Cut | None, rows_removed: float) -> str: ...

@final
class Cut:
    def __new__(cls, state: bytes) -> Cut: ...
    @staticmethod
    def of(estimates: Estimates, screening: Screening) -> Cut: ...
    def merge(self, other: Cut) -> Cut: ...
    def rows_removed(self, estimates: Estimates) -> float: ...
    def condition(self, estimates: Estimates, worst_case: _Floats) -> None: ...

@final
class FamilySummary:
    def __new__(cls, state: bytes) -> FamilySummary: ...
    def merge(self, other: FamilySummary) -> FamilySummary: ...
    def may_have_piles(self) -> bool: ...
    def with_piles(self, piles: Piles) -> FamilySummary: ...
    def rows(self) -> int: ...
    def sizes(self) -> list[int]: ...

@final
class Plan:
    def __new__(cls, state: bytes) -> Plan: ...
    def verdict(self) -> dict[str, Any]: ...
    def with_knots(self, knots: list[Knots]) -> Plan: ...
    def null_fraction_bound(self) -> float | None: ...
    def apply(self, part: Part, u: _Floats, p: _Floats) -> Diagnostics: ...

def cut_positions(n: int) -> list[int]: ...
def cuts_from_counts(counts: list[int]) -> list[float] | None: ...
def strata_between(cuts: list[float], values: _Floats) -> NDArray[np.uint32] | None: ...
def count_in_ranges(
    values: _Floats, ranges: list[tuple[int, int, int]], counts: _Words, extremes: _Words
) -> None: ...
def adjust_ranked(p: _Floats, ranks: _Words, procedure: CoreProcedure, out: _Floats) -> None: ...
def null_fraction_bound(nulls: Nulls, whole: Knots) -> float: ...
