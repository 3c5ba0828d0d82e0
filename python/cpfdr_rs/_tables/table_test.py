"""From another tool's results table to discoveries."""

from __future__ import annotations

import dataclasses
from typing import Any, Literal

import numpy as np

from .._hypotheses.estimates import Estimates
from .._hypotheses.run import check_options
from .._input.checks import as_flag, require_choice
from .._input.containers import is_pandas
from .._input.errors import InputError
from .._input.labels import crossed, with_labels
from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._results.discoveries import Discoveries, with_report_fields
from .._types import ArrayLike, NanPolicy, ProcedureName, RoundingName
from . import messages
from .columns import Columns, lenient_floats
from .findings import holds_zero, is_symmetric, report
from .reading import Reading
from .request import Request
from .scale import find_base, find_ends


def table_test(
    table: Any,
    *,
    fold_change: float | None = None,
    interval: tuple[ArrayLike, ArrayLike] | None = None,
    find: Literal["beyond", "within"] = "beyond",
    df: Any = None,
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
    """`interval_test` or `equivalence_test` on a results table, read as its tool means it.

    Tables of DESeq2, limma, edgeR, MSstats, plink2, regenie, METAL and GWAS-SSF are recognised.
    The table's own p-values give the df, and no p-value of ours is below them. A table without
    p-values is taken at its word. Rows that the tool left untested stay so.

    Parameters
    ----------
    table : a pandas, Polars or Arrow table, or an object with ``results_df`` (PyDESeq2)
        It may be filtered on expression, but not on effect or significance.
    fold_change, interval
        Give one: a ratio such as 1.5, or the ends (lo, hi) on the estimate's scale. For odds
        ratios that scale is the natural logarithm.
    find : {"beyond", "within"}
        Whether a discovery is an effect outside the interval, or inside it.
    df, covariate, groups
        As for `interval_test`, or the name of a column. By default limma gets strata by its
        standard error, and "within" gets them by the mean expression.
    rounding : {"auto", "none"}
        As for `composite_test`. It is found in the table's columns, before any logarithm.
    n_total : int, optional
        The table holds only some of so many tests. Worst-case p-values are then used.
    log_base : float or "e", optional
        The base of the estimates' logarithm, where the layout does not give it.
    estimate, se, statistic : str, optional
        Columns to use in place of a known layout. ``statistic`` gives se = estimate/statistic.
    pvalue : str or None
        The column of the table's own p-values, or None to do without them. "auto" finds it by what
        it holds: p-values or their logarithms, which follow from the estimates.
    ratio : bool
        The estimates are ratios, and the standard errors those of their natural logarithms.
    bounds : bool
        Also gives the result's ``bounds``: those of `effect_bounds`, with the interval's ends
        among the thresholds.

    Raises
    ------
    ValueError
        If the table's p-values do not follow from its estimates, or those are marked as shrunken.

    Warns
    -----
    FilteredTableWarning, LostPowerWarning, NullFitWarning
        As `interval_test` does.
    TableAssumptionWarning
        If the base of the logarithm was assumed, the bulk is shifted, or no row can be tested.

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
    columns, is_within = Columns.of(table), find == "within"
    request = Request(estimate, se, statistic, pvalue, as_flag("ratio", ratio))
    options, log = check_options(alpha, method, procedure, n_total, independent), NoteLog()
    reading = Reading(columns, request, df, RoundingCheck(rounding, log))
    layout, rows = reading.layout, reading.rows
    base = find_base(layout, request, log_base)
    ends = find_ends(fold_change, interval, base, layout, log)
    _leave_out_hidden_errors(reading, ends, is_within=is_within)
    report(reading, ends, log, is_within=is_within)

    covariate, strata = _choose_covariate(covariate, reading, columns, ends, is_within=is_within)
    groups = _choose_groups(groups, reading, columns)
    labelled = columns[layout.estimate]
    labelled = with_labels(rows.estimate, labelled) if is_pandas(labelled) else rows.estimate
    columns.release()
    try:
        estimates = Estimates(
            labelled,
            rows.se,
            ends,
            reading.df,
            options,
            covariate,
            is_within=is_within,
            allows_infinite_se=True,
            groups=groups,
            nan_policy=nan_policy,
            workers=workers,
        )
    except InputError as error:
        if error.argument != "se" or not error.index:
            raise
        raise ValueError(error.naming(messages.place_of_se(layout, error.index[0]))) from None
    families = estimates.families
    families.register_with(log)
    if widths := rows.half_widths(holds_zero=holds_zero(ends) and not is_within):
        of_estimate, of_se = (own if len(own) == 1 else families.gather(own) for own in widths)
        estimates.half_widths = of_estimate, of_se
    effect_sizes = None
    if bounds:
        effect_sizes = estimates.bounds(log, None, at_ends=True)
    found = estimates.test(
        log,
        doubt=reading.doubt,
        caveat=layout.caveat,
        other_assumptions=reading.conditions,
        covariate_name=strata,
        is_known_unshrunken=reading.is_checked,
    )

    facts = reading.facts() | {"log_base": None if fold_change is None or not base else base.value}
    notes = messages.notes(facts)
    if fold_change is not None and base is not None:
        notes.append(f"The logarithm is in base {base.title} ({base.source})")
    if n_total is not None:
        notes.append(f"The rows are taken to be part of {n_total} tests")
    return with_report_fields(
        dataclasses.replace(found, bounds=effect_sizes),
        table_lines=(*notes, *filter(None, [layout.remark])),
        untested=rows.untested or None,
        table=facts,
        table_estimates=rows.estimate,
    )


def _leave_out_hidden_errors(reading: Reading, ends: tuple[Any, Any], *, is_within: bool) -> None:
    """In the middle of an interval, every standard error gives p = 1. Elsewhere it is needed."""
    rows = reading.rows
    if (is_hidden := rows.se == np.inf).any() and (is_within or not is_symmetric(ends)):
        rows.se[is_hidden] = np.nan
        rows.leave_out("an estimate of 0, which hides its standard error", is_hidden)


def _choose_covariate(
    given: Any, reading: Reading, columns: Columns, ends: tuple[Any, Any], *, is_within: bool
) -> tuple[Any, str | None]:
    """The covariate, and its name if it has one."""
    layout, rows = reading.layout, reading.rows
    if not isinstance(given, str):
        return given, None
    if given != "auto":
        return columns[given], repr(given)
    if is_within and layout.expression is not None:
        expression = lenient_floats(columns[layout.expression])
        if np.isfinite(expression[rows.is_tested]).all():
            return expression, repr(layout.expression)
    if layout.is_moderated and not (is_within or np.array_equal(*ends)):
        return rows.se, "the moderated standard error"
    return None if layout.caveat or layout.is_moderated else "auto", None


def _choose_groups(given: Any, reading: Reading, columns: Columns) -> Any:
    tests, contrast = reading.rows.tests, reading.layout.contrast
    groups = columns[given] if isinstance(given, str) else given
    if groups is None:
        return tests if contrast is None else columns[contrast]
    return groups if tests is None else crossed("groups", groups, tests)
