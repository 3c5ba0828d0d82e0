from collections.abc import Callable
from typing import Any, ClassVar, Final, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Bools: TypeAlias = NDArray[np.bool_]
_Signs: TypeAlias = NDArray[np.int8]
_Words: TypeAlias = NDArray[np.uint64]
_Sizes: TypeAlias = NDArray[np.uintp]
_Pair: TypeAlias = tuple[_Floats, _Floats]
_Batch: TypeAlias = tuple[_Floats, _Sizes, int]
_Tested: TypeAlias = tuple[_Floats, _Floats, _Signs, BatchAssessment]
_Knots: TypeAlias = tuple[int, list[tuple[float, int, int]]]
_Design: TypeAlias = tuple[float, float, float, int, int]
_NoiseModel: TypeAlias = tuple[float | None, bool, bool]
_Split: TypeAlias = tuple[list[float] | None, list[float] | None]

VERSION: str
FEWEST_CONTROLS: int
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
class ColumnKind:
    CONTINUOUS: ClassVar[ColumnKind]
    STANDARD_ERRORS: ClassVar[ColumnKind]
    STANDARD_ERRORS_OF_EXACT: ClassVar[ColumnKind]
    PVALUES: ClassVar[ColumnKind]

@final
class Directions:
    ANY: ClassVar[Directions]
    DOWN: ClassVar[Directions]
    UP: ClassVar[Directions]
    BOTH: ClassVar[Directions]

@final
class Finding:
    NOTHING: ClassVar[Finding]
    POSSIBLY_SELECTED: ClassVar[Finding]
    SHRUNKEN: ClassVar[Finding]
    SELECTED: ClassVar[Finding]
    SHRUNKEN_BEYOND_REPAIR: ClassVar[Finding]
    SELECTED_BEYOND_REPAIR: ClassVar[Finding]

@final
class Justification:
    SELECTED_ROWS: ClassVar[Justification]
    SHRUNKEN_ESTIMATES: ClassVar[Justification]
    MISFIT: ClassVar[Justification]
    FINITE_DF: ClassVar[Justification]
    TIED_DATA: ClassVar[Justification]
    ROUNDED_DATA: ClassVar[Justification]
    DISCRETE_NULLS: ClassVar[Justification]
    COUNTS: ClassVar[Justification]
    CORRELATED_STUDIES: ClassVar[Justification]
    SOME_STUDIES: ClassVar[Justification]
    SAMPLED_NULLS: ClassVar[Justification]
    DEPENDENCE_ADJUSTMENT: ClassVar[Justification]
    PROOF_WITH_CONSTANT: ClassVar[Justification]
    PROOF: ClassVar[Justification]

@final
class Measure:
    PROPORTION: ClassVar[Measure]
    RATE: ClassVar[Measure]

@final
class NoiseFailure:
    TOO_FEW_ROWS: ClassVar[NoiseFailure]
    NO_WIDTH_FITS: ClassVar[NoiseFailure]
    BIAS_NOT_PLACED: ClassVar[NoiseFailure]

@final
class NullKind:
    SINGLE: ClassVar[NullKind]
    ORDERED: ClassVar[NullKind]
    CROSSING: ClassVar[NullKind]
    DISCRETE: ClassVar[NullKind]
    SAMPLED: ClassVar[NullKind]

@final
class PvalueEnd:
    LEAST: ClassVar[PvalueEnd]
    GREATEST: ClassVar[PvalueEnd]

@final
class Region:
    BEYOND: ClassVar[Region]
    WITHIN: ClassVar[Region]

@final
class Rule:
    WORST_CASE: ClassVar[Rule]
    STOPPED_WINDOW: ClassVar[Rule]
    GATED_WINDOW: ClassVar[Rule]
    LINEAR_PROGRAMS: ClassVar[Rule]
    TOO_SMALL: ClassVar[Rule]
    SHRUNKEN: ClassVar[Rule]
    SELECTED: ClassVar[Rule]

