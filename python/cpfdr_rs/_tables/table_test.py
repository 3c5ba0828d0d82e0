"""From another tool's results table to discoveries."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, Literal

import numpy as np

from .._hypotheses.estimates import Estimates
from .._hypotheses.inflation import NoisyEstimates
from .._hypotheses.noise import Noise
from .._hypotheses.run import check_options
from .._input.checks import as_flag, require_choice
from .._input.containers import is_pandas
from .._input.keys import crossed
from .._input.labels import with_labels
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._results.discoveries import Discoveries, with_report_fields
from .._results.signatures import typed_like_a_column_of_its_input
from .._results.wording import as_sentence
from .._types import ArrayLike, NanPolicy, NoiseWidth, ProcedureName, RoundingName
from .findings import (
    Ends,
    act_on_reading,
    holds_zero,
    is_symmetric,
    preparation_clauses,
    summary_clauses,
)
from .frame import Frame
from .reading import SAVE_UNSHRUNKEN, Reading
from .request import Request
from .scale import find_base, find_ends


@typed_like_a_column_of_its_input
def table_test(
    table: Any,
    *,
    fold_change: float | None = None,
    interval: tuple[ArrayLike, ArrayLike] | None = None,
    find: Literal["beyond", "within"] = "beyond",
    df: Any = None,
    inflation: NoiseWidth = "none",
    bias: bool = False,
    negative_controls: Any = None,
    alpha: float = 0.05,
    method: Literal["adaptive", "max"] = "adaptive",
    procedure: ProcedureName = "bh",
    covariate: Any = "auto",
    independent: bool = False,
    rounding: RoundingName = "auto",
    groups: Any = None,
    n_total: int | None = None,
    log_base: float | Literal["e"] | None = None,
    estimate: str | None = None,
    se: str | None = None,
    statistic: str | None = None,
    pvalue: str | None = "auto",
    ratio: bool = False,
    bounds: bool = False,
    nan_policy: NanPolicy = "omit",
    workers: int | None = None,
) -> Discoveries:
    """Test the effects in another tool's results table against an interval.

    This is `interval_test` or `equivalence_test` on a table of results. The tables of DESeq2,
    limma, edgeR, MSstats, plink2, regenie, METAL and GWAS-SSF are recognised, and their columns are
    read by the conventions of that tool. The table's p-values give the degrees of freedom, and no
    worst-case p-value is smaller than the table's own. A table without p-values cannot be checked.
    Rows that the tool left untested stay untested.

    Parameters
    ----------
    table : pandas, Polars or Arrow table, or an object with ``results_df``
        The results, such as those of PyDESeq2. They may have been filtered on expression, but not
        on effect or significance.
    fold_change : float, optional
        The threshold as a ratio, such as 1.5. Give either this or ``interval``.
    interval : (lo, hi), optional
        The ends of the interval, on the scale of the estimates. For odds ratios that scale is the
        natural logarithm.
    find : {"beyond", "within"}, default "beyond"
        Whether a discovery is an effect outside the interval, or inside it.
    df : float, array_like or str, optional
        The degrees of freedom of t errors, or the name of their column. By default they are found
        from the table's p-values or, for DESeq2, from its mean counts and standard errors.
    inflation : {"none", "estimate"} or float, default "none"
        By how much the variance of the errors exceeds the square of the standard errors. "estimate"
        finds an upper bound for each family from its central rows, of which it needs 64. A number
        is a known factor of at least 1.
    bias : bool, default False
        Whether to estimate an error that all the estimates share. Without ``negative_controls``,
        most rows must be true nulls with no effect. A null interval is widened by the bias.
    negative_controls : array_like of bool or str, optional
        Marks the rows that are known to have no effect, or names such a column. The inflation and
        any bias are then estimated from these rows alone, of which each family needs 20. They are
        not tested.
    alpha : float, default 0.05
        The false discovery rate (FDR) to control, between 0 and 1.
    method : {"adaptive", "max"}, default "adaptive"
        The kind of p-value. "adaptive" learns from all the rows how conservative the worst case is.
        "max" uses the worst-case p-values as they are.
    procedure : {"bh", "by", "sts", "f1", "f2", "f3"}, default "bh"
        The step-up procedure: Benjamini-Hochberg, Benjamini-Yekutieli, or another that `step_up`
        describes. The last four estimate the null proportion themselves, and so need
        ``method="max"``.
    covariate : array_like, str, "auto" or None, default "auto"
        A number or a label for each row, or the name of such a column. It must say nothing about a
        true null's error. The adaptive method estimates the null proportion within its strata.
        "auto" uses the standard error where that is safe, as it is for limma and DESeq2, and the
        mean expression for "within".
    independent : bool, default False
        Pass True only if the tests are independent by design. By default the adaptive method is
        more cautious, in case they are correlated.
    rounding : {"auto", "none"}, default "auto"
        By default the rounding of the input is detected, and a rounded number gets the largest
        p-value of any number that rounds to it. "none" takes every number as exact.
    groups : array_like, str or list of str, optional
        A label for each row, or the name of such a column. For several keys, give a list of names
        or a list of columns. Each group is a separate family, and the FDR is controlled within it.
    n_total : int, optional
        The number of tests in each family, if the rows are only some of them. The missing rows
        count as p-values of 1, and worst-case p-values are used.
    log_base : float or "e", optional
        The base of the logarithm in the estimates, if the table's layout does not give it.
    estimate : str, optional
        The column of estimates, if the table's layout is not a known one.
    se : str, optional
        The column of standard errors.
    statistic : str, optional
        A column of test statistics, from which se = estimate/statistic.
    pvalue : str or None, default "auto"
        The column of the table's p-values, or None to do without them. "auto" finds the column that
        holds the p-values of the estimates, or their logarithms.
    ratio : bool, default False
        Whether the estimates are ratios, whose standard errors are those of their natural
        logarithms.
    bounds : bool, default False
        Whether to fill the result's ``bounds`` with those of `effect_bounds`. The bounds come from
        a grid of values, which includes the ends of the interval.
    nan_policy : {"raise", "omit"}, default "omit"
        With "omit", a row with a missing value is not counted as a test. It gets NaN, and is never
        a discovery.
    workers : int, optional
        The number of threads. The default is the environment variable ``CPFDR_NUM_THREADS``, or
        else the number of CPUs. Results never depend on it.

    Returns
    -------
    Discoveries
        The decisions and adjusted p-values, with the guarantee and a note of each repair.

    Raises
    ------
    ValueError
        If the table's p-values do not follow from its estimates, if a fold change needs a base that
        is not known, if the ends of the interval are ratios and not their logarithms, or if the
        estimates are shrunken or the rows selected in a way that cannot be repaired.

    Warns
    -----
    LostPowerWarning
        If the estimates look shrunken. That family gets worst-case p-values.
    FilteredTableWarning
        If the rows seem to have been selected by their results. Their p-values are then made
        conditional on the selection.
    NullFitWarning
        If the data allow fewer than half of the hypotheses to be null, or if the bulk of the
        estimates is clearly wider than their standard errors allow.
    TableAssumptionWarning
        If the bulk of the estimates is shifted, or no row can be tested.

    See Also
    --------
    table_estimates : Reads a table without testing it.
    table_replication_test : Tests several tables together.

    Examples
    --------
    >>> import pandas
    >>> table = pandas.DataFrame({"log2FoldChange": [0.1, -2.0, 3.0], "lfcSE": [0.2, 0.2, 0.0]})
    >>> cpfdr_rs.table_test(table, fold_change=1.5).rejected.tolist()
    [False, True, False]
    """
    require_choice("find", find, ("beyond", "within"))
    if as_flag("bounds", bounds) and find == "within":
        raise ValueError('bounds say how large effects are at least, and so need find="beyond"')
    frame, is_within = Frame(table), find == "within"
    controls = frame[negative_controls] if isinstance(negative_controls, str) else negative_controls
    noise = Noise("inflation", inflation, controls, bias)
    if is_within and not noise.is_as_stated:
        raise ValueError(
            "`inflation`, `bias` and `negative_controls` are only for finding effects outside an"
            " interval. For a test of equivalence, widen the standard errors yourself"
        )
    if bounds and noise.has_bias:
        raise ValueError("`bounds` cannot allow for a `bias`: leave out one of them")
    request = Request(estimate, se, statistic, pvalue, ratio, df)
    options, log = check_options(alpha, method, procedure, n_total, independent), NoteLog()
    reading = Reading(frame, request, RoundingCheck(rounding, log))
    layout, rows = reading.layout, reading.rows
    base = find_base(layout, request, log_base)
    ends = find_ends(fold_change, interval, base, layout)
    _leave_out_hidden_errors(reading, ends, is_within=is_within)
    if reading.is_shrunken and noise.is_fitted:
        raise ValueError(f"the estimates are shrunken, which hides their noise. {SAVE_UNSHRUNKEN}")
    act_on_reading(reading, ends, log, is_within=is_within)

    covariate, strata = _choose_covariate(covariate, reading, frame, ends, is_within=is_within)
    groups, labelled = _choose_groups(groups, reading, frame), rows.estimate
    if is_pandas(frame[layout.estimate]):
        labelled = with_labels(rows.estimate, frame[layout.estimate])
    # The table may have been collected for this call alone, and is no longer needed.
    del frame
    estimates = (Estimates if is_within else functools.partial(NoisyEstimates, noise))(
        labelled,
        rows.se,
        ends,
        reading.df,
        options._replace(method="max") if reading.is_shrunken else options,
        covariate,
        is_within=is_within,
        allows_infinite_se=True,
        groups=groups,
        nan_policy=nan_policy,
        workers=workers,
    )
    estimates.families.register_with(log)
    if widths := rows.half_widths(holds_zero=holds_zero(ends) and not is_within):
        estimates.take_half_widths(widths)
    if isinstance(estimates, NoisyEstimates):
        estimates.calibrate(log)
    effect_sizes = estimates.bounds(log, None, at_ends=True) if bounds else None
    found = estimates.test(
        log,
        fold_change=fold_change,
        doubt=reading.doubt,
        caveat=layout.caveat,
        preparation=tuple(map(as_sentence, preparation_clauses(reading))),
        other_assumptions=reading.assumptions,
        covariate_name=strata,
        is_known_unshrunken=reading.is_checked,
        may_be_shrunken=reading.is_shrunken,
    )

    facts = reading.facts() | {"log_base": None if fold_change is None or not base else base.value}
    lines = [clause[0].upper() + clause[1:] for clause in summary_clauses(facts)]
    if facts["log_base"]:
        lines.append(f"The logarithm is in {base}")
    return with_report_fields(
        dataclasses.replace(found, bounds=effect_sizes),
        table_lines=tuple(lines),
        untested=rows.untested | (found._report.untested or {}) or None,
        table=facts,
        table_estimates=rows.estimate,
    )


def _leave_out_hidden_errors(reading: Reading, ends: Ends, *, is_within: bool) -> None:
    """In the middle of an interval, every standard error gives p = 1. Elsewhere it is needed."""
    rows = reading.rows
    if (is_hidden := rows.se == np.inf).any() and (is_within or not is_symmetric(ends)):
        rows.se[is_hidden] = np.nan
        rows.leave_out("an estimate of 0, which hides its standard error", is_hidden)


def _choose_covariate(
    given: Any, reading: Reading, frame: Frame, ends: Ends, *, is_within: bool
) -> tuple[Any, str | None]:
    """The covariate, and its name if it has one."""
    layout, rows = reading.layout, reading.rows
    if not isinstance(given, str):
        return given, None
    if given != "auto":
        return frame[given], repr(given)
    if is_within and layout.expression is not None:
        expression = frame.lenient_floats(layout.expression)
        if np.isfinite(expression[rows.is_tested]).all():
            return expression, repr(layout.expression)
    if layout.is_moderated and not (is_within or np.array_equal(*ends)):
        return rows.se, "the moderated standard error"
    return None if layout.caveat or layout.is_moderated else "auto", None


def _choose_groups(given: Any, reading: Reading, frame: Frame) -> Any:
    tests, contrast = reading.rows.tests, reading.layout.contrast
    groups = frame[given] if isinstance(given, str) else given
    if frame.are_names(given):
        groups = frame.table.select(*map(frame.spelling, given)).to_native()
    if groups is None:
        return tests if contrast is None else frame[contrast]
    return groups if tests is None else crossed("groups", groups, tests)
