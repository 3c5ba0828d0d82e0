"""A results table's estimates, for the functions that take arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._input.rounding import RoundingCheck
from .._notes import NoteLog
from .._types import Floats
from .._warnings import TableAssumptionWarning, warn
from .findings import act_on_reading
from .frame import Frame, narwhals
from .reading import TAKEN_AT_ITS_WORD, Reading
from .request import Request

# Rounding that the returned columns hide is negligible if it moves the typical z by less than this.
NEGLIGIBLE_ROUNDING = 0.01


def table_estimates(
    table: Any,
    *,
    df: Any = None,
    estimate: str | None = None,
    se: str | None = None,
    statistic: str | None = None,
    pvalue: str | None = "auto",
    ratio: bool = False,
) -> Any:
    """Read the estimates of a results table, for use in other functions.

    The table is read and checked just as `table_test` does it.

    Parameters
    ----------
    table : pandas, Polars or Arrow table, or an object with ``results_df``
        The results of a tool such as DESeq2, PyDESeq2, limma, edgeR or plink2.
    df : float, array_like or str, optional
        The degrees of freedom of t errors, or the name of their column. By default they are found
        from the table's p-values or, for DESeq2, from its mean counts and standard errors.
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

    Returns
    -------
    pandas, Polars or Arrow table
        The columns ``estimate``, ``se`` and ``df``, with the rows and index of the input. A row
        that must not be tested has NaN, so pass ``nan_policy="omit"`` to the next function. Ratios
        become natural logarithms, and normal errors have an infinite df.

    Raises
    ------
    ValueError
        If the table's p-values do not follow from its estimates, or if it needs a repair that
        columns cannot hold, as shrunken estimates do.

    Warns
    -----
    TableAssumptionWarning
        If the table could not be checked, or is DESeq2's or edgeR's. No later result will know of
        that.

    See Also
    --------
    table_test : Reads and tests a table in one call.

    Examples
    --------
    >>> import pandas
    >>> z = np.array([0.1, 1.2, -0.9, 2.0, -3.0, 1.5])
    >>> table = pandas.DataFrame({"b": z / 2, "se": 0.5, "chance": 2 * stats.t.sf(abs(z), 12)})
    >>> cpfdr_rs.table_estimates(table).iloc[0].tolist()
    [0.05, 0.5, 12.0]
    """
    frame, request = Frame(table), Request(estimate, se, statistic, pvalue, ratio, df)
    reading = Reading(frame, request, RoundingCheck("auto", NoteLog()))
    act_on_reading(reading, None, NoteLog())
    _refuse_hidden_rounding(reading)
    if pvalue is not None and not reading.is_checked:
        warn(f"it is assumed that {TAKEN_AT_ITS_WORD}", TableAssumptionWarning)
    if caveat := reading.layout.caveat:
        warn(f"{caveat}, and no proof covers that", TableAssumptionWarning)
    nw, arrays = narwhals(), tested_columns(reading)
    columns = [
        nw.new_series(*named, backend=frame.table.implementation) for named in arrays.items()
    ]
    return frame.table.with_columns(columns).select(*arrays).to_native()


def tested_columns(reading: Reading) -> dict[str, Floats]:
    """An estimate of 0 can hide its standard error, and then gets the table's greatest."""
    rows = reading.rows
    greatest = rows.se.max(initial=0, where=np.isfinite(rows.se)) or np.nan
    arrays = {"estimate": rows.estimate, "se": np.minimum(rows.se, greatest), "df": reading.df}
    return {name: np.where(rows.is_tested, column, np.nan) for name, column in arrays.items()}


def _refuse_hidden_rounding(reading: Reading) -> None:
    """Other functions repair the rounding that they see, but a logarithm or a division hides it."""
    layout, rows = reading.layout, reading.rows
    if widths := rows.half_widths(holds_zero=False):
        hidden = widths[0] * layout.is_ratio + widths[1] * (layout.kind != "se")
        if np.median((hidden / rows.se)[rows.is_tested]) > NEGLIGIBLE_ROUNDING:
            raise ValueError(
                "the table is coarsely rounded, and the returned columns would hide that: use"
                " table_test, which allows for it, or save the table with more digits"
            )