@final
class StrataBy:
    NOTHING: ClassVar[StrataBy]
    COVARIATE: ClassVar[StrataBy]
    STANDARD_ERROR: ClassVar[StrataBy]

@final
class Diagnostics:
    infeasible: Final[int]
    worst_gap: Final[float]
    solves: Final[int]
    certified_in_segments: Final[int]
    pivots: Final[int]
    restarts: Final[int]
    fallbacks: Final[int]

@final
class Verdict:
    rule: Final[Rule]
    is_constrained: Final[bool]
    justification: Final[Justification]
    strata_by: Final[StrataBy]
    covers_signs: Final[bool]
    finding: Final[Finding]
    has_pile: Final[bool]
    is_misfit: Final[bool]

@final
class BatchAssessment:
    verdicts: Final[list[Verdict]]
    verdict_indexes: Final[NDArray[np.intp]]
    null_fraction_bounds: Final[list[float]]
    diagnostics: Final[Diagnostics]

@final
class Rejections:
    intervals: Final[list[tuple[float, float, float, int]]]
    pile: Final[tuple[float, int] | None]
    reaches_one: Final[bool]
    is_too_small: Final[bool]

@final
class CoreNulls:
    def __new__(
        cls, specs: list[Any], alternative: str, center: float, breakpoints: _Floats | None = None
    ) -> CoreNulls: ...
    def are_smooth_at(self, x: _Floats) -> bool: ...
    def are_ordered(self) -> bool: ...
    def interval_ends(self, x: _Floats, half_widths: _Floats) -> _Pair: ...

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
class AdaptiveOptions:
    def __new__(
        cls,
        adjusts_for_dependence: bool,
        covariate: _Floats | None = None,
        are_labels: bool = False,
        may_stratify_by_se: bool = False,
    ) -> AdaptiveOptions: ...

@final
class Statistics:
    def __new__(
        cls, x: _Batch, nulls: CoreNulls, kind: NullKind = ..., rounded: _Pair | None = None
    ) -> Statistics: ...
    def pvalues(self, method: Method) -> tuple[_Floats, BatchAssessment]: ...
    def test(
        self, method: Method, options: AdaptiveOptions, is_subset: bool, procedure: Procedure
    ) -> tuple[_Tested, _Floats]: ...
    def directions(self) -> _Signs: ...
    def scores(self) -> _Floats: ...
    def mixture_pvalues(self, weights: _Floats) -> _Floats: ...
    def conditional_pvalues(self, cut: float) -> _Floats: ...
    def solve(
        self, method: Method, targets: _Floats
    ) -> tuple[_Floats, _Floats, BatchAssessment]: ...
    def local_fdr(self, ratios: _Floats, grid: _Floats | None) -> tuple[_Floats, Diagnostics]: ...

@final
class Effects:
    def __new__(
        cls,
        estimate: _Batch,
        se: _Floats,
        interval: _Pair,
        df: _Floats,
        region: Region,
        has_df_by_row: bool,
        half_widths: _Pair | None,
        fewest_to_show_selection: int,
        checks_shrinkage: bool,
    ) -> Effects: ...
    def worst_case(self, end: PvalueEnd = ..., cut: Cut | None = None) -> _Floats: ...
    def one_sided(self, end: PvalueEnd) -> _Floats: ...
    def directions(self) -> _Signs: ...
    def test(self, options: AdaptiveOptions | None) -> _Tested: ...
    def bounds(
        self,
        options: AdaptiveOptions | None,
        procedure: Procedure,
        alpha: float,
        step: float | None,
        further_thresholds: list[float],
    ) -> tuple[_Floats, list[tuple[int, Finding]]]: ...
    def check(self) -> list[tuple[int, Finding]]: ...
    def fit_noise(self, model: _NoiseModel) -> EffectFits: ...
    def variance_factors(self, fits: EffectFits) -> _Floats: ...
    def check_inflation(self) -> list[tuple[float, bool]]: ...
    def survey_inflation(self) -> InflationSurvey: ...
    def screen(self) -> Screening: ...
    def cut(self, screening: Screening) -> Cut: ...
    def rows_removed_by(self, cut: Cut) -> float: ...

