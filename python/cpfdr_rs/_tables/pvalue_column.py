"""Finds the column of a table's p-values by what it holds, whatever its name."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._input.names import fold
from .._types import Bools, Floats
from .degrees import common_df
from .frame import Frame
from .layouts import HAS_PVALUE, IS_ADJUSTED, LOG_PVALUE, LOOSEST_SLACK, PVALUE, Layout, words_of
from .precision import Precision, Ranges
from .sample import Sample, rank_correlation

# A column could hold p-values if its ranks have this correlation with those of the statistic.
LEAST_CORRELATION = 0.5
# This share of the values must be in a scale's range. Codes for missing values may lie outside.
SHARE_IN_RANGE = 0.9
# A correction takes no more than this share off the typical statistic.
FURTHEST_CORRECTION = 0.4
# Tools correct the p-values of statistics beyond about this.
CORRECTED_FROM = 1.9

# The values of some columns in the rows of a sample, by the columns' names.
Sampled = dict[Any, Floats]


class PvalueScale(NamedTuple):
    """A value's size times ``rate`` is -ln p. P-values themselves have no rate."""

    title: str
    sign: int
    rate: float | None = None


PLAIN = PvalueScale("p", 1)
LOGARITHMS = (
    PvalueScale("-log10 p", 1, math.log(10)),
    PvalueScale("log10 p", -1, math.log(10)),
    PvalueScale("-ln p", 1, 1),
    PvalueScale("ln p", -1, 1),
)


class PvalueColumn:
    """A column, read on one scale. An infinite value is one that could not be read."""

    def __init__(self, name: Any, values: Floats, scale: PvalueScale) -> None:
        self.name, self.scale, self._precision = name, scale, Precision(values)
        self.sampled, self._values = self.ranges(values), values

    def as_pvalues(self, values: Floats) -> Floats:
        sizes, rate = np.abs(values), self.scale.rate
        p = sizes if rate is None else np.exp(-rate * sizes)
        return np.where(np.isfinite(sizes), p, np.nan)

    def ranges(self, values: Floats) -> Ranges:
        low, high = self._precision.ranges(values)
        if self.scale.rate is not None:
            low, high = np.exp(-self.scale.rate * high), np.exp(-self.scale.rate * low)
        is_read = np.isfinite(values)
        return np.where(is_read, low, 0), np.where(is_read, high, np.inf)

    def normal_scores(self) -> Floats:
        """The size of the z statistic that has each sampled p-value."""
        from scipy.special import ndtri

        return np.abs(ndtri(self.as_pvalues(self._values) / 2))

    def is_wald_test(self, sample: Sample, df: Floats | None, slack: float) -> bool:
        """Whether it tests estimate/se against zero, with the known ``df`` or with any one."""
        p = self.sampled
        return sample.is_enough_for(p) and (
            (df is not None and sample.fits_wald_test(p, sample.df_of_rows(df), slack))
            or sample.fits_wald_test(p, common_df(sample, p)[0], slack)
        )

    def is_correction(self, sample: Sample, df: Floats) -> bool:
        """Whether it lies near the Wald p-values, and seldom below them as another test would."""
        p, rows = self.sampled, sample.informative(self.sampled)
        is_near = p[0] <= sample.wald_pvalues(df, FURTHEST_CORRECTION)[1]
        is_below = p[1] < sample.wald_pvalues(df, LOOSEST_SLACK)[0]
        return bool(rows.any() and is_near[rows].mean() > 0.5 and is_below[rows].mean() < 0.1)

    def hides_a_corrected_tail(self, sample: Sample, df: Floats) -> bool:
        """Whether the tail is corrected where it can be read, and rounded to 0 beyond that."""
        low, high = self.sampled
        is_hidden = (low == 0) & (high > 1e-200) & ~np.isnan(self._values)
        shown = (sample.statistic > CORRECTED_FROM) & (low > 0)
        return bool(is_hidden.any()) and self._exceeds_wald_test(sample, df, shown, share=0.05)

    def shows_heavier_tails(self, sample: Sample, df: Floats) -> bool:
        """Whether some p-values are too large even short of the tail, as with fewer df."""
        rows = sample.informative(self.sampled) & (sample.statistic < CORRECTED_FROM)
        return self._exceeds_wald_test(sample, df, rows, share=0.005)

    def _exceeds_wald_test(self, sample: Sample, df: Floats, rows: Bools, share: float) -> bool:
        """Whether this ``share`` of the ``rows``, and at least three, lie above the Wald p-values
        by more than rounding can explain."""
        is_above = self.sampled[0] > sample.wald_pvalues(df, LOOSEST_SLACK)[1]
        return bool(np.count_nonzero(is_above[rows]) >= max(3, share * np.count_nonzero(rows)))


