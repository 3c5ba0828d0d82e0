"""A results table's estimates, for the functions that take arrays."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._input.checks import as_flag
from .._input.containers import is_pandas, library_of
from .._notes import NoteLog
from .._types import Floats
from .._warnings import TableAssumptionWarning, warn
from . import messages
from .columns import Columns
from .findings import report
from .reading import Reading
from .request import Request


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
        from the table's p-values.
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
        If the table's p-values do not follow from its estimates, or the estimates are marked as
        shrunken.

    Warns
    -----
    TableAssumptionWarning
        If the table could not be checked, or is edgeR's. No later result will know of that.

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
    columns = Columns.of(table)
    reading = Reading(
        columns, Request(estimate, se, statistic, pvalue, as_flag("ratio", ratio)), df, None
    )
    report(reading, None, NoteLog())
    if pvalue is not None and not reading.is_checked:
        warn(f"it is assumed that {messages.TAKEN_AT_ITS_WORD}", TableAssumptionWarning)
    if caveat := reading.layout.caveat:
        warn(f"{caveat}, and no proof covers that", TableAssumptionWarning)
    model, arrays = columns[reading.layout.estimate], arrays_of(reading)
    if is_pandas(model):
        return sys.modules["pandas"].DataFrame(arrays, model.index)
    if library_of(model) == "polars":
        return sys.modules["polars"].DataFrame(arrays)
    return sys.modules["pyarrow"].table(arrays)


def arrays_of(reading: Reading) -> dict[str, Floats]:
    """An estimate of 0 can hide its standard error, and then gets the table's greatest."""
    rows = reading.rows
    if (is_negative := rows.se < 0).any():
        first = int(is_negative.argmax())
        place = messages.place_of_se(reading.layout, first)
        raise ValueError(
            f"se must be positive and finite, but {place} is {float(rows.se[first])!r}"
        )
    greatest = rows.se.max(initial=0, where=np.isfinite(rows.se)) or np.nan
    arrays = {"estimate": rows.estimate, "se": np.minimum(rows.se, greatest), "df": reading.df}
    return {name: np.where(rows.is_tested, own, np.nan) for name, own in arrays.items()}
