"""One table, read as its tool means it, and checked against its p-values."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._input.checks import as_checked
from .._input.containers import as_floats
from .._input.labels import require_aligned
from .._input.rounding import RoundingCheck
from .._types import Floats
from . import degrees, misreadings, pvalue_column
from .frame import Frame
from .layouts import DESEQ2
from .pvalue_column import PvalueColumn, Sampled
from .request import Request, choose_layout
from .rows import Rows
from .sample import Sample, holds_for_most
from .widening import widen

NORMAL = np.asarray(np.inf)
# Up to this share of negative standard errors are taken for codes of failed fits.
MOST_NEGATIVE_SHARE = 0.05
TAKEN_AT_ITS_WORD = "the table's columns mean what their names say (this could not be checked)"
RATIOS = (
    "the estimates in {!r} look like ratios: if their standard errors are those of their"
    " logarithms, pass `ratio=True`"
)
WITHOUT_THE_CHECK = (
    "If the estimates are unshrunken and their standard errors are right, pass `pvalue=None`"
)
SAVE_UNSHRUNKEN = "Save the table from results(), or from PyDESeq2 before lfc_shrink()"


class Reading:
    """A row that must not be tested gets an ``se`` of NaN. A table that its p-values contradict is
    refused. ``doubt`` names a fault that passed because the user switched a check off."""

    def __init__(self, frame: Frame, request: Request, rounding: RoundingCheck) -> None:
        self.layout = layout = choose_layout(frame, request)
        self._request = request
        self.is_shrunken = frame.is_marked_shrunken or layout.shrinkage_mark is not None
        self.doubt: str | None = None
        self._fits_pvalues = self.has_heavier_tails = False
        self._held_to: list[str] = []
        self._n_widened = 0
        with np.errstate(all="ignore"):
            self.rows = rows = self._read_rows(frame)
            given_df, sample = self._given_df(frame), Sample.of(rows)
            numbers = pvalue_column.other_numbers(frame, layout, sample)
            self.pvalues, candidates = self._find_pvalues(frame, numbers, sample, given_df)
            self._leave_out_what_the_tool_did(frame)
            self.df = self._solve_df(frame, sample) if given_df is None else given_df
            if self.df.ndim:
                rows.leave_out("no degrees of freedom", ~(self.df > 0) & ~(self.df < 0))
                self.df = np.where(rows.is_tested, self.df, np.nan)
            as_checked("df", self.df, "positive", lambda df: ~(df <= 0))
            self._df_source = "as given" if request.df is not None else None
            if given_df is None and np.isfinite(self.df).any():
                self._df_source = "solved from the p-values"
            self._check(frame, sample, numbers)
            self._hold_to_pvalues(frame, sample, candidates)
            if given_df is None and (layout.overstates_precision or self.is_shrunken):
                self._assume_df(frame)
            rows.find_rounding(rounding)
        self.doubt = self.doubt or rounding.doubt
        rows.se[~rows.is_tested] = np.nan
        rows.forget_columns()

    @property
    def is_checked(self) -> bool:
        """A named statistic has its p-values whatever the estimates are, and so confirms none."""
        is_circular = self._request.statistic is not None and self.layout.name != "limma"
        return self._fits_pvalues and not is_circular

    @property
    def assumptions(self) -> tuple[str, ...]:
        return () if self.is_checked else (TAKEN_AT_ITS_WORD,)

    def facts(self) -> dict[str, Any]:
        """What was checked and what was assumed, ready for JSON."""
        layout, pvalues = self.layout, self.pvalues
        least = float(np.fmin.reduce(self.df, None, initial=np.inf))
        most = float(np.fmax.reduce(self.df, None, initial=least))
        return {
            "layout": layout.name,
            "estimate": layout.estimate_title,
            "se": layout.spread if layout.kind == "se" else None,
            "statistic": None if layout.kind == "se" else layout.spread,
            "least_df": None if least == math.inf else least,
            "most_df": None if most == math.inf else most,
            "df_source": self._df_source,
            "pvalue": pvalues and str(pvalues.name),
            "pvalue_scale": pvalues and pvalues.scale.title,
            "held_to": self._held_to,
            "is_checked": self.is_checked,
            "n_widened": self._n_widened,
        }

    def _read_rows(self, frame: Frame) -> Rows:
        layout = self.layout
        estimate, spread = (as_floats(name, frame[name]) for name in layout.numbers[:2])
        if layout.is_ratio:
            as_checked(layout.estimate, estimate, "at least 0", lambda ratio: ~(ratio < 0))
        rows = Rows(layout, estimate, spread)
        rows.leave_out_by_labels(frame)
        rows.leave_out_by_values()
        negative = np.flatnonzero((rows.se < 0) & rows.is_tested)
        if len(negative) > MOST_NEGATIVE_SHARE * np.count_nonzero(rows.is_tested):
            # The statistic of a ratio below 1 is negative.
            are_ratios = not (estimate <= 0).any() and (estimate[negative] < 1).all()
            if layout.kind == "t" and not layout.is_ratio and are_ratios:
                raise ValueError(RATIOS.format(layout.estimate))
            source = f"{layout.estimate!r} over " if layout.kind != "se" else ""
            raise ValueError(
                f"a standard error must be positive, but in row {negative[0] + 1},"
                f" {source}{layout.spread!r} is {float(rows.se[negative[0]])!r}"
            )
        rows.leave_out("a negative standard error", rows.se < 0)
        return rows

    def _given_df(self, frame: Frame) -> Floats | None:
        given = self.layout.df if self._request.df is None else self._request.df
        if given is None:
            return None
        given = frame[given] if isinstance(given, str) else given
        require_aligned({"table": frame[self.layout.estimate], "df": given})
        df, n_rows = as_floats("df", given), len(self.rows.se)
        if df.size == 1 and n_rows != 1:
            return df.reshape(())
        if df.ndim and df.shape != (n_rows,):
            raise ValueError(f"df has the shape {df.shape}, but the table has {n_rows} rows")
        return df

    def _find_pvalues(
        self, frame: Frame, numbers: Sampled, sample: Sample, df: Floats | None
    ) -> tuple[PvalueColumn | None, Sampled]:
        """The column of p-values, and all the columns that could have been it."""
        wish = self._request.pvalue
        if wish is None:
            return None, {}
        if is_named := wish != "auto":
            candidates = {name: numbers[name] for name in numbers.keys() & {frame.spelling(wish)}}
        else:
            candidates = pvalue_column.possible_pvalues(numbers, self.layout, sample)
        found = pvalue_column.find_pvalues(candidates, self.layout, sample, df, is_named=is_named)
        if found is None and is_named and self.rows.is_tested.any():
            raise ValueError(f"column {wish!r} does not hold p-values")
        return found, candidates

    def _leave_out_what_the_tool_did(self, frame: Frame) -> None:
        layout, rows = self.layout, self.rows
        if self.pvalues:
            values = frame.lenient_floats(self.pvalues.name)
            rows.leave_out(layout.no_pvalue, np.isnan(values))
            if layout.name == "limma" and rows.is_from_treat(self.pvalues.as_pvalues(values)):
                raise ValueError(
                    "this is limma's topTreat, whose t is measured from a threshold and does not"
                    " give the standard error: save topTable(eBayes(fit), number=Inf) instead"
                )
        if layout.adjusted_pvalue is not None:
            is_filtered = np.isnan(frame.lenient_floats(layout.adjusted_pvalue))
            rows.leave_out("no adjusted p-value (a low count)", is_filtered)
        if layout.name == DESEQ2.name:
            mean_counts = frame.lenient_floats(layout.expression) if layout.expression else None
            rows.leave_out(
                "a fit that diverged", misreadings.have_diverged(rows.estimate, mean_counts)
            )

    def _solve_df(self, frame: Frame, sample: Sample) -> Floats:
        """The df with which the tool computed its p-values."""
        layout, pvalues = self.layout, self.pvalues
        if pvalues is None:
            if layout.has_t_errors and self.rows.is_tested.any():
                raise ValueError(
                    "with no p-value column, these statistics need `df` (for limma, the fit's"
                    " df.total): normal tails would overstate them. If they are normal, give inf"
                )
            return NORMAL
        p = pvalues.sampled
        if layout.sample_size is not None:
            sizes = as_floats(layout.sample_size, frame[layout.sample_size])
            return np.maximum(sizes - degrees.count_coefficients(sample, p, sizes), 0)
        common, share = degrees.common_df(sample, p)
        if layout.has_t_errors and share < degrees.NEARLY_ALL:
            rows, df = np.flatnonzero(self.rows.is_tested), np.full(len(self.rows.se), np.nan)
            p_of_rows = pvalues.ranges(frame.lenient_floats(pvalues.name, rows))
            df[rows] = degrees.df_by_row(common, self.rows.statistic_ranges(rows), p_of_rows)
            return df
        fits = sample.is_enough_for(p) and sample.fits_wald_test(p, common, layout.slack)
        return np.asarray(common) if fits or layout.has_t_errors else NORMAL

    def _check(self, frame: Frame, sample: Sample, numbers: Sampled) -> None:
        """Finds whether the p-values confirm the rows, and refuses a table that is misread."""
        layout, pvalues = self.layout, self.pvalues
        if pvalues and not sample.is_enough_for(pvalues.sampled):
            pvalues = None
        if self.is_shrunken and pvalues is None:
            raise ValueError(
                f"the estimates are shrunken, and have no p-values to correct them by."
                f" {SAVE_UNSHRUNKEN}"
            )
        if self.is_shrunken:
            return
        if pvalues and self._follow_from_rows(pvalues, frame, sample):
            self._fits_pvalues = True
            return
        if misreadings.could_be_ratios(layout, sample):
            if misreadings.others_show_ratios(sample, numbers, pvalues):
                raise ValueError(RATIOS.format(layout.estimate))
            if misreadings.lie_near_one(sample):
                if self._request.pvalue is not None:
                    raise ValueError(f"{RATIOS.format(layout.estimate)}. {WITHOUT_THE_CHECK}")
                self.doubt = "the estimates look like ratios, and that check was switched off"
        if pvalues:
            self._explain_mismatch(pvalues, sample, numbers)
        elif self._request.pvalue is None and self._would_look_shrunken(sample, numbers):
            self.doubt = "the estimates look shrunken, and that check was switched off"

    def _would_look_shrunken(self, sample: Sample, numbers: Sampled) -> bool:
        layout = self.layout
        column = {name: numbers[name] for name in numbers.keys() & {layout.pvalue}}
        pvalues = pvalue_column.find_pvalues(column, layout, sample, None, is_named=True)
        if pvalues is None or not sample.is_enough_for(pvalues.sampled):
            return False
        df = degrees.common_df(sample, pvalues.sampled)[0]
        fits = sample.fits_wald_test(pvalues.sampled, df, layout.slack)
        return not fits and misreadings.look_shrunken(layout, sample, numbers, pvalues)

    def _follow_from_rows(self, pvalues: PvalueColumn, frame: Frame, sample: Sample) -> bool:
        p, slack, df = pvalues.sampled, self.layout.slack, sample.df_of_rows(self.df)
        if sample.fits_wald_test(p, df, slack):
            return True
        # A user who gives fewer df than the tool used is only being careful.
        tool_df = sample.df_of_rows(self._solve_df(frame, sample))
        return holds_for_most(np.atleast_1d(df <= tool_df)) and sample.fits_wald_test(
            p, tool_df, slack
        )

    def _explain_mismatch(self, pvalues: PvalueColumn, sample: Sample, numbers: Sampled) -> None:
        """Refuses the table, unless it is shrunken or the column is not its p-values after all."""
        layout, df = self.layout, degrees.common_df(sample, pvalues.sampled)[0]
        fits_other_df = sample.fits_wald_test(pvalues.sampled, df, layout.slack)
        if not fits_other_df and misreadings.look_shrunken(layout, sample, numbers, pvalues):
            self.is_shrunken = True
            return
        if fits_other_df:
            errors = "normal errors" if df == math.inf else f"t errors with {df:.4g} df"
            advice = f"They fit {errors}: pass `df={df:.4g}`"
        elif layout.name == DESEQ2.name:
            advice = "Save the plain Wald test, with no lfcThreshold, and before any lfcShrink"
        elif self._request.pvalue != "auto" or pvalue_column.is_called_pvalue(pvalues.name, layout):
            advice = (
                "Save the plain Wald test against zero, and check that the columns belong together."
                " If each row has a df, name that column with `df`"
            )
        else:
            # A column that only mentions p-values, such as those of heterogeneity, says nothing.
            return
        raise ValueError(
            f"the p-values in {pvalues.name!r} do not follow from {layout.estimate!r} and"
            f" {layout.spread!r}. {advice}. {WITHOUT_THE_CHECK}"
        )

    def _hold_to_pvalues(self, frame: Frame, sample: Sample, candidates: Sampled) -> None:
        """Widens the rows until no p-value of ours is below the table's."""
        main = self.pvalues
        # A few rows cannot show what their p-values mean, but are held to them all the same.
        is_usable = self._fits_pvalues or self.is_shrunken
        if main is None or not (is_usable or not sample.is_enough_for(main.sampled)):
            return
        df = NORMAL if self.is_shrunken else self.df
        columns = [main, *pvalue_column.find_corrections(main, candidates, sample, df)]
        is_widened = np.zeros(len(self.rows.se), dtype=bool)
        for column in columns:
            is_widened |= widen(self.rows, df, column, frame.lenient_floats(column.name))
            if column.hides_a_corrected_tail(sample, sample.df_of_rows(df)):
                raise ValueError(
                    f"the p-values in {column.name!r} are corrected, and the smallest are rounded"
                    " to 0, so the correction cannot be followed where it matters: save them with"
                    " more digits"
                )
        self._held_to = [str(column.name) for column in columns]
        self._n_widened = int(np.count_nonzero(is_widened))
        if self._fits_pvalues:
            self.has_heavier_tails = main.shows_heavier_tails(sample, sample.df_of_rows(df))

    def _assume_df(self, frame: Frame) -> None:
        layout, rows, mean_counts = self.layout, self.rows, None
        if layout.name == DESEQ2.name and layout.expression and not self.is_shrunken:
            mean_counts = frame.lenient_floats(layout.expression)[rows.is_tested]
        df = degrees.assumed_df(rows.se[rows.is_tested], mean_counts)
        # The tool may itself have used t errors, as DESeq2 does on request.
        self.df = np.asarray(np.minimum(self.df, df))
        self._df_source = "assumed" if mean_counts is None else "estimated from the mean counts"
