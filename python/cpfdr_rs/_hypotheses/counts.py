"""Counts with their numbers of trials or their exposures, checked and laid out for the core."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._input.checks import as_ends, refuse_any, refuse_pair
from .._input.families import Families
from .._notes import NoteLog
from .._results.count_columns import CountColumns
from .._results.discoveries import Discoveries
from .._results.question import Options, Question
from .._results.wording import NEGATIVE_CONTROLS, TOTALS
from .._types import Bools, Floats
from .noise import Noise
from .run import make_discoveries
from .totals import find_totals
from .wording import EXACT, interval_hypothesis

# The names that errors give to the control's count and size.
CONTROL = ("control[0]", "control[1]")
ALLOWED_SCALE = f"0, or between {1 / _core.EXTREME_SCALE:g} and {_core.EXTREME_SCALE:g}"


class CountKind(NamedTuple):
    """A measure, with the words for its count, its size, its value, and the ratio of two values."""

    measure: _core.Measure
    count_name: str
    size_name: str
    value_name: str
    ratio_name: str
    distribution: str
    widened_distribution: str


PROPORTION = CountKind(
    _core.Measure.PROPORTION,
    "successes",
    "trials",
    "proportion",
    "odds ratio",
    "binomial",
    "beta-binomial",
)
RATE = CountKind(
    _core.Measure.RATE, "events", "exposure", "rate", "rate ratio", "Poisson", "negative binomial"
)


class CountData:
    """The columns of a test of counts. ``arm`` and ``control`` are each a pair of the counts and
    their trials or exposures. ``layout`` holds arguments of `Families`."""

    def __init__(
        self,
        kind: CountKind,
        arm: tuple[Any, Any],
        control: Any,
        null: Any,
        noise: Noise,
        **layout: Any,
    ) -> None:
        self._noise = noise
        self._kind, self._is_ratio = kind, control is not None
        self._value_name = kind.ratio_name if self._is_ratio else kind.value_name
        self._largest_value = np.inf if kind is RATE or self._is_ratio else 1.0
        lo, hi = as_ends("null", null)
        if lo is None or hi is None:
            raise ValueError(
                f"an end of null is None: for no end, give 0 or {self._largest_value:g}"
            )
        other_columns = {kind.size_name: arm[1], "lo": lo, "hi": hi}
        if self._is_ratio:
            pair = as_ends("control", control, f"{kind.count_name}, {kind.size_name}")
            other_columns |= dict(zip(CONTROL, pair, strict=True))
        lay_out = functools.partial(
            Families,
            kind.count_name,
            arm[0],
            other_columns=other_columns | noise.other_columns,
            **layout,
        )
        families = lay_out(mark_empty=self._check_and_mark_empty)
        self._untested = {f"no {kind.size_name}": families.n_without_data}
        is_total, is_control = (
            _find_totals(families, kind.size_name),
            noise.mark_controls(families.others),
        )
        self._untested[TOTALS] = int(is_total.sum())

        def without(is_left_out: Bools) -> Families:
            return lay_out(
                mark_empty=lambda columns: self._check_and_mark_empty(columns) | is_left_out
            )

        def columns_of(families: Families) -> CountColumns:
            size, lo, hi, *control_columns = map(families.take, other_columns)
            return CountColumns(
                kind is RATE,
                families.values,
                size,
                np.maximum(lo, 0),
                hi,
                tuple(control_columns) or None,
                families.batch.offsets,
            )

        self._families = (
            without(is_total | is_control) if is_total.any() or is_control.any() else families
        )
        self._columns, self._controls = columns_of(self._families), None
        if noise.has_controls:
            self._controls = columns_of(without(is_total | ~is_control))
            self._untested[NEGATIVE_CONTROLS] = len(self._controls.counts)

    def _fit_variance_factors(self, options: Options, log: NoteLog) -> Floats:
        batch, fitted = self._families.batch, self._controls or self._columns
        fits = self._noise.fit(fitted.for_core(batch.workers), batch, options, log)
        factors = fitted.for_core(batch.workers).variance_factors(fits)
        are_truncated = fitted.for_core(batch.workers, (factors, True)).are_truncated()
        self._noise.refuse_truncated_counts(are_truncated, batch, options, log)
        if self._controls is None:
            return factors
        return self._columns.for_core(batch.workers).variance_factors(fits)

    def test(self, options: Options) -> Discoveries:
        kind, families, noise, columns = self._kind, self._families, self._noise, self._columns
        lo, hi, workers, log = columns.lo, columns.hi, families.batch.workers, NoteLog()
        families.register_with(log)
        factors = np.array([noise.factor])
        if noise.is_fitted:
            factors = self._fit_variance_factors(options, log)
        adaptive = _core.AdaptiveOptions(options.adjusts_for_dependence)
        tested = columns.for_core(workers, (factors, noise.is_fitted)).test(
            adaptive if options.method == "adaptive" else None, options.is_subset
        )
        # An end at the limit of the possible values leaves that side of the interval unbounded.
        ends = np.where(lo > 0, lo, -np.inf), np.where(hi < self._largest_value, hi, np.inf)
        has_one_interval = len(lo) == len(hi) == 1
        is_point = has_one_interval and lo[0] == hi[0]
        hypothesis = interval_hypothesis(*((lo, hi) if is_point else ends), value=self._value_name)
        null_model = f"each count is {kind.distribution}"
        if self._is_ratio:
            null_model = f"each row's two counts are independent and {kind.distribution}"
        caveat = None
        if noise.is_as_stated:
            null_model += ", with no overdispersion"
        else:
            null_model = null_model.replace(kind.distribution, kind.widened_distribution)
            if self._is_ratio and not noise.is_fitted:
                caveat = (
                    "the distribution of an overdispersed count, given its margins, is approximated"
                )
        return make_discoveries(
            families,
            tested,
            noise.added_to(Question(hypothesis, null_model, EXACT, caveat=caveat)),
            options,
            log,
            interval=(ends[0].item(), ends[1].item()) if has_one_interval else None,
            is_ratio=self._is_ratio,
            noise=noise.facts(factors, None),
            count_columns=columns.to_store(),
            variance_factors=factors,
            untested={reason: count for reason, count in self._untested.items() if count} or None,
        )

    def _check_and_mark_empty(self, columns: Mapping[str, Floats]) -> Bools:
        """Refuses impossible values, and marks the rows that have no data in some arm."""
        is_empty: Any = False
        arms = [(self._kind.count_name, self._kind.size_name)]
        for count_name, size_name in [*arms, CONTROL] if self._is_ratio else arms:
            count, size = columns[count_name], columns[size_name]
            _require_whole(count_name, count)
            if self._kind is RATE:
                refuse_any(size_name, size, _is_out_of_scale(size), ALLOWED_SCALE)
                is_bad, rule = (count > 0) & (size == 0), "an event needs exposure"
            else:
                _require_whole(size_name, size)
                is_bad, rule = count > size, "successes cannot exceed trials"
            refuse_pair(rule, is_bad, {count_name: count, size_name: size})
            is_empty = is_empty | (size == 0)
        self._check_interval(columns["lo"], columns["hi"])
        return np.asarray(is_empty)

    def _check_interval(self, lo: Floats, hi: Floats) -> None:
        value, largest = self._value_name, self._largest_value
        span = "from 0 to 1" if largest == 1 else "at least 0, and never a logarithm"
        for name, end, is_unbounded in (("lo", lo, lo == -np.inf), ("hi", hi, hi == np.inf)):
            is_impossible = (end < 0) | (end > largest) | (end == np.inf)
            refuse_any(name, end, is_impossible & ~is_unbounded, f"a possible {value}: {span}")
            refuse_any(name, end, _is_out_of_scale(end) & ~is_unbounded, ALLOWED_SCALE)
        if self._is_ratio:
            refuse_any("hi", hi, hi == 0, f"above 0: give the {value}, and not its logarithm")
        if lo.ndim == hi.ndim == 0 and lo <= 0 and hi >= largest:
            raise ValueError(f"null holds every possible {value}, so nothing could be discovered")
        refuse_pair("null needs lo <= hi", lo > hi, {"lo": lo, "hi": hi})


def _find_totals(families: Families, size_name: str) -> Bools:
    counts, sizes = families.original, families.others[size_name]
    if counts.ndim > 1 or sizes.shape != counts.shape:
        return np.zeros((), dtype=bool)
    return find_totals(counts, sizes, families.group_of_row)


def _require_whole(name: str, values: Floats) -> None:
    is_bad = (values < 0) | (values > _core.MAX_COUNT) | (np.floor(values) < values)
    refuse_any(name, values, is_bad, f"a whole number from 0 to {_core.MAX_COUNT:g}")


def _is_out_of_scale(values: Floats) -> Bools:
    is_outside: Bools = (values < 1 / _core.EXTREME_SCALE) | (values > _core.EXTREME_SCALE)
    return is_outside & np.not_equal(values, 0)
