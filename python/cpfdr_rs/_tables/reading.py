"""One table, read as its tool means it, and held to its own p-values."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._input.containers import as_floats
from .._input.labels import require_aligned
from .._input.rounding import RoundingCheck
from .._types import Floats
from . import messages
from .columns import Columns, lenient_floats
from .degrees import NEARLY_ALL, common_df, count_coefficients, df_by_row
from .other_tests import OtherTests
from .own_pvalues import (
    Numbers,
    OwnPvalues,
    could_be_pvalues,
    find_corrections,
    find_pvalues,
    is_called_pvalue,
    other_numbers,
)
from .request import Request
from .rows import Rows
from .sample import Sample
from .widening import widen

# So many estimates, all positive and with a median within this factor of 1, look like ratios.
FEWEST_RATIOS, NEAR_ONE = 8, 1.5


class Reading:
    """Rows that must not be tested get an ``se`` of NaN. ``df`` may name a column.

    A table that its own p-values contradict is refused. ``doubt`` names a fault that was let
    through because the user switched that check off.
    """

    def __init__(
        self, columns: Columns, request: Request, df: Any, rounding: RoundingCheck | None
    ) -> None:
        self.layout = layout = request.choose(columns)
        if columns.says_it_is_shrunken or any(name in columns for name in layout.shrinkage_marks):
            raise ValueError(messages.LFC_SHRINK)
        self.doubt: str | None = None
        self.is_checked = self.has_heavier_tails = False
        self.held_to: list[str] = []
        self.n_widened, self._is_named = 0, request.pvalue not in ("auto", None)
        with np.errstate(all="ignore"):
            self.rows = rows = Rows(layout, columns)
            known_df = self._known_df(columns, df)
            self.df_source = "" if df is None else "as given"
            sample = Sample.of(rows)
            numbers = other_numbers(columns, layout, sample)
            candidates = self._candidates(request.pvalue, columns, numbers, sample)
            self.own = own = find_pvalues(
                candidates, sample, known_df, layout.slack, is_named=self._is_named
            )
            if own is None and self._is_named and rows.is_tested.any():
                raise ValueError(f"column {request.pvalue!r} does not hold p-values")
            values = np.empty(0) if own is None else self._read_pvalues(columns, own)
            self.df = self._solve_df(columns, sample, values) if known_df is None else known_df
            if self.df.ndim:
                rows.leave_out("no degrees of freedom", ~(self.df > 0) & ~(self.df < 0))
                self.df = np.where(rows.is_tested, self.df, np.nan)
            self._check(sample, numbers, is_switched_off=request.pvalue is None)
            # A few rows cannot show what their p-values mean, but are held to them all the same.
            if own and (self.is_checked or not sample.is_enough_for(own.sampled)):
                others = [column for column in candidates if column.place != own.place]
                self._hold_to(columns, sample, [own, *find_corrections(others, sample, self.df)])
            if rounding is not None:
                rows.find_rounding(rounding)
                self.doubt = self.doubt or rounding.doubt
        rows.se[~rows.is_tested] = np.nan
        rows.forget_columns()

    @property
    def conditions(self) -> tuple[str, ...]:
        """What a guarantee must assume of the table."""
        return () if self.is_checked else (messages.TAKEN_AT_ITS_WORD,)

    def facts(self) -> dict[str, Any]:
        """What was checked and what was assumed, ready for JSON."""
        layout, own = self.layout, self.own
        least = float(np.fmin.reduce(self.df, None, initial=np.inf))
        most = float(np.fmax.reduce(self.df, None, initial=least))
        return {
            "layout": layout.name,
            "estimate": layout.estimate_title,
            "se": layout.spread if layout.kind == "se" else None,
            "statistic": None if layout.kind == "se" else layout.spread,
            "least_df": None if least == math.inf else least,
            "most_df": None if most == math.inf else most,
            "df_source": self.df_source or None,
            "pvalue": None if own is None else str(own.name),
            "pvalue_scale": None if own is None else own.scale.title,
            "held_to": self.held_to,
            "is_checked": self.is_checked,
            "n_widened": self.n_widened,
        }

    def _candidates(
        self, wish: str | None, columns: Columns, numbers: list[Numbers], sample: Sample
    ) -> list[Numbers]:
        if wish == "auto":
            return [own for own in numbers if could_be_pvalues(own, sample)]
        place = None if wish is None else columns.place(wish)
        return [own for own in numbers if own.place == place]

    def _known_df(self, columns: Columns, given: Any) -> Floats | None:
        given = self.layout.df if given is None else given
        if given is None:
            return None
        given = columns[given] if isinstance(given, str) else given
        require_aligned({"table": columns[self.layout.estimate], "df": given})
        df = as_floats("df", given)
        if df.size == 1 and self.rows.se.size != 1:
            return df.reshape(())
        if df.ndim and df.shape != self.rows.se.shape:
            raise ValueError(
                f"df has the shape {df.shape}, but the table has {len(self.rows.se)} rows"
            )
        return df

    def _read_pvalues(self, columns: Columns, own: OwnPvalues) -> Floats:
        values = lenient_floats(columns.at(own.place))
        self.rows.leave_out(self.layout.no_pvalue, np.isnan(values))
        if self.layout.name == "limma" and self.rows.is_from_treat(own.as_pvalues(values)):
            raise ValueError(messages.TREAT)
        return values

    def _solve_df(self, columns: Columns, sample: Sample, values: Floats) -> Floats:
        layout, own, normal = self.layout, self.own, np.asarray(np.inf)
        if own is None:
            if layout.has_t_errors and self.rows.is_tested.any():
                raise ValueError(messages.needs_df())
            return normal
        self.df_source = "solved from the p-values"
        if layout.sample_size is not None:
            sizes = as_floats(layout.sample_size, columns[layout.sample_size])
            return np.maximum(sizes - count_coefficients(sample, own.sampled, sizes), 0)
        common, share = common_df(sample, own.sampled)
        if layout.has_t_errors and share < NEARLY_ALL:
            rows, df = np.flatnonzero(self.rows.is_tested), np.full(len(values), np.nan)
            df[rows] = df_by_row(common, self.rows.limits(rows)[2], own.limits(values[rows]))
            return df
        is_shown = sample.is_enough_for(own.sampled) and sample.tests_zero(
            own.sampled, common, layout.slack
        )
        if common < math.inf and (is_shown or layout.has_t_errors):
            return np.asarray(common)
        self.df_source = ""
        return normal

    def _check(self, sample: Sample, numbers: list[Numbers], *, is_switched_off: bool) -> None:
        """Finds whether the p-values confirm the rows, and refuses a table if they conflict."""
        layout, own = self.layout, self.own
        are_positive = not layout.is_ratio and bool((sample.estimate > 0).all())
        if own is None or not sample.is_enough_for(own.sampled):
            if are_positive and _lie_near_one(sample.estimate):
                if not is_switched_off:
                    raise ValueError(f"{messages.ratios(layout)}. {messages.without_the_check()}")
                self.doubt = messages.RATIOS_UNCHECKED
            return
        p, df = own.sampled, sample.own(self.df)
        if sample.tests_zero(p, df, layout.slack):
            self.is_checked = True
            return
        others = OtherTests(sample, p, df, layout.slack)
        statistics = (column.values for column in numbers if column.place != own.place)
        if others.could_explain() or any(map(others.is_likelihood_ratio, statistics)):
            raise ValueError(messages.other_test(own.name))
        other_df = common_df(sample, p)[0]
        fitting_df = other_df if sample.tests_zero(p, other_df, layout.slack) else None
        # A column that only mentions p-values, such as those of heterogeneity, says nothing.
        if self._is_named or is_called_pvalue(own.name) or are_positive or fitting_df:
            raise ValueError(
                messages.mismatch(layout, own.name, fitting_df, are_ratios=are_positive)
            )

    def _hold_to(self, columns: Columns, sample: Sample, found: list[OwnPvalues]) -> None:
        """Widens the rows to their p-values. A df that is not positive is left to be refused."""
        df = sample.own(self.df)
        if not (self.df[self.rows.is_tested] if self.df.ndim else self.df).min(initial=1) > 0:
            return
        is_widened = np.zeros(len(self.rows.se), dtype=bool)
        for own in found:
            widen(self.rows, self.df, own, lenient_floats(columns.at(own.place)), is_widened)
            if own.hides_a_corrected_tail(sample, df):
                raise ValueError(messages.hidden_tail(own.name))
        self.held_to, self.n_widened = [str(own.name) for own in found], int(is_widened.sum())
        self.has_heavier_tails = self.is_checked and found[0].shows_heavier_tails(sample, df)


def _lie_near_one(estimate: Floats) -> bool:
    return len(estimate) >= FEWEST_RATIOS and bool(1 / NEAR_ONE < np.median(estimate) < NEAR_ONE)
