"""One table, read as its tool means it, checked, and tested."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._discoveries.decide import check_decision
from .._discoveries.estimates import Estimates
from .._discoveries.result import Discoveries
from .._input.checks import as_checked, as_ends, as_number
from .._input.containers import as_floats
from .._input.errors import InputError
from .._input.labels import number_labels, with_labels
from .._procedures.filtering import lacks_small_estimates
from .._types import Bools, Floats, MethodName, ProcedureName
from .._warnings import FilteredTableWarning, TableMismatchWarning, warn
from . import messages
from .checks import MOST_COEFFICIENTS, TELLING, Sample
from .degrees import df_limits, most_covered, solve_df
from .layouts import Layout, Request, fold
from .rounding import limits, spread_rows


class Reading:
    """``column`` gives a column by its name. Rows that must not be tested get an ``se`` of NaN."""

    def __init__(
        self, layout: Layout, request: Request, column: Callable[[str], Any], df: Any = None
    ) -> None:
        self.layout, self.request = layout, request
        self.untested: dict[str, int] = {}
        numbers = {
            name: as_floats(name, column(name)) for name in layout.numbers + layout.checked_by
        }
        self.contrasts = None if layout.contrast is None else column(layout.contrast)
        self.estimate = numbers[layout.estimate]
        self._is_tested = np.ones(len(self.estimate), dtype=bool)
        with np.errstate(all="ignore"):
            if layout.is_ratio:
                as_checked(layout.estimate, self.estimate, "at least 0", lambda r: ~(r < 0))
                self.estimate = np.log(self.estimate)
            for name, values in layout.requires:
                self._require(name, column(name), values)
            self.se = self._standard_errors(numbers[layout.spread])
            p = self._pvalues(numbers)
            if layout.name == "limma" and p is not None:
                _refuse_treat(self.estimate, numbers[layout.spread], p)
            self.df = self._degrees(numbers, p) if df is None else as_floats("df", df)
            if self.df.shape == self.se.shape:
                self._leave_out("no degrees of freedom", ~(self.df > 0) & ~(self.df < 0))
                self.df = np.where(self._is_tested, self.df, np.nan)
            self.se[~self._is_tested] = np.nan
            self.mismatch = None if p is None else self._find_mismatch(numbers, p)
            self.is_filtered = p is not None and not self.mismatch and self._looks_filtered()

    def _leave_out(self, reason: str, rows: Bools) -> None:
        if count := int(np.count_nonzero(rows & self._is_tested)):
            self.untested[reason] = self.untested.get(reason, 0) + count
            self._is_tested &= ~rows

    def _require(self, name: str, column: Any, values: tuple[str, ...]) -> None:
        labels, codes = number_labels(name, column, len(self.estimate))
        # A reader may have taken plink2's "." for a missing value, whose code is -1.
        cells = [*map(fold, labels), "."]
        if value := next((value for value in values if fold(value) in cells), None):
            is_other = np.array(cells) != fold(value)
            self._leave_out(f"a value of {name} other than {value!r}", is_other[codes])

    def _standard_errors(self, spread: Floats) -> Floats:
        self._leave_out("a missing value", np.isnan(self.estimate) | np.isnan(spread))
        if self.layout.kind == "se":
            se = spread.copy()
        else:
            is_squared = self.layout.kind == "t squared"
            t = np.copysign(np.sqrt(spread.clip(min=0)), self.estimate) if is_squared else spread
            self._leave_out(
                "a statistic of 0 beside a non-zero estimate", (t == 0) & (self.estimate != 0)
            )
            # An estimate of 0 hides its standard error, and infinity stands for that.
            se = np.where(self.estimate == 0, np.inf, self.estimate / t)
        is_hidden = (self.estimate == 0) & (self.layout.kind != "se")
        self._leave_out("a standard error of 0", se == 0)
        self._leave_out(
            "an infinite value", ~np.isfinite(self.estimate) | ~(np.isfinite(se) | is_hidden)
        )
        return se

    def _pvalues(self, numbers: dict[str, Floats]) -> Floats | None:
        """One that is there but could not be read, such as "<0.001", is infinite."""
        if self.layout.pvalue is None or not np.isfinite(p := numbers[self.layout.pvalue]).any():
            return None
        self._leave_out(self.layout.no_pvalue, np.isnan(p))
        return p

    def _limits(
        self, numbers: dict[str, Floats], p: Floats, rows: Any
    ) -> tuple[Any, Any, Any, Any]:
        """Those of the estimate's size, the standard error, the statistic and the p-value."""
        layout = self.layout
        size, spread = limits(numbers[layout.estimate][rows]), limits(numbers[layout.spread][rows])
        if layout.is_ratio:
            size = tuple(np.sort(np.abs(np.log(size)), axis=0))
        if layout.kind == "t squared":
            spread = np.sqrt(spread[0]), np.sqrt(spread[1])
        quotient = size[0] / spread[1], size[1] / spread[0]
        se, t = (spread, quotient) if layout.kind == "se" else (quotient, spread)
        low, high = np.where(np.isinf(p[rows]), [[0.0], [np.inf]], limits(p[rows]))
        return size, se, t, (10**-high, 10**-low) if layout.is_neg_log10 else (low, high)

    def _degrees(self, numbers: dict[str, Floats], p: Floats | None) -> Floats:
        layout = self.layout
        if layout.df is not None:
            return numbers[layout.df]
        if p is None and layout.solves_df and layout.sample_size is None:
            raise ValueError(messages.needs_df(self.request))
        if p is None or not layout.solves_df:
            return np.asarray(np.inf)
        rows = np.flatnonzero(self._is_tested)
        if layout.sample_size is None:
            solved = solve_df(*self._limits(numbers, p, rows)[2:])
            if not solved.ndim:
                return solved
            df = np.full(len(p), np.nan)
            df[rows] = solved
            return df
        sizes, rows = numbers[layout.sample_size], spread_rows(rows)
        low, high = df_limits(*self._limits(numbers, p, rows)[2:])
        # In a large sample the count of coefficients hardly shows, and then it hardly matters.
        fewest, most = (
            (sizes[rows] - high).clip(2, MOST_COEFFICIENTS),
            (sizes[rows] - low).clip(2, MOST_COEFFICIENTS),
        )
        used = most_covered(fewest, most)[0] if rows.size else 2
        return np.asarray(np.maximum(sizes - np.rint(used), 0))

    def _find_mismatch(self, numbers: dict[str, Floats], p: Floats) -> str | None:
        layout = self.layout
        is_telling = p > -math.log10(TELLING) if layout.is_neg_log10 else p < TELLING
        rows = spread_rows(
            np.flatnonzero(is_telling & (p < np.inf) & (self.se > 0) & (self.se < np.inf))
        )
        size, se, _, p_limits = self._limits(numbers, p, rows)
        df = self.df[rows] if self.df.shape == p.shape else self.df
        other = None if layout.other_statistic is None else numbers[layout.other_statistic][rows]
        is_deviance = other is not None and (other >= 0).all()
        sample = Sample(
            np.sign(self.estimate[rows]), size, se, p_limits, df, other if is_deviance else None
        )
        if df.shape not in ((), rows.shape) or sample.are_pvalues_explained(layout.slack):
            return None
        is_ratio = bool((self.estimate[rows] > 0).all())
        return messages.mismatch(layout, self.request, sample.fitting_df(), is_ratio=is_ratio)

    def _looks_filtered(self) -> bool:
        return lacks_small_estimates(self.estimate[self._is_tested], self.se[self._is_tested])

    def ends(self, fold_change: Any, interval: Any, log_base: Any) -> tuple[Any, Any]:
        option = self.request.option
        if (fold_change is None) == (interval is None):
            raise ValueError(f"give either {option('fold_change')} or {option('interval')}")
        if fold_change is None:
            return as_ends("interval", interval)
        base = (
            self.layout.log_base
            if log_base is None
            else as_number("log_base", math.e if log_base == "e" else log_base)
        )
        if base is None:
            raise ValueError(messages.needs_base(self.layout, self.request))
        if not 1 <= as_number("fold_change", fold_change) < math.inf:
            raise ValueError(
                f"{option('fold_change')} must be finite and at least 1, but is {fold_change}"
            )
        if not 1 < base < math.inf:
            raise ValueError(f"{option('log_base')} must be finite and above 1, but is {base}")
        end = math.log2(fold_change) / math.log2(base)
        return -end, end

    def prepare(
        self,
        ends: tuple[Any, Any],
        *,
        is_within: bool,
        method: MethodName,
        covariate: Any,
        n_total: int | None,
        groups: Any,
        labels: Any = None,
        **options: Any,
    ) -> TableTest:
        """``labels`` is a pandas object whose index the results take."""
        is_hidden = self.se == np.inf
        if is_hidden.any():
            # In the middle of the interval, every standard error gives p = 1.
            is_middle = not is_within and np.all(np.asarray(ends[0]) == -np.asarray(ends[1]))
            if not (is_middle and np.isfinite(ends[0]).all()):
                self.se[is_hidden] = np.nan
                self._leave_out("an estimate of 0, which hides its standard error", is_hidden)
        if self.mismatch:
            warn(self.mismatch, TableMismatchWarning)
        if self.is_filtered and n_total is None:
            warn(messages.filtered(self.request), FilteredTableWarning)
        if isinstance(covariate, str) and covariate == "auto" and self.layout.caveat:
            covariate = None
        elif isinstance(covariate, str) and covariate == "auto" and self.layout.is_moderated:
            covariate = None if is_within or np.array_equal(*ends) else self.se
        if method == "adaptive" and (self.is_filtered or n_total is not None):
            method = "max"
        groups = self.contrasts if groups is None else groups
        try:
            estimates = Estimates(
                with_labels(self.estimate, labels),
                self.se,
                ends,
                self.df,
                method=method,
                covariate=covariate,
                is_within=is_within,
                may_hide_se=True,
                groups=groups,
                **options,
            )
        except InputError as error:
            if error.argument != "se" or not error.index:
                raise
            raise ValueError(
                error.naming(messages.place_of_se(self.layout, error.index[0]))
            ) from None
        return TableTest(self, estimates, n_total, groups)


@dataclasses.dataclass(frozen=True)
class TableTest:
    reading: Reading
    estimates: Estimates
    n_total: int | None
    groups: Any

    def discoveries(self, alpha: float, procedure: ProcedureName) -> Discoveries:
        alpha = check_decision(alpha, self.estimates.method, procedure)
        reading, doubt = self.reading, None
        if reading.mismatch:
            doubt = messages.MISREAD
        elif reading.is_filtered and self.n_total is None:
            doubt = messages.FILTERED
        found = self.estimates.test(alpha, procedure, self.n_total, doubt, reading.layout.caveat)
        notes = messages.notes(reading.layout, reading.df, reading.untested, self.n_total)
        return dataclasses.replace(found, _notes=notes)

    def bounds(self, alpha: float, procedure: ProcedureName) -> Floats:
        return self.estimates.bounds(alpha, procedure, None, self.n_total)


def _refuse_treat(estimate: Floats, t: Floats, p: Floats) -> None:
    """``treat`` sets t to 0 inside its threshold, and its p-values there are well below 1."""
    if np.count_nonzero((t == 0) & (estimate != 0) & (p < 0.9)) > len(t) / 200:
        raise ValueError(messages.TREAT)
