"""The scale of a table's estimates, and the interval that a fold change stands for on it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._input.checks import as_ends, as_number
from .findings import Ends
from .layouts import LOG_BASES, Layout, words_of
from .request import Request

# An end of an interval is taken for a ratio, and not its logarithm, if it is at least this large
# and has at most so many decimals. ln(2) is just below that size.
LEAST_RATIO, DECIMALS_OF_A_RATIO = 0.7, 3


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


def _look_like_ratios(ends: Ends) -> bool:
    """Whether no finite end is negative, and the largest is a number that a ratio is typed as."""
    values = np.concatenate([np.ravel(np.asarray(end, dtype=float)) for end in ends])
    finite = values[np.isfinite(values)]
    largest = float(finite.max(initial=0))
    is_typed = round(largest, DECIMALS_OF_A_RATIO) == largest
    return largest >= LEAST_RATIO and is_typed and bool((finite >= 0).all())


def find_ends(fold_change: Any, interval: Any, base: LogBase | None, layout: Layout) -> Ends:
    if (fold_change is None) == (interval is None):
        raise ValueError("give either `fold_change` or `interval`")
    if fold_change is None:
        ends = as_ends("interval", interval)
        if layout.is_ratio and _look_like_ratios(ends):
            raise ValueError(
                "the ends of the interval look like ratios, but they would be taken on the scale of"
                f" {layout.estimate_title}, where no effect is 0. Give their natural logarithms, or"
                " `fold_change`. If they are logarithms already, write them with more than"
                f" {DECIMALS_OF_A_RATIO} decimals, as in 1.0986"
            )
        return ends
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
