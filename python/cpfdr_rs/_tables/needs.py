"""Which columns of a file are worth loading, as its first rows show."""

from __future__ import annotations

import dataclasses

import numpy as np

from .columns import Columns
from .layouts import HAS_PVALUE, NOT_PVALUES, Layout, words_of
from .own_pvalues import could_be_pvalues, is_called_pvalue, other_numbers, tests_of_zero
from .request import Request
from .rows import Rows
from .sample import Sample


def columns_to_check(head: Columns, request: Request, layout: Layout) -> list[str]:
    """Those that may hold the p-values, or explain them. ``head`` has every column as numbers."""
    if request.pvalue is None:
        return []
    with np.errstate(all="ignore"):
        sample = Sample.of(Rows(dataclasses.replace(layout, test=None, error_code=None), head))
        numbers = other_numbers(head, layout, sample)
        candidates = [own for own in numbers if could_be_pvalues(own, sample)]
        fitting = [own.name for own in tests_of_zero(candidates, sample, None, layout.slack)]
    named = [
        name for name in head.names if is_called_pvalue(name) or HAS_PVALUE.search(words_of(name))
    ]
    # The first rows of a sorted table may all be corrected, and so fit no test.
    likely = [own.name for own in candidates if not NOT_PVALUES.search(words_of(own.name))]
    # P-values of another test need its statistic too, which could be any column.
    others = fitting or [own.name for own in (numbers if named else candidates)]
    wished = [] if request.pvalue == "auto" else [request.pvalue]
    chosen = dict.fromkeys(named + likely + others)
    return wished + [name for name in chosen if head.once(name) is not None]
