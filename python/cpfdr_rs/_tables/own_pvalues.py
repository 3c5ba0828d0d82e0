"""Finds a table's own p-values by what they hold, whatever their name."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._types import Bools, Floats
from .columns import Columns, fold, lenient_floats
from .degrees import common_df
from .layouts import HAS_PVALUE, IS_ADJUSTED, LOG_PVALUE, PVALUE, Layout, words_of
from .rounding import Limits, Rounding
from .sample import Sample

# A column follows the statistic if their ranks have this correlation.
FOLLOWS = 0.5
# Codes for missing values may lie outside a scale's range, in a few rows.
NEARLY_ALL = 0.9
# The most that any layout allows its p-values to miss the statistic by.
LOOSEST_SLACK = 0.02
# A correction takes no more than this share off the typical statistic.
FURTHEST_CORRECTION = 0.4
# Tools correct the p-values of statistics beyond about this.
TAIL_FROM = 1.9


class Scale(NamedTuple):
    """A value's size times ``rate`` is -ln p. P-values themselves have no rate."""

    title: str
    sign: int
    rate: float | None = None


PLAIN = Scale("p", 1)
LOGARITHMS = (
    Scale("-log10 p", 1, math.log(10)),
    Scale("log10 p", -1, math.log(10)),
    Scale("-ln p", 1, 1),
    Scale("ln p", -1, 1),
)


@dataclass(frozen=True)
class Numbers:
    """A column's values in the rows of a sample."""

    name: Any
    place: int
    values: Floats


class OwnPvalues:
    """A column on one scale. An infinite value is one that could not be read."""

    def __init__(self, column: Numbers, scale: Scale) -> None:
        self.name, self.place, self.scale = column.name, column.place, scale
        self._rounding = Rounding(column.values)
        self.sampled, self._is_missing = self.limits(column.values), np.isnan(column.values)

    def as_pvalues(self, values: Floats) -> Floats:
        sizes, rate = np.abs(values), self.scale.rate
        return np.where(
            np.isfinite(sizes), sizes if rate is None else np.exp(-rate * sizes), np.nan
        )

    def limits(self, values: Floats) -> Limits:
        low, high = self._rounding.limits(values)
        if self.scale.rate is not None:
            low, high = np.exp(-self.scale.rate * high), np.exp(-self.scale.rate * low)
        is_read = np.isfinite(values)
        return np.where(is_read, low, 0), np.where(is_read, high, np.inf)

    def is_test_of_zero(self, sample: Sample, df: Floats | None, slack: float) -> bool:
        """With the df that is known, or with any one."""
        p = self.sampled
        return sample.is_enough_for(p) and (
            (df is not None and sample.tests_zero(p, sample.own(df), slack))
            or sample.tests_zero(p, common_df(sample, p)[0], slack)
        )

    def is_correction(self, sample: Sample, df: Floats) -> bool:
        """Whether the p-values are near ours, and seldom below them, as another test's would be."""
        p, rows = self.sampled, sample.telling(self.sampled)
        is_near = p[0] <= sample.against_zero(df, FURTHEST_CORRECTION)[1]
        is_below = p[1] < sample.against_zero(df, LOOSEST_SLACK)[0]
        is_like = is_near[rows].mean() > 0.5 and is_below[rows].mean() < 1 - NEARLY_ALL
        return bool(rows.any() and is_like)

    def lie_above_ours(self, sample: Sample, df: Floats) -> Bools:
        """The rows in which neither rounding nor any layout's slack explains that."""
        is_above: Bools = self.sampled[0] > sample.against_zero(df, LOOSEST_SLACK)[1]
        return is_above

    def hides_a_corrected_tail(self, sample: Sample, df: Floats) -> bool:
        """Whether the tail is corrected where it can be read, and rounded to 0 beyond that."""
        low, high = self.sampled
        is_hidden = (low == 0) & (high > 1e-200) & ~self._is_missing
        shown = (sample.statistic > TAIL_FROM) & (low > 0)
        return bool(is_hidden.any()) and _are_some(self.lie_above_ours(sample, df)[shown], 0.05)

    def shows_heavier_tails(self, sample: Sample, df: Floats) -> bool:
        """Whether some rows lie above ours short of the tail, as those with fewer df do."""
        rows = sample.telling(self.sampled) & (sample.statistic < TAIL_FROM)
        return _are_some(self.lie_above_ours(sample, df)[rows], 0.005)