@final
class Counts:
    def __new__(
        cls,
        measure: Measure,
        count: _Batch,
        size: _Floats,
        interval: _Pair,
        control: _Pair | None,
        overdispersion: tuple[_Floats, bool] | None = None,
    ) -> Counts: ...
    def fit_noise(self, model: _NoiseModel) -> CountFits: ...
    def variance_factors(self, fits: CountFits) -> _Floats: ...
    def are_truncated(self) -> list[bool]: ...
    def observed_inflation(self) -> list[float]: ...
    def tails(self) -> _Floats: ...
    def test(self, options: AdaptiveOptions | None, is_subset: bool) -> _Tested: ...

@final
class Studies:
    def __new__(
        cls,
        p: _Floats,
        directions: Directions,
        offsets: _Sizes,
        at_least: int,
        are_independent: bool,
        effects: Effects | None,
        least_pvalues: _Floats | None,
    ) -> Studies: ...
    def test(
        self,
        units: tuple[_Sizes, _Sizes],
        workers: int,
        findings: dict[int, Finding],
        options: AdaptiveOptions | None,
        is_subset: bool,
    ) -> _Tested: ...
    def support(self, discoveries: tuple[_Sizes, _Sizes]) -> tuple[_Signs, _Bools]: ...

@final
class Part:
    def __new__(
        cls, rows: Statistics | Effects, worst_case: _Floats, strata: tuple[Any, int]
    ) -> Part: ...
    def summarise(self, problem: Problem, least_pvalues: _Floats | None) -> Summary: ...
    def count_piles(self, problem: Problem, whole: Summary, candidates: Piles | None) -> Piles: ...

@final
class Procedure:
    def __new__(cls, state: bytes) -> Procedure: ...
    @staticmethod
    def named(name: str, lam: float, kappa: float, n_total: int | None) -> Procedure: ...
    def rejected(self, p: _Batch, alpha: float) -> _Bools: ...
    def adjust(self, p: _Batch, neg_log10: bool = False) -> _Floats: ...
    def adjust_ranked(self, p: _Floats, ranks: _Words) -> _Floats: ...

@final
class Probes:
    def __new__(cls, state: bytes) -> Probes: ...
    @staticmethod
    def of(x: _Batch) -> Probes: ...
    def merge(self, other: Probes) -> Probes: ...
    def extremes(self) -> list[float]: ...
    def samples(self) -> list[float]: ...
    def common(self) -> list[float]: ...

@final
class Roundings:
    def __new__(cls, state: bytes) -> Roundings: ...
    @staticmethod
    def find(
        column: _Batch, kind: ColumnKind, of_estimates: Roundings | None = None
    ) -> Roundings | None: ...
    def half_widths(self, column: _Batch) -> _Floats: ...
    def describe(self) -> list[tuple[tuple[int | None, float | None, bool], list[int]]]: ...

@final
class RoundingSurvey:
    def __new__(cls, state: bytes) -> RoundingSurvey: ...
    @staticmethod
    def of(values: _Floats, kind: ColumnKind) -> RoundingSurvey: ...
    def merge(self, other: RoundingSurvey) -> RoundingSurvey: ...
    def roundings(
        self, kind: ColumnKind, of_estimates: Roundings | None = None
    ) -> Roundings | None: ...

@final
class LargePvalues:
    def __new__(cls, state: bytes) -> LargePvalues: ...
    @staticmethod
    def of(p: _Floats) -> LargePvalues: ...
    def merge(self, other: LargePvalues) -> LargePvalues: ...
    def are_present(self) -> bool: ...
    def finding(self) -> Finding: ...

@final
class CountFits:
    def failures(self) -> list[NoiseFailure | None]: ...

