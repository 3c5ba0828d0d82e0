"""The scale of a table's estimates, and the interval that a fold change stands for on it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._input.checks import as_ends, as_number
from .findings import Ends
from .layouts import LOG_BASES, Layout, words_of
from .request import Request

# An end of an interval that is at least this large may be a ratio. ln(2) is just below it.
LEAST_RATIO = 0.7
# It is taken as a logarithm if its ratio is a multiple of the first, to the second relative error.
ROUND_RATIO, TOLERANCE = 0.05, 1e-4
# Without this limit on that error, every large ratio would count as round.
MOST_ERROR_IN_STEPS = 0.01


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
    """Whether no finite end is negative, and the largest is no logarithm of a round ratio."""
    values = np.concatenate([np.ravel(np.asarray(end, dtype=float)) for end in ends])
    finite = values[np.isfinite(values)]
    largest = float(finite.max(initial=0))
    if largest < LEAST_RATIO or (finite < 0).any():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.exp(largest) / ROUND_RATIO
        return not abs(steps - np.rint(steps)) <= min(TOLERANCE * steps, MOST_ERROR_IN_STEPS)


def find_ends(fold_change: Any, interval: Any, base: LogBase | None, layout: Layout) -> Ends:
    if (fold_change is None) == (interval is None):
        raise ValueError("give either `fold_change` or `interval`")
    if fold_change is None:
        ends = as_ends("interval", interval)
        if layout.is_ratio and _look_like_ratios(ends):
            raise ValueError(
                "the ends of the interval look like ratios, but they would be taken on the scale of"
                f" {layout.estimate_title}, where no effect is 0. Give their natural logarithms, or"
                " `fold_change`. An end is known to be a logarithm if it is that of a round ratio,"
                " to four decimals, as 1.0986 is of 3"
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
