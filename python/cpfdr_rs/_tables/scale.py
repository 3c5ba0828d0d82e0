"""The scale of a table's estimates, and the interval that a fold change stands for on it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .._input.checks import as_ends, as_number
from .._notes import NoteLog
from .._warnings import TableAssumptionWarning
from . import messages
from .layouts import LOG_BASES, Layout, words_of
from .messages import option
from .request import Request


class LogBase(NamedTuple):
    value: float
    # Words for where it comes from.
    source: str
    is_assumed: bool = False

    @property
    def title(self) -> str:
        return "e" if self.value == math.e else f"{self.value:g}"


def find_base(layout: Layout, request: Request, given: Any) -> LogBase | None:
    """That of the estimates' logarithm, if they are known or taken to be one."""
    if layout.is_ratio:
        return LogBase(math.e, "for ratios")
    if given is not None:
        value = as_number("log_base", math.e if given == "e" else given)
        if not 1 < value < math.inf:
            raise ValueError(f"{option('log_base')} must be finite and above 1, but is {value}")
        return LogBase(value, "as given")
    if layout.log_base is not None and (request.spread is None or layout.log_base == 2):
        return LogBase(layout.log_base, "from the layout")
    if request.spread is None:
        return None
    for value, pattern in LOG_BASES.items():
        if pattern.search(words_of(layout.estimate)):
            return LogBase(value, "from the column's name")
    return LogBase(2, "assumed", is_assumed=True)


def find_ends(
    fold_change: Any, interval: Any, base: LogBase | None, layout: Layout, log: NoteLog
) -> tuple[Any, Any]:
    if (fold_change is None) == (interval is None):
        raise ValueError(f"give either {option('fold_change')} or {option('interval')}")
    if fold_change is None:
        return as_ends("interval", interval)
    if base is None:
        raise ValueError(messages.needs_base(layout))
    if not 1 <= as_number("fold_change", fold_change) < math.inf:
        raise ValueError(
            f"{option('fold_change')} must be finite and at least 1, but is {fold_change}"
        )
    if base.is_assumed and fold_change > 1:
        log.add("table", messages.assumed_base(layout), warning=TableAssumptionWarning)
    end = math.log2(fold_change) / math.log2(base.value)
    return -end, end