@final
class EffectFits:
    def failures(self) -> list[NoiseFailure | None]: ...
    def shifts(self) -> list[float]: ...

@final
class InflationSurvey:
    def __new__(cls, state: bytes) -> InflationSurvey: ...
    def merge(self, other: InflationSurvey) -> InflationSurvey: ...
    def findings(self) -> tuple[float, bool]: ...

@final
class Screening:
    def __new__(cls, state: bytes) -> Screening: ...
    def merge(self, other: Screening) -> Screening: ...
    def has_t_errors(self) -> bool: ...
    def suggests_selection(self) -> bool: ...
    def finding(self, cut: Cut | None, rows_removed: float) -> Finding: ...

@final
class Cut:
    def __new__(cls, state: bytes) -> Cut: ...
    def merge(self, other: Cut) -> Cut: ...

@final
class Piles:
    def __new__(cls, state: bytes) -> Piles: ...
    def merge(self, other: Piles) -> Piles: ...

@final
class Problem:
    def __new__(cls, state: bytes) -> Problem: ...
    @staticmethod
    def of(
        n: int,
        model: NullKind | Screening,
        method: Method,
        adjusts_for_dependence: bool,
        requested_strata: StrataBy,
        finding: Finding,
    ) -> Problem: ...
    def strata_by(self) -> StrataBy: ...
    def may_need_knots(self) -> bool: ...

@final
class Summary:
    def __new__(cls, state: bytes) -> Summary: ...
    def merge(self, other: Summary) -> Summary: ...
    def needs_piles(self) -> bool: ...
    def rows(self) -> int: ...
    def sizes(self) -> list[int]: ...

@final
class Plan:
    def __new__(cls, state: bytes) -> Plan: ...
    @staticmethod
    def fit(
        problem: Problem,
        summary: Summary | None,
        piles: Piles | None,
        knots: list[_Knots],
        null_fraction_bound: float | None,
    ) -> tuple[Plan, BatchAssessment]: ...
    def apply(self, problem: Problem, part: Part) -> tuple[_Floats, Diagnostics]: ...

def available_cpus() -> int: ...
def adaptive_design() -> _Design: ...
def adaptive_knots(n: int, design: _Design) -> list[int]: ...
def default_epsilon(n: int) -> float: ...
def default_point_bound(count: int, n: int) -> float: ...
def normal_cdf(z: _Floats, portable: bool = False) -> _Floats: ...
def selected_families(p: _Batch, fewest: int = ...) -> list[int]: ...
def worst_case_of_tails(tails: _Floats) -> _Floats: ...
def test_continuous_rows(
    x: _Batch,
    tails: _Floats,
    rounded: _Pair | None,
    options: AdaptiveOptions | None,
    is_subset: bool,
) -> _Tested: ...
def test_discrete_rows(
    x: _Batch,
    tails: _Floats,
    masses: Callable[..., _Floats],
    chances_at_least: Callable[..., _Floats],
    options: AdaptiveOptions | None,
    is_subset: bool,
) -> _Tested: ...
def procedure_m(
    p: _Batch, alpha: float, reference_points: _Floats, c: float
) -> tuple[_Bools, list[Rejections]]: ...
def multivariate(
    p: _Floats, components: int, alpha: float, split: _Split, is_sequential: bool, workers: int
) -> _Bools: ...
def resolve_split(
    alpha: float, components: int, split: _Split
) -> tuple[list[float], list[float]]: ...
def order_by_label(labels: NDArray[np.intp], n_labels: int) -> tuple[_Sizes, _Sizes]: ...
def cut_positions(n: int) -> list[int]: ...
def cuts_from_counts(counts: list[int]) -> list[float] | None: ...
def strata_between(cuts: list[float], values: _Floats) -> NDArray[np.uint32] | None: ...
def count_in_ranges(
    values: _Floats, ranges: list[tuple[int, int, int]], bins: int
) -> tuple[_Words, _Words]: ...
def null_fraction_bound(nulls: CoreNulls, knots: _Knots) -> float: ...
