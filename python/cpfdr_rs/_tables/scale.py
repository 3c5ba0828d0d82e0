"""The scale of a table's estimates, and the interval that a fold change stands for on it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .._input.checks import as_ends, as_number
from .findings import Ends
from .layouts import LOG_BASES, Layout, words_of
from .request import Request


class LogBase(NamedTuple):
    value: float
    # Words for how it is known.
    source: str

    def __str__(self) -> str:
        return f"base {'e' if self.value == math.e else format(self.value, 'g')} ({self.source})"


def find_base(layout: Layout, request: Request, given: Any) -> LogBase | None:
    """The base of the logarithm in the estimates, if they are known to be logarithms."""
    if layout.is_ratio:
        return LogBase(math.e, "for ratios")
    if given is not None:
        value = as_number("log_base", math.e if given == "e" else given)
        if not 1 < value < math.inf:
            raise ValueError(f"`log_base` must be finite and above 1, but is {value}")
        return LogBase(value, "as given")
    if layout.log_base is not None and (request.spread is None or layout.log_base == 2):
        return LogBase(layout.log_base, "from the layout")
    named = (
        base for base, pattern in LOG_BASES.items() if pattern.search(words_of(layout.estimate))
    )
    return next((LogBase(base, "from the column's name") for base in named), None)


def find_ends(fold_change: Any, interval: Any, base: LogBase | None, layout: Layout) -> Ends:
    if (fold_change is None) == (interval is None):
        raise ValueError("give either `fold_change` or `interval`")
    if fold_change is None:
        return as_ends("interval", interval)
    if not 1 <= as_number("fold_change", fold_change) < math.inf:
        raise ValueError(f"`fold_change` must be finite and at least 1, but is {fold_change}")
    if base is None and fold_change > 1:
        raise ValueError(
            f"a fold change needs the base of the logarithm in {layout.estimate!r}, which the table"
            " does not say: pass `log_base=2`, or `log_base='e'` for natural logarithms such as"
            " log odds. If the estimates are not logarithms, give the ends of the interval"
        )
    end = math.log2(fold_change) / math.log2(base.value) if base else 0.0
    return -end, end