def other_numbers(frame: Frame, layout: Layout, sample: Sample) -> Sampled:
    """The columns that hold numbers, besides those that the layout requires."""
    used = {fold(name) for name in layout.numbers + layout.labels}
    unused = (name for name in frame.names if fold(name) not in used)
    columns = {name: frame.lenient_floats(name, sample.rows) for name in unused}
    return {name: values for name, values in columns.items() if np.isfinite(values).any()}


def possible_pvalues(numbers: Sampled, layout: Layout, sample: Sample) -> Sampled:
    """The columns that are called p-values or that follow the statistic, the likeliest first."""
    return {
        name: numbers[name]
        for name in sorted(numbers, key=lambda name: name != layout.pvalue)
        if is_called_pvalue(name, layout)
        or abs(rank_correlation(numbers[name], sample.statistic)) > LEAST_CORRELATION
    }


def find_pvalues(
    candidates: Sampled, layout: Layout, sample: Sample, df: Floats | None, *, is_named: bool
) -> PvalueColumn | None:
    """A column that holds the Wald test against zero or, failing that, one called a p-value."""
    for slack in dict.fromkeys([layout.slack, LOOSEST_SLACK]):
        if fitting := wald_tests(candidates, sample, df, slack):
            # The column that shows most of the tail is the best guide to the df.
            return max(fitting, key=lambda column: np.log(column.sampled[0].clip(min=1e-300)).sum())
    names = [name for name in candidates if is_named or is_called_pvalue(name, layout)]
    names += filter(_mentions_pvalue, candidates)
    return next((column for name in names for column in _as_named(name, candidates[name])), None)


def find_corrections(
    main: PvalueColumn, candidates: Sampled, sample: Sample, df: Floats
) -> list[PvalueColumn]:
    """Further columns that test the same, as corrected p-values do beside the plain ones."""
    others = {name: values for name, values in candidates.items() if name != main.name}
    found = wald_tests(others, sample, df, LOOSEST_SLACK)
    for name, values in others.items():
        # Beside a Wald test that is so called, p-values of exactly 0 are those of permutations.
        is_permuted = "wald" in words_of(main.name) and (values == 0).any()
        if _mentions_pvalue(name) and not is_permuted and all(c.name != name for c in found):
            columns = _as_named(name, values)[:1]
            found += [c for c in columns if c.is_correction(sample, sample.df_of_rows(df))]
    return found


def wald_tests(
    candidates: Sampled, sample: Sample, df: Floats | None, slack: float
) -> list[PvalueColumn]:
    found = []
    for name, values in candidates.items():
        readings = (PvalueColumn(name, values, scale) for scale in _scales(values))
        if column := next((c for c in readings if c.is_wald_test(sample, df, slack)), None):
            found.append(column)
    return found


def _scales(values: Floats) -> Iterator[PvalueScale]:
    """The scales in whose range the values lie."""
    read = values[np.isfinite(values)]
    if np.mean((read >= 0) & (read <= 1)) >= SHARE_IN_RANGE:
        yield PLAIN
    yield from (scale for scale in LOGARITHMS if np.mean(scale.sign * read >= 0) >= SHARE_IN_RANGE)


def _as_named(name: Any, values: Floats) -> list[PvalueColumn]:
    """The column on each possible scale, starting with any that its name suggests."""
    is_logarithm = "log" in words_of(name)
    scales = sorted(_scales(values), key=lambda scale: (scale.rate is None) == is_logarithm)
    return [PvalueColumn(name, values, scale) for scale in scales]


def is_called_pvalue(name: Any, layout: Layout) -> bool:
    words = words_of(name)
    return name == layout.pvalue or bool(PVALUE.fullmatch(words) or LOG_PVALUE.fullmatch(words))


def _mentions_pvalue(name: Any) -> bool:
    return bool(HAS_PVALUE.search(words_of(name)) and not IS_ADJUSTED.search(words_of(name)))