def _are_some(flags: Bools, share: float) -> bool:
    return bool(np.count_nonzero(flags) >= max(3, share * len(flags)))


def other_numbers(columns: Columns, layout: Layout, sample: Sample) -> list[Numbers]:
    """The columns that hold numbers, and that the layout has no use for."""
    used, found = {fold(name) for name in layout.numbers + layout.labels}, []
    for place, name in enumerate(columns.names):
        if fold(name) not in used and (column := columns.at(place)) is not None:
            values = lenient_floats(column, sample.rows)
            if np.isfinite(values).any():
                found.append(Numbers(name, place, values))
    return found


def find_pvalues(
    candidates: list[Numbers], sample: Sample, df: Floats | None, slack: float, *, is_named: bool
) -> OwnPvalues | None:
    """Our own test of zero if a column holds that, and else whatever is called a p-value."""
    for allowed in dict.fromkeys([slack, LOOSEST_SLACK]):
        if fitting := tests_of_zero(candidates, sample, df, allowed):
            # The one that shows most of the tail, which gives the df.
            return max(fitting, key=lambda own: np.sum(np.log(own.sampled[0].clip(min=1e-300))))
    named = [own for own in candidates if is_named or is_called_pvalue(own.name)]
    named += [own for own in candidates if _mentions_pvalue(own.name)]
    return next((OwnPvalues(own, scale) for own in named for scale in _scales_by_name(own)), None)


def find_corrections(candidates: list[Numbers], sample: Sample, df: Floats) -> list[OwnPvalues]:
    """Further columns that test the same, as corrected p-values do beside the plain ones."""
    found = tests_of_zero(candidates, sample, df, LOOSEST_SLACK)
    for column in candidates:
        if _mentions_pvalue(column.name) and all(own.place != column.place for own in found):
            readings = [OwnPvalues(column, scale) for scale in _scales_by_name(column)[:1]]
            found += [own for own in readings if own.is_correction(sample, sample.own(df))]
    return found


def could_be_pvalues(column: Numbers, sample: Sample) -> bool:
    return is_called_pvalue(column.name) or abs(_correlation(column.values, sample)) > FOLLOWS


def tests_of_zero(
    candidates: list[Numbers], sample: Sample, df: Floats | None, slack: float
) -> list[OwnPvalues]:
    found = []
    for column in candidates:
        readings = (OwnPvalues(column, scale) for scale in _scales(column.values))
        if own := next((own for own in readings if own.is_test_of_zero(sample, df, slack)), None):
            found.append(own)
    return found


def _scales(values: Floats) -> Iterator[Scale]:
    """Those whose range the values lie in."""
    read = values[np.isfinite(values)]
    if np.mean((read >= 0) & (read <= 1)) >= NEARLY_ALL:
        yield PLAIN
    yield from (own for own in LOGARITHMS if np.mean(own.sign * read >= 0) >= NEARLY_ALL)


def _scales_by_name(column: Numbers) -> list[Scale]:
    is_logarithm = "log" in words_of(column.name)
    return sorted(_scales(column.values), key=lambda own: (own.rate is None) == is_logarithm)


def is_called_pvalue(name: Any) -> bool:
    return bool(PVALUE.fullmatch(words_of(name)) or LOG_PVALUE.fullmatch(words_of(name)))


def _mentions_pvalue(name: Any) -> bool:
    return bool(HAS_PVALUE.search(words_of(name)) and not IS_ADJUSTED.search(words_of(name)))


def _correlation(values: Floats, sample: Sample) -> float:
    """That of the ranks, or NaN if either does not vary."""

    def centred_ranks(own: Floats) -> Any:
        ordered = np.sort(own)
        return (
            np.searchsorted(ordered, own) + np.searchsorted(ordered, own, "right") - float(len(own))
        )

    is_read = np.isfinite(values)
    first, second = centred_ranks(values[is_read]), centred_ranks(sample.statistic[is_read])
    return float(first @ second / np.sqrt((first @ first) * (second @ second)))
