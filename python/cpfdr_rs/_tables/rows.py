"""Each row's estimate and standard error as its tool means them, and the rows that have none."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._input.checks import count_workers
from .._input.families import Batch
from .._input.labels import encode_labels
from .._input.rounding import HalfWidths, RoundingCheck
from .._types import Bools, Floats, Indices
from .frame import Frame
from .layouts import VARIANT_TEST, Layout
from .precision import Precision, Ranges

# A larger table is thinned to about so many rows before it is judged.
MOST_JUDGED = 1 << 18
# A rounding interval that reaches down to 0 is cut off at this share of the way there.
ALL_BUT_ZERO = 0.999


class Rows:
    """An ``se`` of infinity is hidden: a statistic does not show it beside an estimate of 0."""

    def __init__(self, layout: Layout, estimate: Floats, spread: Floats) -> None:
        self.layout, self._estimate, self._spread = layout, estimate, spread
        self.estimate = np.log(estimate) if layout.is_ratio else estimate
        self.is_tested = np.ones(len(self.estimate), dtype=bool)
        self.untested: dict[str, int] = {}
        # Each row's test of its variant, if the table has several.
        self.tests: Any = None
        # The rows that repeat a variant's id for a covariate, if there are any.
        self.is_covariate: Bools | None = None
        # Which rows have a test whose sign turns with the alleles. One value may serve all.
        self.is_additive: Any = np.True_
        # The half-widths of the estimates' rounding intervals, and then either those of the
        # standard errors, or the share by which the rounding of a statistic can raise one.
        self._rounding: HalfWidths | None = None
        self.se = self._standard_errors()

    def leave_out(self, reason: str, rows: Bools) -> None:
        if count := int(np.count_nonzero(rows & self.is_tested)):
            self.untested[reason] = self.untested.get(reason, 0) + count
            self.is_tested &= ~rows

    def judged(self) -> Indices:
        """The tested rows or, of very many, some from all over the table."""
        step = int(np.count_nonzero(self.is_tested)) // MOST_JUDGED + 1
        # A table may give each variant a few rows in turn, of which the same one is tested.
        step += step > 1 and step % 2 == 0
        rows = np.flatnonzero(self.is_tested[::step]) * step
        return rows if len(rows) > MOST_JUDGED // 100 else np.flatnonzero(self.is_tested)

    def statistic_ranges(self, rows: Indices) -> Ranges:
        """What the precision of the table allows for the absolute value of estimate/se."""
        size, spread = (
            Precision(column[rows]).ranges(column[rows])
            for column in (self._estimate, self._spread)
        )
        if self.layout.kind != "se":
            power = 0.5 if self.layout.kind == "t squared" else 1
            return spread[0] ** power, spread[1] ** power
        if self.layout.is_ratio:
            low, high = np.log(size)
            size = np.maximum(low, -high).clip(min=0), np.maximum(-low, high)
        return size[0] / spread[1], size[1] / spread[0]

    def is_from_treat(self, p: Floats) -> bool:
        """``treat`` sets t to 0 inside its threshold, and its p-values there are well below 1."""
        inside = (self._spread == 0) & (self.estimate != 0) & (p < 0.9)
        return bool(np.count_nonzero(inside) > len(p) / 200)

    def find_rounding(self, check: RoundingCheck) -> None:
        """Works on the columns as they were read, before any logarithm or division."""
        kind = self.layout.kind
        # A row that is not tested, such as a total, may have more digits than the others.
        tested = slice(None) if self.is_tested.all() else self.is_tested
        estimate = np.ascontiguousarray(self._estimate[tested])
        family = Batch.of_one_family(estimate, count_workers(None))
        noun = "standard errors" if kind == "se" else "statistics"
        found = check.of_estimates(family, np.ascontiguousarray(self._spread[tested]), noun)
        if found is None:
            return
        of_estimate, of_spread = np.zeros((2, len(self.se)))
        of_estimate[tested], of_spread[tested] = found
        if self.layout.is_ratio:
            of_estimate = -np.log1p(-_share_of(of_estimate, self._estimate))
        if kind != "se":
            least_share = 1 - _share_of(of_spread, self._spread)
            of_spread = 1 / (least_share if kind == "t" else np.sqrt(least_share)) - 1
        self._rounding = of_estimate, of_spread

    def half_widths(self, *, holds_zero: bool) -> HalfWidths | None:
        """The half-widths of the rounding intervals of the estimates and the standard errors."""
        if self._rounding is None or self.layout.kind == "se":
            return self._rounding
        of_estimate, share = self._rounding
        # A larger exact estimate would mean a larger standard error. That matters only if large
        # estimates are the less significant ones.
        if not holds_zero:
            share = (1 + share) * (1 + _share_of(of_estimate, self.estimate)) - 1
        return of_estimate, share * np.where(np.isfinite(self.se) & (self.se > 0), self.se, 0)

    def forget_columns(self) -> None:
        """Frees the memory of the columns as they were read."""
        del self._estimate, self._spread

    def leave_out_by_labels(self, frame: Frame) -> None:
        """Leaves out the covariates and the failed fits in a table of variants."""
        test, error_code = self.layout.test, self.layout.error_code
        if test is not None:
            labels, codes = encode_labels(test, frame[test], len(self.estimate))
            is_wanted = [bool(VARIANT_TEST.fullmatch(str(label).strip())) for label in labels]
            if any(is_wanted):
                self.is_covariate = ~np.array([*is_wanted, False])[codes]
                self.leave_out(f"a covariate in {test}", self.is_covariate)
                is_additive = [str(label).strip().upper().startswith("ADD") for label in labels]
                self.is_additive = np.array([*is_additive, False])[codes]
            if sum(is_wanted) > 1:
                pairs = zip(labels, is_wanted, strict=True)
                named = [label if wanted else None for label, wanted in pairs]
                self.tests = np.array([*named, None], dtype=object)[codes]
        if error_code is not None:
            labels, codes = encode_labels(error_code, frame[error_code], len(self.estimate))
            # A reader may have taken the "." for a missing value, whose code is -1.
            has_failed = np.array([str(label).strip() != "." for label in labels] + [False])
            self.leave_out(f"a value of {error_code} other than '.'", has_failed[codes])

    def _standard_errors(self) -> Floats:
        estimate, spread, kind = self.estimate, self._spread, self.layout.kind
        if kind == "se":
            return spread.copy()
        t = np.copysign(np.sqrt(spread.clip(min=0)), estimate) if kind != "t" else spread
        return np.where((estimate == 0) & ~np.isnan(t), np.inf, estimate / t)

    def leave_out_by_values(self) -> None:
        estimate, se, has_statistics = self.estimate, self.se, self.layout.kind != "se"
        self.leave_out("a missing value", np.isnan(estimate) | np.isnan(self._spread))
        if has_statistics:
            is_zero = (self._spread == 0) & (estimate != 0)
            self.leave_out("a statistic of 0 beside a non-zero estimate", is_zero)
        self.leave_out("a standard error of 0", se == 0)
        is_hidden = (estimate == 0) & has_statistics
        self.leave_out("an infinite value", ~np.isfinite(estimate) | ~(np.isfinite(se) | is_hidden))


def _share_of(half_widths: Floats, values: Floats) -> Floats:
    sizes = np.abs(values)
    shares = np.divide(half_widths, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    return np.minimum(shares, ALL_BUT_ZERO)
