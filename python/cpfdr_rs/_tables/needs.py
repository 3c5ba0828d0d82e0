"""Tells a program that reads a large file which of its columns the tests of tables need."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from . import alleles, misreadings, pvalue_column
from .frame import Frame
from .layouts import HAS_PVALUE, NOT_PVALUES, REFUSED, words_of
from .request import Request, choose_layout
from .rows import Rows
from .sample import Sample


class NeededColumns(NamedTuple):
    """The columns of a results table that are worth loading.

    Attributes
    ----------
    numbers : list of str
        Every cell of these must be a number, or missing.
    optional_numbers : list of str
        Only the checks read these. Give infinity for a cell that is no number, such as "<0.001".
    labels : list of str
        These hold text.

    Examples
    --------
    >>> cpfdr_rs.tables.NeededColumns(["b", "se"], ["p"], []).numbers
    ['b', 'se']
    """

    numbers: list[str]
    optional_numbers: list[str]
    labels: list[str]


def known_headers(**columns: Any) -> list[tuple[str, ...]]:
    """List the sets of columns by which the header of a results table is recognised.

    Parameters
    ----------
    **columns
        Any of the arguments ``estimate``, ``se``, ``statistic``, ``pvalue``, ``ratio`` and ``df``
        of `cpfdr_rs.table_test`.

    Returns
    -------
    list of tuple of str
        Each names some columns of numbers.

    Examples
    --------
    >>> cpfdr_rs.tables.known_headers()[0]
    ('log2FoldChange', 'lfcSE')
    """
    layouts = Request(**columns).possible_layouts()
    return [*((layout.estimate, layout.spread, *layout.marks) for layout in layouts), *REFUSED]


def columns_to_load(
    first_rows: Any, *, for_matching: bool = False, **columns: Any
) -> NeededColumns:
    """Choose the columns that a test needs, from the first rows of a table.

    Parameters
    ----------
    first_rows : pandas, Polars or Arrow table
        Some thousands of rows, with all the columns.
    for_matching : bool, default False
        Whether to add the columns that `cpfdr_rs.table_replication_test` may match rows by.
    **columns
        Any of the arguments ``estimate``, ``se``, ``statistic``, ``pvalue``, ``ratio`` and ``df``
        of `cpfdr_rs.table_test`.

    Returns
    -------
    NeededColumns
        Their names.

    Raises
    ------
    ValueError
        If the table has no known layout, or lacks a named column.

    Examples
    --------
    >>> import pandas
    >>> table = pandas.DataFrame({"b": [-1.0], "se": [1.0], "P": [0.32], "note": ["x"]})
    >>> cpfdr_rs.tables.columns_to_load(table)
    NeededColumns(numbers=['b', 'se'], optional_numbers=['P'], labels=[])
    """
    frame, request = Frame(first_rows), Request(**columns)
    layout = choose_layout(frame, request)
    with np.errstate(all="ignore"):
        sample = Sample.of(Rows(layout, *map(frame.lenient_floats, layout.numbers[:2])))
        numbers = pvalue_column.other_numbers(frame, layout, sample)
        candidates = pvalue_column.possible_pvalues(numbers, layout, sample)
        fitting = pvalue_column.wald_tests(candidates, sample, None, layout.slack)
    optional = [*layout.marks, layout.expression, layout.adjusted_pvalue, layout.shrinkage_mark]
    optional.append(layout.pvalue)
    if request.pvalue == "auto":
        optional += [column.name for column in fitting]
        optional += [name for name in frame.names if pvalue_column.is_called_pvalue(name, layout)]
        optional += [name for name in frame.names if HAS_PVALUE.search(words_of(name))]
        # The first rows of a sorted table may all be corrected, and so fit no test.
        optional += [name for name in candidates if not NOT_PVALUES.search(words_of(name))]
    elif request.pvalue is not None:
        optional.append(frame.spelling(request.pvalue))
    if not fitting or request.pvalue is None:
        optional += numbers if misreadings.could_be_ratios(layout, sample) else [layout.statistic]
    labels = layout.labels
    if for_matching:
        marks = [mark for known in alleles.KNOWN_ALLELES for mark in known.marks]
        labels += [
            *alleles.columns_showing_variants(frame),
            *map(frame.optional, ["strand", *marks]),
        ]
        if known := alleles.known_alleles(frame, layout.estimate):
            labels += [known.effect, *known.others]
    required = [*layout.numbers, request.df] if isinstance(request.df, str) else layout.numbers
    return NeededColumns(
        required, *([*dict.fromkeys(filter(None, names))] for names in (optional, labels))
    )
